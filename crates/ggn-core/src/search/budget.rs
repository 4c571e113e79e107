//! How much work a search gets, in multiply-adds.

use super::{meter::Meter, problem::Problem};

/// The budget in greedy passes, each of which grows a support to the full rank.
const PASSES: f64 = 400.0;
/// Small systems get at least this, a fraction of a second.
const FLOOR: f64 = 5e8;
/// Large ones get at most this, a few seconds, or else `FEWEST_PASSES`.
const CEILING: f64 = 1e10;
const FEWEST_PASSES: f64 = 2.0;
/// While there is no root at all, any system gets this.
const ROOTLESS: f64 = 3e9;
/// After an improvement, the search may go on to this many times the work so far.
const PERSISTENCE: f64 = 5.0;
/// It gets this on top, for each change that there is to choose from.
const GRACE: f64 = 8e7;
/// What is left after weak evidence that the root is the sparsest.
const PATIENCE: f64 = 5e9;
/// What looking for nearer and other roots may add.
const ENCORE: f64 = 2e8;

pub(super) struct Budget {
    effort: f64,
    total: f64,
    limit: f64,
    /// What improvements can raise the total to.
    most: f64,
    /// What each of them leaves at least.
    grace: f64,
    encore: f64,
}

impl Budget {
    pub fn new(problem: &Problem, meter: &Meter<'_, '_>, effort: f64) -> Self {
        let rank = problem.equations.min(problem.unknowns());
        // Converging takes a few steps beyond the last column.
        let last = if problem.sparse_pattern().is_some() { rank.min(problem.free + 30) } else { rank };
        let pass: f64 =
            (problem.free.min(rank)..last + 10).map(|columns| meter.price(columns.min(rank), true)).sum();
        let total = effort * (PASSES * pass).clamp(FLOOR, CEILING).max(FEWEST_PASSES * pass);
        let encore = effort * ENCORE.max(20.0 * meter.price(rank, false));
        Self {
            effort,
            total,
            most: effort * 1.5 * CEILING,
            grace: effort * (GRACE * problem.changes.len() as f64).min(CEILING / 2.0),
            limit: total.max(effort * ROOTLESS),
            encore,
        }
    }

    /// Exactly this much, with no encore.
    #[cfg(test)]
    pub fn of(work: f64) -> Self {
        Self { effort: 1.0, total: work, limit: work, most: work, grace: 0.0, encore: 0.0 }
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

    /// A search that still improves is worth going on with, up to a point.
    pub fn note_improvement(&mut self, spent: f64) {
        self.total = self.total.max((PERSISTENCE * spent + self.grace).min(self.most));
        self.limit = self.total;
    }

    /// Leaves only enough to try a while longer.
    pub fn shorten(&mut self, spent: f64) {
        self.limit = self.total.min(spent + self.effort * PATIENCE);
    }

    /// Grants a little more, for work after the search proper.
    pub fn extend(&mut self, spent: f64) {
        self.limit = spent + self.encore;
    }
}
