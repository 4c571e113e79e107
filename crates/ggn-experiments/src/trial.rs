//! Runs one registered method on one instance.

use std::{
    ops::ControlFlow,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, atomic::AtomicBool},
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use ggn_core::{Error, GreedySettings, Iteration, Observer, Solver, Status};
use ggn_solve::Registry;

use crate::{
    Definition,
    cell::Cell,
    definition::Recipe,
    instance::Instance,
    row::{Outcome, PANICKED, TIME_LIMIT, UNSUPPORTED, panic_text},
    watch::within,
};

/// How long past its limit a solver may take to notice.
const GRACE: Duration = Duration::from_secs(1);

impl Definition {
    pub(crate) fn solver(
        &self,
        cell: &Cell,
        recipe: &Recipe,
        registry: &Registry,
    ) -> Result<Arc<dyn Solver>> {
        let of_family = match cell.model {
            Some(_) => GreedySettings::default(),
            None => self.family(&cell.problem)?.greedy_settings(cell.size()),
        };
        let name = recipe.name.as_deref().unwrap_or_default();
        let lacks_n = cell.model.is_some() && !recipe.settings.contains_key("sparsity");
        ensure!(
            !lacks_n || registry.list().all(|(known, _, told_n)| known != name || !told_n),
            "`{name}` must be told n, which a model does not have; give it the setting `sparsity`"
        );
        registry.build(name, recipe.migrated_settings(), cell.sparsity(), &of_family)
    }
}

/// Also gives the instance back, unless a panic or a hang may have spoilt it.
pub(crate) fn solve(
    solver: Arc<dyn Solver>,
    mut instance: Instance,
    stop: Arc<AtomicBool>,
) -> (Outcome, Option<Instance>) {
    instance.options.stop = Some(stop.clone());
    let limit = instance.options.time_limit;
    let solve = move || {
        let outcome = observed(&*solver, &mut instance, &mut |_: &Iteration<'_>| ControlFlow::Continue(()));
        let is_sound = outcome.status != PANICKED;
        (outcome, is_sound.then_some(instance))
    };
    let Some(limit) = limit else { return solve() };
    within(limit + GRACE, &stop, solve).unwrap_or_else(|| {
        (Outcome::mishap(TIME_LIMIT, "the solver did not stop at its limit".into(), limit + GRACE), None)
    })
}

pub(crate) fn observed(solver: &dyn Solver, instance: &mut Instance, observer: &mut Observer<'_>) -> Outcome {
    instance.system.start(instance.initial);
    let (start, Instance { system, options, .. }) = (Instant::now(), &mut *instance);
    let result = catch_unwind(AssertUnwindSafe(|| solver.solve_observed(system, options, observer)));
    let (elapsed, (tally, history)) = (start.elapsed(), instance.system.reading());
    let report = match result {
        Ok(Ok(report)) => report,
        Ok(Err(error @ Error::Unsupported(_))) => {
            return Outcome::mishap(UNSUPPORTED, error.to_string(), elapsed);
        }
        Ok(Err(error)) => {
            return Outcome::mishap(&Status::EvaluationFailed.to_string(), error.to_string(), elapsed);
        }
        Err(panic) => return Outcome::mishap(PANICKED, panic_text(&*panic), elapsed),
    };
    let broken: Vec<usize> = report.broken.iter().map(|&(i, _)| i).collect();
    let judged = instance.judge(&report.x, &report.status.to_string(), &broken);
    let said = report.failure.or(report.search_end.map(|end| end.to_string()));
    Outcome {
        iterations: report.iterations,
        restarts: report.restarts,
        seconds: elapsed.as_secs_f64(),
        tally: Some(tally),
        history,
        message: if judged.message.is_empty() { said.unwrap_or_default() } else { judged.message.clone() },
        ..judged
    }
}
