//! Numbers with many digits and a wide exponent, by dashu.

use dashu_float::{ConstCache, Context, DBig, FBig, round::mode::HalfEven};
use ggn_graph::{Constant, Operation, Operation::*};

use super::{
    doubles::is_exact,
    interval::{End, Interval, Precision},
};
use crate::effort::Stop;

pub(crate) type Big = FBig<HalfEven>;

/// What an operation takes at 192 bits, in the time of multiply-adds.
const SIMPLE_WORK: f64 = 2e3;
const ELEMENTARY_WORK: f64 = 3e5;
/// The largest logarithm of a result, far beyond which exponents overflow.
const LARGEST_LOGARITHM: f64 = 1e15;

impl End for Big {
    fn exactly(value: f64) -> Self {
        Self::try_from(value + 0.0).unwrap_or_default()
    }

    fn nearest_float(&self) -> f64 {
        self.to_f64().value()
    }

    fn minus(&self, other: &Self) -> f64 {
        (self - other).nearest_float()
    }
}

/// Arithmetic with so many bits.
pub(crate) struct Bits<'a> {
    context: Context<HalfEven>,
    cache: ConstCache,
    stop: Stop<'a>,
    pub work: f64,
    /// The work at which to look at the clock again.
    next_look: f64,
}

impl<'a> Bits<'a> {
    pub fn new(bits: usize, stop: Stop<'a>) -> Self {
        Self { context: Context::new(bits), cache: ConstCache::default(), stop, work: 0.0, next_look: 0.0 }
    }

    /// `value`, with all the bits to compute with.
    pub fn of(&self, value: f64) -> Big {
        Big::exactly(value).with_precision(self.context.precision()).value()
    }

    /// The shortest decimal that reads as `value`, which is how a start or a bound was written.
    pub fn as_written(&mut self, value: f64) -> Big {
        self.constant(Constant::Shortest(value)).map_or_else(|| self.of(value), |decimal| decimal.low)
    }

    /// `None` once the clock has run out.
    fn charge(&mut self, work: f64) -> Option<()> {
        self.work += work;
        if self.work >= self.next_look {
            if (self.stop)() {
                return None;
            }
            self.next_look = self.work + ELEMENTARY_WORK;
        }
        Some(())
    }

    /// The nearest result, and whether it is exact.
    fn nearest(&mut self, operation: Operation, a: &Big, b: &Big) -> Option<(Big, bool)> {
        let is_simple = matches!(operation, Add | Multiply | Divide | Sqrt);
        let (size, whole) = match operation {
            Power => {
                let whole =
                    Some(b.nearest_float()).filter(|&n| n.abs() < 1e9 && Big::exactly(n.trunc()) == *b);
                (b.nearest_float() * logarithm(a), whole)
            }
            Exp | Sinh | Cosh => (a.nearest_float(), None),
            Sin | Cos => (a.nearest_float() * 1e-293, None),
            _ => (0.0, None),
        };
        let scale = (self.context.precision() as f64 / 192.0).powi(2);
        self.charge(scale * if is_simple || whole.is_some() { SIMPLE_WORK } else { ELEMENTARY_WORK })?;
        if size.abs() > LARGEST_LOGARITHM {
            return None;
        }
        let context = self.context;
        let cache = Some(&mut self.cache);
        let x = a.repr();
        let y = b.repr();
        let result = match (operation, whole) {
            (Add, _) => context.add(x, y),
            (Multiply, _) => context.mul(x, y),
            (Divide, _) => context.div(x, y),
            (Sqrt, _) => context.sqrt(x),
            (Power, Some(n)) => context.powi(x, (n as i64).into()),
            (Power, None) => context.powf(x, y, cache),
            (Atan2, _) => context.atan2(x, y, cache),
            (Sin, _) => context.sin(x, cache),
            (Cos, _) => context.cos(x, cache),
            (Asin, _) => context.asin(x, cache),
            (Acos, _) => context.acos(x, cache),
            (Atan, _) => context.atan(x, cache),
            (Sinh, _) => context.sinh(x, cache),
            (Cosh, _) => context.cosh(x, cache),
            (Tanh, _) if a.nearest_float().abs() > context.precision() as f64 => {
                return Some((self.of(a.nearest_float().signum()), false));
            }
            (Tanh, _) => context.tanh(x, cache),
            (Asinh, _) => context.asinh(x, cache),
            (Acosh, _) => context.acosh(x, cache),
            (Atanh, _) => context.atanh(x, cache),
            (Exp, _) => context.exp(x, cache),
            (Log, _) => context.ln(x, cache),
            (Log10, _) => context.log10(x, cache),
            _ => return None,
        };
        let (is_exact, value) =
            result.map(|rounded| (rounded.error_ref().is_none(), rounded.value())).ok()?;
        // dashu calls a series exact whose terms so far fit, as 1 − a²/2 does for cos(1e-34).
        let is_trivial = [0.0, 1.0].map(Big::exactly).contains(a);
        (!value.repr().is_infinite())
            .then_some((value, is_exact && (is_simple || whole.is_some() || is_trivial)))
    }

