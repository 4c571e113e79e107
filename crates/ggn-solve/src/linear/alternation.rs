//! Every repair meets every conflict. So the cheapest changes that meet those known so far either are a
//! cheapest repair, or leave a new conflict.

use ggn_core::{Clock, Conflicts, Cover};
use itertools::Itertools;

use super::elastic::{Elastic, Trial};
use crate::{
    means::Means,
    task::{Changes, Ray, Task},
    trial::swaps,
};

/// The work of finding one cover. Where it needs more, the conflicts are too tangled to give a bound.
const COVER_WORK: usize = 1_000_000;
/// At this price a change stretches in place of nearly any other, but not idly.
const TOKEN_PRICE: f64 = 1e-4;
/// With more changes violated than this, they are not made one at a time.
const MANY: usize = 32;
/// Its ε is the stretch that one in so many stays below.
const QUANTILE: usize = 4;
/// Reweighting ends after so many solves in a row that violate no fewer.
const REWEIGHTINGS: usize = 2;
/// Rounds in a row that may bring neither a cheaper repair nor a higher bound.
const STALL_LIMIT: usize = 50;
/// Listing alternatives may take half the work that went before it, and this much more: some thousandths of a second.
const SMALL_WORK: usize = 20_000;

/// A repair, as the linear programs see it.
pub struct Relaxation {
    pub changes: Changes,
    pub x: Vec<f64>,
}

pub struct Alternation<'a> {
    elastic: Elastic<'a>,
    task: &'a Task,
    costs: Vec<f64>,
    conflicts: Conflicts,
    /// Of the conflicts that it has found itself.
    pub rays: Vec<Ray>,
    pub incumbent: Option<Relaxation>,
}

impl<'a> Alternation<'a> {
    pub fn new(elastic: Elastic<'a>, task: &'a Task, conflicts: Conflicts) -> Self {
        Self { elastic, task, costs: task.costs(), conflicts, rays: Vec::new(), incumbent: None }
    }

    /// `Some` once nothing can be cheaper than the incumbent.
    pub fn settle(&mut self, clock: &Clock) -> Option<()> {
        let (mut cover, mut gap, mut stalled) = (self.conflicts.cover(COVER_WORK)?, f64::INFINITY, 0);
        while stalled < STALL_LIMIT && clock.check().is_ok() {
            let repair = self.complete(cover.changes.clone())?;
            if !self.has_reached(&cover) {
                self.prune(repair)?;
                cover = self.conflicts.cover(COVER_WORK)?.after(&cover);
            }
            if self.has_reached(&cover) {
                return Some(());
            }
            self.conflicts.reach(&cover.changes, &cover).then_some(())?;
            let left = self.task.cost(&self.incumbent.as_ref()?.changes) - cover.bound;
            (stalled, gap) = if left < gap { (0, left) } else { (stalled + 1, gap) };
        }
        None
    }

    fn has_reached(&self, cover: &Cover) -> bool {
        self.incumbent.as_ref().is_some_and(|best| self.conflicts.reach(&best.changes, cover))
    }

    /// The point of these changes at which they stretch least in all.
    pub fn least(&mut self, changes: &Changes) -> Option<Vec<f64>> {
        let prices = (0..self.costs.len()).map(|k| if changes.contains(&k) { TOKEN_PRICE } else { 1.0 });
        let trial = self.elastic.priced(prices.collect())?;
        trial.violated.iter().all(|(k, _)| changes.contains(k)).then_some(trial.x)
    }

    /// Repairs as cheap as `changes`, which each differ from it in one change.
    pub fn alternatives(&mut self, changes: &Changes, means: &Means) -> Vec<Relaxation> {
        let (mut found, allowed) =
            (Vec::new(), self.elastic.work + self.elastic.work / 2 + means.work(SMALL_WORK) as u64);
        for swapped in swaps(changes, &self.conflicts, self.task) {
            if !self.conflicts.are_met_by(&swapped) {
                continue;
            }
            let is_wanted = found.len() < means.search.alternatives && self.elastic.work < allowed;
            let Some(trial) = is_wanted.then(|| self.attempt(&swapped)).flatten() else { break };
            if trial.violated.is_empty() {
                found.push(Relaxation { x: self.least(&swapped).unwrap_or(trial.x), changes: swapped });
            }
        }
        found
    }

    /// Adds changes until they are a repair: each time the one that stretches furthest, for its cost.
    fn complete(&mut self, mut made: Changes) -> Option<Changes> {
        loop {
            let violated = self.attempt(&made)?.violated;
            if violated.len() > MANY {
                return self.reweight(&made, violated);
            }
            match violated
                .into_iter()
                .max_by(|a, b| (a.1 * self.costs[b.0]).total_cmp(&(b.1 * self.costs[a.0])))
            {
                Some((k, _)) => made.insert(k),
                None => return Some(made),
            };
        }
    }

    /// Reweighted ℓ1: each change is priced at its cost over (its last stretch + ε), which tends to the cost of those
    /// that stretch at all. Returns the cheapest repair on the way.
    fn reweight(&mut self, made: &Changes, mut violated: Vec<(usize, f64)>) -> Option<Changes> {
        let repair = |violated: &[(usize, f64)]| {
            made.iter().copied().chain(violated.iter().map(|&(k, _)| k)).collect()
        };
        let (mut best, mut stalled, dearest) =
            (repair(&violated), 0, self.costs.iter().copied().fold(f64::MIN_POSITIVE, f64::max));
        while stalled < REWEIGHTINGS && !violated.is_empty() {
            let epsilon = violated
                .iter()
                .map(|&(_, amount)| amount)
                .sorted_by(f64::total_cmp)
                .nth(violated.len() / QUANTILE)?;
            let mut prices = self.costs.iter().map(|cost| (cost / dearest).max(1e-3)).collect_vec();
            violated.iter().for_each(|&(k, amount)| prices[k] *= (epsilon / (amount + epsilon)).max(1e-4));
            made.iter().for_each(|&k| prices[k] = 0.0);
            let trial = self.elastic.priced(prices)?;
            self.offer(made, &trial);
            violated = trial.violated;
            stalled += 1;
            if self.task.cost(&repair(&violated)) < self.task.cost(&best) {
                (best, stalled) = (repair(&violated), 0);
            }
        }
        Some(best)
    }

    /// Takes back each change that the others make needless. One that is needed yields a small conflict.
    fn prune(&mut self, mut repair: Changes) -> Option<()> {
        for k in repair.clone() {
            repair.remove(&k);
            if !self.conflicts.are_met_by(&repair) || !self.attempt(&repair)?.violated.is_empty() {
                repair.insert(k);
            }
        }
        Some(())
    }

    /// Keeps the conflict that these changes leave, and the repair that the violated ones make of them.
    fn attempt(&mut self, made: &Changes) -> Option<Trial> {
        let trial = self.elastic.with(made)?;
        if !trial.violated.is_empty() {
            self.conflicts.add(
                self.task.changes_of(trial.ray.iter().map(|&(limit, _)| limit)).difference(made).copied(),
            );
            self.rays.extend(trial.rays());
        }
        self.offer(made, &trial);
        Some(trial)
    }

    fn offer(&mut self, made: &Changes, trial: &Trial) {
        let changes: Changes = made.iter().copied().chain(trial.violated.iter().map(|&(k, _)| k)).collect();
        let rank = |changes: &Changes| (self.task.cost(changes), changes.len());
        if self.incumbent.as_ref().is_none_or(|incumbent| rank(&changes) < rank(&incumbent.changes)) {
            self.incumbent = Some(Relaxation { changes, x: trial.x.clone() });
        }
    }
}
