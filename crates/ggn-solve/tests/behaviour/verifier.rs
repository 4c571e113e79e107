//! Wrong points and wrong certificates, handed straight to the verifier.

use ggn_core::System;
use ggn_graph::{Change, Limit, Limit::*, Node, Problem, Statement};
use ggn_model::{Model, statement_of};
use ggn_proof::{Certificate, Conflicts, Cut, Effort, Flaw, Inequality, Proof, Verifier};
use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// With every variable free, and a change for each of the `suspects`.
fn verifier(text: &str, suspects: &[Limit]) -> Verifier {
    let model = Model::parse("test", text).unwrap();
    Verifier::new(Problem::new(Statement {
        graph: Some(model.graph().clone()),
        counts_moves: false,
        changes: suspects.iter().map(|&limit| Change { limits: vec![limit], cost: 1.0 }).collect(),
        ..statement_of(&model.options(), model.equations(), model.unknowns())
    }))
}

/// The nodes that a trail may pass.
fn operations(verifier: &Verifier) -> Vec<usize> {
    verifier
        .proof_graph()
        .unwrap()
        .graph()
        .nodes()
        .iter()
        .positions(|node| matches!(node, Node::Apply(..)))
        .collect()
}

fn is_proved(verifier: &Verifier, certificate: &Certificate) -> bool {
    verifier.conflict(certificate, &mut Effort::unlimited()).is_some()
}

#[test]
fn a_wrong_point_is_refused_for_its_flaw() {
    let switch = "var ship\nvar open in [0, 1]\nship <= 1e9*open\nship >= 5\nopen <= 0";
    let meters = "var a b\na = 100 sd 1\nb = 104.8 sd 1\na = b";
    let cases: [(&str, &[f64], &[usize], Flaw); 10] = [
        (switch, &[5.0, 5e-9], &[], Flaw::Missed(2)),
        (switch, &[5.0, 0.0], &[], Flaw::Missed(0)),
        (switch, &[5.0, 1.0], &[2], Flaw::Missed(2)),
        (switch, &[5.0, -1e-300], &[], Flaw::OutOfBounds(1)),
        (switch, &[f64::INFINITY, 0.0], &[], Flaw::OutOfBounds(0)),
        (switch, &[5.0], &[], Flaw::Undecided),
        ("var a\n1e-10*a >= 3e-9", &[10.0], &[], Flaw::Missed(0)),
        ("var a\n5 <= a <= 1e20", &[0.0], &[], Flaw::Missed(0)),
        ("var a\n(a^2 - 16)/(a - 4) = 8", &[4.00000001], &[], Flaw::Undefined(0, "0/0")),
        // Two measurements would allow this χ² of 11.5, but one of them goes to the unknown.
        (meters, &[102.4, 102.4], &[], Flaw::Misfit),
    ];
    for (text, x, relaxed, flaw) in cases {
        assert_eq!(
            verifier(text, &[]).solution(x.into(), relaxed, &|| false).err(),
            Some(flaw),
            "{text} at {x:?}"
        );
    }
    let solution = verifier(switch, &[Constraint(2)]).solution(vec![5.0, 1.0], &[2], &|| false).unwrap();
    assert_eq!((solution.cost(), solution.relaxations()[0].amount), (1.0, 1.0));
}

#[test]
fn a_certificate_holds_only_as_far_as_the_gap_does() {
    let model = |need: &str| verifier(&format!("var a b in [0, 4]\na + b >= {need}"), &[]);
    let farkas = |multiplier: f64, bounds: &[Limit]| Certificate::Farkas {
        multipliers: vec![(0, multiplier)],
        bounds: bounds.into(),
    };
    let right = farkas(1.0, &[Bounds(0), Bounds(1)]);
    assert!(is_proved(&model("8.000000001"), &right) && !is_proved(&model("8"), &right));
    for multiplier in [-1.0, 0.0, f64::NAN, f64::INFINITY] {
        assert!(!is_proved(&model("9"), &farkas(multiplier, &[Bounds(0), Bounds(1)])));
    }
    for bounds in
        [&[Bounds(0)][..], &[Bounds(0), Start(1)], &[Bounds(0), Bounds(7)], &[Bounds(0), Constraint(0)]]
    {
        assert!(!is_proved(&model("9"), &farkas(1.0, bounds)), "{bounds:?}");
    }
}

