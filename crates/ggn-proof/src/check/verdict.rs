//! What the check says of a point.

use std::fmt;

use crate::effort::Work;

/// What a [`Checker`](crate::Checker) has found.
#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    /// The rule by which the point is a solution, or why it is none.
    pub outcome: Result<Rule, Flaw>,
    /// For a solution, a bound on the most by which it misses a constraint. Measurements do not count.
    pub violation: f64,
    /// Whether floats are so coarse here that any other solution is to be preferred, even a dearer one.
    pub is_last_resort: bool,
    /// The constraints that no rule excuses here. Every solution differs in a variable of each.
    pub missed: Vec<usize>,
    /// What the check took.
    pub work: Work,
}

/// What makes a point a solution. It displays as a lower-case name, such as `nearby-root`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// Every constraint holds to the rounding of its terms, within its tolerance, by rigorous error bounds.
    Rounding,
    /// Floats are too coarse for the tolerance, but higher precision meets it right beside the point.
    NearbyRoot,
    /// It holds to the last digits of the long constants that a program has written.
    FileTolerance,
    /// It holds to the problem's [tolerance](ggn_graph::Statement::tolerance).
    Tolerance,
    /// The function is a callback. Its floats show every constraint to hold to their rounding, within a tolerance.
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
    /// This variable is outside bounds that must hold, or has left a start that must.
    OutOfBounds(usize),
    /// This constraint has no value at the point, or within its rounding, because of what the text names.
    Undefined(usize, &'static str),
    /// This constraint is off by too much.
    Missed(usize),
    /// This constraint holds only by rounding, overflow or underflow.
    Spurious(usize),
    /// The constraints hold only in the limit, as this variable runs away.
    Runaway(usize),
    /// The measurements do not fit.
    Misfit,
    /// The clock ran out before the check could tell, or the claim does not suit the problem.
    Undecided,
}
