//! Hands the work to the strategies by their shares, merges what they find, and decides when to stop.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{
    bound::Demands,
    budget::Budget,
    descent::Descent,
    meter::Progress,
    pool::{Merit, Pool},
    problem::Problem,
    round::{Findings, Round, Strategy},
};
use crate::SearchEnd;

const MOST_CREDIT: f64 = 4.0;

/// A strategy, and its work so far over its share.
pub(super) struct Lane {
    strategy: Box<dyn Strategy>,
    used: f64,
    /// Multiplies its share. It rises with each cheaper root that it finds.
    credit: f64,
}

impl Lane {
    pub fn new(strategy: impl Strategy + 'static) -> Self {
        Self { strategy: Box::new(strategy), used: 0.0, credit: 1.0 }
    }
}

/// When a root is good enough.
#[derive(Clone, Copy, Default)]
pub(super) struct Goal {
    /// No root costs less.
    pub lower_bound: f64,
    /// The most nonzeros that the caller is content with.
    pub target: Option<usize>,
    /// Whether a root below the Jacobian's rank counts as evidence.
    pub trusts_rank: bool,
}

pub(super) struct Scheduler<'a, 'run> {
    pub descent: Descent<'a, 'run>,
    pub pool: Pool,
    pub budget: Budget,
    pub goal: Goal,
    pub demands: Demands,
    /// The last variable that ran away, and the point that it reached.
    pub runaway: Option<(usize, Vec<f64>)>,
    problem: &'a Problem,
    base: &'a [f64],
    rng: ChaCha8Rng,
    prune: bool,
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
            budget,
            goal: Goal::default(),
            demands: Demands::default(),
            runaway: None,
            problem,
            base,
            rng,
            prune,
        }
    }

    /// Runs rounds until there is a reason to stop, which is the error. `Ok` means that no lane has more
    /// to try, or that `pause` asked for a break.
    pub fn run(&mut self, lanes: &mut [Lane], pause: impl Fn(&Pool, f64) -> bool) -> Progress {
        while !pause(&self.pool, self.descent.meter.spent()) {
            let shares = lanes.iter_mut().map(|lane| (lane.strategy.share(&self.pool), lane));
            let furthest_behind =
                shares.filter(|(share, _)| *share > 0.0).min_by(|a, b| a.1.used.total_cmp(&b.1.used));
            let Some((share, lane)) = furthest_behind else { break };

            let (before, cost) = (self.descent.meter.spent(), self.pool.to_match());
            let outcome = self.play(&mut *lane.strategy);
            if cost.is_finite() && self.pool.to_match() < cost {
                lane.credit = (lane.credit + 1.0).min(MOST_CREDIT);
            }
            lane.used += (self.descent.meter.spent() - before) / (share * lane.credit);

            let settled = outcome != Err(SearchEnd::Budget);
            if outcome.is_ok() || !settled {
                lanes
                    .iter()
                    .find_map(|lane| lane.strategy.evidence(&self.pool, settled))
                    .map_or(Ok(()), Err)?;
            }
            outcome?;
        }
        Ok(())
    }

    /// Takes the best root on to the least residual that its support allows.
    pub fn polish(&mut self) {
        self.descent.meter.allow(f64::INFINITY);
        let Some(best) = self.pool.best().filter(|_| self.descent.meter.check().is_ok()) else { return };
        self.descent.place(&best.x);
        self.descent.polish();
        if self.problem.made(self.descent.x()) == best.changes {
            self.pool.amend(self.descent.x());
        }
    }

    /// One round, whose findings count even if it is cut short.
    fn play(&mut self, strategy: &mut dyn Strategy) -> Progress {
        let (spent, limit) = (self.descent.meter.spent(), self.budget.limit());
        let nonzeros = self.pool.best().map(|best| self.problem.forced + best.changes.len());
        self.descent.meter.announce(nonzeros, (spent / limit).min(1.0));
        self.descent.meter.allow(limit);
        let Self { problem, base, demands, pool, descent, rng, prune, .. } = self;
        let mut round = Round {
            problem,
            base,
            demands,
            pool,
            descent,
            rng,
            prune: *prune,
            findings: Findings::default(),
        };
        let outcome = strategy.attempt(&mut round);
        let (generic, findings) = (round.is_generic(), round.findings);
        self.merge(findings, generic)?;
        outcome
    }

    /// Stops if a new best root is as cheap as can be, as asked, or as there is reason to expect.
    fn merge(&mut self, findings: Findings, generic: bool) -> Progress {
        self.runaway = findings.runaway.or(self.runaway.take());
        let Some(root) = findings.root else { return Ok(()) };
        let (nonzeros, below_rank, spent) =
            (self.problem.forced + root.changes.len(), root.below_rank, self.descent.meter.spent());
        if self.pool.best().is_none() {
            self.budget.note_first_root(spent);
        }
        if self.pool.offer(root) != Some(Merit::Cheaper) {
            return Ok(());
        }
        if !generic {
            self.budget.note_improvement(spent);
        }
        match self.goal.target {
            _ if self.pool.to_beat() < self.goal.lower_bound => return Err(SearchEnd::Minimal),
            Some(target) if nonzeros <= target => return Err(SearchEnd::Target),
            None if below_rank && self.goal.trusts_rank && generic => return Err(SearchEnd::BelowRank),
            None if below_rank && self.goal.trusts_rank => self.budget.shorten(spent),
            _ => {}
        }
        Ok(())
    }
}
