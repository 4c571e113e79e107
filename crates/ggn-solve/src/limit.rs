//! Constraints and bounds, as one kind of thing.

use ggn_core::{Options, System};

pub(crate) type Ends = (f64, f64);
pub(crate) const ANYTHING: Ends = (f64::NEG_INFINITY, f64::INFINITY);

/// What two intervals have in common, if anything.
pub(crate) fn overlap(a: Ends, b: Ends) -> Option<Ends> {
    Some((a.0.max(b.0), a.1.min(b.1))).filter(|(low, high)| low <= high)
}

/// What an answer may break.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Limit {
    /// The equation with this index.
    Constraint(usize),
    /// The bounds of the variable with this index.
    Bounds(usize),
}

impl Limit {
    pub(crate) fn row(self) -> Option<usize> {
        match self {
            Self::Constraint(i) => Some(i),
            Self::Bounds(_) => None,
        }
    }

    /// Lifts it from `options`, which must list it, and returns the ends that it had.
    pub(crate) fn open(self, options: &mut Options) -> Ends {
        let ends = match self {
            Self::Constraint(i) => &mut options.ranges[i],
            Self::Bounds(j) => &mut options.bounds[j],
        };
        std::mem::replace(ends, ANYTHING)
    }
}

/// How far `x` is above each limit's ends, or below them if negative. The ends may be crossed.
pub(crate) fn excesses(system: &mut dyn System, x: &[f64], limits: Vec<(Limit, Ends)>) -> Vec<(Limit, f64)> {
    let mut values = vec![f64::NAN; system.equations()];
    if limits.iter().any(|(limit, _)| limit.row().is_some()) {
        system.residual(x, &mut values).ok();
    }
    let excess = |(limit, (low, high)): (Limit, Ends)| {
        let value = match limit {
            Limit::Constraint(i) => values[i],
            Limit::Bounds(j) => x[j],
        };
        (limit, value - if value < low { low } else { value.min(high) })
    };
    limits.into_iter().map(excess).collect()
}
