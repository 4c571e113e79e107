//! Numbers, sums and comparisons, as a .ggn file has them.

use ggn_graph::Bounds;
use itertools::Itertools;

use crate::polynomial::Polynomial;

/// The shortest that reads as this float.
pub(super) fn number(value: f64) -> String {
    let text = format!("{:?}", value + 0.0);
    text.strip_suffix(".0").unwrap_or(&text).into()
}

/// A term of a sum, with its sign apart.
pub(super) fn signed(value: f64) -> String {
    format!("{} {}", if value < 0.0 { '-' } else { '+' }, number(value.abs()))
}

pub(super) fn sum<'a>(polynomial: &Polynomial, name: impl Fn(usize) -> &'a str) -> String {
    let term = |(coefficient, variables): (f64, &[usize])| {
        let product = match *variables {
            [j, k] if j == k => format!("{}^2", name(j)),
            _ => variables.iter().map(|&j| name(j)).join("*"),
        };
        let factor = signed(coefficient);
        if coefficient.abs() == 1.0 {
            format!("{}{product}", &factor[..2])
        } else {
            format!("{factor}*{product}")
        }
    };
    let has_constant = polynomial.constant != 0.0 || polynomial.monomials().next().is_none();
    let sum =
        polynomial.monomials().map(term).chain(has_constant.then(|| signed(polynomial.constant))).join(" ");
    format!("{}{}", if sum.starts_with('-') { "-" } else { "" }, &sum[2..])
}

pub(super) fn comparison(left: &str, (low, high): Bounds) -> String {
    match (low.is_finite(), high.is_finite()) {
        _ if low == high => format!("{left} = {}", number(low)),
        (true, false) => format!("{left} >= {}", number(low)),
        (false, true) => format!("{left} <= {}", number(high)),
        _ => format!("{} <= {left} <= {}", number(low), number(high)),
    }
}
