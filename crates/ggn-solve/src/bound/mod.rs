//! The lower bound. Every solution meets every conflict, so the cheapest changes that meet those known so far cost
//! no more than it does. Either they leave a new conflict, or the bound can rise no further.

mod proving;
mod rays;
mod refuter;
mod relaxation;
#[cfg(test)]
mod tests;

use ggn_core::{Conflicts, Cover};
use ggn_model::Function;
use ggn_proof::{Certifier, Reason};

pub(crate) use self::{proving::Proving, rays::certified, refuter::Refuter};
use crate::{
    means::Means,
    task::{Changes, Ray, Task},
};

/// The work of finding one cover, and of one that must not hold a search up.
const COVER_WORK: usize = 200_000;
const QUICK_COVER_WORK: usize = 10_000;
/// What it takes to assume all that must hold, and to go through the changes once.
pub(crate) const WORK_PER_NODE: usize = 40;

/// Keeps the conflicts that are proved. Work is counted in about tenths of a microsecond.
pub(crate) struct Prover<'a> {
    task: &'a Task,
    /// None for callbacks, of which nothing can be proved.
    function: Option<&'a Function>,
    /// It is made when it is first needed.
    refuter: Option<Refuter<'a>>,
    pub conflicts: Conflicts,
    /// None if there is no solution.
    cover: Option<Cover>,
}

impl<'a> Prover<'a> {
    /// It begins with the rows that fail while no variable changes.
    pub fn new(function: Option<&'a Function>, task: &'a Task, means: &Means) -> Self {
        let failing =
            function.map(|function| Refuter::new(function, task, false).try_rows_alone()).unwrap_or_default();
        let mut prover = Self {
            task,
            function,
            refuter: None,
            conflicts: Conflicts::new(&task.costs()),
            cover: Some(Cover::default()),
        };
        prover.add(changes(failing), QUICK_COVER_WORK, means);
        prover
    }

    /// What every solution costs at least.
    pub fn bound(&self) -> f64 {
        self.cover.as_ref().map_or(0.0, |cover| cover.bound)
    }

    /// Whether no solution costs less than these changes.
    pub fn reaches(&self, changes: &Changes) -> bool {
        self.cover.as_ref().is_some_and(|cover| self.conflicts.reach(changes, cover))
    }

    /// Raises the bound by intervals, until it reaches the cost of the `best` changes. Returns cheaper changes that
    /// no conflict rules out, unless work has run out while they may not even be the cheapest.
    pub fn raise(&mut self, best: Option<&Changes>, mut work: usize, means: &Means) -> Option<Changes> {
        while let Some(cover) = self.open_cover(best)
            && let Some(refuter) = self.refuter(work)
        {
            let found = refuter.refute(&cover, &mut work, means);
            if found.is_empty() {
                return Some(cover).filter(|cover| work > 0 || self.reaches(cover));
            }
            work = work.saturating_sub(self.add(changes(found), COVER_WORK, means));
        }
        None
    }

    /// Raises it until it reaches this cost, with hardly more than this work.
    pub fn raise_to(&mut self, cost: f64, mut work: usize, means: &Means) {
        while let Some(cover) = self.open_cover(None).filter(|_| self.bound() < cost)
            && let Some(refuter) = self.refuter(work)
        {
            let found = refuter.refute(&cover, &mut work, means);
            if found.is_empty() {
                return;
            }
            work = work.saturating_sub(self.add(
                changes(found),
                COVER_WORK.min(work + QUICK_COVER_WORK / 2),
                means,
            ));
        }
    }

    /// Tries to prove that no changes at all give a solution.
    pub fn refute_all(&mut self, mut work: usize, means: &Means) {
        let all = (0..self.task.changes.len()).collect();
        if !self.is_refuted()
            && let Some(refuter) = self.refuter(work)
        {
            let found = refuter.refute(&all, &mut work, means);
            self.add(changes(found), COVER_WORK, means);
        }
    }

    /// Whether it is proved that there is no solution.
    pub fn is_refuted(&self) -> bool {
        self.cover.is_none()
    }

    /// Proves as few of these rays as it takes to reach the cost of the `best` changes, the shortest first.
    pub fn certify(&mut self, mut rays: Vec<Ray>, best: &Changes, work: usize, means: &Means) {
        let (task, clock, mut certifier) = (self.task, means.clock(), None);
        rays.sort_by_key(Vec::len);
        while let Some(cover) = self.open_cover(Some(best)).filter(|_| clock.check().is_ok())
            && let Some(function) = self.function
        {
            let is_unmet =
                |ray: &Ray| task.changes_of(ray.iter().map(|&(limit, _)| limit)).is_disjoint(&cover);
            let Some(ray) = rays.iter().position(is_unmet).map(|r| rays.remove(r)) else { break };
            let (certifier, ranges) = certifier.get_or_insert_with(|| {
                (Certifier::new(function.graph().clone(), work), task.widened(function))
            });
            if let Some((limits, _)) = certified(certifier, function.graph(), &ray, task, ranges) {
                self.add(
                    vec![task.changes_of(limits.into_iter().map(|(limit, _)| limit))],
                    COVER_WORK,
                    means,
                );
            }
        }
    }

    /// None is made for less work than one pass takes.
    fn refuter(&mut self, work: usize) -> Option<&mut Refuter<'a>> {
        let is_affordable = |function: &&Function| WORK_PER_NODE * function.graph().nodes().len() <= work;
        if self.refuter.is_none() {
            self.refuter =
                self.function.filter(is_affordable).map(|function| Refuter::new(function, self.task, true));
        }
        self.refuter.as_mut()
    }

    /// The cheapest changes that no conflict rules out, unless the question is settled.
    fn open_cover(&self, best: Option<&Changes>) -> Option<Changes> {
        let cover = self.cover.as_ref().filter(|_| !best.is_some_and(|best| self.reaches(best)))?;
        Some(cover.changes.clone())
    }

    /// Covers the conflicts anew with at most this `work`, and returns what that took.
    fn add(&mut self, conflicts: Vec<Changes>, work: usize, means: &Means) -> usize {
        conflicts.into_iter().for_each(|conflict| self.conflicts.add(conflict));
        self.cover = self
            .conflicts
            .cover(means.in_time(work))
            .zip(self.cover.take())
            .map(|(new, old)| new.after(&old));
        self.cover.as_ref().map_or(0, |cover| cover.work)
    }
}

fn changes(reasons: Vec<Reason>) -> Vec<Changes> {
    reasons.into_iter().map(|reason| reason.into_keys().collect()).collect()
}
