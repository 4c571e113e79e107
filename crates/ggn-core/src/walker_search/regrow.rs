//! Rounds that keep a part of the last point, and grow the rest anew.

use std::ops::Range;

use rand::RngExt;

use super::{Progress, Searcher, walker::Walker};

/// The share of the support, by influence, that a round starts from,
const KEPT: Range<f64> = 0.1..0.7;
/// less each variable with this chance.
const DROPPED: f64 = 0.2;
/// The chance of keeping nothing.
const FRESH: f64 = 0.05;
const NOISE: f64 = 0.4;
/// How far the support grows, as a share of the rank.
const WIDE: Range<f64> = 0.6..1.0;
const NARROW: Range<f64> = 0.2..0.45;
/// Bounds the weight that a narrow round gives an equation that nearly holds at the start.
const TEMPER_FLOOR: f64 = 0.05;

impl Searcher<'_, '_> {
    /// `chain` is where the last of these rounds ended.
    pub(super) fn regrow(&mut self, chain: &mut Vec<f64>) -> Progress {
        let mut limit = self.limit();
        // Until there is a root within the rank, the rank is no guide.
        if limit < self.walker.rank_bound() {
            limit = limit.min(self.walker.share_of_rank(WIDE));
        }
        if self.walker.regrow(chain, limit)? { self.record() } else { Ok(()) }
    }

    /// The same on small supports, with the equations that are far off at the start toned down.
    /// Both make false minima rarer where f is far from linear.
    pub(super) fn regrow_narrowly(&mut self, chain: &mut Vec<f64>) -> Progress {
        let limit = self.limit().min(self.walker.share_of_rank(NARROW));
        let walker = &mut self.walker;
        let usual = walker.units.weights.clone();
        walker.jump(&walker.base.clone());
        let typical = (usual.len() as f64).sqrt().recip();
        walker
            .units
            .weights
            .iter_mut()
            .zip(&walker.f)
            .for_each(|(weight, f)| *weight /= (f.abs() / typical + TEMPER_FLOOR).sqrt());
        let found = walker.regrow(chain, limit);
        walker.units.weights = usual;
        walker.jump(chain);
        if found? { self.descend_and_record() } else { Ok(()) }
    }
}

impl Walker<'_, '_> {
    /// The most counted variables that can be independent.
    pub fn rank_bound(&self) -> usize {
        self.f.len().min(self.x.len()).saturating_sub(self.run.options.free.len())
    }

    fn share_of_rank(&mut self, share: Range<f64>) -> usize {
        (self.rank_bound() as f64 * self.rng.random_range(share)).ceil() as usize
    }

    fn regrow(&mut self, chain: &mut Vec<f64>, limit: usize) -> Progress<bool> {
        let mut point = self.base.clone();
        if self.jump(chain) && !self.rng.random_bool(FRESH) {
            let ranked = self.ranked();
            let count = (self.rng.random_range(KEPT) * ranked.len() as f64).ceil() as usize;
            let kept: Vec<usize> = ranked
                .into_iter()
                .take(count.min(limit))
                .filter(|_| !self.rng.random_bool(DROPPED))
                .collect();
            if !kept.is_empty() {
                (0..point.len()).filter(|&j| self.is_pinned(j)).chain(kept).for_each(|j| point[j] = chain[j]);
            }
        }
        if point == self.base {
            let j = self.rng.random_range(0..point.len());
            point[j] = self.random_value(j, 0.5);
        }
        self.jump(&point);
        let found = self.descend_with(limit, 2, NOISE)?;
        chain.clone_from(&self.x);
        Ok(found)
    }
}
