//! Keeps a part of where its last round ended, and grows the rest anew.

use std::ops::Range;

use rand::RngExt;

use crate::search::{
    descent::Plan,
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

/// The share of the support, by influence, that a round starts from,
const KEPT: Range<f64> = 0.1..0.7;
/// less each change with this chance.
const DROPPED: f64 = 0.2;
/// The chance of keeping nothing.
const FRESH: f64 = 0.05;
const NOISE: f64 = 0.4;
/// How far the support grows, as a share of the rank.
const WIDE: Range<f64> = 0.6..1.0;
const NARROW: Range<f64> = 0.2..0.45;
/// Bounds the weight that a narrow round gives an equation that nearly holds at the start.
const TEMPER_FLOOR: f64 = 0.05;

#[derive(Clone)]
pub struct Regrow {
    share: f64,
    narrow: bool,
    /// Where the last round ended.
    chain: Vec<f64>,
    emphasis: Vec<f64>,
}

impl Regrow {
    pub fn wide(share: f64, from: &[f64]) -> Self {
        Self { share, narrow: false, chain: from.to_vec(), emphasis: Vec::new() }
    }

    /// On small supports, with the equations that are far off at the start toned down. Both make
    /// false minima rarer where f is far from linear.
    pub fn narrow(share: f64, from: &[f64]) -> Self {
        Self { narrow: true, ..Self::wide(share, from) }
    }

    fn start(&self, round: &mut Round<'_, '_, '_>, most: usize) -> Vec<f64> {
        let (problem, rng) = (round.problem, &mut *round.rng);
        let mut point = round.base.to_vec();
        if round.descent.place(&self.chain) && !rng.random_bool(FRESH) {
            let ranked = round.descent.ranked();
            let count = (rng.random_range(KEPT) * ranked.len() as f64).ceil() as usize;
            let kept = ranked.into_iter().take(count.min(most)).filter(|_| !rng.random_bool(DROPPED));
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
        self.share
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.meter.restart()?;
        if self.narrow && self.emphasis.is_empty() {
            round.descent.place(round.base);
            let typical = (round.problem.equations as f64).sqrt().recip();
            let temper = |r: &f64| (r.abs() / typical + TEMPER_FLOOR).sqrt().recip();
            self.emphasis = round.descent.weighted().iter().map(temper).collect();
        }
        let (rank, best) =
            (round.problem.rank_bound(), round.pool.best().map_or(usize::MAX, |best| best.changes.len()));
        let count = match (self.narrow, best <= rank) {
            // Until there is a root within the rank, the rank is no guide.
            (false, false) => usize::MAX,
            (narrow, _) => {
                (rank as f64 * round.rng.random_range(if narrow { NARROW } else { WIDE })).ceil() as usize
            }
        };
        let start = self.start(round, count.min(best.saturating_sub(1)));
        round.descent.place(&start);
        let plan =
            Plan { count, emphasis: self.emphasis.clone(), ..Plan::growing(round.pool.to_beat(), 2, NOISE) };
        let holds = round.descent.descend(&plan)?;
        round.descent.x().clone_into(&mut self.chain);
        if holds {
            round.submit(&plan)?;
        }
        Ok(())
    }
}
