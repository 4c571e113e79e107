//! One solve, from a request to a report.

use std::{ops::ControlFlow, time::Duration};

use ggn_core::{Error, Group, Iteration, Observer, Options, Repair, Report, Solver, System, refine};
use ggn_experiments::Registry;
use numpy::PyArray1;
use pyo3::{prelude::*, types::PyDict};

use crate::{
    callback::{Block, Callbacks},
    interrupt::{aside, guarded, watched},
    system::Function,
    value_error,
};

/// From so many equations × unknowns on, a step takes far longer than it does to get the GIL back.
const LARGE: usize = 40_000;

#[derive(FromPyObject)]
pub enum Equations {
    Native(Py<Function>),
    Python(Vec<Block>),
}

/// See `_run.py`.
#[derive(FromPyObject)]
pub struct Task {
    reference: Vec<f64>,
    free: Vec<usize>,
    bounds: Vec<(f64, f64)>,
    ranges: Vec<(f64, f64)>,
    costs: Vec<f64>,
    deviations: Vec<f64>,
    groups: Vec<(Vec<usize>, f64)>,
    soft: Vec<(Vec<usize>, f64)>,
    is_repair: bool,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Manner {
    method: String,
    /// As TOML.
    settings: String,
    sparsity: Option<usize>,
    seed: u64,
    time_limit: Option<f64>,
    tolerance: Option<f64>,
    threads: Option<usize>,
    /// It gets each iterate, and returns whether to stop.
    callback: Option<Py<PyAny>>,
}

fn options(task: Task, manner: &Manner) -> PyResult<Options> {
    let groups = |pairs: Vec<(Vec<usize>, f64)>| {
        pairs.into_iter().map(|(members, cost)| Group::new(members, cost)).collect()
    };
    let mut options = Options::seeded(manner.seed);
    (options.reference, options.free, options.bounds) = (task.reference, task.free, task.bounds);
    (options.ranges, options.costs, options.deviations) = (task.ranges, task.costs, task.deviations);
    (options.groups, options.soft, options.tolerance) =
        (groups(task.groups), groups(task.soft), manner.tolerance);
    options.time_limit =
        manner.time_limit.map(Duration::try_from_secs_f64).transpose().map_err(value_error)?;
    // An observer sees the steps of one thread only, and the answer is the same.
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    options.threads = if manner.callback.is_some() { 1 } else { manner.threads.unwrap_or_else(cores) };
    Ok(options)
}

struct Answer {
    report: Report,
    is_root: bool,
    /// For each broken equation of a repair, the variable whose bounds it stands for.
    bounded: Vec<(usize, usize)>,
}

fn answer(
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    is_repair: bool,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    if is_repair {
        let mut repair = Repair::new(system, options);
        let options = repair.options().clone();
        let report = solver.solve_observed(&mut repair, &options, observer)?;
        let bounded = (0..repair.equations()).filter_map(|i| Some((i, repair.bounded(i)?))).collect();
        return Ok(Answer { is_root: report.converged(), report, bounded });
    }
    let mut report = solver.solve_observed(system, options, observer)?;
    let mut is_root = report.converged();
    // Only `search` judges each equation on its own scale.
    if is_root && report.search_end.is_none() && options.tolerance.is_none() {
        let root = refine(system, options, &report.x);
        is_root = root.is_some();
        report.x = root.unwrap_or(report.x);
    }
    Ok(Answer { report, is_root, bounded: Vec::new() })
}

#[pyfunction]
pub fn solve(
    py: Python<'_>,
    equations: Equations,
    task: Task,
    manner: Manner,
) -> PyResult<Bound<'_, PyDict>> {
    let solver =
        Registry::default().solver(&manner.method, &manner.settings, manner.sparsity).map_err(value_error)?;
    let (unknowns, is_repair, mut calls) = (task.reference.len(), task.is_repair, None);
    let run = |system: &mut dyn System, options: &Options| {
        let mut observer = |at: &Iteration<'_>| {
            let ask = |callback: &Py<PyAny>| {
                guarded(|py| {
                    callback.call1(py, (PyArray1::from_slice(py, at.x), at.index, at.residual))?.is_truthy(py)
                })
            };
            if manner.callback.as_ref().map_or(Some(false), ask) == Some(false) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        answer(&*solver, system, options, is_repair, &mut observer).map_err(|error| match error {
            Error::Unsupported(feature) => {
                value_error(format_args!("`{}` cannot honour {feature}; `search` can", manner.method))
            }
            error => value_error(error),
        })
    };
    let answer = watched(options(task, &manner)?, |options| match equations {
        Equations::Native(function) => {
            let solve = |system: &mut (dyn System + Send)| match manner.callback {
                Some(_) => py.detach(|| run(system, options)),
                None => py.detach(|| aside(options.threads, || run(system, options))?),
            };
            // With a copy, other threads and the callback can use the function meanwhile.
            let copy = function.get().lock(py).fork();
            copy.map_or_else(|| solve(&mut **function.get().lock(py)), |mut copy| solve(&mut *copy))
        }
        Equations::Python(blocks) => {
            let mut system = Callbacks::new(blocks, unknowns);
            let is_large = system.equations().saturating_mul(unknowns) >= LARGE;
            let mut solve = || run(&mut system, options);
            let answer = if is_large { py.detach(solve) } else { solve() };
            calls = Some(system.calls.get());
            answer
        }
    })?;
    fields(py, answer, calls)
}

fn fields(py: Python<'_>, answer: Answer, calls: Option<(usize, usize)>) -> PyResult<Bound<'_, PyDict>> {
    let (Answer { report, is_root, bounded }, fields) = (answer, PyDict::new(py));
    let status = if report.converged() && !is_root { "not-a-root".into() } else { report.status.to_string() };
    fields.set_item("status", status)?;
    fields.set_item("x", PyArray1::from_vec(py, report.x))?;
    fields.set_item("calls", calls.unwrap_or((report.residual_evaluations, report.jacobian_evaluations)))?;
    fields.set_item("nit", report.iterations)?;
    fields.set_item("support", report.support)?;
    fields.set_item("changes", report.changes)?;
    fields.set_item("cost", report.cost)?;
    fields.set_item("lower_bound", report.lower_bound)?;
    fields.set_item("broken", report.broken)?;
    fields.set_item("bounded", bounded)?;
    fields.set_item("chi_square", report.chi_square)?;
    fields.set_item("standard_errors", report.standard_errors)?;
    fields.set_item("stopped", report.search_end.map(|end| end.to_string()))?;
    fields.set_item("alternatives", report.alternatives)?;
    fields.set_item("alternatives_broken", report.alternatives_broken)?;
    fields.set_item("runaway", report.runaway)?;
    fields.set_item("failure", report.failure)?;
    Ok(fields)
}
