//! A local search over supports: drop a few changes, grow past the wanted size, and shrink back.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::{RngExt, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::{Fit, Linear};
use crate::search::meter::{Meter, Progress};

/// The most changes by which a support grows past the wanted size.
const OVERSHOOT: usize = 4;
/// Changes of about equal weight gain little until the last joins, so some laps aim up to this many sizes higher.
const LEAP: isize = 8;
/// Inequalities make promises unreliable, so this many of the best are fitted.
const CHECKED: usize = 6;
/// The most changes that are tried, when one has to go.
const MOST_TRIED: usize = 10;
/// The chance of blurring what the changes promise, by up to half.
const WAYWARD: f64 = 0.15;
/// The chances that a lap aims lower, and that it takes in a change at random.
const DOWNWARD: f64 = 0.4;
const STRANGER: f64 = 0.2;
/// On equations, shrinking is cheap and goes on down to this size.
const SMALLEST: usize = 3;
/// It ends after this many laps in a row without gain, if the work lasts that long.
const STALL_LIMIT: usize = 60;

/// What is wanted of a support.
#[derive(Clone, Copy)]
pub(in crate::search) struct Aim<'a> {
    /// The most that it may cost.
    pub cost: f64,
    /// Short of making the rows hold, each change must divide the loss by this much, as the rows are not exact.
    pub gain: f64,
    /// A loss that counts as much as none.
    pub floor: f64,
    /// Supports that are known not to do.
    pub tried: &'a BTreeSet<Vec<usize>>,
}

impl Aim<'_> {
    pub fn demerit(&self, loss: f64, size: usize) -> f64 {
        (loss + self.floor).ln() + size as f64 * self.gain.ln()
    }
}

pub(in crate::search) struct Walk<'a> {
    linear: Linear<'a>,
    aim: Aim<'a>,
    /// The best fit with each number of changes: of all, and of those that may be proposed.
    best: Vec<Option<Fit>>,
    open: Vec<Option<Fit>>,
    gains: usize,
    work: f64,
}

impl<'a> Walk<'a> {
    pub fn new(linear: Linear<'a>, aim: Aim<'a>) -> Self {
        Self { linear, aim, best: Vec::new(), open: Vec::new(), gains: 0, work: 0.0 }
    }

    /// The best support that about so much `work` finds, from nothing and from the changes `hint`.
    pub fn search(
        mut self,
        hint: Vec<usize>,
        work: f64,
        meter: &mut Meter<'_, '_>,
        rng: &mut ChaCha8Rng,
    ) -> Progress<Option<Fit>> {
        let until = meter.spent() + work;
        let empty = self.fit(Vec::new(), &Fit::default());
        self.lap(empty.clone(), LEAP, &[], meter, rng)?;
        let hinted = self.fit(hint, &empty);
        self.lap(hinted, 0, &[], meter, rng)?;
        let mut idle = 0;
        while meter.spent() < until && idle < STALL_LIMIT {
            let gains = self.gains;
            self.random_lap(meter, rng)?;
            idle = if self.gains > gains { 0 } else { idle + 1 };
        }
        Ok(self.choice(&self.open).cloned())
    }

    /// Starts from a part of one of the best supports so far.
    fn random_lap(&mut self, meter: &mut Meter<'_, '_>, rng: &mut ChaCha8Rng) -> Progress {
        let leap = if rng.random_bool(DOWNWARD) {
            -(rng.random_range(0..=self.wanted_size() * 2 / 3) as isize)
        } else {
            (rng.random::<f64>().powi(2) * LEAP as f64).round() as isize
        };
        let smaller = self.best.iter().take(self.size_after(leap) + 1);
        let start = smaller.flatten().last().cloned().unwrap_or_default();
        let mut kept = start.changes.clone();
        kept.shuffle(rng);
        let count = 1 + (rng.random::<f64>().powi(2) * kept.len().min(2 * OVERSHOOT) as f64) as usize;
        let mut barred = kept.split_off(kept.len().saturating_sub(count));
        barred.truncate(rng.random_range(0..=2));
        if rng.random_bool(STRANGER) {
            let stranger = rng.random_range(0..self.linear.columns.changes.len());
            kept.extend((!kept.contains(&stranger)).then_some(stranger));
        }
        let start = self.fit(kept, &start);
        self.lap(start, leap, &barred, meter, rng)
    }

    fn outlook(&self, fit: &Fit) -> f64 {
        fit.loss + if self.linear.has_room() { 0.0 } else { fit.doubt }
    }

