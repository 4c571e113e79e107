//! The operators and functions, each with its value and its derivatives.

/// An operator or a function, of the arguments a and b. `Log` is the natural logarithm, and `Step` is 1
/// from a = 0 on and 0 below.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they have their usual names")]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Exp,
    Log,
    Log10,
    Sqrt,
    Abs,
    Step,
}

use Operation::*;

impl Operation {
    /// The number of its arguments.
    #[inline(always)]
    pub fn arity(self) -> usize {
        if matches!(self, Add | Subtract | Multiply | Divide | Power | Atan2 | Min | Max) { 2 } else { 1 }
    }

    /// A function of one argument ignores `b`.
    #[inline(always)]
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power if b == 2.0 => a * a,
            // IEEE gives NaN^0, 1^NaN and min(NaN, 1) a value, which would hide an undefined point.
            Power | Min | Max if a.is_nan() || b.is_nan() => f64::NAN,
            Power => a.powf(b),
            Atan2 => a.atan2(b),
            Min => a.min(b),
            Max => a.max(b),
            Negate => -a,
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Asinh => a.asinh(),
            Acosh => a.acosh(),
            Atanh => a.atanh(),
            // Underflow must not give exp(x) = 0 a root.
            Exp => a.exp().clamp(f64::MIN_POSITIVE, f64::INFINITY),
            Log => a.ln(),
            Log10 => a.log10(),
            Sqrt => a.sqrt(),
            Abs => a.abs(),
            Step if a.is_nan() => a,
            Step => f64::from(a >= 0.0),
        }
    }

    /// The error that the operation itself adds, over the precision of a float.
    #[inline(always)]
    pub(crate) fn rounding(self, a: f64, b: f64, value: f64) -> f64 {
        match self {
            Negate | Abs | Min | Max | Step => 0.0,
            // A sum is off by no more than its smaller term.
            Add | Subtract => value.abs().min(a.abs().min(b.abs()) / f64::EPSILON),
            _ => value.abs(),
        }
    }

    /// How far argument 0 or 1 may be off from `at` for the derivative to say what that does. Beyond it, as
    /// near a pole, an error excuses nothing.
    #[inline(always)]
    pub(crate) fn straight_for(self, argument: usize, at: f64, b: f64) -> f64 {
        const SHARE: f64 = 1e-3;
        match (self, argument) {
            (Power, 0) if b >= 1.0 => f64::INFINITY,
            (Divide, 1) | (Power | Log | Log10 | Sqrt, 0) => SHARE * at.abs(),
            (Asin | Acos | Acosh | Atanh, _) => SHARE * (1.0 - at.abs()).abs(),
            (Tan, _) => SHARE * at.cos().abs(),
            (Add | Subtract | Multiply | Divide | Negate | Abs | Min | Max | Atan2, _) => f64::INFINITY,
            (Atan | Asinh, _) => SHARE * at.abs().max(1.0),
            _ => SHARE,
        }
    }

    /// The interval that the first argument must lie in, if the value is to be finite.
    pub(crate) fn domain(self, b: f64) -> Option<(f64, f64)> {
        /// Well short of overflow, so that products and squares survive too.
        const LARGEST_EXPONENT: f64 = 100.0;
        match self {
            Log | Log10 | Sqrt => Some((0.0, f64::INFINITY)),
            Power if b.fract() != 0.0 => Some((0.0, f64::INFINITY)),
            Asin | Acos | Atanh => Some((-1.0, 1.0)),
            Acosh => Some((1.0, f64::INFINITY)),
            Exp => Some((f64::NEG_INFINITY, LARGEST_EXPONENT)),
            Sinh | Cosh => Some((-LARGEST_EXPONENT, LARGEST_EXPONENT)),
            _ => None,
        }
    }

    /// The derivative in argument 0 or 1, given the arguments and the value.
    #[inline(always)]
    pub(crate) fn partial(self, argument: usize, a: f64, b: f64, value: f64) -> f64 {
        match (self, argument) {
            (Add, _) | (Subtract, 0) => 1.0,
            (Subtract | Negate, _) => -1.0,
            (Multiply, 0) => b,
            (Multiply, _) => a,
            (Divide, 0) => b.recip(),
            (Divide, _) => -value / b,
            (Power, 0) if b == 0.0 => 0.0,
            (Power, 0) if b == 2.0 => 2.0 * a,
            (Power, 0) => b * a.powf(b - 1.0),
            (Power, _) if value == 0.0 => 0.0,
            (Power, _) => value * a.ln(),
            (Atan2, 0) => b / a.hypot(b) / a.hypot(b),
            (Atan2, _) => -a / a.hypot(b) / a.hypot(b),
            (Min | Max, _) if a == b => 0.5,
            (Min | Max, _) => f64::from(value == [a, b][argument]),
            (Sin, _) => a.cos(),
            (Cos, _) => -a.sin(),
            (Tan, _) => 1.0 + value * value,
            (Asin, _) => (1.0 - a * a).sqrt().recip(),
            (Acos, _) => -(1.0 - a * a).sqrt().recip(),
            (Atan, _) => (1.0 + a * a).recip(),
            (Sinh, _) => a.cosh(),
            (Cosh, _) => a.sinh(),
            (Tanh, _) => a.cosh().powi(-2),
            (Asinh, _) => a.hypot(1.0).recip(),
            (Acosh, _) => ((a - 1.0).sqrt() * (a + 1.0).sqrt()).recip(),
            (Atanh, _) => ((1.0 - a) * (1.0 + a)).recip(),
            (Exp, _) if value == f64::MIN_POSITIVE => 0.0,
            (Exp, _) => value,
            (Log, _) => a.recip(),
            (Log10, _) => (a * std::f64::consts::LN_10).recip(),
            (Sqrt, _) => 0.5 / value,
            (Abs, _) if a == 0.0 => 0.0,
            (Abs, _) => a.signum(),
            (Step, _) => 0.0,
        }
    }
}
