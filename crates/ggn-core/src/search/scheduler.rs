//! Hands the work to the strategies by their shares, merges what they find, and decides when to stop.

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    budget::Budget,
    descent::Descent,
    goal::Goal,
    meter::Progress,
    pool::{Merit, Pool, Root},
    turn::{Played, Subsolver, Table},
    workers::{Turn, Workers},
};
use crate::{SearchEnd, Verdict, problem::Problem};

/// A batch has this share of the work since the last cheaper root. So the strategies take short turns while
/// there is progress, and long ones, which threads share well, while there is none.
const BATCH_SHARE: f64 = 1.0;
/// It has at most this much work, or else so many steps.
const LARGEST_BATCH: f64 = 3e9;
const LARGEST_BATCH_IN_STEPS: f64 = 200.0;
/// The prover's first turn stands for this much work. Each later one stands for all the work so far.
const FIRST_PROOF: f64 = 2e6;

/// See [`Search::solve_in_turns`](super::Search::solve_in_turns).
pub(super) type Prover<'a> = &'a mut dyn FnMut(Option<f64>, f64) -> f64;

pub(super) struct Scheduler<'a, 'run> {
    pub descent: Descent<'a, 'run>,
    pub pool: Pool,
    pub budget: Budget,
    /// With the work at which its next turn is due.
    pub prover: Option<(Prover<'a>, f64)>,
    pub goal: Goal,
    problem: &'a Problem,
    base: &'a [f64],
    rng: ChaCha8Rng,
    prune: bool,
    workers: Workers,
    /// The work done when the last cheaper root was found.
    improved_at: f64,
}

impl<'a, 'run> Scheduler<'a, 'run> {
    pub fn new(
        problem: &'a Problem,
        base: &'a [f64],
        descent: Descent<'a, 'run>,
        budget: Budget,
        seed: u64,
        prune: bool,
    ) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        Self {
            descent,
            pool: Pool::default(),
            prover: None,
            budget,
            goal: Goal::default(),
            problem,
            base,
            rng,
            prune,
            workers: Workers::default(),
            improved_at: 0.0,
        }
    }

    /// Runs rounds until there is a reason to stop, which is the error. `Ok` means that no subsolver has more to try.
    pub fn run(&mut self, subsolvers: &mut [Subsolver]) -> Progress {
        subsolvers.iter_mut().for_each(|subsolver| subsolver.seed = self.rng.random());
        loop {
            let turns = self.next_batch(subsolvers);
            if turns.is_empty() {
                return Ok(());
            }
            let outcome = self.play(&turns, subsolvers);
            let settled = outcome != Err(SearchEnd::Budget);
            if outcome.is_ok() || !settled {
                subsolvers
                    .iter()
                    .find_map(|subsolver| subsolver.strategy.evidence(&self.pool, settled))
                    .map_or(Ok(()), Err)?;
            }
            outcome?;
            self.prove()?;
        }
    }

    /// Gives the prover its turn if that is due, and stops if the bound has reached the best root.
    fn prove(&mut self) -> Progress {
        let spent = self.descent.meter.spent();
        let Some((prover, due)) = self.prover.as_mut().filter(|(_, due)| spent >= *due) else {
            return Ok(());
        };
        let (cost, work) =
            (self.pool.incumbent().map(|best| self.problem.worth(&best.changes)), spent.max(FIRST_PROOF));
        *due = spent + work;
        let bound = prover(cost, work);
        if bound == f64::INFINITY {
            self.prover = None;
            self.budget.note_refuted();
            return Ok(());
        }
        self.goal.target_cost = Some(self.goal.target_cost.unwrap_or(bound).max(bound));
        if cost.is_some_and(|cost| cost <= bound) { Err(SearchEnd::Target) } else { Ok(()) }
    }

