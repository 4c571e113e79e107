//! What every solution must pay.
//!
//! An equation that the start violates, and that no pinned variable can mend, needs one of its own changes.
//! So what it costs to meet all such covering constraints is a lower bound.

use itertools::Itertools;

use crate::{cost::ScaledCost, problem::Problem};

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

    /// No set of optional changes that meets them all costs less. By dual ascent: each constraint in turn takes what is
    /// left of its cheapest change's cost from all of its changes.
    pub fn least_cost(&self, problem: &Problem) -> ScaledCost {
        let mut left = problem.changes.iter().map(|change| change.scaled_cost).collect_vec();
        let take = |constraint: &Vec<usize>| {
            let share = constraint.iter().map(|&c| left[c]).min().unwrap_or(0);
            constraint.iter().for_each(|&c| left[c] -= share);
            share
        };
        self.0.iter().map(take).sum()
    }
}
