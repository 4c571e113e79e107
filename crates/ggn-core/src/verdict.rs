//! What a system that knows its own expressions can say about a point, whoever has found it.

use crate::{Clock, Options};

/// Judges points by better means than a system's floats. See [`System::check`](crate::System::check).
pub trait Check: Send + Sync {
    /// The most that this equation may be off without further evidence. It must not depend on the point.
    fn feasibility_tolerance(&self, equation: usize) -> f64;

    /// Whether the claim is true. The verdict must depend on the claim alone.
    fn judge(&self, claim: &Claim<'_>) -> Verdict;
}

/// That a point is a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Claim<'a> {
    /// The point.
    pub x: &'a [f64],
    /// The bounds, ranges, deviations and tolerance that it has to meet.
    pub options: &'a Options,
    /// The equations that it is excused from, in ascending order. They need not be defined.
    pub broken: &'a [usize],
    /// Cuts a long check short. The point is then no root.
    pub clock: &'a Clock,
}

impl<'a> Claim<'a> {
    /// The claim with these parts.
    pub fn new(x: &'a [f64], options: &'a Options, broken: &'a [usize], clock: &'a Clock) -> Self {
        Self { x, options, broken, clock }
    }
}

/// What a search has to know of a [`Check`]'s findings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the claim is true.
    pub is_root: bool,
    /// Whether any other root is to be preferred, even a dearer one.
    pub is_last_resort: bool,
    /// The equations that no rule excuses here. Every root differs in a variable of each.
    pub missed: Vec<usize>,
    /// The variable that runs away, if the equations hold only in the limit.
    pub runaway: Option<usize>,
    /// What the check took, in the time of multiply-adds.
    pub work: f64,
}

impl Verdict {
    /// This outcome, and nothing else.
    pub fn new(is_root: bool) -> Self {
        Self { is_root, ..Self::default() }
    }
}
