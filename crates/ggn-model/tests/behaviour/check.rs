//! The check's verdict on given points.

use ggn_core::System;
use ggn_graph::{Problem, Statement};
use ggn_model::{Model, statement_of};
use ggn_proof::{Flaw, Flaw::*, Rule, Rule::*, Verdict, Verifier};

fn judge(model: &Model, x: &[f64]) -> Verdict {
    let verifier = Verifier::new(Problem::new(Statement {
        graph: Some(model.graph().clone()),
        constants: model.constants(),
        ..statement_of(&model.options(), model.equations(), model.unknowns())
    }));
    verifier.checker().unwrap().judge(verifier.problem(), x, &[], &|| false)
}

#[test]
fn each_point_gets_its_rule_or_its_flaw() {
    let cases: [(&str, [f64; 2], Result<Rule, Flaw>); 21] = [
        ("a + b = 0.3", [0.1, 0.2], Ok(Rounding)),
        ("a*b = 1e-35", [0.0, 1.0], Err(Missed(0))),
        ("a + b = 2500000000.01", [2.5e9, 0.0], Err(Missed(0))),
        ("a - b = 0.1", [1e12 + 0.1, 1e12], Ok(NearbyRoot)),
        ("(a + b)*(a - b) = a^2 - b^2 + 1", [1e9, 1e9], Err(Spurious(0))),
        ("1e-9*(a^2 + b^2 + 1) = 2e-9*a*b", [1e8, 1e8], Err(Spurious(0))),
        ("1000*(1 - (1 + a)^-120)/a >= 200000", [1.2e-16, 0.0], Err(Spurious(0))),
        ("(a - b)/log(a/b) = 35", [35.0, 35.0_f64.next_up()], Err(Undefined(0, "0/0"))),
        ("sqrt(a - 0.3) = b", [0.3, 0.0], Ok(Rounding)),
        ("sqrt(a - 0.3) = b", [0.29, 0.0], Err(Undefined(0, "the square root of a negative number"))),
        ("a^2 - a*a = 1e-8", [1e9, 0.0], Err(Spurious(0))),
        ("b = tanh(a)\na = 1000", [1000.0, 1.0], Ok(Rounding)),
        ("1/cosh(a) = 0", [800.0, 0.0], Err(Spurious(0))),
        ("sinh(a) >= cosh(a)", [710.4758600739439, 0.0], Err(Runaway(0))),
        ("tanh(a) = 1", [19.0, 0.0], Err(Runaway(0))),
        ("tanh(a) = 1", [1e200, 0.0], Err(Runaway(0))),
        ("tanh(a) = b", [1e200, 1.0], Ok(Rounding)),
        ("tanh(a) = b\nb = 1", [19.0, 1.0], Err(Runaway(0))),
        ("1 + (a - 2)^2 + 3*(b - 5)^2 = 1", [2.0 + 1e-9, 5.0 - 3e-9], Ok(Rounding)),
        ("1 + (cos(a) + 1)^2 - b = 1", [3.1417, 0.0], Ok(Rounding)),
        ("a - b = 1e-17\nb - a = 3e-17", [1.0, 1.0], Ok(Rounding)),
    ];
    for (text, x, outcome) in cases {
        let model = Model::parse("test", &format!("var a b\n{text}")).unwrap();
        assert_eq!(judge(&model, &x).outcome, outcome, "{text} at {x:?}");
    }
}

#[test]
fn the_violation_is_that_of_the_floats_returned() {
    // Floats near 1e12 lie 2⁻¹³ apart, so the nearest to 0.1 is 819 of those.
    let verdict = judge(&Model::parse("test", "var a b\na - b = 0.1").unwrap(), &[1e12 + 0.1, 1e12]);
    assert!((verdict.violation - (0.1 - 819.0 / 8192.0)).abs() < 1e-16 && verdict.is_last_resort);
}

#[test]
fn only_a_generated_file_gets_a_tolerance_for_its_constants() {
    let nl = |second: &str| {
        let header = "g3 1 1 0\n1 2 0 0 2\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n2 0\n0 0\n0 0 0 0 0\n";
        let text = format!("{header}C0\nn0\nC1\nn0\nr\n4 1\n4 {second}\nb\n3\nk0\nJ0 1\n0 3\nJ1 1\n0 1\n");
        judge(&Model::parse_nl("test", text.as_bytes()).unwrap(), &[1.0 / 3.0])
    };
    let [thirteen, eight, six] = ["0.3333333333333", "0.33333333", "0.333333"].map(nl);
    assert!(thirteen.outcome == Ok(FileTolerance) && !thirteen.is_last_resort);
    assert!(eight.outcome == Ok(FileTolerance) && eight.is_last_resort);
    assert_eq!((six.outcome, six.missed), (Err(Missed(1)), vec![1]));
    let written = Model::parse("test", "var a\n3*a = 1\na = 0.333333333333").unwrap();
    assert_eq!(judge(&written, &[1.0 / 3.0]).outcome, Err(Missed(1)));
}
