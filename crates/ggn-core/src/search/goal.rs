//! When a root is good enough to stop at.

use super::{bound::Covering, descent::Descent, meter::Progress, pool::Root};
use crate::{SearchEnd, cost::ScaledCost, problem::Problem};

#[derive(Default)]
pub(super) struct Goal {
    pub covering: Covering,
    /// No root pays less for optional changes.
    pub lower_bound: ScaledCost,
    /// Sets of equations that cannot hold at the start.
    pub failing: Vec<Vec<usize>>,
    /// The most nonzeros that the caller is content with, and the most cost.
    pub target: Option<usize>,
    pub target_cost: Option<f64>,
    /// Whether a root below the Jacobian's rank counts as evidence.
    pub trusts_rank: bool,
}

impl Goal {
    /// With the lower bound that the equations give which fail at the start.
    pub fn bounded(descent: &mut Descent<'_, '_>, problem: &Problem) -> Progress<Self> {
        let is_at_start = descent.x() == problem.start();
        let (may_be_root, missed) = if is_at_start { descent.misses()? } else { (false, Vec::new()) };
        let covering = match descent.meter.pattern_is_certain() {
            true => Covering::new(problem, &missed),
            false => Covering::default(),
        };
        // If nothing can move unnoticed and the start is no root, some change has to be made.
        let must_change = problem.pinned.is_empty() && !may_be_root;
        let cheapest =
            problem.changes.iter().map(|change| change.scaled_cost).min().unwrap_or(ScaledCost::MAX);
        let lower_bound = covering.least_cost(problem).max(if must_change { cheapest } else { 0 });
        let mut failing = Vec::from_iter(missed.into_iter().map(|i| vec![i]));
        if failing.is_empty() && !may_be_root {
            failing.push((0..problem.equations).collect());
        }
        Ok(Self { covering, lower_bound, failing, ..Self::default() })
    }

    /// Stops if the root is as cheap as can be, as asked, or as there is reason to expect.
    pub fn stop_at(&self, root: &Root, problem: &Problem) -> Progress {
        match self.target {
            _ if root.scaled_cost <= self.lower_bound && problem.cost_scale.is_exact => {
                Err(SearchEnd::Minimal)
            }
            _ if Some(problem.worth(&root.changes)) <= self.target_cost => Err(SearchEnd::Target),
            Some(target) if problem.forced + root.changes.len() <= target => Err(SearchEnd::Target),
            None if root.below_rank && self.trusts_rank => Err(SearchEnd::BelowRank),
            _ => Ok(()),
        }
    }
}
