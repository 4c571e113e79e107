//! One strategy's turn: some rounds, whose outcome depends on the table and the subsolver, and not on the thread.

use std::borrow::Cow;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    bound::Covering,
    descent::Descent,
    meter::{Progress, Tally},
    pool::{Merit, Pool, Root},
    round::{Findings, Round, Strategy},
};
use crate::{SearchEnd, problem::Problem};

/// A reined turn may take this share of all work so far.
const REIN: f64 = 0.15;

/// A strategy, with all that its next turn depends on.
pub(super) struct Subsolver {
    pub strategy: Box<dyn Strategy>,
    /// Seeds its next turn.
    pub seed: u64,
    /// Its work so far over its share.
    pub used: f64,
    /// The work of its last round.
    pub round: f64,
    /// Whether its turns are cut short.
    is_reined: bool,
}

impl Subsolver {
    pub fn new(strategy: impl Strategy + 'static) -> Self {
        Self { strategy: Box::new(strategy), seed: 0, used: 0.0, round: 0.0, is_reined: false }
    }

    /// It waits until a strategy with a share of 1 would have done this `work`.
    pub fn after(self, work: f64) -> Self {
        Self { used: work, ..self }
    }

    /// Its turns are cut short, since one round may take longer than all the rest of the search.
    pub fn reined(self) -> Self {
        Self { is_reined: true, ..self }
    }

    pub fn copy(&self) -> Self {
        Self { strategy: dyn_clone::clone_box(&*self.strategy), ..*self }
    }
}

/// What all turns of one batch start from.
#[derive(Clone, Copy)]
pub(super) struct Table<'t> {
    pub problem: &'t Problem,
    pub base: &'t [f64],
    pub covering: &'t Covering,
    pub pool: &'t Pool,
    pub closest: &'t (Vec<f64>, f64),
    pub prune: bool,
    /// The work so far, and the total beyond which rounds are cut short.
    pub spent: f64,
    pub limit: f64,
}

/// What a turn brings back, even if it is cut short.
pub(super) struct Played {
    pub roots: Vec<Root>,
    pub failed: Vec<Vec<usize>>,
    /// A point with a smaller ‖f‖ than the table's.
    pub closest: Option<(Vec<f64>, f64)>,
    pub tally: Tally,
    pub outcome: Progress,
    /// Whether later turns of the batch are void, since it has found a cheaper root or a reason to stop.
    pub ends_batch: bool,
}

impl Table<'_> {
    /// Plays at least one round, and more until it has done the work of `quota`.
    pub fn play(self, subsolver: &mut Subsolver, quota: f64, descent: &mut Descent<'_, '_>) -> Played {
        let (Self { problem, base, covering, prune, .. }, mut pool) = (self, Cow::Borrowed(self.pool));
        let mut rng = ChaCha8Rng::seed_from_u64(subsolver.seed);
        subsolver.seed = rng.random();
        let before = Tally { work: self.spent, ..descent.meter.tally() };
        descent.meter.set_tally(before);
        let rein =
            if subsolver.is_reined { self.spent + quota.max(REIN * self.spent) } else { f64::INFINITY };
        descent.meter.allow(self.limit.min(rein));
        descent.reset(rng.random(), self.closest);

        let (mut roots, mut failed) = (Vec::new(), Vec::new());
        let (outcome, ends_batch) = loop {
            let (findings, began) = (Findings::default(), descent.meter.spent());
            let mut round =
                Round { problem, base, covering, pool: &pool, descent, rng: &mut rng, prune, findings };
            let outcome = subsolver.strategy.attempt(&mut round);
            let findings = round.findings;
            subsolver.round = descent.meter.spent() - began;
            let is_reined_in = outcome == Err(SearchEnd::Budget) && descent.meter.spent() > rein;
            let outcome = if is_reined_in && descent.meter.spent() <= self.limit { Ok(()) } else { outcome };
            if let Some(changes) = findings.failed {
                pool.to_mut().note_failure(changes.clone());
                failed.push(changes);
            }
            let merit = findings.root.as_ref().and_then(|root| pool.merit(root));
            roots.extend(findings.root.clone());
            if outcome.is_err() || merit == Some(Merit::Cheaper) {
                break (outcome, true);
            }
            if let Some(root) = findings.root {
                pool.to_mut().offer(root);
            }
            let is_settled = subsolver.strategy.evidence(&pool, true).is_some();
            if is_settled
                || descent.meter.spent() >= self.spent + quota
                || subsolver.strategy.share(&pool) == 0.0
            {
                break (outcome, is_settled);
            }
        };
        let closest = Some(descent.closest()).filter(|closest| closest.1 < self.closest.1).cloned();
        Played { roots, failed, closest, tally: descent.meter.tally() - before, outcome, ends_batch }
    }
}
