//! What `explain` finds.

use std::fmt;

use ggn_proof::Sides;

use super::examiner::Proof;
use crate::Limit;

/// A solution, or a conflict, or neither if time has run out.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// A point that the check accepts, if the model has one that was found.
    pub solution: Option<Vec<f64>>,
    /// Constraints and bounds that cannot hold together or, without a proof, that a search could not satisfy.
    pub conflict: Vec<Member>,
    /// Whether it is proved that they cannot, even to the check's tolerance.
    pub is_proved: bool,
    /// Whether, besides, the others have a solution without any one of them.
    pub is_irreducible: bool,
    /// For a small conflict that is proved, a clause that gives it in numbers.
    pub reason: Option<String>,
}

/// A part of a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// The constraint, or the variable's bounds.
    pub limit: Limit,
    /// Which end of it takes part.
    pub side: Side,
}

/// An end of a bound, or of what a constraint allows its left side. It displays as a lower-case name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// It must be at least so much.
    Lower,
    /// It must be at most so much.
    Upper,
    /// Both ends take part.
    Both,
    /// Neither does, but the constraint must have a value, as sqrt(x) has only for x ≥ 0.
    Defined,
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lower => "lower",
            Self::Upper => "upper",
            Self::Both => "both",
            Self::Defined => "defined",
        })
    }
}

impl Member {
    pub(super) fn new(limit: Limit, sides: Sides) -> Self {
        let side = match sides {
            [true, false] => Side::Lower,
            [false, true] => Side::Upper,
            [true, true] => Side::Both,
            [false, false] => Side::Defined,
        };
        Self { limit, side }
    }
}

impl Explanation {
    pub(super) fn of_proof(Proof { sides, is_irreducible }: Proof) -> Self {
        let conflict = sides.into_iter().map(|(limit, sides)| Member::new(limit, sides)).collect();
        Self { conflict, is_proved: true, is_irreducible, ..Self::default() }
    }

    /// `feasible`, `infeasible` if that is proved, `unsolved` if it is not, or `undecided` if time has run out.
    pub fn status(&self) -> &'static str {
        match (&self.solution, self.is_proved) {
            (Some(_), _) => "feasible",
            (_, true) => "infeasible",
            _ if self.conflict.is_empty() => "undecided",
            _ => "unsolved",
        }
    }
}
