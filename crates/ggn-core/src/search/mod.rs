//! A search for sparse roots that can undo greedy choices. docs/search.md explains it.
//!
//! Each module uses only those listed before it: `problem`, `bound`, `meter`, `jacobian`, `rounding`, `scaling`,
//! `linearization`, `tableau`, `subset`, `beliefs`, `descent`, `domain`, `survey`, `pool`, `round`, `starts`, `turn`, `workers`,
//! `budget`, `scheduler`, `outcome`, `settings`, `strategies`.

mod beliefs;
mod bound;
mod budget;
mod descent;
mod domain;
mod jacobian;
mod linearization;
mod meter;
mod outcome;
mod pool;
mod problem;
mod round;
mod rounding;
mod scaling;
mod scheduler;
mod settings;
mod starts;
mod strategies;
mod subset;
mod survey;
mod tableau;
mod turn;
mod workers;

use std::ops::ControlFlow;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub use settings::Search;

use crate::{Error, Feature, Iteration, Options, Run, SearchEnd, Solver, Status, System, cost::Ticks};
use bound::Covering;
use budget::Budget;
use descent::{Descent, Plan};
use linearization::Form;
use meter::{Meter, Progress};
use outcome::{Outcome, status_of};
pub(crate) use problem::Problem;
use scheduler::{Goal, Prover, Scheduler};

/// The share of the work for finding a start that a survey may take.
const PREPARATION: f64 = 0.1;

impl Solver for Search {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        self.search(run, x, None)
    }

    fn supports(&self, _: Feature) -> bool {
        true
    }

    fn as_search(&self) -> Option<&Search> {
        Some(self)
    }

    fn validate(&self) -> Result<(), Error> {
        Error::require(self.effort.is_finite() && self.effort > 0.0, "effort", "be a positive number")
    }
}

impl Search {
    /// Like [`iterate`](Solver::iterate), but takes turns with a `prover`, and stops when the best root meets its bound.
    ///
    /// The prover gets that root's cost, and an amount of work in multiply-adds to be in proportion to. It returns what
    /// every root costs at least, which is infinite if there is none.
    pub fn iterate_proving(
        &self,
        run: &mut Run<'_>,
        x: &mut [f64],
        prover: &mut dyn FnMut(Option<f64>, f64) -> f64,
    ) -> Result<(), Status> {
        self.search(run, x, Some(prover))
    }

    fn search(&self, run: &mut Run<'_>, x: &mut [f64], prover: Option<Prover<'_>>) -> Result<(), Status> {
        let (problem, seed) = (&Problem::of(run.system, run.options), run.options.seed);
        let (mut meter, mut rng) = (Meter::new(run, problem), ChaCha8Rng::seed_from_u64(!seed));
        let prices = Form::of(problem).prices(problem, &meter);
        let budget = Budget::new(problem, prices, self.effort, false);
        let base = domain::defined_start(&mut meter, problem, &mut rng, budget.preparation());
        let base = base.map_err(status_of)?.ok_or(Status::EvaluationFailed)?;
        let descent = Descent::new(meter, problem, &base);
        let mut scheduler = Scheduler::new(problem, &base, descent, budget, seed, self.prune);
        scheduler.prover = prover.map(|prover| (prover as _, 0.0));

        let end =
            self.find_cheapest(&mut scheduler, problem, &base, &mut rng).err().unwrap_or(SearchEnd::Budget);
        let end = self.finish(&mut scheduler, end);
        let outcome = Outcome::of(scheduler, problem, end);
        x.copy_from_slice(&outcome.x[..x.len()]);
        run.extras = outcome.extras;
        outcome.status
    }

    fn find_cheapest(
        &self,
        scheduler: &mut Scheduler<'_, '_>,
        problem: &Problem,
        base: &[f64],
        rng: &mut ChaCha8Rng,
    ) -> Progress {
        let small = strategies::is_small(self, problem);
        scheduler.descent.observe()?;
        let (lower_bound, cost) =
            (lower_bound(scheduler, problem, base)?, scheduler.descent.meter.options().target_cost);
        scheduler.goal = Goal { lower_bound, target: self.target, trusts_rank: !small, cost };

        let work = PREPARATION * scheduler.budget.preparation();
        survey::rescale(&mut scheduler.descent, problem, base, rng, work)?;
        let is_generic = scheduler.descent.is_generic() && !small;
        scheduler.budget = Budget::new(problem, scheduler.descent.prices, self.effort, is_generic);
        scheduler.limit = scheduler.budget.rootless();
        for subsolver in strategies::opening(self, problem, &scheduler.descent) {
            scheduler.run(&mut [subsolver])?;
        }
        scheduler.run(&mut strategies::main(self, problem, &scheduler.descent))
    }

    /// Returns why the search ended: still `end`, unless a cheaper root turns up.
    fn finish(&self, scheduler: &mut Scheduler<'_, '_>, mut end: SearchEnd) -> SearchEnd {
        // A root below the rank of a dense Jacobian is nearly always the only one on its support.
        let hurried = end == SearchEnd::BelowRank && self.alternatives == 0;
        (scheduler.prover, scheduler.goal.cost) = (None, None);
        for mut subsolvers in strategies::closing(self, hurried) {
            if matches!(end, SearchEnd::TimeLimit | SearchEnd::Interrupted) {
                break;
            }
            let cost = scheduler.pool.ticks();
            scheduler.limit = scheduler.budget.closing(scheduler.descent.meter.spent());
            let later = scheduler.run(&mut subsolvers);
            if scheduler.pool.ticks() < cost {
                end = later.err().unwrap_or(SearchEnd::Budget);
            }
        }
        if !hurried || scheduler.descent.noise_level().is_some() {
            scheduler.polish();
        }
        end
    }
}

/// What every root pays at least for optional changes. The descent must stand at `base`.
fn lower_bound(scheduler: &mut Scheduler<'_, '_>, problem: &Problem, base: &[f64]) -> Progress<Ticks> {
    let (may_be_root, missed) =
        if base == problem.start() { scheduler.descent.misses()? } else { (false, Vec::new()) };
    if scheduler.descent.meter.pattern_is_certain() {
        scheduler.covering = Covering::new(problem, &missed);
    }
    // If nothing can move unnoticed and the start is no root, some change has to be made.
    let must_change = problem.pinned.is_empty() && !may_be_root;
    let cheapest = problem.changes.iter().map(|change| change.ticks).min().unwrap_or(Ticks::MAX);
    Ok(scheduler.covering.least_cost(problem).max(if must_change { cheapest } else { 0 }))
}

/// Takes `x` on to a root by [`Search`]'s test, moving only what `x` has moved, if there is one to be
/// reached. It checks the answer of a method whose own tolerance is absolute.
pub fn refine(system: &mut dyn System, options: &Options, x: &[f64]) -> Option<Vec<f64>> {
    options.validate(system.equations(), system.unknowns()).ok().filter(|()| x.len() == system.unknowns())?;
    let problem = Problem::of(system, options);
    let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
    let mut run = Run::new(system, options, &mut observer);
    let within: Vec<f64> =
        (0..problem.unknowns()).map(|j| problem.clamp(j, x.get(j).copied().unwrap_or(0.0))).collect();
    let mut descent = Descent::new(Meter::new(&mut run, &problem), &problem, &problem.start());
    let holds = descent.place(&within) && descent.descend(&Plan::local(Vec::new())).ok()?;
    (holds && descent.verdict().ok()?.outcome.is_ok()).then(|| descent.x()[..x.len()].to_vec())
}
