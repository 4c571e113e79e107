//! One solve, from a request to its answer.

use std::ops::ControlFlow;

use ggn_core::{Error, Iteration, Options, System};
use ggn_solve::{Answer, Limit, Patterns, Question, Registry, Subject};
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
    let (unknowns, mut calls, names) = (task.reference.len(), None, [task.labels.take(), task.names.take()]);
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
                    let expressions = function.get().model.as_ref().map(|model| model.function().clone());
                    run(expressions.map_or(Subject::Callbacks(system), Subject::from), options, watch)
                };
                py.detach(|| if manner.callback.is_some() { run() } else { aside(options.threads, run)? })
            };
            // With a copy, other threads and the callback can use the function meanwhile.
            let copy = function.get().lock(py).fork();
            copy.map_or_else(|| solve(&mut **function.get().lock(py)), |mut copy| solve(&mut *copy))
        }
        Equations::Python(blocks) => {
            let mut system = Callbacks::new(blocks, unknowns, watch.clone());
            let is_large = system.equations().saturating_mul(unknowns) >= LARGE;
            let mut solve = || run(Subject::Callbacks(&mut system), options, watch);
            let answer = if is_large { py.detach(solve) } else { solve() };
            calls = Some(system.calls.get());
            answer
        }
    })?;
    fields(py, answer, calls, &names)
}

fn amounts(broken: Vec<(Limit, f64)>) -> Vec<((bool, usize), f64)> {
    broken.into_iter().map(|(limit, amount)| (pair(limit), amount)).collect()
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
    let explanation = watched(options(task, &manner)?, |options, _| {
        py.detach(|| aside(options.threads, || ggn_solve::explain(search, model, options))?.map_err(refusal))
    })?;
    let (fields, conflict) = (
        PyDict::new(py),
        explanation.conflict.iter().map(|member| (pair(member.limit), member.side.to_string())),
    );
    fields.set_item("status", explanation.status())?;
    fields.set_item("conflict", conflict.collect::<Vec<_>>())?;
    fields.set_item("proved", explanation.is_proved)?;
    fields.set_item("irreducible", explanation.is_irreducible)?;
    fields.set_item("reason", explanation.reason)?;
    fields.set_item("x", explanation.solution.map(|x| PyArray1::from_vec(py, x)))?;
    Ok(fields)
}

/// A limit as (whether it is a variable's bounds, index).
fn pair(limit: Limit) -> (bool, usize) {
    match limit {
        Limit::Constraint(i) => (false, i),
        Limit::Bounds(j) => (true, j),
    }
}

/// The `names` are those of the constraints and of the variables, if they have any.
fn fields<'py>(
    py: Python<'py>,
    answer: Answer,
    calls: Option<(usize, usize)>,
    names: &[Option<Vec<String>>; 2],
) -> PyResult<Bound<'py, PyDict>> {
    let (fields, [labels, names]) = (PyDict::new(py), names);
    let name = |names: &Option<Vec<String>>, kind: &str, k: usize| {
        names.as_ref().and_then(|names| names.get(k).cloned()).unwrap_or_else(|| format!("{kind} {k}"))
    };
    fields.set_item("status", answer.status())?;
    fields.set_item("proved", answer.is_proved())?;
    fields.set_item("caveat", answer.caveat())?;
    fields.set_item(
        "diagnosis",
        answer.diagnosis(|i| name(labels, "constraint", i), |j| name(names, "variable", j)),
    )?;
    fields.set_item("rule", answer.rule.map(|rule| rule.to_string()))?;
    let Answer { report, violation, tolerance_needed, broken, alternatives_broken, .. } = answer;
    let alternatives_broken = alternatives_broken.into_iter().map(amounts);
    fields.set_item("violation", violation)?;
    fields.set_item("tolerance_needed", tolerance_needed)?;
    fields.set_item("x", PyArray1::from_vec(py, report.x))?;
    fields.set_item("calls", calls.unwrap_or((report.residual_evaluations, report.jacobian_evaluations)))?;
    fields.set_item("nit", report.iterations)?;
    fields.set_item("support", report.support)?;
    fields.set_item("changes", report.changes)?;
    fields.set_item("cost", report.cost)?;
    fields.set_item("lower_bound", report.lower_bound)?;
    fields.set_item("broken", amounts(broken))?;
    fields.set_item("chi_square", report.chi_square)?;
    fields.set_item("degrees_of_freedom", report.degrees_of_freedom)?;
    fields.set_item("standard_errors", report.standard_errors)?;
    fields.set_item("stopped", report.search_end.map(|end| end.to_string()))?;
    fields.set_item("alternatives", report.alternatives)?;
    fields.set_item("alternatives_broken", alternatives_broken.collect::<Vec<Vec<_>>>())?;
    fields.set_item("failure", report.failure)?;
    Ok(fields)
}
