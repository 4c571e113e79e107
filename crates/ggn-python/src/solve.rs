//! One solve, from a request to its answer.

use std::ops::ControlFlow;

use ggn_core::{Clock, Error, Iteration, Options, System};
use ggn_solve::{Answer, Patterns, Question, Registry, Subject};
use numpy::PyArray1;
use pyo3::{prelude::*, types::PyDict};

use crate::{
    callback::Callbacks,
    interrupt::{Watch, aside, watched},
    request::{Equations, Manner, Task, options, refusal},
    system::Function,
    value_error,
};

/// From so many equations × unknowns on, a step takes far longer than it does to get the GIL back.
const LARGE: usize = 40_000;

#[pyfunction]
pub fn solve(
    py: Python<'_>,
    equations: Equations,
    mut task: Task,
    manner: Manner,
) -> PyResult<Bound<'_, PyDict>> {
    let solver =
        Registry::default().solver(&manner.method, &manner.settings, manner.sparsity).map_err(value_error)?;
    let marks =
        task.repair.as_mut().and_then(|suspicion| suspicion.marks.take()).map(|marks| marks.map(Some));
    let patterns = task.repair.take().map(Patterns::from);
    let unknowns = task.reference.len();
    let names = [task.labels.take(), task.names.take()];
    let mut calls = None;
    let run = |subject: Subject<'_>, options: &Options, watch: &Watch| {
        let mut observer = |at: &Iteration<'_>| {
            let ask = |callback: &Py<PyAny>| {
                watch.guarded(|py| {
                    callback.call1(py, (PyArray1::from_slice(py, at.x), at.index, at.residual))?.is_truthy(py)
                })
            };
            if manner.callback.as_ref().map_or(Some(false), ask) == Some(false) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let answer = match &patterns {
            Some(patterns) => {
                let [labels, names] = marks
                    .as_ref()
                    .unwrap_or(&names)
                    .each_ref()
                    .map(|names| names.as_deref().unwrap_or_default());
                let suspects = patterns.suspects(labels, names, options).map_err(value_error)?;
                suspects.repair(&*solver, subject, options, &mut observer)
            }
            None => Question::Solve.answer_observed(&*solver, subject, options, &mut observer),
        };
        answer.map_err(|error| match error {
            Error::Unsupported(feature) => {
                value_error(format_args!("`{}` cannot honour {feature}; `search` can", manner.method))
            }
            error => refusal(error),
        })
    };
    let answer = watched(options(task, &manner)?, |options, watch| match equations {
        Equations::Native(function) => {
            let solve = |system: &mut (dyn System + Send)| {
                let mut run = || {
                    run(
                        function.get().model.as_ref().map_or(Subject::Callbacks(system), Subject::from),
                        options,
                        watch,
                    )
                };
                py.detach(|| if manner.callback.is_some() { run() } else { aside(options.threads, run)? })
            };
            // With a copy, other threads and the callback can use the function meanwhile.
            let copy = function.get().lock(py).fork();
            copy.map_or_else(|| solve(&mut **function.get().lock(py)), |mut copy| solve(&mut *copy))
        }
        Equations::Python(blocks) => {
            let mut system = Callbacks::new(blocks, unknowns, watch.clone(), Clock::start(options));
            let is_large = system.equations().saturating_mul(unknowns) >= LARGE;
            let mut solve = || run(Subject::Callbacks(&mut system), options, watch);
            let answer = if is_large { py.detach(solve) } else { solve() };
            calls = Some(system.calls.get());
            answer
        }
    })?;
    let fields = fields(py, &answer, &names)?;
    if let Some((residuals, jacobians)) = calls {
        fields.set_item("residual_evaluations", residuals)?;
        fields.set_item("jacobian_evaluations", jacobians)?;
    }
    Ok(fields)
}

#[pyfunction]
pub fn explain<'py>(
    py: Python<'py>,
    function: &Function,
    task: Task,
    manner: Manner,
) -> PyResult<Bound<'py, PyDict>> {
    let solver = Registry::default().solver(&manner.method, &manner.settings, None).map_err(value_error)?;
    let (Some(search), Some(model)) = (solver.as_search(), &function.model) else {
        return Err(value_error("only `search` can explain, and only a model"));
    };
    let answer = watched(options(task, &manner)?, |options, _| {
        let explain = || Question::Explain.answer(search, model, options);
        py.detach(|| aside(options.threads, explain)?.map_err(refusal))
    })?;
    fields(py, &answer, &[None, None])
}

/// The `names` are those of the constraints and of the variables, if they have any.
fn fields<'py>(
    py: Python<'py>,
    answer: &Answer,
    names: &[Option<Vec<String>>; 2],
) -> PyResult<Bound<'py, PyDict>> {
    let [labels, names] = names;
    let name = |names: &Option<Vec<String>>, kind: &str, k: usize| {
        names.as_ref().and_then(|names| names.get(k).cloned()).unwrap_or_else(|| format!("{kind} {k}"))
    };
    let fields = pythonize::pythonize(py, answer)?.cast_into::<PyDict>()?;
    fields.set_item(
        "diagnosis",
        answer.diagnosis(|i| name(labels, "constraint", i), |j| name(names, "variable", j)),
    )?;
    Ok(fields)
}
