//! Derivatives, against differences and closed forms.

use ggn_core::{Mat, System, check_jacobian};
use ggn_model::Model;

fn jacobian(text: &str, x: &[f64]) -> Mat<f64> {
    let mut model = Model::parse("test", text).unwrap();
    let mut out = Mat::zeros(model.equations(), x.len());
    model.jacobian(x, out.as_mut()).unwrap();
    out
}

#[test]
fn every_operation_agrees_with_differences() {
    let functions = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs"
        .split(' ')
        .map(|name| format!("{name}(a*b)"));
    let others = [
        "a + b",
        "a - b",
        "a/b",
        "-a",
        "a^b",
        "(-a)^3",
        "a^2",
        "2^a",
        "a*a",
        "atan2(a, -b)",
        "abs(-a)",
        "min(a, b)",
        "max(a, b)",
    ]
    .map(String::from);
    for expression in functions.chain(others) {
        let mut model = Model::parse("test", &format!("var a b\n{expression} = 0")).unwrap();
        assert!(check_jacobian(&mut model, &[0.7, 0.6]).unwrap().error < 1e-8, "{expression}");
    }
}

#[test]
fn shared_subexpressions_are_not_expanded() {
    // Written out, this has 2^300 terms.
    let lets: String = (0..300).map(|k| format!("let s{} = (s{k} + s{k})/2 + b\n", k + 1)).collect();
    let slopes = jacobian(&format!("var s0 b\n{lets}s300 = 1\ns150 = 1"), &[1.0, 1.0]);
    assert_eq!(slopes, faer::mat![[1.0, 300.0], [1.0, 150.0]]);
}

#[test]
fn running_sums_of_many_variables_are_right() {
    let lines: String =
        (1..=200).map(|k| format!("var x{k}\nlet s{k} = s{} + {k}*x{k}\n2*s{k} = 0\n", k - 1)).collect();
    let slopes = jacobian(&format!("let s0 = 0\n{lines}"), &[1.0; 200]);
    assert_eq!(slopes, Mat::from_fn(200, 200, |i, j| if j <= i { 2.0 * (j + 1) as f64 } else { 0.0 }));
}

#[test]
fn a_zero_factor_hides_an_infinite_slope() {
    assert_eq!(
        jacobian("var a b\na*sqrt(b) + a = 1\nsqrt(a^2 + b^2) = 1", &[0.0, 0.0]),
        faer::mat![[1.0, 0.0], [0.0, 0.0]]
    );
}
