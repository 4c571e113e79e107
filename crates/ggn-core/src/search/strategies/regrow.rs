//! Keeps a part of where its last round ended, and grows the rest anew.

use std::ops::Range;

use rand::RngExt;

use crate::search::{
    descent::{Plan, shrink},
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

/// The share of the support, by influence, that a round starts from.
const KEPT: Range<f64> = 0.1..0.7;
const NOISE: f64 = 0.4;
/// How far the support grows, as a share of the rank.
const GROWN: Range<f64> = 0.6..1.0;

#[derive(Clone)]
pub struct Regrow {
    /// Where the last round ended.
    chain: Vec<f64>,
}

impl Regrow {
    pub fn new(from: &[f64]) -> Self {
        Self { chain: from.to_vec() }
    }

    fn start(&self, round: &mut Round<'_, '_, '_>, most: usize) -> Vec<f64> {
        let (problem, rng) = (round.problem, &mut *round.rng);
        let mut point = round.base.to_vec();
        if round.descent.place(&self.chain) {
            let ranked = shrink::ranked(round.descent);
            let count = (rng.random_range(KEPT) * ranked.len() as f64).ceil() as usize;
            let kept = ranked.into_iter().take(count.min(most));
            let kept = problem.variables_of(&kept.map(|(c, _)| c).collect::<Vec<_>>());
            if !kept.is_empty() {
                problem.pinned.iter().chain(&kept).for_each(|&j| point[j] = self.chain[j]);
            }
        }
        if point == round.base {
            let j = rng.random_range(0..point.len());
            point[j] = round.descent.random_value(rng, j, 0.5);
        }
        point
    }
}

impl Strategy for Regrow {
    fn share(&self, _: &Pool) -> f64 {
        1.0
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        let (rank, best) = (
            round.problem.rank_bound(),
            round.pool.incumbent().map_or(usize::MAX, |best| best.changes.len()),
        );
        // Until there is a root within the rank, the rank is no guide.
        let count = if best <= rank {
            (rank as f64 * round.rng.random_range(GROWN)).ceil() as usize
        } else {
            usize::MAX
        };
        let start = self.start(round, count.min(best.saturating_sub(1)));
        round.descent.place(&start);
        let plan = Plan { count, ..Plan::growing(round.pool.to_beat(), 2, NOISE) };
        let holds = round.descent.descend(&plan)?;
        round.descent.x().clone_into(&mut self.chain);
        if holds {
            round.submit(&plan)?;
        }
        Ok(())
    }
}
