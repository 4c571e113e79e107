//! Runs a [`Function`] on one instance.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use crate::{
    Function,
    definition::Recipe,
    instance::Instance,
    row::{Outcome, PANICKED, TIME_LIMIT, WORKER_FAILED, panic_text},
    watch::within,
};

/// Also gives the instance back, unless the function may still be using it.
pub(crate) fn call(
    function: Arc<dyn Function>,
    recipe: &Recipe,
    mut instance: Instance,
    stop: &AtomicBool,
) -> (Outcome, Option<Instance>) {
    let meter = instance.system.clone();
    let limit = instance.limit();
    let call = instance.call(recipe);
    meter.start(instance.initial);
    let solve = move || (catch_unwind(AssertUnwindSafe(|| function.solve(call))), meter.elapsed());
    let Some((answer, elapsed)): Option<(_, Duration)> = within(limit, stop, solve) else {
        instance.system.close();
        return (Outcome::mishap(TIME_LIMIT, format!("no answer in {} s", limit.as_secs_f64()), limit), None);
    };
    let unknowns = instance.cell.unknowns();
    let outcome = match answer {
        Ok(Ok((x, iterations))) if x.len() == unknowns => {
            let (x, reading) =
                (Some(x).filter(|x| x.iter().all(|value| value.is_finite())), instance.system.reading());
            Outcome { iterations, ..super::judged(&mut instance, x.as_deref(), Some(reading), elapsed) }
        }
        Ok(Ok((x, _))) => {
            Outcome::mishap(WORKER_FAILED, format!("x has {} entries, not {unknowns}", x.len()), elapsed)
        }
        Ok(Err(cause)) => Outcome::mishap(WORKER_FAILED, cause, elapsed),
        Err(panic) => return (Outcome::mishap(PANICKED, panic_text(&*panic), elapsed), None),
    };
    (outcome, Some(instance))
}
