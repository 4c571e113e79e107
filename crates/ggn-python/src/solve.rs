//! One solve, from a request to its answer.

use std::{ops::ControlFlow, time::Instant};

use ggn_core::{Clock, Error, Iteration, Options, System};
use ggn_model::Model;
use ggn_report::{ConflictText, family_counts};
use ggn_solve::{Answer, Explanation, Question, Registry, Subject, explain_rest};
use numpy::PyArray1;
use pyo3::{
    prelude::*,
    types::{IntoPyDict, PyDict},
};

use crate::{
    callback::Callbacks,
    interrupt::{Watch, aside, watched},
    page::{Explanations, Repairs},
    request::{Equations, Settings, Task, options, refusal},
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
    settings: Settings,
) -> PyResult<Bound<'_, PyDict>> {
    let solver = Registry::default()
        .solver(&settings.method, &settings.of_method, settings.sparsity)
        .map_err(value_error)?;
    let suspicion = task.repair.take();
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
            if settings.callback.as_ref().map_or(Some(false), ask) == Some(false) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let answer = match &suspicion {
            Some(suspicion) => {
                let suspects = suspicion.suspects(&subject, options).map_err(value_error)?;
                suspects.repair(&*solver, subject, options, &mut observer)
            }
            None => Question::Solve.answer_observed(&*solver, subject, options, &mut observer),
        };
        answer.map_err(|error| match error {
            Error::Unsupported(feature) => {
                value_error(format_args!("`{}` cannot honour {feature}; `search` can", settings.method))
            }
            error => refusal(error),
        })
    };
    let answer = watched(options(task, &settings)?, |options, watch| match equations {
        Equations::Native(function) => {
            let solve = |system: &mut (dyn System + Send)| {
                let mut run = || {
                    run(
                        function.get().model.as_ref().map_or(Subject::Callbacks(system), Subject::from),
                        options,
                        watch,
                    )
                };
                py.detach(|| if settings.callback.is_some() { run() } else { aside(options.threads, run)? })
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
    fields.set_item("repairs", suspicion.map(|_| Repairs(answer)))?;
    Ok(fields)
}

/// The fields of the first explanation, and under `conflicts` those of each. With `all` it goes on to the rest.
#[pyfunction]
pub fn explain<'py>(
    py: Python<'py>,
    function: &Function,
    task: Task,
    settings: Settings,
    all: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let began = Instant::now();
    let solver =
        Registry::default().solver(&settings.method, &settings.of_method, None).map_err(value_error)?;
    let (Some(search), Some(model)) = (solver.as_search(), &function.model) else {
        return Err(value_error("only `search` can explain, and only a model"));
    };
    let (answer, explanations) = watched(options(task, &settings)?, |options, _| {
        let explain = || {
            let answer = Question::Explain.answer(search, model, options)?;
            let first = answer.explanation.clone().unwrap_or_default();
            let mut rest = options.clone();
            rest.time_limit = options.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
            Ok((answer, if all { explain_rest(search, model, &rest, first)? } else { vec![first] }))
        };
        py.detach(|| aside(options.threads, explain)?.map_err(refusal))
    })?;
    let fields = fields(py, &answer, &[None, None])?;
    let each = explanations.iter().map(|explanation| conflict_fields(py, model, explanation));
    fields.set_item("conflicts", each.collect::<PyResult<Vec<_>>>()?)?;
    fields.set_item("explanations", Explanations(explanations))?;
    Ok(fields)
}

fn conflict_fields<'py>(
    py: Python<'py>,
    model: &Model,
    explanation: &Explanation,
) -> PyResult<Bound<'py, PyAny>> {
    let text = ConflictText { model, explanation };
    let fields = pythonize::pythonize(py, explanation)?;
    fields.set_item("status", explanation.status())?;
    fields.set_item("proved", explanation.is_proved)?;
    fields.set_item("families", pythonize::pythonize(py, &family_counts(model, explanation))?)?;
    fields.set_item("parameters", text.constants().into_py_dict(py)?)?;
    fields.set_item("summary", text.is_long().then(|| text.members(false)))?;
    fields.set_item("in_numbers", text.reason())?;
    Ok(fields)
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
