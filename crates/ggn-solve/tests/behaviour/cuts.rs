//! The cuts of the linear relaxation: each must hold wherever it claims to, and together they must be strong.

use ggn_graph::{Problem, Statement};
use ggn_model::{Model, statement_of};
use ggn_proof::{Cut, Inequality, Verifier};
use ggn_solve::Question;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::ask;

fn verifier(text: &str) -> Verifier {
    let model = Model::parse("test", text).unwrap();
    let statement = statement_of(&model.options(), model.sources().len(), model.variables().len());
    Verifier::new(Problem::new(Statement { graph: Some(model.graph().clone()), ..statement }))
}

#[test]
fn a_curve_less_a_line_stays_in_its_range_and_comes_near_its_lower_end() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let curves = "exp(x) log(x) log10(x) sqrt(x) abs(x) sin(x) cos(x) sinh(x) cosh(x) tanh(x) atan(x) tan(x) asin(x) x*x x^3 \
                  x^-1 x^-2 x^0.3 x^1.5 x^-0.5 2^x 0.5^x 3/x -3/x";
    for curve in curves.split_whitespace() {
        let verifier = verifier(&format!("var x\n0 <= {curve} <= 1"));
        let graph = verifier.proof_graph().unwrap();
        let node = graph.graph().rows()[0];
        for _ in 0..100 {
            let low = *[0.0, rng.random_range(-4.0..4.0)].choose(rng).unwrap();
            let high = low + rng.random_range(0.1..5.0);
            let slope = rng.random_range(-3.0..3.0);
            let over = *[(low, high), (low, high), (low, f64::INFINITY), (f64::NEG_INFINITY, high)]
                .choose(rng)
                .unwrap();
            let cut = Cut::Line { node, slope, near: rng.random_range(low..high), over };
            let range = graph.linear_row(&Inequality::Cut(cut)).map_or((f64::NAN, f64::NAN), |row| row.range);
            let samples = (0..=400).map(|k| (low + (high - low) * f64::from(k) / 400.0).min(high));
            let values = samples
                .map(|x| graph.graph().values(&[x])[node] - slope * x)
                .filter(|value| value.is_finite());
            let mut least = f64::INFINITY;
            for value in values {
                let slack = 1e-13 * (10.0 + value.abs());
                assert!(
                    range.0 - slack <= value && value <= range.1 + slack,
                    "{curve} - {slope}*x over {over:?}: {range:?}"
                );
                least = least.min(value);
            }
            let is_smooth = over == (low, high) && low > 0.2 && !["tan(x)", "asin(x)"].contains(&curve);
            assert!(!is_smooth || least - range.0 < 1e-2, "{curve} - {slope}*x over {over:?}: {range:?}");
        }
    }
}

#[test]
fn only_a_semidefinite_quadratic_has_tangent_planes() {
    let is_convex = |body: &str| {
        verifier(&format!("var a b c\n{body} <= 1")).proof_graph().unwrap().convex_part(0).is_some()
    };
    for body in
        ["a*a + a*b + b*b", "(a + b - c)^2", "a*b - a*a - b*b + exp(c)", "0.1*a*a + 0.2*a*b + 0.1*b*b"]
    {
        assert!(is_convex(body), "{body}");
    }
    for body in
        ["a*b", "a*a + a*b", "a*a + 2.000000000000001*a*b + b*b", "(a + b)^2 - c*c", "(a + b)^2 + b*c + c*c"]
    {
        assert!(!is_convex(body), "{body}");
    }
}

#[test]
fn convex_limits_are_refuted_without_bounds_and_no_further_than_they_fail() {
    // The least of each is 2/3, 3·e^(1/3) = 4.187 and 1/3.
    for (body, fails, holds) in [
        ("a*a + b*b + c*c + a*b + b*c + a*c", 0.66, 0.67),
        ("exp(a) + exp(b) + exp(c)", 4.18, 4.19),
        ("a^2 + b^2 + c^2", 0.33, 0.34),
    ] {
        let status = |most: f64| {
            let model = Model::parse("test", &format!("var a b c\na + b + c = 1\n{body} <= {most}")).unwrap();
            ggn_solve::explain(&ggn_core::Search::default(), &model, &model.options()).unwrap().status()
        };
        assert_eq!([status(fails), status(holds)], ["infeasible", "feasible"], "{body}");
    }
}

#[test]
fn an_equation_times_a_variable_refutes_a_blend_that_its_corners_cannot() {
    // The shares add up to 1, so the parts add up to the flow.
    let shares = "var p q r s in [0, 1]\nvar flow in [0, 1000]\np + q + r + s = 1\n";
    let answer =
        ask(Question::Explain, &format!("{shares}p*flow + q*flow + flow*r + s*flow >= flow + 0.001"), |_| {});
    assert!(answer.is_proved(), "{answer:?}");
}
