//! What every solution must pay.
//!
//! An equation that the start violates, and that no pinned variable can mend, needs one of its own changes.
//! So the cheapest set of changes that meets all such covering constraints is a lower bound.

use itertools::Itertools;

use crate::{conflicts::cheapest, cost::Ticks, problem::Problem};

/// The changes that the exact search may look at, after which a weaker bound has to do.
const WORK: usize = 10_000;

/// For each of some equations, the changes of which a solution must make one.
#[derive(Default)]
pub(super) struct Covering(Vec<Vec<usize>>);

impl Covering {
    /// From the equations that are surely `violated` at the start.
    pub fn new(problem: &Problem, violated: &[usize]) -> Self {
        let can_move = |&&j: &&usize| problem.bounds[j].0 < problem.bounds[j].1;
        let constraint = |&i: &usize| -> Option<Vec<usize>> {
            let changes: Option<Vec<usize>> = problem.variables_in.as_ref()?[i]
                .iter()
                .filter(can_move)
                .map(|&j| problem.change_of(j))
                .collect();
            Some(changes?.into_iter().sorted().dedup().collect_vec()).filter(|changes| !changes.is_empty())
        };
        Self(violated.iter().filter_map(constraint).sorted_by_key(Vec::len).unique().collect())
    }

    pub fn is_met_by(&self, changes: &[usize]) -> bool {
        self.0.iter().all(|constraint| changes.iter().any(|c| constraint.binary_search(c).is_ok()))
    }

    /// No set of optional changes that meets them all costs less.
    pub fn least_cost(&self, problem: &Problem) -> Ticks {
        cheapest(&self.0, &problem.changes.iter().map(|change| change.ticks).collect_vec(), &mut { WORK }).1
    }
}