    /// The cheapest that makes the rows hold, or else the one whose changes pay best.
    fn choice<'f>(&self, fits: &'f [Option<Fit>]) -> Option<&'f Fit> {
        let fits = fits.iter().flatten().filter(|fit| fit.cost <= self.aim.cost);
        // As many changes as half the equations explain too much by chance.
        let is_telling = |fit: &&Fit| {
            self.aim.gain <= 1.0
                || self.linear.has_inequalities
                || 2 * fit.moves.len() <= self.linear.rows.ranges.len() + 1
        };
        let merit = |fit: &Fit| (self.aim.demerit(self.outlook(fit), fit.changes.len()), fit.cost);
        fits.filter(is_telling)
            .min_by(|a, b| merit(a).partial_cmp(&merit(b)).unwrap_or(std::cmp::Ordering::Equal))
    }

    /// The size of the choice so far, or one less if that needs no improving.
    fn wanted_size(&self) -> usize {
        let size = |fit: &Fit| fit.changes.len().saturating_sub(usize::from(self.outlook(fit) == 0.0));
        self.choice(&self.best).map_or(0, size)
    }

    /// The wanted size plus `leap`, as far as a larger support could still be of use.
    fn size_after(&self, leap: isize) -> usize {
        let is_of_use = |size: &usize| {
            self.best
                .get(*size)
                .and_then(Option::as_ref)
                .is_none_or(|fit| fit.loss > 0.0 && fit.cost <= self.aim.cost)
        };
        let wanted = self.wanted_size();
        let size = wanted.saturating_add_signed(leap);
        (wanted + 1..=size).take_while(is_of_use).last().unwrap_or(wanted.min(size))
    }

    fn lap(
        &mut self,
        mut fit: Fit,
        leap: isize,
        barred: &[usize],
        meter: &mut Meter<'_, '_>,
        rng: &mut ChaCha8Rng,
    ) -> Progress {
        let overshoot = if self.best.len() <= 1 { OVERSHOOT } else { rng.random_range(0..=OVERSHOOT) };
        while fit.loss > 0.0 && fit.changes.len() < self.size_after(leap) + overshoot {
            meter.charge(std::mem::take(&mut self.work))?;
            let Some(larger) = self.grown(&fit, barred, rng) else { break };
            fit = larger;
        }
        self.shrink(fit, meter)
    }

    fn shrink(&mut self, mut fit: Fit, meter: &mut Meter<'_, '_>) -> Progress {
        let smallest = if self.linear.has_inequalities { usize::MAX } else { SMALLEST };
        while fit.changes.len() >= self.wanted_size().clamp(1, smallest) {
            meter.charge(std::mem::take(&mut self.work))?;
            let Some(smaller) = self.shrunk(&fit) else { break };
            fit = smaller;
        }
        meter.charge(std::mem::take(&mut self.work))
    }

    fn grown(&mut self, fit: &Fit, barred: &[usize], rng: &mut ChaCha8Rng) -> Option<Fit> {
        let (changes, mut promises) =
            (&self.linear.columns.changes, self.linear.promises(fit, &mut self.work));
        fit.changes.iter().chain(barred).for_each(|&change| promises[change] = 0.0);
        let is_wayward = self.best.len() > fit.changes.len() + 1 && rng.random_bool(WAYWARD);
        let mut blur = || if is_wayward { rng.random_range(0.5..1.0) } else { 1.0 };
        let promising = promises.into_iter().enumerate().filter(|&(_, promise)| promise > 1e-9);
        let worths = promising.map(|(change, promise)| (change, blur() * promise / changes[change].1));
        let count = if self.linear.has_inequalities { CHECKED } else { 1 };
        let likeliest = worths.k_largest_by(count, |a, b| a.1.total_cmp(&b.1));
        let fits = likeliest.map(|(change, _)| self.fit([&fit.changes[..], &[change]].concat(), fit));
        let worth = |larger: &Fit| (fit.loss - larger.loss) / (larger.cost - fit.cost);
        fits.max_by(|a, b| worth(a).total_cmp(&worth(b))).filter(|larger| larger.loss < fit.loss)
    }

    fn shrunk(&mut self, fit: &Fit) -> Option<Fit> {
        let costs = fit.changes.iter().map(|&change| self.linear.columns.changes[change].1);
        let harms =
            self.linear.harms(fit, &mut self.work).into_iter().zip(costs).map(|(harm, cost)| harm / cost);
        let count = if self.linear.has_inequalities { MOST_TRIED } else { 1 };
        let weakest = harms.enumerate().k_smallest_by(count, |a, b| a.1.total_cmp(&b.1));
        let fits = weakest
            .map(|(place, _)| self.fit([&fit.changes[..place], &fit.changes[place + 1..]].concat(), fit));
        let harm = |smaller: &Fit| (smaller.loss - fit.loss) / (fit.cost - smaller.cost);
        fits.min_by(|a, b| harm(a).total_cmp(&harm(b)).then(a.cost.total_cmp(&b.cost)))
    }

    /// Fits these changes, and keeps the result if it is the best of its size.
    fn fit(&mut self, changes: Vec<usize>, near: &Fit) -> Fit {
        let fit = self.linear.fit(changes, near, &mut self.work);
        let (size, most) = (fit.changes.len(), self.aim.cost);
        let hidden = if self.linear.has_room() { 0.0 } else { 1.0 };
        let rank = |fit: &Fit| (fit.cost > most, fit.loss + hidden * fit.doubt, fit.cost, fit.doubt);
        let is_open = fit.cost <= most && !self.aim.tried.contains(&fit.changes);
        let is_near = size <= self.wanted_size() + 1;
        for fits in [Some(&mut self.best), is_open.then_some(&mut self.open)].into_iter().flatten() {
            fits.resize(fits.len().max(size + 1), None);
            if fits[size].as_ref().is_none_or(|old| old.changes != fit.changes && rank(&fit) < rank(old)) {
                self.gains += usize::from(
                    is_near && fit.loss > 0.0
                        || fits[size].as_ref().is_none_or(|old| old.loss > 0.0 && fit.loss == 0.0),
                );
                fits[size] = Some(fit.clone());
            }
        }
        fit
    }
}
