//! What a system that knows its own expressions can say about a point, whoever has found it.

use std::fmt;

use crate::{Clock, Options};

/// Judges points by better means than a system's floats. See [`System::check`](crate::System::check).
pub trait Check: Send + Sync {
    /// The most that this equation may be off without further evidence. It must not depend on the point.
    fn cap(&self, equation: usize) -> f64;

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
    /// Cuts a long check short.
    pub clock: &'a Clock,
}

impl<'a> Claim<'a> {
    /// The claim with these parts.
    pub fn new(x: &'a [f64], options: &'a Options, broken: &'a [usize], clock: &'a Clock) -> Self {
        Self { x, options, broken, clock }
    }
}

/// What a [`Check`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The rule by which the point is a solution, or why it is none.
    pub outcome: Result<Rule, Flaw>,
    /// For a solution, a bound on the most by which it misses an equation. Measurements do not count.
    pub violation: f64,
    /// Whether any other solution is to be preferred, even a dearer one.
    pub is_last_resort: bool,
    /// The equations that no rule excuses here. Every solution differs in a variable of each.
    pub missed: Vec<usize>,
    /// What the check took, in the time of multiply-adds.
    pub work: f64,
}

impl Verdict {
    /// This outcome, with no violation and no work.
    pub fn new(outcome: Result<Rule, Flaw>) -> Self {
        Self { outcome, violation: 0.0, is_last_resort: false, missed: Vec::new(), work: 0.0 }
    }
}

/// What makes a point a solution. It displays as a lower-case name, such as `nearby-root`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// Every equation holds to the rounding of its terms, within its cap, by rigorous error bounds.
    Rounding,
    /// Floats are too coarse for the cap, but higher precision meets it right beside the point.
    NearbyRoot,
    /// It holds to the tolerance that the writers of its file's format expect.
    FileTolerance,
    /// It holds to [`Options::tolerance`].
    Tolerance,
    /// The system has no [`Check`]. Its floats show every equation to hold to their rounding, within a cap.
    Floats,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Rounding => "rounding",
            Self::NearbyRoot => "nearby-root",
            Self::FileTolerance => "file-tolerance",
            Self::Tolerance => "tolerance",
            Self::Floats => "floats",
        })
    }
}

/// Why a point is no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// This variable is outside its bounds.
    OutOfBounds(usize),
    /// This equation has no value at the point, or within its rounding, because of what the text names.
    Undefined(usize, &'static str),
    /// This equation is off by too much.
    Missed(usize),
    /// This equation holds only by rounding, overflow or underflow.
    Spurious(usize),
    /// The equations hold only in the limit, as this variable runs away.
    Runaway(usize),
    /// The measurements do not fit.
    Misfit,
    /// The clock ran out before the check could tell.
    Undecided,
}