#[test]
fn a_conflict_counts_only_for_its_own_problem_and_is_irreducible_only_by_true_witnesses() {
    let text = "var a in [0, 4]\na^2 >= 25\na <= 9";
    let own = verifier(text, &[]);
    let members = [Constraint(0), Constraint(1), Bounds(0)].map(|limit| (limit, [true; 2])).into();
    let trail = operations(&own).repeat(3);
    let certificate =
        Certificate::Intervals { members, angles: Vec::new(), proof: Proof::Propagation(trail) };
    let conflict = own.conflict(&certificate, &mut Effort::unlimited()).unwrap();
    let mut others = Conflicts::new(&verifier(text, &[]));
    others.add(conflict.clone());
    assert!(others.refutation().is_none());
    for witness in [[3.0], [6.0]] {
        assert!(!own.with_witnesses(conflict.clone(), |_| Some(&witness), &|| false).is_irreducible());
    }
}

fn number(rng: &mut ChaCha8Rng) -> f64 {
    *[0.0, 1.0, -1.0, 2.0, -2.0, 3.0, 0.5, -0.25, 1e300, f64::INFINITY, f64::NAN].choose(rng).unwrap()
}

/// Some of its indices are out of range.
fn random_proof(nodes: &[usize], depth: usize, rng: &mut ChaCha8Rng) -> Proof {
    let node = |rng: &mut ChaCha8Rng| {
        if rng.random_bool(0.002) { rng.random_range(0..99) } else { *nodes.choose(rng).unwrap() }
    };
    let trail = (0..rng.random_range(0..30)).map(|_| node(rng)).collect();
    let multiple = |rng: &mut ChaCha8Rng| {
        let node = node(rng);
        let inequality = match rng.random_range(0..4) {
            0 => {
                Inequality::Cut(Cut::KnownFactor { node, factor: rng.random_range(0..3), value: number(rng) })
            }
            1 => Inequality::Cut(Cut::Corner {
                node,
                ends: [number(rng), number(rng)],
                is_upper: rng.random(),
            }),
            _ => Inequality::Constraint(rng.random_range(0..4)),
        };
        (inequality, number(rng))
    };
    match rng.random_range(0..2 + depth) {
        0 => Proof::Propagation(trail),
        1 => Proof::Relaxation {
            trail,
            multiples: (0..rng.random_range(1..4)).map(|_| multiple(rng)).collect(),
        },
        _ => {
            let cases = Box::new([(); 2].map(|()| random_proof(nodes, depth - 1, rng)));
            Proof::Branch { variable: rng.random_range(0..3), at: number(rng), cases }
        }
    }
}

#[test]
fn no_random_certificate_refutes_a_model_that_barely_has_a_solution() {
    let limits = [Constraint(0), Constraint(1), Constraint(2), Constraint(3), Bounds(0), Bounds(1), Start(0)];
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    // The first of each pair has just one solution. That the second is often refuted shows the certificates to be apt.
    for (text, feasible, infeasible) in [
        ("var a b in [0, 2]\na*b >= N\na - b <= 0\na + b >= 1", "4", "4.5"),
        ("var a b in [-1, 3]\na + b >= N\na - b = 0\n2*a <= 6", "6", "6.1"),
        ("var a in [7, 9]\nvar b in [0, 1]\nsin(a) + b >= N\nb^2 <= 1\nb >= 0", "2", "2.5"),
    ] {
        let pair = [feasible, infeasible].map(|need| verifier(&text.replace('N', need), &[]));
        let nodes = operations(&pair[0]);
        let mut refuted = 0;
        for _ in 0..20_000 {
            let chosen = limits
                .into_iter()
                .filter(|&limit| rng.random_bool(if limit == Constraint(3) { 0.1 } else { 0.9 }))
                .collect_vec();
            let certificate = match rng.random_range(0..8) {
                0 => Certificate::Disjoint(*limits.choose(rng).unwrap(), *limits.choose(rng).unwrap()),
                1 => Certificate::Farkas {
                    multipliers: (0..rng.random_range(1..4))
                        .map(|_| (rng.random_range(0..4), number(rng)))
                        .collect(),
                    bounds: chosen.into_iter().filter(|limit| limit.row().is_none()).collect(),
                },
                _ => Certificate::Intervals {
                    members: chosen
                        .into_iter()
                        .map(|limit| (limit, [(); 2].map(|()| rng.random_bool(0.9))))
                        .collect(),
                    angles: (0..3).filter(|_| rng.random_bool(0.1)).collect(),
                    proof: random_proof(&nodes, 2, rng),
                },
            };
            assert!(!is_proved(&pair[0], &certificate), "{text}: {certificate:?}");
            refuted += usize::from(is_proved(&pair[1], &certificate));
        }
        assert!(refuted > 100, "{text}: {refuted}");
    }
}

