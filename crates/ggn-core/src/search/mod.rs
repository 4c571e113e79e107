//! A search for sparse roots that can undo greedy choices. docs/internals/search.md explains it.
//!
//! That page also lists the modules, in the order in which they may use each other.

mod beliefs;
mod bound;
mod budget;
mod descent;
mod domain;
mod goal;
mod jacobian;
mod linearization;
mod meter;
mod outcome;
mod pool;
mod round;
mod rounding;
mod scaling;
mod scheduler;
mod settings;
mod squares;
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

use crate::{
    Error, Feature, Iteration, Observer, Options, Report, Run, SearchEnd, Solver, Status, System,
    problem::Problem, solver,
};
use budget::Budget;
use descent::{Descent, Plan};
use goal::Goal;
use linearization::Form;
use meter::{Meter, Progress};
use outcome::{Outcome, status_of};
use scheduler::{Prover, Scheduler};

/// The share of the work for finding a start that a survey may take.
const SURVEY_SHARE: f64 = 0.1;
/// [`refine`] gives up after the work of so many steps, or after this much if that is more.
const REFINING_STEPS: f64 = 30.0;
const REFINING_WORK: f64 = 1e9;

impl Solver for Search {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        self.search(run, x, None)
    }

    fn supports(&self, feature: Feature) -> bool {
        feature != Feature::Integers
    }

    fn as_search(&self) -> Option<&Search> {
        Some(self)
    }

    fn validate(&self) -> Result<(), Error> {
        Error::require(self.effort.is_finite() && self.effort > 0.0, "effort", "be a positive number")
    }
}

impl Search {
    /// Like [`solve_observed`](Solver::solve_observed), but takes turns with a `prover`, and stops when the best root
    /// meets its bound.
    ///
    /// The prover gets that root's cost, and an amount of work in multiply-adds to be in proportion to. It returns what
    /// every root costs at least, which is infinite if there is none.
    pub fn solve_in_turns(
        &self,
        system: &mut dyn System,
        options: &Options,
        observer: &mut Observer<'_>,
        prover: &mut dyn FnMut(Option<f64>, f64) -> f64,
    ) -> Result<Report, Error> {
        solver::run(self, system, options, observer, |run, x| self.search(run, x, Some(prover)))
    }

    fn search(&self, run: &mut Run<'_>, x: &mut [f64], prover: Option<Prover<'_>>) -> Result<(), Status> {
        let problem = &Problem::of(run.system, run.options);
        let options = run.options;
        let mut meter = Meter::new(run, problem);
        let mut rng = ChaCha8Rng::seed_from_u64(!options.seed);
        let work = budget::preparation(problem, Form::of(problem).prices(problem, &meter), self.effort);
        let base = domain::defined_start(&mut meter, problem, &mut rng, work);
        let base = base.map_err(status_of)?.ok_or(Status::EvaluationFailed)?;
        let mut descent = Descent::new(meter, problem, &base);
        let goal = descent.observe().and_then(|()| Goal::bounded(&mut descent, problem));
        let rescaled = survey::rescale(&mut descent, problem, &base, &mut rng, SURVEY_SHARE * work);

        let is_generic = descent.is_generic() && !strategies::is_small(self, problem);
        let budget = Budget::new(problem, descent.prices, self.effort, is_generic);
        let mut scheduler = Scheduler::new(problem, &base, descent, budget, options.seed, self.prune);
        scheduler.prover = prover.map(|prover| (prover as _, 0.0));
        let progress = goal.and_then(|goal| {
            scheduler.goal = Goal {
                target: self.target,
                target_cost: options.target_cost,
                trusts_rank: is_generic,
                ..goal
            };
            rescaled.and_then(|lead| self.find_cheapest(&mut scheduler, problem, lead))
        });
        let end = self.finish(&mut scheduler, progress.err().unwrap_or(SearchEnd::Budget));
        let outcome = Outcome::of(scheduler, problem, end);
        x.copy_from_slice(&outcome.x[..x.len()]);
        run.extras = outcome.extras;
        outcome.status
    }

    fn find_cheapest(
        &self,
        scheduler: &mut Scheduler<'_, '_>,
        problem: &Problem,
        lead: Option<Vec<f64>>,
    ) -> Progress {
        for subsolver in strategies::opening(self, problem, &scheduler.descent, lead) {
            scheduler.run(&mut [subsolver])?;
        }
        scheduler.run(&mut strategies::main(self, problem, &scheduler.descent))
    }

    /// Returns why the search ended: still `end`, unless a cheaper root turns up.
    fn finish(&self, scheduler: &mut Scheduler<'_, '_>, mut end: SearchEnd) -> SearchEnd {
        // A root below the rank of a dense Jacobian is nearly always the only one on its support.
        let hurried = end == SearchEnd::BelowRank && self.alternatives == 0;
        scheduler.prover = None;
        scheduler.goal.target_cost = None;
        for mut subsolvers in strategies::closing(self, hurried) {
            if matches!(end, SearchEnd::TimeLimit | SearchEnd::Interrupted) {
                break;
            }
            let cost = scheduler.pool.scaled_cost();
            scheduler.budget.extend(scheduler.descent.meter.spent());
            let later = scheduler.run(&mut subsolvers);
            if scheduler.pool.scaled_cost() < cost {
                end = later.err().unwrap_or(SearchEnd::Budget);
            }
        }
        if !hurried || scheduler.descent.noise_level().is_some() {
            scheduler.polish();
        }
        end
    }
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
    let work = REFINING_STEPS * descent.prices.step(problem.unknowns().min(problem.equations), false);
    descent.meter.allow(descent.meter.spent() + work.max(REFINING_WORK));
    let holds = descent.place(&within) && descent.descend(&Plan::local(Vec::new())).ok()?;
    (holds && descent.verdict().ok()?.is_root).then(|| descent.x()[..x.len()].to_vec())
}
