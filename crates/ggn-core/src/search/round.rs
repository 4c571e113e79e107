//! What a strategy works with: a descent to drive, the pool to read, and a way to hand in a root.

use dyn_clone::DynClone;
use rand_chacha::ChaCha8Rng;

use super::{
    bound::Covering,
    descent::{Descent, Plan, shrink},
    meter::Progress,
    pool::{Pool, Root},
};
use crate::{SearchEnd, Verdict, problem::Problem};

/// A change with less influence than this is probably what is left of a wrong pick.
const NEGLIGIBLE: f64 = 1e-7;
/// On a larger support than this, what the linear model cannot make up for is not worth a descent.
pub(super) const PATIENT_UP_TO: usize = 16;

/// One way to look for roots. It keeps its own state between rounds, and knows no other strategy.
pub(super) trait Strategy: DynClone + Send + Sync {
    /// Its claim on the work, against the others' claims. It is 0 while there is nothing to try.
    fn share(&self, pool: &Pool) -> f64;

    /// Tries one thing, and hands what it finds to [`Round::submit`].
    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress;

    /// Why its work so far suggests that no root is cheaper. `settled` asks for enough to stop early.
    fn evidence(&self, pool: &Pool, settled: bool) -> Option<SearchEnd> {
        let _ = (pool, settled);
        None
    }
}

/// What a round brings back, even if it is cut short.
#[derive(Default)]
pub(super) struct Findings {
    pub root: Option<Root>,
    /// A support that other subsolvers need not try.
    pub failed: Option<Vec<usize>>,
}

pub(super) struct Round<'r, 'a, 'run> {
    pub problem: &'r Problem,
    /// The start, or a point near it where f is defined.
    pub base: &'r [f64],
    pub covering: &'r Covering,
    pub pool: &'r Pool,
    pub descent: &'r mut Descent<'a, 'run>,
    pub rng: &'r mut ChaCha8Rng,
    /// Whether roots are pruned.
    pub prune: bool,
    pub findings: Findings,
}

