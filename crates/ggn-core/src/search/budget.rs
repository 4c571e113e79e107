//! How much work a search gets, in multiply-adds.

use super::{meter::Meter, problem::Problem};

/// The budget in greedy passes, each of which grows a support to the full rank.
const PASSES: f64 = 400.0;
/// Small systems get at least this, a fraction of a second.
const FLOOR: f64 = 5e8;
/// Large ones get at most this, a few seconds, or else `FEWEST_PASSES`, or so many sparse steps.
const CEILING: f64 = 1e10;
const FEWEST_PASSES: f64 = 2.0;
const SPARSE_STEPS: f64 = 600.0;
/// While there is no root at all, any system gets this, or else so many sparse steps.
const ROOTLESS: f64 = 3e9;
const ROOTLESS_STEPS: f64 = 1500.0;
/// On a system with structure, the search goes on to this many times the work up to its last improvement.
const PERSISTENCE: f64 = 5.0;
/// It gets so many steps on top for each change that there is to choose from, and at least this work.
const GRACE_STEPS: f64 = 500.0;
const LEAST_GRACE: f64 = 1e8;
/// What is left after weak evidence that the root is the sparsest: this, or else so many sparse steps.
const PATIENCE: f64 = 5e9;
const PATIENT_STEPS: f64 = 250.0;
/// Looking for nearer and other roots may add a share of the work so far, within this range, or else so many steps.
const ENCORE_SHARE: f64 = 0.4;
const ENCORES: (f64, f64) = (6e7, 4e8);
const ENCORE_STEPS: f64 = 30.0;

pub(super) struct Budget {
    effort: f64,
    total: f64,
    limit: f64,
    /// What improvements can raise the total to.
    most: f64,
    /// What each of them leaves at least.
    grace: f64,
    patience: f64,
    /// The work of a step on a full support.
    step: f64,
}

impl Budget {
    pub fn new(problem: &Problem, meter: &Meter<'_, '_>, effort: f64) -> Self {
        let rank = problem.equations.min(problem.unknowns());
        let (step, is_sparse) = (meter.price(rank, true), problem.sparse_pattern().is_some());
        // Converging takes a few steps beyond the last column.
        let last = if is_sparse { rank.min(problem.free + 30) } else { rank };
        let pass: f64 =
            (problem.free.min(rank)..last + 10).map(|columns| meter.price(columns.min(rank), true)).sum();
        let at_least = |work: f64, steps: f64| if is_sparse { work.max(steps * step) } else { work };
        let ceiling = at_least(CEILING, SPARSE_STEPS);
        let total = effort * (PASSES * pass).clamp(FLOOR, ceiling).max(FEWEST_PASSES * pass);
        let most_grace = (CEILING / 2.0).max(ceiling / 4.0);
        Self {
            effort,
            total,
            limit: total.max(effort * at_least(ROOTLESS, ROOTLESS_STEPS)),
            most: effort * ceiling.max(1.5 * CEILING),
            grace: effort
                * (GRACE_STEPS * step * problem.changes.len() as f64).clamp(LEAST_GRACE, most_grace),
            patience: effort * at_least(PATIENCE, PATIENT_STEPS),
            step: meter.price(rank, false),
        }
    }

    /// Exactly this much.
    #[cfg(test)]
    pub fn of(work: f64) -> Self {
        Self { effort: 1.0, total: work, limit: work, most: work, grace: work, patience: work, step: 0.0 }
    }

    /// The usual budget, which holds once there is a root.
    pub fn total(&self) -> f64 {
        self.total
    }

    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// Goes back to the usual budget at the first root, but leaves time to improve a late one.
    pub fn note_first_root(&mut self, spent: f64) {
        self.total = self.total.max(spent + self.total / 2.0);
        self.limit = self.total;
    }

    /// Keeps the larger budget after a first root that says little, and likewise leaves time to improve it.
    pub fn note_stopgap(&mut self, spent: f64) {
        self.limit = self.limit.max(spent + self.total / 2.0);
    }

    /// Goes on for as long as it is likely to improve again, up to a point.
    pub fn note_improvement(&mut self, spent: f64) {
        self.limit = (PERSISTENCE * spent + self.grace).min(self.most.max(self.total));
    }

    /// Leaves only enough to try a while longer.
    pub fn shorten(&mut self, spent: f64) {
        self.limit = self.limit.min(spent + self.patience);
    }

    /// Grants a little more, for work after the search proper.
    pub fn extend(&mut self, spent: f64) {
        let encore = (ENCORE_SHARE * spent / self.effort).clamp(ENCORES.0, ENCORES.1);
        self.limit = spent + self.effort * encore.max(ENCORE_STEPS * self.step);
    }
}

#[cfg(test)]
mod tests {
    use super::Budget;

    #[test]
    fn a_stopgap_never_shortens_the_search_and_a_late_root_gets_time() {
        let rootless = || Budget { limit: 25.0, ..Budget::of(10.0) };
        let limit_after = |note: fn(&mut Budget, f64), spent| {
            let mut budget = rootless();
            note(&mut budget, spent);
            budget.limit()
        };
        assert_eq!([1.0, 24.0].map(|spent| limit_after(Budget::note_stopgap, spent)), [25.0, 29.0]);
        assert_eq!([1.0, 24.0].map(|spent| limit_after(Budget::note_first_root, spent)), [10.0, 29.0]);
    }
}
