//! Repairs and conflicts as files. They come back from Python as the plain entries that an answer has given it.

use std::path::PathBuf;

use ggn_model::{Edit, Model, text::shortened};
use ggn_solve::{Limit, Relaxation, Side};
use pyo3::prelude::*;

use crate::{system::Function, value_error};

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

fn model(function: &Function) -> PyResult<&Model> {
    function.model.as_ref().ok_or_else(|| value_error("only a model has a text"))
}

fn edits(model: &Model, broken: &[Broken], margin: &str) -> PyResult<Vec<Edit>> {
    let relaxation = |entry: &Broken| Relaxation {
        limit: limit(&entry.kind, entry.index),
        amount: entry.amount,
        old_limit: entry.limit,
        new_limit: entry.new_limit,
    };
    Ok(model.edits(&Vec::from_iter(broken.iter().map(relaxation)), margin.parse().map_err(value_error)?))
}

/// The range of each entry's limit, once that end has given way.
#[pyfunction]
pub fn new_ranges(function: &Function, broken: Vec<Broken>, margin: &str) -> PyResult<Vec<Bounds>> {
    let model = model(function)?;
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
    let model = model(function)?;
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
    model(function)?.write_conflict(&path, &Vec::from_iter(members.iter().map(member))).map_err(value_error)
}

#[pyfunction]
pub fn constraint_text(function: &Function, index: usize) -> PyResult<Option<String>> {
    Ok(model(function)?.constraint_text(index).as_deref().map(shortened))
}
