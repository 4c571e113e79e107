//! Every repair meets every conflict. So the cheapest changes that meet those known so far either are a
//! cheapest repair, or leave a new conflict.

use ggn_core::Clock;
use itertools::Itertools;

use super::{
    Changes,
    cover::cheapest_cover,
    elastic::{Elastic, Trial},
};

/// Rounds in a row that may bring neither a cheaper repair nor a higher bound.
const STALL_LIMIT: usize = 50;
/// Listing alternatives may take the work that went before it, and this much more: some hundredths of a second.
const SMALL_WORK: u64 = 1_000_000;

/// A repair, as the linear programs see it.
pub struct Relaxation {
    pub changes: Changes,
    pub x: Vec<f64>,
}

pub struct Alternation<'a> {
    elastic: Elastic<'a>,
    costs: Vec<f64>,
    conflicts: Vec<Changes>,
    pub incumbent: Option<Relaxation>,
}

impl<'a> Alternation<'a> {
    pub fn new(elastic: Elastic<'a>, costs: Vec<f64>) -> Self {
        Self { elastic, costs, conflicts: Vec::new(), incumbent: None }
    }

    /// `Some` once nothing can be cheaper than the incumbent.
    pub fn settle(&mut self, clock: &Clock) -> Option<()> {
        let (mut cover, mut gap, mut stalled) = (Changes::new(), f64::INFINITY, 0);
        while stalled < STALL_LIMIT {
            let repair = self.complete(cover)?;
            self.prune(repair)?;
            cover = cheapest_cover(&self.conflicts, &self.costs, clock)?;
            let bound = self.cost(&cover);
            let left = self.cost(&self.incumbent.as_ref()?.changes) - bound;
            if left <= 1e-12 * bound {
                return Some(());
            }
            (stalled, gap) = if left < gap { (0, left) } else { (stalled + 1, gap) };
        }
        None
    }

    /// Up to `count` repairs as cheap as `changes`, which each differ from it in one change.
    pub fn alternatives(&mut self, changes: &Changes, count: usize) -> Vec<Relaxation> {
        let (mut found, allowed) = (Vec::new(), 2 * self.elastic.work + SMALL_WORK);
        let swaps = changes.iter().flat_map(|&out| {
            let needs = |conflict: &&Changes| conflict.intersection(changes).eq([&out]);
            let others = self.conflicts.iter().filter(needs).min_by_key(|conflict| conflict.len());
            others.into_iter().flatten().map(move |&into| (out, into))
        });
        let swaps = swaps.filter(|&(out, into)| out != into && self.costs[out] == self.costs[into]);
        for (out, into) in swaps.collect_vec() {
            let swapped: Changes = changes.iter().copied().filter(|&k| k != out).chain([into]).collect();
            if self.conflicts.iter().any(|conflict| conflict.is_disjoint(&swapped)) {
                continue;
            }
            let is_wanted = found.len() < count && self.elastic.work < allowed;
            let Some(trial) = is_wanted.then(|| self.attempt(&swapped)).flatten() else { break };
            found.extend(trial.violated.is_empty().then_some(Relaxation { changes: swapped, x: trial.x }));
        }
        found
    }

    /// Adds changes until they are a repair: each time the one that stretches furthest, for its cost.
    fn complete(&mut self, mut made: Changes) -> Option<Changes> {
        loop {
            let violated = self.attempt(&made)?.violated.into_iter();
            match violated.max_by(|a, b| (a.1 * self.costs[b.0]).total_cmp(&(b.1 * self.costs[a.0]))) {
                Some((k, _)) => made.insert(k),
                None => return Some(made),
            };
        }
    }

    /// Takes back each change that the others make needless. One that is needed yields a small conflict.
    fn prune(&mut self, mut repair: Changes) -> Option<()> {
        for k in repair.clone() {
            repair.remove(&k);
            let is_known = self.conflicts.iter().any(|conflict| conflict.is_disjoint(&repair));
            if is_known || !self.attempt(&repair)?.violated.is_empty() {
                repair.insert(k);
            }
        }
        Some(())
    }

    /// Keeps the conflict that these changes leave, and the repair that the violated ones make of them.
    fn attempt(&mut self, made: &Changes) -> Option<Trial> {
        let trial = self.elastic.with(made)?;
        if !trial.violated.is_empty() {
            self.conflicts.push(trial.conflict.clone());
        }
        let changes: Changes = made.iter().copied().chain(trial.violated.iter().map(|&(k, _)| k)).collect();
        let rank = |changes: &Changes| (self.cost(changes), changes.len());
        if self.incumbent.as_ref().is_none_or(|incumbent| rank(&changes) < rank(&incumbent.changes)) {
            self.incumbent = Some(Relaxation { changes, x: trial.x.clone() });
        }
        Some(trial)
    }

    fn cost(&self, changes: &Changes) -> f64 {
        changes.iter().map(|&k| self.costs[k]).sum()
    }
}
