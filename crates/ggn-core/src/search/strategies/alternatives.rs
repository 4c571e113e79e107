//! Looks for other supports that cost as little as the best.

use crate::search::{
    descent::{Plan, shrink},
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
    starts::{self, Supports},
};

/// Only a column with at most this share outside the support's span can stand in for one of them.
const NEARBY: f64 = 0.3;
/// Starts on each support of the same size, where there are few.
const STARTS: usize = 30;

#[derive(Clone)]
pub struct Alternatives {
    wanted: usize,
    /// The changes that could stand in, likeliest last, and the trades that have been tried for that one.
    substitutes: Option<Vec<usize>>,
    trades: usize,
    supports: Option<Supports>,
    laps: usize,
}

impl Alternatives {
    /// With `enumerate`, it goes on to every support of the same size.
    pub fn new(wanted: usize, enumerate: bool) -> Self {
        Self {
            wanted,
            substitutes: None,
            trades: 0,
            supports: None,
            laps: if enumerate { 0 } else { STARTS + 1 },
        }
    }
}

impl Strategy for Alternatives {
    fn share(&self, pool: &Pool) -> f64 {
        let has_more = self.substitutes.as_ref().is_none_or(|left| !left.is_empty()) || self.laps <= STARTS;
        f64::from(
            has_more
                && pool.alternatives().len() < self.wanted
                && pool.incumbent().is_some_and(|best| !best.changes.is_empty()),
        )
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, pool) = (round.problem, round.pool);
        let Some(best) = pool.incumbent() else { return Ok(()) };
        round.descent.restart()?;
        let Some(substitutes) = &mut self.substitutes else {
            round.descent.place(&best.x);
            self.substitutes = Some(shrink::substitutes(round.descent, NEARBY)?.into_iter().rev().collect());
            return Ok(());
        };
        if let Some(&added) = substitutes.last() {
            let removed = best.changes[self.trades % best.changes.len()];
            self.trades += 1;
            if self.trades.is_multiple_of(best.changes.len()) {
                substitutes.pop();
            }
            round.descent.place(&best.x);
            shrink::trade(round.descent, &[removed], &[added]);
            return round.descend(&Plan::default()).map(drop);
        }
        let covering = round.covering;
        let is_new = |changes: &Vec<usize>| {
            covering.is_met_by(changes)
                && problem.cost(changes) <= pool.to_match()
                && *changes != best.changes
                && !pool.alternatives().contains_key(changes)
        };
        match self.supports.as_mut().and_then(|supports| supports.find(is_new)) {
            Some(changes) => starts::try_support(round, &changes, self.laps - 1),
            None => {
                self.supports = starts::supports(problem, best.changes.len());
                self.laps = if self.supports.is_some() { self.laps + 1 } else { STARTS + 1 };
                Ok(())
            }
        }
    }
}