#[test]
fn a_value_that_its_type_does_not_allow_is_refused_whatever_may_be_relaxed() {
    let verifier =
        verifier("var k in [0, 5] integer\nvar b binary\nk + b >= 0", &[Bounds(0), Bounds(1), Constraint(0)]);
    let flaw = |x: [f64; 2]| verifier.solution(x.into(), &[], &|| false).err();
    assert_eq!(flaw([3.0_f64.next_up(), 0.0]), Some(Flaw::OutOfBounds(0)));
    assert_eq!(flaw([3.0, 2.0]), Some(Flaw::OutOfBounds(1)));
    assert_eq!(flaw([7.0, 1.0]), None);
}

#[test]
fn only_an_integer_is_rounded_and_only_a_real_is_an_angle() {
    let holds = |text: &str, angles: Vec<usize>| {
        let verifier = verifier(text, &[]);
        let proof = Proof::Propagation(operations(&verifier).repeat(3));
        is_proved(
            &verifier,
            &Certificate::Intervals { members: [(Constraint(0), [true; 2])].into(), angles, proof },
        )
    };
    assert!(holds("var k integer\n2*k = 3", Vec::new()) && !holds("var k\n2*k = 3", Vec::new()));
    assert!(
        !holds("var k integer\nvar y\n2*k + 2*y = 3", Vec::new())
            && !holds("var k integer\n0.1*k = 0.3", Vec::new())
    );
    assert!(!holds("var k integer\nsin(k) >= 0.999", vec![0]));
}

#[test]
fn a_conflict_carries_over_from_the_relaxation_and_never_to_it() {
    let whole = verifier("var k integer\n2*k = 3", &[]);
    let relaxed = whole.edited(|statement| statement.variables[0].is_integer = false);
    let proof = Proof::Propagation(operations(&whole).repeat(2));
    let certificate =
        Certificate::Intervals { members: [(Constraint(0), [true; 2])].into(), angles: Vec::new(), proof };
    let conflict = whole.conflict(&certificate, &mut Effort::unlimited()).unwrap();
    assert!(whole.conflict_from_relaxation(&conflict).is_some());
    assert!(relaxed.conflict_from_relaxation(&conflict).is_none() && !is_proved(&relaxed, &certificate));
}

#[test]
fn a_secant_holds_only_over_an_interval_that_the_argument_is_known_to_lie_in() {
    let holds = |bounds: &str| {
        let verifier = verifier(&format!("var x in {bounds}\nexp(x) - x >= 2"), &[]);
        let node = operations(&verifier)[0];
        let secant = Inequality::Cut(Cut::Line { node, slope: 1.0, near: 0.0, over: (0.0, 1.0) });
        let proof = Proof::Relaxation {
            trail: Vec::new(),
            multiples: vec![(Inequality::Constraint(0), 1.0), (secant, -1.0)],
        };
        let members = [(Constraint(0), [true; 2]), (Bounds(0), [true; 2])].into();
        is_proved(&verifier, &Certificate::Intervals { members, angles: Vec::new(), proof })
    };
    assert!(holds("[0, 1]") && !holds("[0, 2]") && !holds("[-2, 1]"));
}