    /// Turns that bring the subsolvers that are behind up to one level, the longest first.
    fn next_batch(&self, subsolvers: &mut [Subsolver]) -> Vec<Turn> {
        let shares: Vec<f64> =
            subsolvers.iter().map(|subsolver| subsolver.strategy.share(&self.pool)).collect();
        let waiting = (0..subsolvers.len()).filter(|&l| shares[l] > 0.0);
        let Some(first) = waiting.clone().min_by(|&a, &b| subsolvers[a].used.total_cmp(&subsolvers[b].used))
        else {
            return Vec::new();
        };
        let (meter, least) = (&self.descent.meter, subsolvers[first].used);
        let largest = LARGEST_BATCH.max(LARGEST_BATCH_IN_STEPS * self.descent.prices.step(0, false));
        let work =
            (BATCH_SHARE * (meter.spent() - self.improved_at)).min(self.budget.limit() - meter.spent());
        // Those that fall due during the first one's round may as well play beside it.
        let level = least
            + (work.min(largest) / shares.iter().sum::<f64>())
                .max(0.5 * subsolvers[first].round / shares[first]);
        // One that has nothing to try saves up no claim.
        (0..subsolvers.len())
            .filter(|&l| shares[l] == 0.0)
            .for_each(|l| subsolvers[l].used = subsolvers[l].used.max(least));
        let turns = waiting.map(|l| (l, (level - subsolvers[l].used) * shares[l]));
        turns.filter(|&(l, quota)| l == first || quota > 0.0).sorted_by(|a, b| b.1.total_cmp(&a.1)).collect()
    }

    /// Plays one batch, and merges what it brings in the order of its turns.
    fn play(&mut self, turns: &[Turn], subsolvers: &mut [Subsolver]) -> Progress {
        let (mut total, limit) = (self.descent.meter.tally(), self.budget.limit());
        let nonzeros = self.pool.incumbent().map(|best| self.problem.forced + best.changes.len());
        self.descent.meter.announce(nonzeros, (total.work / limit).min(1.0));
        let shares: Vec<f64> = turns.iter().map(|&(l, _)| subsolvers[l].strategy.share(&self.pool)).collect();
        let mut closest = self.descent.closest().clone();
        let Self { problem, base, goal, pool, prune, descent, workers, .. } = self;
        let table = Table {
            problem,
            base,
            covering: &goal.covering,
            pool,
            closest: &closest,
            prune: *prune,
            spent: total.work,
            limit,
        };
        let played = workers.play(table, turns, subsolvers, descent);

        let mut progress = Ok(());
        for ((&(l, _), share), played) in turns.iter().zip(shares).zip(played) {
            let Played { roots, failed, closest: closer, tally, outcome, .. } = played;
            total = total + tally;
            failed.into_iter().for_each(|changes| self.pool.note_failure(changes));
            for root in roots {
                progress = progress.and(self.merge(root, total.work));
            }
            progress = progress.and(outcome);
            closest = closer.filter(|found| found.1 < closest.1).unwrap_or(closest);
            subsolvers[l].used += tally.work / share;
        }
        self.descent.meter.set_tally(total);
        self.descent.reset(0, &closest);
        progress
    }

    /// Takes the best root on to the least residual that its support allows.
    pub fn polish(&mut self) {
        self.descent.meter.allow(f64::INFINITY);
        let Some(best) = self.pool.incumbent().filter(|_| self.descent.meter.check().is_ok()) else { return };
        self.descent.place(&best.x);
        self.descent.polish();
        if self.descent.x() != best.x
            && self.problem.made(self.descent.x()) == best.changes
            && let Ok(verdict @ Verdict { is_root: true, is_last_resort: false, .. }) = self.descent.verdict()
        {
            self.pool.amend(self.descent.x(), verdict);
        }
    }

    /// Stops if the root is the best so far, and meets the goal.
    fn merge(&mut self, root: Root, spent: f64) -> Progress {
        let (changes, progress) = (root.changes.len(), self.goal.stop_at(&root, self.problem));
        if self.pool.offer(root) != Some(Merit::Cheaper) {
            return Ok(());
        }
        self.improved_at = spent;
        self.budget.note_root(changes, spent);
        progress
    }
}
