//! What the rounding of a model's constants excuses. It depends on the model alone, so no point can widen it.

use ggn_graph::{
    Arithmetic, Bounds, Constant, Constants, Graph, Id, Operation, Operation::*, Statement, Variable,
};

use super::size::Size;
use crate::arithmetic::doubles::is_exact;

/// The rounding of a number: this share of it, up and down. It covers a constant that was given to 15 digits.
pub const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// A constant with so many significant digits may have been rounded. A shorter one is meant as it stands.
const LONG: usize = 8;
/// Programs write as few as 12 digits, and compute with numbers that others have written so.
const FILE_ROUNDING: f64 = 5e-12;
/// With so many digits a constant is the very float that a program has computed.
const FULL: usize = 15;
/// The most that a program is taken to have lost by cancellation.
const MOST_CANCELLED: f64 = 1e-8;
/// Rounded constants never excuse more than this, or this share of a row's coefficients if that is less.
const MOST_EXCUSED: f64 = 1e-6;
/// How large a variable without bounds, or a nonlinear term, is taken to get.
const LARGE: f64 = 1e6;

/// The significant digits of the shortest decimal that reads as `value`.
fn digits(value: f64) -> usize {
    format!("{value:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count()
}

/// Whether a number may be the rounded form of another.
pub(crate) fn is_long(value: f64) -> bool {
    value.is_finite() && !is_exact(Constant::Shortest(value)) && digits(value) >= LONG
}

/// How far a number may be from the one that was meant, beyond [`ROUNDING`].
pub(crate) fn uncertainty(value: f64, constants: Constants) -> f64 {
    if constants == Constants::AsWritten || !is_long(value) {
        return 0.0;
    }
    let size = value.abs();
    if size < ROUNDING {
        // It is what is left of 0, as in 0.7 + 0.2 + 0.1 - 1.
        return size;
    }
    let digits = digits(value);
    let half_of_last_digit = 5.0 * 10_f64.powi(size.log10().floor() as i32 - digits as i32);
    // A difference of floats is a multiple of their last place, so its trailing zero bits tell how much has cancelled.
    let last_bit = (size.next_up() - size) * f64::from(size.to_bits().trailing_zeros().min(52)).exp2();
    let cancelled = if digits >= FULL { (4.0 * last_bit).min(MOST_CANCELLED) } else { 0.0 };
    half_of_last_digit.max(FILE_ROUNDING * size).max(cancelled)
}

/// Likewise for a start. However few its digits are, it is what its author chose.
pub(crate) fn uncertainty_of_start(value: f64, constants: Constants) -> f64 {
    uncertainty(value, constants).min(FILE_ROUNDING * value.abs())
}

/// With each end moved out by its rounding and its uncertainty.
pub(crate) fn blurred_ends((low, high): Bounds, constants: Constants) -> Bounds {
    let blur = |end: f64| {
        if end.is_finite() { 2.0 * ROUNDING * end.abs() + uncertainty(end, constants) } else { 0.0 }
    };
    (low - blur(low), high + blur(high))
}

/// For each row, the most that a program's rounding of its constants, starts and bounds can account for.
pub(crate) fn file_allowances(graph: &Graph, statement: &Statement, sizes: &[Size]) -> Vec<f64> {
    if statement.constants == Constants::AsWritten {
        return vec![0.0; sizes.len()];
    }
    let variable = |&Variable { start, bounds: (low, high), .. }: &Variable| Uncertain {
        size: low.abs().max(high.abs()).min(LARGE * start.abs().max(1.0)),
        error: [low, high]
            .map(|end| uncertainty(end, Constants::Rounded))
            .into_iter()
            .fold(uncertainty_of_start(start, Constants::Rounded), f64::max),
    };
    let variables: Vec<Uncertain> = statement.variables.iter().map(variable).collect();
    let nodes = graph.evaluate(&mut ErrorPropagation(graph), &variables);
    let allowance = |(&row, size): (&Id, &Size)| match graph.constant(row) {
        Some(value) if value.abs() < ROUNDING => ROUNDING,
        _ => nodes[row].error.min(size.feasibility_tolerance().max(MOST_EXCUSED * size.scale())),
    };
    graph.rows().iter().zip(sizes).map(allowance).collect()
}

/// How large a node gets, and how far the uncertainty of its constants can move it.
#[derive(Clone, Copy, Default)]
struct Uncertain {
    size: f64,
    error: f64,
}

/// To first order.
struct ErrorPropagation<'a>(&'a Graph);

impl Arithmetic for ErrorPropagation<'_> {
    type Number = Uncertain;

    fn constant(&mut self, _: Id, constant: Constant<'_>) -> Uncertain {
        Uncertain {
            size: constant.rounded().abs(),
            error: uncertainty(constant.rounded(), Constants::Rounded),
        }
    }

    fn apply(&mut self, id: Id, operation: Operation, a: &Uncertain, b: &Uncertain) -> Uncertain {
        match operation {
            Add | Subtract | Min | Max => Uncertain { size: a.size + b.size, error: a.error + b.error },
            Negate | Abs => *a,
            Multiply => Uncertain { size: a.size * b.size, error: a.error * b.size + b.error * a.size },
            Divide if !self.0.bends(id) => {
                let size = a.size / b.size;
                Uncertain { size, error: (a.error + size * b.error) / b.size }
            }
            _ => {
                let size = self.0.constant(id).map_or(LARGE, f64::abs);
                Uncertain { size, error: size.max(1.0) * (a.error + b.error) }
            }
        }
    }
}