    fn around(&self, value: Big, is_exact: bool) -> Interval<Big> {
        if is_exact {
            return Interval::point(value);
        }
        let error = magnitude(&value) >> (self.context.precision() as isize - 3);
        Interval { low: &value - &error, high: value + error }
    }

    /// The derivative in argument 0 or 1, given the arguments and the value. It only steers, so it has no bounds.
    pub fn partial(
        &mut self,
        operation: Operation,
        argument: usize,
        [a, b, value]: [&Big; 3],
    ) -> Option<Big> {
        let one = self.of(1.0);
        let zero = self.of(0.0);
        let mut at = |operation, a: &Big, b: &Big| Some(self.nearest(operation, a, b)?.0);
        let (above, below) = match (operation, argument) {
            (Add, _) | (Subtract, 0) => return Some(one),
            (Subtract | Negate, _) => return Some(-one),
            (Multiply, _) => return Some([b, a][argument].clone()),
            (Min | Max, _) => {
                return Some(
                    if (a <= b) == (operation == Min) { [one, zero] } else { [zero, one] }[argument].clone(),
                );
            }
            (Abs, _) => return Some(if *a < zero { -one } else { one }),
            (Step, _) => return Some(zero),
            (Exp, _) => return Some(value.clone()),
            (Sin, _) => return at(Cos, a, a),
            (Cos, _) => return at(Sin, a, a).map(|sine| -sine),
            (Sinh, _) => return at(Cosh, a, a),
            (Cosh, _) => return at(Sinh, a, a),
            (Tan, _) => return Some(one + value * value),
            (Tanh, _) => (one, at(Cosh, a, a)?.sqr()),
            (Power, 0) if *b == one => return Some(one),
            (Power, 0) => (b * value, a.clone()),
            (Power, _) => return Some(value * at(Log, a, a)?),
            (Divide, 0) => (one, b.clone()),
            (Divide, _) => (-value.clone(), b.clone()),
            (Atan2, _) => (if argument == 0 { b.clone() } else { -a.clone() }, a * a + b * b),
            (Asin, _) => (one.clone(), at(Sqrt, &(one - a * a), a)?),
            (Acos, _) => (-one.clone(), at(Sqrt, &(one - a * a), a)?),
            (Asinh, _) => (one.clone(), at(Sqrt, &(a * a + one), a)?),
            (Acosh, _) => (one.clone(), at(Sqrt, &(a * a - one), a)?),
            (Atan, _) => (one.clone(), one + a * a),
            (Atanh, _) => (one.clone(), one - a * a),
            (Log, _) => (one, a.clone()),
            (Log10, _) => (one, a * Big::exactly(std::f64::consts::LN_10)),
            (Sqrt, _) => (one, value + value),
            _ => return None,
        };
        at(Divide, &above, &below)
    }

    /// The derivative of sinh or cosh without its term exp(−|a|).
    pub fn partial_of_greater_exponential(&mut self, operation: Operation, a: &Big) -> Option<Big> {
        let half = self.nearest(Exp, &magnitude(a), a)?.0 >> 1;
        Some(if operation == Cosh && *a < Big::ZERO { -half } else { half })
    }
}

fn magnitude(value: &Big) -> Big {
    if *value < Big::ZERO { -value.clone() } else { value.clone() }
}

/// About the logarithm of its magnitude, but at least 1 in size.
fn logarithm(value: &Big) -> f64 {
    (value.repr().exponent() as f64 + value.repr().digits() as f64).abs().max(1.0)
}

impl Precision for Bits<'_> {
    type End = Big;

    fn constant(&mut self, constant: Constant<'_>) -> Option<Interval<Big>> {
        self.charge(SIMPLE_WORK)?;
        let decimal: DBig = match constant {
            _ if is_exact(constant) => return Some(Interval::point(self.of(constant.rounded()))),
            Constant::Shortest(value) => format!("{value:e}").parse().ok()?,
            Constant::Digits(_, digits) => digits.parse().ok()?,
            Constant::Pi => {
                let pi = self.context.pi(Some(&mut self.cache)).value();
                return Some(self.around(pi, false));
            }
        };
        let binary =
            decimal.with_rounding::<HalfEven>().with_base_and_precision::<2>(self.context.precision());
        let is_exact = binary.error_ref().is_none();
        Some(self.around(binary.value(), is_exact))
    }

    fn at(&mut self, operation: Operation, a: &Big, b: &Big) -> Option<Interval<Big>> {
        self.nearest(operation, a, b).map(|(value, is_exact)| self.around(value, is_exact))
    }
}
