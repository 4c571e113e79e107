//! The settings of the search.

use documented::DocumentedFields;
use serde::{Deserialize, Serialize};

/// The default method: greedy descent, then rounds that can undo its choices, for as
/// long as a sparser root seems possible.
///
/// It is not told the sparsity, does not depend on the units of equations or variables, and
/// honours every [`Feature`](crate::Feature). [`Report::search_end`](crate::Report::search_end) says why it stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Search {
    /// Scales the budget: 1. The budget counts arithmetic, not time, so a seed gives one answer.
    pub effort: f64,
    /// Stops at the first root with at most this many nonzeros.
    pub target: Option<usize>,
    /// Spends a little more to find up to this many other, equally sparse supports: 0.
    pub alternatives: usize,
    /// Removes variables that a root does not need: true. This and the switches below are for ablations.
    pub prune: bool,
    /// Starts rounds from a part of the last point: true.
    pub regrow: bool,
    /// Starts rounds by reweighted least squares in the interior of the bounds, where `propagate` is not used: true.
    pub reweight: bool,
    /// Starts rounds by expectation propagation, where the Jacobian is dense: true.
    pub propagate: bool,
    /// Starts rounds where the tangent planes of dense roots meet, where the Jacobian is dense: true.
    pub pool: bool,
    /// Trades a few changes of a root for others, where the Jacobian is sparse: true.
    pub exchange: bool,
    /// Walks over the vertices of the linear model, where the Jacobian is sparse: true.
    pub pivot: bool,
    /// Starts rounds with variables at zero, where the Jacobian is sparse and the start is not zero: true.
    pub rest: bool,
    /// Tries every smaller support when there are few: true.
    pub enumerate: bool,
    /// Searches the linearized problem, where most equations go to free variables: true.
    pub linearize: bool,
    /// Moves every variable, from starts of every magnitude, while there is no root: true.
    pub scatter: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            effort: 1.0,
            target: None,
            alternatives: 0,
            prune: true,
            regrow: true,
            reweight: true,
            propagate: true,
            pool: true,
            exchange: true,
            pivot: true,
            rest: true,
            enumerate: true,
            linearize: true,
            scatter: true,
        }
    }
}
