//! Runs one method on one instance, and judges the answer.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, atomic::AtomicBool, mpsc},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use ggn_core::{Options, Report, Solver, Status, System, linalg::norm};
use ggn_problems::TestSystem;

use crate::{
    Registry,
    definition::{Cell, Recipe},
    row::{CONVERGED, NOT_A_ROOT, Outcome, PANICKED, TIME_LIMIT},
};

/// The harness accepts ‖f(x)‖ up to this share of ‖f(0)‖, or up to `ABSOLUTE`.
const RELATIVE: f64 = 1e-10;
const ABSOLUTE: f64 = 1e-13;
/// Entries no larger than this are not counted if x is a root without them.
const ZERO: f64 = 1e-8;
/// How long past its limit a solver may take to notice.
const GRACE: Duration = Duration::from_secs(1);

impl Cell {
    /// The instance, without what its construction knows.
    pub(crate) fn system(&self, seed: u64, run: usize) -> Result<Box<dyn TestSystem>> {
        let (family, size) = (self.problem.family()?, self.problem.size(self.m, self.n));
        // faer panics where it cannot allocate.
        match catch_unwind(AssertUnwindSafe(|| family.instance(size, seed, run as u64))) {
            Ok(instance) => Ok(instance?.system),
            Err(_) => Err(self.out_of_memory()),
        }
    }

    pub(crate) fn out_of_memory(&self) -> anyhow::Error {
        let mib = self.problem.family().map_or(f64::NAN, |family| self.bytes(&*family)) / f64::from(1 << 20);
        anyhow!(
            "{}, m = {} needs about {mib:.0} MiB of memory, which is more than this job may use (see `ulimit -v`, or the \
             job's memory request); the finished rows are saved, and the same command carries on",
            self.problem,
            self.m
        )
    }

    pub(crate) fn solver(&self, recipe: &Recipe, registry: &Registry) -> Result<Arc<dyn Solver>> {
        let of_family = self.problem.family()?.greedy_settings(self.problem.size(self.m, self.n));
        registry.build(
            recipe.name.as_deref().unwrap_or_default(),
            recipe.settings.clone(),
            Some(self.n),
            &of_family,
        )
    }
}

/// The seed of a solver's own choices. It fits 31 bits, which every language's generator takes.
pub(crate) fn solver_seed(seed: u64, run: usize) -> u64 {
    (seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ run as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33
}

/// Computes the residual and the nonzeros anew. `status` stands only if it claims no root.
pub(crate) fn judge(system: &mut dyn System, x: &[f64], status: &str) -> Outcome {
    let mut f = vec![0.0; system.equations()];
    let mut residual_at = |x: &[f64]| system.residual(x, &mut f).map_or(f64::NAN, |()| norm(&f));
    let tolerance = ABSOLUTE.max(RELATIVE * residual_at(&vec![0.0; x.len()]));
    let zeroed: Vec<f64> = x.iter().map(|&value| if value.abs() <= ZERO { 0.0 } else { value }).collect();
    let (x, residual) = match residual_at(&zeroed) {
        residual if residual <= tolerance || zeroed == x => (&zeroed[..], residual),
        _ => (x, residual_at(x)),
    };
    let is_root = residual <= tolerance && residual.is_finite();
    Outcome {
        status: if status == CONVERGED && !is_root { NOT_A_ROOT } else { status }.into(),
        nonzeros: Some(x.iter().filter(|&&value| value != 0.0).count()),
        residual: Some(residual),
        ..Outcome::default()
    }
}

pub(crate) fn judge_report(system: &mut dyn System, report: &Report, seconds: f64) -> Outcome {
    let message = match (&report.failure, report.search_end) {
        (Some(failure), _) => failure.clone(),
        (None, end) => end.map(|end| end.to_string()).unwrap_or_default(),
    };
    let judged = judge(system, &report.x, &report.status.to_string());
    Outcome { iterations: report.iterations, restarts: report.restarts, seconds, message, ..judged }
}

/// Also gives the system back, unless a panic or a hang may have spoilt it.
pub(crate) fn solve(
    solver: Arc<dyn Solver>,
    system: Box<dyn TestSystem>,
    mut options: Options,
    stop: Arc<AtomicBool>,
) -> (Outcome, Option<Box<dyn TestSystem>>) {
    options.stop = Some(stop);
    let Some(limit) = options.time_limit else { return solve_here(&*solver, system, &options) };
    // A thread cannot be killed, so one that ignores its limit is left behind.
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(solve_here(&*solver, system, &options)).is_ok());
    receiver.recv_timeout(limit + GRACE).unwrap_or_else(|_| {
        (mishap(TIME_LIMIT, "the solver did not stop at its limit".into(), limit + GRACE), None)
    })
}

fn solve_here(
    solver: &dyn Solver,
    mut system: Box<dyn TestSystem>,
    options: &Options,
) -> (Outcome, Option<Box<dyn TestSystem>>) {
    let start = Instant::now();
    let result = catch_unwind(AssertUnwindSafe(|| solver.solve_with(&mut *system, options)));
    let elapsed = start.elapsed();
    match result {
        Ok(Ok(report)) => (judge_report(&mut *system, &report, elapsed.as_secs_f64()), Some(system)),
        Ok(Err(error)) => {
            (mishap(&Status::EvaluationFailed.to_string(), error.to_string(), elapsed), Some(system))
        }
        Err(panic) => (mishap(PANICKED, panic_text(&*panic), elapsed), None),
    }
}

pub(crate) fn mishap(status: &str, message: String, elapsed: Duration) -> Outcome {
    Outcome { status: status.into(), message, seconds: elapsed.as_secs_f64(), ..Outcome::default() }
}

pub(crate) fn panic_text(panic: &(dyn Any + Send)) -> String {
    panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
        .into()
}
