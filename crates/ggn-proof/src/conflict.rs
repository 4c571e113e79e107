//! Limits that are proved not to hold together.

use std::{collections::BTreeMap, fmt, sync::Arc};

use ggn_graph::{Changes, Limit, Problem};

/// Whether the lower end of a limit takes part, and whether the upper one does. With neither, it is only a
/// constraint's having a value that does.
pub type Sides = [bool; 2];

/// Limits, each with the ends that take part.
pub type Members = BTreeMap<Limit, Sides>;

/// An end of a bound, or of what a constraint allows its left side. It displays as a lower-case name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

impl From<Sides> for Side {
    fn from(sides: Sides) -> Self {
        match sides {
            [true, false] => Self::Lower,
            [false, true] => Self::Upper,
            [true, true] => Self::Both,
            [false, false] => Self::Defined,
        }
    }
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

/// An infeasible subsystem: limits of a problem that no point meets, even with all that rounding excuses. Only a
/// [`Verifier`](crate::Verifier) makes one.
#[derive(Clone)]
pub struct Conflict {
    pub(crate) problem: Arc<Problem>,
    pub(crate) members: Members,
    pub(crate) is_irreducible: bool,
    pub(crate) sum: Option<Sum>,
}

/// What a linear certificate tells besides.
#[derive(Clone)]
pub(crate) struct Sum {
    pub least_miss: f64,
    pub multipliers: BTreeMap<Limit, f64>,
}

impl Conflict {
    /// The limits, and their ends that take part.
    pub fn members(&self) -> &Members {
        &self.members
    }

    /// Every solution makes one of these. If there is none, the problem has no solution.
    pub fn changes(&self) -> Changes {
        self.problem.changes_of(self.members.keys().copied())
    }

    /// Whether it is proved to be an IIS: without any one member, the others can hold.
    pub fn is_irreducible(&self) -> bool {
        self.is_irreducible || self.members.len() == 1
    }

    /// If each of its constraints may miss by less than this, they still conflict. Only a linear certificate tells.
    pub fn least_miss(&self) -> Option<f64> {
        self.sum.as_ref().map(|sum| sum.least_miss)
    }

    /// The size of a member's Farkas multiplier, if the certificate is linear. Those of the constraints add up to 1. So the
    /// others keep a member from its end by at least the [least miss](Self::least_miss) over this.
    pub fn multiplier(&self, member: Limit) -> Option<f64> {
        self.sum.as_ref()?.multipliers.get(&member).copied()
    }

    /// Whether the model itself lets none of its constraints be broken.
    pub fn is_hard(&self) -> bool {
        self.members.keys().filter_map(|limit| limit.row()).all(|i| !self.problem.constraints[i].is_soft)
    }
}

impl fmt::Debug for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Conflict").field(&self.members).finish()
    }
}
