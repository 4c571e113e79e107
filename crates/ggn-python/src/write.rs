//! Repairs and conflicts as files. They come back from Python as the plain entries that an answer has given it.

use std::path::PathBuf;

use ggn_model::{Edit, Margin, Model, text::shortened};
use ggn_solve::{Limit, Relaxation, Side};
use pyo3::prelude::*;

use crate::{
    interrupt::watched,
    request::{Settings, Task, options, refusal},
    system::Function,
    value_error,
};

type Bounds = (f64, f64);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Broken {
    kind: String,
    index: usize,
    amount: f64,
    limit: f64,
    new_limit: f64,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Member {
    kind: String,
    index: usize,
    side: String,
}

fn limit(kind: &str, index: usize) -> Limit {
    if kind == "bounds" { Limit::Bounds(index) } else { Limit::Constraint(index) }
}

fn relaxations(broken: &[Broken]) -> Vec<Relaxation> {
    let relaxation = |entry: &Broken| Relaxation {
        limit: limit(&entry.kind, entry.index),
        amount: entry.amount,
        old_limit: entry.limit,
        new_limit: entry.new_limit,
    };
    broken.iter().map(relaxation).collect()
}

fn edits(model: &Model, broken: &[Broken], margin: &str) -> PyResult<Vec<Edit>> {
    Ok(model.edits(&relaxations(broken), margin.parse().map_err(value_error)?))
}

/// A solution with the parameters that `x` moves the `margin` further out, if one is found.
#[pyfunction]
pub fn with_margin(
    function: &Function,
    mut task: Task,
    settings: Settings,
    broken: Vec<Broken>,
    margin: &str,
    x: Vec<f64>,
) -> PyResult<Option<Vec<f64>>> {
    let model = function.require_model()?;
    let margin = margin.parse().map_err(value_error)?;
    let listed = task.repair.take().and_then(|suspicion| suspicion.limits).map(|[.., parameters]| parameters);
    let named = (0..x.len()).filter(|&j| model.variables()[j].is_parameter);
    let parameters = listed.unwrap_or_else(|| named.collect());
    if margin == Margin::NONE || parameters.iter().all(|&j| x[j] == task.reference[j]) {
        return Ok(Some(x));
    }
    watched(options(task, &settings)?, |options, _| {
        ggn_solve::with_margin(model, options, &parameters, (&x, &relaxations(&broken)), margin)
            .map_err(refusal)
    })
}

/// The range of each entry's limit, once that end has given way.
#[pyfunction]
pub fn new_ranges(function: &Function, broken: Vec<Broken>, margin: &str) -> PyResult<Vec<Bounds>> {
    let model = function.require_model()?;
    broken.chunks(1).map(|entry| Ok(edits(model, entry, margin)?[0].new)).collect()
}

#[pyfunction]
pub fn write_repaired(
    function: &Function,
    path: PathBuf,
    broken: Vec<Broken>,
    margin: &str,
    x: Vec<f64>,
    tolerance: Option<f64>,
) -> PyResult<Vec<String>> {
    let model = function.require_model()?;
    model.write_repaired(&path, &edits(model, &broken, margin)?, &x, tolerance).map_err(value_error)
}

#[pyfunction]
pub fn write_conflict(function: &Function, path: PathBuf, members: Vec<Member>) -> PyResult<Vec<String>> {
    let member = |Member { kind, index, side }: &Member| {
        let side = Side::from([
            matches!(side.as_str(), "lower" | "both"),
            matches!(side.as_str(), "upper" | "both"),
        ]);
        (limit(kind, *index), side)
    };
    function
        .require_model()?
        .write_conflict(&path, &Vec::from_iter(members.iter().map(member)))
        .map_err(value_error)
}

#[pyfunction]
pub fn constraint_text(function: &Function, index: usize) -> PyResult<Option<String>> {
    Ok(function.require_model()?.constraint_text(index).as_deref().map(shortened))
}
