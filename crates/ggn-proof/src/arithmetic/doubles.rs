//! Intervals of 64-bit floats. An infinite end stands for a number beyond their range.

use ggn_graph::{Constant, Operation, Operation::*};

use super::interval::{End, Interval, Precision};

/// libm's functions are off by less than this share: none by over 2.5 units in the last place.
const LIBM_ERROR: f64 = 3.0 * f64::EPSILON;
/// Its power takes a short cut for exponents beyond 2³¹, whose error grows with the logarithm of the result.
const HUGE_EXPONENT: f64 = 2e9;
const ERROR_OF_SHORT_CUT: f64 = 4096.0 * LIBM_ERROR;
/// Below this, the error of a product may itself underflow.
const TINY: f64 = 1e-290;

pub(crate) struct Doubles;

impl End for f64 {
    fn exactly(value: f64) -> Self {
        value
    }

    fn nearest_float(&self) -> f64 {
        *self
    }

    fn minus(&self, other: &Self) -> f64 {
        if self == other { 0.0 } else { self - other }
    }
}

impl Interval<f64> {
    pub(crate) fn width(&self) -> f64 {
        self.high - self.low
    }

    /// Whether it has overflowed, or underflowed.
    pub(crate) fn is_beyond_floats(&self) -> bool {
        let size = self.abs().high;
        size != 0.0 && !(TINY..f64::INFINITY).contains(&size)
    }
}

/// Whether a constant is surely the float that it is read as.
pub(crate) fn is_exact(constant: Constant<'_>) -> bool {
    matches!(constant, Constant::Shortest(value) if (value.fract() == 0.0 && value.abs() < 9e15) || ((value * 64.0).fract() == 0.0 && value.abs() < 1e8))
}

impl Precision for Doubles {
    type End = f64;

    fn constant(&mut self, constant: Constant<'_>) -> Option<Interval<f64>> {
        let value = Some(constant.rounded()).filter(|value| value.is_finite())?;
        Some(around(value, if is_exact(constant) { 0.0 } else { f64::NAN }))
    }

    #[inline]
    fn at(&mut self, operation: Operation, &a: &f64, &b: &f64) -> Option<Interval<f64>> {
        let (value, error) = match operation {
            Add => {
                // Knuth's two-sum.
                let sum = a + b;
                (sum, (a - (sum - (sum - a))) + (b - (sum - a)))
            }
            Multiply if a == 0.0 || b == 0.0 => (0.0, 0.0),
            Divide | Sqrt if a == 0.0 => (0.0, 0.0),
            Divide if a.is_infinite() && b.is_infinite() => (a.signum() * b, f64::NAN),
            Multiply => (a * b, remainder(a * b, -a, b).map_or(f64::NAN, |left| -left)),
            Divide => (a / b, remainder(a, -(a / b), b).map_or(f64::NAN, |left| left * b.signum())),
            Sqrt => (a.sqrt(), remainder(a, -a.sqrt(), a.sqrt()).unwrap_or(f64::NAN)),
            Power if b == 2.0 => return self.at(Multiply, &a, &a),
            _ => return elementary(operation, a, b),
        };
        (!value.is_nan()).then(|| around(value, error))
    }
}

/// `sum` + a·b, with its true sign, unless that may be lost.
fn remainder(sum: f64, a: f64, b: f64) -> Option<f64> {
    (sum.abs() > TINY && a.abs() > TINY).then(|| a.mul_add(b, sum))
}

/// The floats next to a rounded `value`, on the side of its `error`. If that is not finite, it is unknown.
fn around(value: f64, error: f64) -> Interval<f64> {
    if error.is_finite() {
        let low = if error < 0.0 { value.next_down() } else { value };
        return Interval { low, high: if error > 0.0 { value.next_up() } else { value } };
    }
    // What has underflowed keeps its sign.
    let side = if value.is_sign_positive() { (0.0, f64::INFINITY) } else { (f64::NEG_INFINITY, 0.0) };
    Interval { low: value.next_down(), high: value.next_up() }.clamped(side)
}

fn elementary(operation: Operation, a: f64, b: f64) -> Option<Interval<f64>> {
    let value = match operation {
        Power => libm::pow(a, b),
        Atan2 => libm::atan2(a + 0.0, b),
        Sin => libm::sin(a),
        Cos => libm::cos(a),
        Asin => libm::asin(a),
        Acos => libm::acos(a),
        Atan => libm::atan(a),
        Sinh => libm::sinh(a),
        Cosh => libm::cosh(a),
        Tanh => libm::tanh(a),
        Asinh => libm::asinh(a),
        Acosh => libm::acosh(a),
        Atanh => libm::atanh(a),
        Exp => libm::exp(a),
        Log => libm::log(a),
        Log10 => libm::log10(a),
        _ => f64::NAN,
    };
    // As in sin(0), cos(0), log(1) and 1^b.
    if (a == 0.0 || a == 1.0 || (operation == Power && b == 0.0))
        && (value == 0.0 || value == 1.0)
        && operation != Atan2
    {
        return Some(Interval::point(value + 0.0));
    }
    let error = if operation == Power && b.abs() > HUGE_EXPONENT { ERROR_OF_SHORT_CUT } else { LIBM_ERROR };
    let [inner, outer] = [1.0 - error, 1.0 + error].map(|factor| around(value * factor, f64::NAN));
    (!value.is_nan()).then(|| Interval { low: inner.low.min(outer.low), high: inner.high.max(outer.high) })
}
