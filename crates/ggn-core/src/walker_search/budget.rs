//! Counted work, in multiply-adds.

use super::Progress;
use crate::{Run, SearchEnd};

/// What a step costs however small the system is.
const OVERHEAD: f64 = 4e3;
/// The budget in greedy passes, each of which grows a support to the full rank.
const PASSES: f64 = 400.0;
/// Small systems get at least this, a fraction of a second.
const FLOOR: f64 = 5e8;
/// Large ones get at most this, a few seconds, or else `FEWEST_PASSES`.
const CEILING: f64 = 2e10;
const FEWEST_PASSES: f64 = 2.0;
/// While there is no root at all, any system gets this.
const ROOTLESS: f64 = 4e9;
/// What is left after weak evidence that the root is the sparsest.
const PATIENCE: f64 = 5e9;
/// What looking for equally sparse roots may add.
const ENCORE: f64 = 2e8;

pub(super) struct Budget {
    equations: f64,
    unknowns: f64,
    evaluation: f64,
    effort: f64,
    total: f64,
    limit: f64,
    spent: f64,
}

impl Budget {
    pub fn new(run: &Run<'_>, effort: f64) -> Self {
        let (equations, unknowns, free) = (run.equations(), run.unknowns(), run.options.free.len());
        let evaluation = OVERHEAD / 10.0 + (30 * (equations + unknowns)).max(run.system.cost()) as f64;
        let mut budget = Self {
            equations: equations as f64,
            unknowns: unknowns as f64,
            evaluation,
            effort,
            total: 0.0,
            limit: 0.0,
            spent: 0.0,
        };
        let rank = equations.min(unknowns);
        // Converging takes a few steps beyond the last column.
        let pass: f64 = (free.min(rank)..rank + 10).map(|columns| budget.cost(columns, true)).sum();
        budget.total = effort * (PASSES * pass).clamp(FLOOR, CEILING).max(FEWEST_PASSES * pass);
        budget.limit = budget.total.max(effort * ROOTLESS);
        budget
    }

    /// The same, with this much work in all.
    pub fn of(self, total: f64) -> Self {
        Self { total, limit: total, ..self }
    }

    /// One step on this many columns, with or without a look at all the others.
    pub fn cost(&self, columns: usize, scanned: bool) -> f64 {
        let columns = (columns as f64).min(self.equations);
        let width = if scanned { self.unknowns + columns } else { columns };
        OVERHEAD + 2.0 * self.evaluation + self.equations * (width * (columns + 10.0) + self.unknowns)
    }

    pub fn charge_step(&mut self, columns: usize, scanned: bool) -> Progress {
        self.charge(self.cost(columns, scanned))
    }

    /// An evaluation of f alone. The next charge checks the limit.
    pub fn count_evaluation(&mut self) {
        self.spent += self.evaluation;
    }

    pub fn charge(&mut self, work: f64) -> Progress {
        self.spent += work;
        if self.spent > self.limit { Err(SearchEnd::Budget) } else { Ok(()) }
    }

    pub fn spent(&self) -> f64 {
        self.spent
    }

    pub fn share_spent(&self) -> f64 {
        self.spent / self.total
    }

    /// Goes back to the usual budget at the first root, but leaves time to improve a late one.
    pub fn note_first_root(&mut self) {
        self.total = self.total.max(self.spent + self.total / 2.0);
        self.limit = self.total;
    }

    /// Leaves only enough to try a while longer.
    pub fn shorten(&mut self) {
        self.limit = self.total.min(self.spent + self.effort * PATIENCE);
    }

    /// Grants a little more, for work after the search proper.
    pub fn extend(&mut self) {
        self.limit = self.spent + self.effort * ENCORE.max(20.0 * self.cost(usize::MAX, false));
    }
}
