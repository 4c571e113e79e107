//! `if` has the value and the slope of the branch that is taken, whatever becomes of the other.

use ggn_core::{Search, Solver, check_jacobian};
use ggn_model::Model;

use crate::residuals;

type Plain = fn(f64) -> f64;

/// One constraint in one unknown.
fn nl(expression: &str) -> Model {
    let header = "g3 1 1 0\n1 1 0 0 1\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n";
    let text = format!("{header}C0\n{}\nr\n4 0\nb\n3\nk0\nJ0 1\n0 0\n", expression.replace(' ', "\n"));
    Model::parse_nl("m.nl", text.as_bytes()).unwrap()
}

fn assert_is(mut model: Model, plain: Plain) {
    for x in [-800.0, -2.5, -1.0, 0.0, 0.5, 1.0, 3.0, 100.0] {
        let value = residuals(&mut model, &[x])[0];
        assert!((value - plain(x)).abs() <= 1e-14 * plain(x).abs(), "{value} at {x} for {}", plain(x));
    }
    assert!([-2.5, 0.5, 3.0].iter().all(|&x| check_jacobian(&mut model, &[x]).unwrap().error < 1e-6));
}

#[test]
fn a_model_file_takes_one_branch() {
    let cases: [(&str, Plain); 7] = [
        ("if(x > 0, log(x), sqrt(-x))", |x| if x > 0.0 { x.ln() } else { (-x).sqrt() }),
        ("if(x != 0, sin(x)/x, 1)", |x| if x != 0.0 { x.sin() / x } else { 1.0 }),
        ("if(x >= 1, x^-0.5, if(x < -1, (-x)^1.5, asin(x)))", |x| match x {
            1.0.. => x.powf(-0.5),
            ..-1.0 => (-x).powf(1.5),
            _ => x.asin(),
        }),
        ("if(x <= -9 or x = 1, 7, exp(-x))", |x| if x <= -9.0 || x == 1.0 { 7.0 } else { (-x).exp() }),
        ("if(x > 0 and log(x) > 1, log10(x), x)", |x| if x > 2.8 { x.log10() } else { x }),
        ("if(x > 0, x^x, -x)", |x| if x > 0.0 { x.powf(x) } else { -x }),
        ("if(1 > 2, 1/0 + log(-1), x)", |x| x),
    ];
    for (text, plain) in cases {
        assert_is(Model::parse("m", &format!("var x\n{text} = 0")).unwrap(), plain);
    }
}

#[test]
fn so_does_an_nl_file() {
    let cases: [(&str, Plain); 6] = [
        ("o35 o29 v0 n0 o43 v0 o39 o16 v0", |x| if x > 0.0 { x.ln() } else { (-x).sqrt() }),
        ("o0 o35 v0 o3 n1 v0 n2 v0", |x| x + if x != 0.0 { 1.0 / x } else { 2.0 }),
        ("o35 o21 o22 n0 v0 o28 o43 v0 n1 v0 n5", |x| if x > 2.8 { x } else { 5.0 }),
        ("o35 o34 o71 2 o24 v0 n1 o23 v0 n-1 v0 n5", |x| if x == 1.0 || x <= -1.0 { 5.0 } else { x }),
        ("o79 v0", |x| 1.0 / (1.0 + (-x).exp())),
        ("o80 v0 n1.5", |x| x.signum() * x.abs().powf(1.5)),
    ];
    cases.into_iter().for_each(|(text, plain)| assert_is(nl(text), plain));
}

#[test]
fn a_root_is_found_in_either_branch_and_never_in_the_jump() {
    let root = |text: &str| {
        let mut model = Model::parse("m", text).unwrap();
        let options = model.options();
        Some(Search::default().solve_with(&mut model, &options).unwrap())
            .filter(|r| r.converged())
            .map(|r| r.x[0])
    };
    let valve = "if(dp >= 0, sqrt(dp), -sqrt(-dp))";
    assert_eq!(root(&format!("var dp = 1\n{valve} = -3")), Some(-9.0));
    assert_eq!(root("var x = 5\nif(x >= 5, sqrt(x - 5) + log(x - 4), 1) = 0"), Some(5.0));
    assert_eq!(root("var x = 0\nif(x != 0, sin(x)/x, 1) = 1"), Some(0.0));
    assert_eq!(root("var x\nif(x >= 2, x + 1, x) = 2.5"), None);
}

#[test]
fn if_is_still_a_name_for_a_variable() {
    let mut model = Model::parse("m", "var if and or\nif*and + or = 1").unwrap();
    assert_eq!(residuals(&mut model, &[2.0, 3.0, 4.0]), [9.0]);
    let error = Model::parse("m", "var x\nif x > 0 then x else 0 = 1").unwrap_err().to_string();
    assert!(error.contains("if(x > 0, a, b)"), "{error}");
}
