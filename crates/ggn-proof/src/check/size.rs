//! The feasibility tolerance of a row: the most that it may be off. It depends on the model alone, so no point can widen it.

use ggn_graph::{Arithmetic, Constant, Graph, Id, Operation, Operation::*};

/// The tolerance of a row whose coefficients add up to 1 or more. A smaller row has a smaller one.
const FEASIBILITY_TOLERANCE: f64 = 1e-7;
/// The tolerance is at least this share of a row's constant terms and coefficients.
pub(crate) const SHARE_OF_SIZE: f64 = 1e-12;

/// A row's constant is itself rounding below this share of its coefficients.
const ROUND_OFF: f64 = 1e-12;
/// Rounding explains no more than these shares of a row's constant, and of its size at the start.
const CANCELLATION: f64 = 0.1;
const SHARE_OF_START: f64 = 1e-11;

/// The size of an expression's terms.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// The constant ones, with their signs, so that an offset on both sides adds nothing.
    pub constant: f64,
    pub others: f64,
}

impl Size {
    /// Of each row, where each variable is as large as in `x`, or 1 if that is more or `x` is empty.
    pub fn of_rows(graph: &Graph, x: &[f64]) -> Vec<Self> {
        let size =
            |j: usize| Self { constant: 0.0, others: x.get(j).map_or(1.0, |value| value.abs().max(1.0)) };
        let sizes = graph.evaluate(&mut Sizing(graph), &(0..graph.unknowns()).map(size).collect::<Vec<_>>());
        graph.rows().iter().map(|&id| sizes[id]).collect()
    }

    /// What its coefficients add up to, if that is less than 1.
    pub fn scale(self) -> f64 {
        if self.others > 0.0 { self.others.min(1.0) } else { 1.0 }
    }

    pub fn feasibility_tolerance(self) -> f64 {
        (FEASIBILITY_TOLERANCE * self.scale()).max(SHARE_OF_SIZE * self.whole()).min(f64::MAX)
    }

    /// The most that rounded constants can explain in a row that has a constant, and this size at the start.
    pub fn most_explained(self, at_start: Self) -> Option<f64> {
        let constant = Some(self.constant.abs()).filter(|&constant| constant > ROUND_OFF * self.others)?;
        Some((CANCELLATION * constant).min(SHARE_OF_START * at_start.whole()))
    }

    pub fn whole(self) -> f64 {
        self.constant.abs() + self.others
    }
}

struct Sizing<'a>(&'a Graph);

impl Arithmetic for Sizing<'_> {
    type Number = Size;

    fn constant(&mut self, _: Id, constant: Constant<'_>) -> Size {
        Size { constant: constant.rounded(), others: 0.0 }
    }

    fn apply(&mut self, id: Id, operation: Operation, a: &Size, b: &Size) -> Size {
        let known = |id: Id| self.0.constant(id);
        let arguments = self.0.arguments(id);
        let times = |size: &Size, factor: f64| Size {
            constant: size.constant * factor,
            others: size.others * factor.abs(),
        };
        let term = |others: f64| Size { constant: 0.0, others };
        match (operation, known(id), known(arguments[0]), known(arguments[arguments.len() - 1])) {
            (_, Some(constant), ..) => Size { constant, others: 0.0 },
            (Add, ..) => Size { constant: a.constant + b.constant, others: a.others + b.others },
            (Subtract, ..) => Size { constant: a.constant - b.constant, others: a.others + b.others },
            (Negate, ..) => times(a, -1.0),
            (Multiply, _, Some(factor), _) => times(b, factor),
            (Multiply, .., Some(factor)) => times(a, factor),
            (Divide, .., Some(divisor)) => times(a, divisor.recip()),
            (Multiply, ..) => term(a.whole() * b.whole()),
            (Divide, ..) => term(a.whole() / b.whole()),
            (Power, .., Some(exponent)) => term(a.whole().powf(exponent)),
            (Abs | Min | Max, ..) => term(a.whole().max(b.whole())),
            _ => term(1.0),
        }
    }
}