impl Round<'_, '_, '_> {
    /// Descends from where the descent stands, and submits the root if there is one.
    pub fn descend(&mut self, plan: &Plan) -> Progress<bool> {
        Ok(self.descent.descend(plan)? && self.submit(plan)?)
    }

    /// Undoes all changes but the `most` weightiest, keeping fewer than the best root makes. Returns how many may stay.
    pub fn keep_weightiest(&mut self, most: usize) -> usize {
        let best = self.pool.incumbent().map_or(usize::MAX, |best| best.changes.len());
        let kept = most.min(best.saturating_sub(1));
        let faded: Vec<usize> = shrink::ranked(self.descent).into_iter().skip(kept).map(|(c, _)| c).collect();
        shrink::trade(self.descent, &faded, &[]);
        kept
    }

    /// Takes the point that `plan` led to, where the equations hold, and removes the changes that it does
    /// not need. False if it turns out to be no root.
    pub fn submit(&mut self, plan: &Plan) -> Progress<bool> {
        let (plan, first) = (plan.staying(), self.descent.x().to_vec());
        // Dust and dependent columns make the check dear, so they go first, unchecked.
        let tidied = if self.prune { self.tidy(&plan) } else { Ok(()) };
        let mut is_root = self.record()?;
        tidied?;
        let is_done = !self.prune || (is_root && self.descent.is_generic());
        if !is_root && self.descent.x() != first {
            self.descent.place(&first);
            is_root = self.record()?;
        }
        while !is_done && self.drop_each(&plan)? {
            is_root = true;
        }
        self.note_rank();
        Ok(is_root)
    }

    /// Like [`submit`](Self::submit), for a strategy that finds out by itself which changes can go. Only round-off does.
    pub fn submit_unpruned(&mut self, plan: &Plan) -> Progress<bool> {
        let swept = self.drop_negligible(&plan.staying());
        let is_root = self.record()?;
        self.note_rank();
        swept.map(|_| is_root)
    }

    fn note_rank(&mut self) {
        if let Some(root) = self.findings.root.as_mut().filter(|root| root.x == self.descent.x()) {
            root.below_rank = root.cost <= self.pool.to_beat() && shrink::is_below_rank(self.descent);
        }
    }

    /// Hands in the present point as it is, where the equations hold. True if the pool will take it.
    pub fn hand_in(&mut self) -> Progress<bool> {
        self.record()?;
        Ok(self.findings.root.is_some())
    }

    fn root_here(&mut self) -> Root {
        let x = self.descent.x().to_vec();
        let changes = self.problem.made(&x);
        Root {
            cost: self.problem.cost(&changes),
            scaled_cost: self.problem.scaled_cost(&changes),
            distance: self.problem.distance(&x),
            chi_square: (!self.problem.measurements.is_empty()).then(|| self.descent.chi_square()),
            breaks_undefined: self.descent.meter.breaks_undefined(&x),
            changes,
            x,
            below_rank: false,
            verdict: Verdict::new(true),
        }
    }

    /// Keeps the present point if the pool would take it. False if the check then rejects it.
    fn record(&mut self) -> Progress<bool> {
        if self.problem.cost(&self.problem.made(self.descent.x())) <= self.pool.to_match() {
            // A stop that cuts it short is met again at the next step.
            self.descent.fit_best().ok();
            self.descent.snap();
        }
        let root = self.root_here();
        if self.pool.merit(&root).is_none() {
            return Ok(true);
        }
        let verdict = self.descent.verdict()?;
        let has_better = self
            .pool
            .incumbent()
            .or(self.findings.root.as_ref())
            .is_some_and(|root| !root.verdict.is_last_resort);
        let is_kept = verdict.is_root && !(verdict.is_last_resort && has_better);
        if is_kept {
            self.findings.root = Some(Root { verdict, ..root });
        }
        Ok(is_kept)
    }

    fn tidy(&mut self, plan: &Plan) -> Progress {
        while self.drop_negligible(plan)? || self.drop_dependent(plan)? {}
        if let Some(level) = self.descent.noise_level() {
            while self.descent.eliminate(level, plan)? {}
        }
        Ok(())
    }

    fn drop_negligible(&mut self, plan: &Plan) -> Progress<bool> {
        let ranked = shrink::ranked(self.descent).into_iter();
        let negligible: Vec<usize> =
            ranked.filter(|&(_, influence)| influence < NEGLIGIBLE).map(|(c, _)| c).collect();
        self.try_without(&negligible, plan)
    }

    /// Removes all changes that the others can make up for in the linear model, or failing that the lesser
    /// half, and so on. True if any went.
    fn drop_dependent(&mut self, plan: &Plan) -> Progress<bool> {
        let ranked: Vec<usize> = shrink::ranked(self.descent).into_iter().map(|(c, _)| c).collect();
        let dependent = shrink::dependent(self.descent, &ranked)?;
        let plan =
            &Plan { impatient: ranked.len() > PATIENT_UP_TO && !self.descent.is_generic(), ..plan.clone() };
        let mut removed = &dependent[..];
        while !removed.is_empty() {
            if self.try_without(removed, plan)? {
                return Ok(true);
            }
            removed = &removed[removed.len().div_ceil(2)..];
        }
        Ok(false)
    }

    /// Tries to do without each change in turn. That is dear, and is done only where it may pay: on
    /// structured systems, near the best cost. True if any went.
    fn drop_each(&mut self, plan: &Plan) -> Progress<bool> {
        let ranked: Vec<usize> = shrink::ranked(self.descent).into_iter().map(|(c, _)| c).collect();
        let is_dear =
            self.problem.is_mostly_free() && self.problem.soft.is_empty() && ranked.len() > PATIENT_UP_TO;
        if is_dear || self.problem.cost(&ranked) > self.pool.to_beat() {
            return Ok(false);
        }
        let impatient = ranked.len() > PATIENT_UP_TO;
        let candidates = if impatient { shrink::unfixed(self.descent, &ranked)? } else { ranked };
        self.drop_in_turn(candidates, &Plan { impatient, ..plan.clone() })
    }

    /// Takes the `candidates` from the last. The check can cost a hundred descents, so it waits until
    /// as much work has gone into those. True if any went.
    fn drop_in_turn(&mut self, mut candidates: Vec<usize>, plan: &Plan) -> Progress<bool> {
        let (mut any, mut wait) = (false, 0.0);
        while !candidates.is_empty() {
            let (mark, due, mut dropped) = (self.mark(), self.descent.meter.spent() + wait, false);
            while let Some(c) = candidates.pop_if(|_| !dropped || self.descent.meter.spent() < due) {
                dropped |= self.descent.changes().contains(&c) && self.try_without(&[c], plan)?;
            }
            let before = self.descent.meter.spent();
            if dropped && self.record()? {
                (any, wait) = (true, self.descent.meter.spent() - before);
            } else if dropped {
                self.descent.place_on(&mark.0, &mark.1);
                wait = 0.0;
            }
        }
        Ok(any)
    }

    /// The present point and its counted variables, to come back to.
    fn mark(&self) -> (Vec<f64>, Vec<usize>) {
        (self.descent.x().to_vec(), self.problem.variables_of(&self.descent.changes()))
    }

    /// Looks for a point without the changes `removed` where the equations hold, and stays put if there is none.
    fn try_without(&mut self, removed: &[usize], plan: &Plan) -> Progress<bool> {
        if removed.is_empty() {
            return Ok(false);
        }
        let (x, variables) = self.mark();
        shrink::trade(self.descent, removed, &[]);
        let found = self.descent.descend(plan);
        if found != Ok(true) {
            self.descent.place_on(&x, &variables);
        }
        found
    }
}
