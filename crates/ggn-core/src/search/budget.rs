//! How much work a search gets, in multiply-adds: a stall limit, and a work limit.

use super::linearization::Prices;
use crate::problem::Problem;

/// With structure, the stall limit is so many steps for each change that there is to choose from, within this range.
const STALL_STEPS: f64 = 500.0;
const STALLS: (f64, f64) = (1e8, 5e9);
/// It holds for each so many changes of the incumbent, since a larger one has more neighbours.
const CHANGES_PER_STALL: f64 = 8.0;
/// Within that range it is at least this many times the work that found the incumbent.
const PERSISTENCE: f64 = 4.0;
/// The work limit: a few seconds, or so many steps. The stall limit is at least a tenth of those.
const WORK: f64 = 1.5e10;
const STEPS: f64 = 1500.0;
/// On a generic system the stall limit is so many greedy passes to the full rank, within this range.
const PASSES: f64 = 400.0;
const GENERIC_STALLS: (f64, f64) = (5e8, 1e10);
/// The least work limit there, and anywhere while there is no root.
const LEAST_WORK: f64 = 3e9;
/// Looking for nearer and other roots may add a share of the work so far, within this range, or else so many steps.
const CLOSING_SHARE: f64 = 0.4;
const CLOSINGS: (f64, f64) = (7e6, 4e8);
const CLOSING_STEPS: f64 = 30.0;
/// Where there is provably no root, this share of the work is left to find a near point.
const REFUTED_SHARE: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Budget {
    effort: f64,
    /// The work of a step on a full support.
    step: f64,
    stall: f64,
    is_generic: bool,
    limit: f64,
}

impl Budget {
    pub fn new(problem: &Problem, prices: Prices, effort: f64, is_generic: bool) -> Self {
        let rank = problem.equations.min(problem.unknowns());
        let step = prices.step(rank, true);
        let stall = if is_generic {
            // Converging takes a few steps beyond the last column.
            let pass: f64 =
                (problem.free.min(rank)..rank + 10).map(|columns| prices.step(columns.min(rank), true)).sum();
            (PASSES * pass).clamp(GENERIC_STALLS.0, GENERIC_STALLS.1).max(2.0 * pass)
        } else {
            (STALL_STEPS * step * problem.changes.len() as f64)
                .clamp(STALLS.0, STALLS.1)
                .max(STEPS / 10.0 * step)
        };
        let budget = Self { effort, step, stall, is_generic, limit: 0.0 };
        Self { limit: budget.rootless(), ..budget }
    }

    /// The work at which the search ends, unless it finds a cheaper root first.
    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// The work at which a search ends if it finds no root.
    fn rootless(&self) -> f64 {
        let steps = if self.is_generic { 0.0 } else { STEPS };
        self.effort * self.stall.max(LEAST_WORK).max(steps * self.step)
    }

    /// Begins a new stall limit at a cheaper root with so many `changes`, found after this `work`.
    pub fn note_root(&mut self, changes: usize, work: f64) {
        let stall = self.effort * self.stall;
        let (stalled, limit) = if self.is_generic {
            (work + stall, self.rootless())
        } else {
            let stalls = (changes as f64 / CHANGES_PER_STALL).max(1.0);
            (
                work + (stalls * stall).max((PERSISTENCE * work).min(self.effort * STALLS.1)),
                self.rootless().max(self.effort * WORK),
            )
        };
        // A late root still gets some time to be improved.
        self.limit = stalled.min(limit.max(work + stall / 2.0));
    }

    pub fn note_refuted(&mut self) {
        self.limit *= REFUTED_SHARE;
    }

    /// Allows for one more stage after the search proper.
    pub fn extend(&mut self, spent: f64) {
        let share = (CLOSING_SHARE * spent / self.effort).clamp(CLOSINGS.0, CLOSINGS.1);
        self.limit = spent + self.effort * share.max(CLOSING_STEPS * self.step);
    }
}

/// What finding a start may take, before it is known whether the system is generic.
pub(super) fn preparation(problem: &Problem, prices: Prices, effort: f64) -> f64 {
    effort * Budget::new(problem, prices, effort, false).stall.max(GENERIC_STALLS.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_always_gets_time_and_improvements_do_not_go_on_for_ever() {
        for is_generic in [false, true] {
            let mut budget = Budget { effort: 2.0, step: 1e4, stall: 1e9, is_generic, limit: 0.0 };
            for work in [0.0, 1e8, 1e10, 1e12] {
                budget.note_root(3, work);
                let end = budget.limit();
                assert!(work + 1e9 <= end && end <= (2.0 * WORK).max(work + 1e9), "{work}: {end}");
                budget.note_root(300, work);
                assert!(budget.limit() >= end);
            }
        }
    }
}
