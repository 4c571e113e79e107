//! What Python asks for.

use std::time::Duration;

use anyhow::Context;
use ggn_core::{Error, Group, Options};
use ggn_solve::{Limit, Patterns, Subject, Suspects};
use pyo3::prelude::*;

use crate::{callback::Block, system::Function, value_error};

#[derive(FromPyObject)]
pub enum Equations {
    Native(Py<Function>),
    Python(Vec<Block>),
}

/// See `_run.py`.
#[derive(FromPyObject)]
pub struct Task {
    pub reference: Vec<f64>,
    pub free: Vec<usize>,
    pub bounds: Vec<(f64, f64)>,
    pub integers: Vec<usize>,
    pub binaries: Vec<usize>,
    pub ranges: Vec<(f64, f64)>,
    pub costs: Vec<f64>,
    pub deviations: Vec<f64>,
    pub groups: Vec<(Vec<usize>, f64)>,
    pub soft: Vec<(Vec<usize>, f64)>,
    /// For a repair.
    pub repair: Option<Suspicion>,
    pub names: Option<Vec<String>>,
    pub labels: Option<Vec<String>>,
}

#[derive(FromPyObject)]
pub struct Suspicion {
    pub relax: Vec<String>,
    pub keep: Vec<String>,
    pub keep_bounds: bool,
    pub together: Vec<String>,
    pub families: bool,
    /// In place of the patterns: the rows, the variables whose bounds may give way, and the parameters.
    pub limits: Option<[Vec<usize>; 3]>,
}

impl Suspicion {
    pub fn patterns(&self) -> Patterns {
        let mut patterns = Patterns::default();
        patterns.relax.clone_from(&self.relax);
        patterns.keep.clone_from(&self.keep);
        patterns.keep_bounds = self.keep_bounds;
        patterns.together.clone_from(&self.together);
        patterns
    }

    pub fn suspects(&self, subject: &Subject<'_>, options: &Options) -> anyhow::Result<Suspects> {
        let model = if let Subject::Model(model) = subject { Some(*model) } else { None };
        let name = |limit: Limit| match (model, limit) {
            (Some(model), _) => model.name_of(limit),
            (None, Limit::Constraint(i)) => i.to_string(),
            (None, Limit::Bounds(j) | Limit::Start(j)) => format!("bounds of {j}"),
        };
        let suspects = match &self.limits {
            Some(limits) => {
                let kinds = [Limit::Constraint, Limit::Bounds, Limit::Start].into_iter().zip(limits);
                let limits = kinds.flat_map(|(kind, indices)| indices.iter().copied().map(kind)).collect();
                Suspects::of(&limits, options, subject.size(), name)?
            }
            None => self.patterns().suspects(model.context("only a model has names")?, options)?,
        };
        Ok(match model {
            Some(model) if self.families => suspects.by_families(model),
            _ => suspects,
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    pub method: String,
    /// As TOML.
    #[pyo3(item("settings"))]
    pub of_method: String,
    pub sparsity: Option<usize>,
    pub seed: u64,
    pub time_limit: Option<f64>,
    pub tolerance: Option<f64>,
    pub threads: Option<usize>,
    /// It gets each iterate, and returns whether to stop.
    pub callback: Option<Py<PyAny>>,
}

pub fn options(task: Task, settings: &Settings) -> PyResult<Options> {
    let groups = |pairs: Vec<(Vec<usize>, f64)>| {
        pairs.into_iter().map(|(members, cost)| Group::new(members, cost)).collect()
    };
    let mut options = Options::seeded(settings.seed);
    options.reference = task.reference;
    options.free = task.free;
    options.bounds = task.bounds;
    options.integers = task.integers;
    options.binaries = task.binaries;
    options.ranges = task.ranges;
    options.costs = task.costs;
    options.deviations = task.deviations;
    options.groups = groups(task.groups);
    options.soft = groups(task.soft);
    options.tolerance = settings.tolerance;
    options.time_limit =
        settings.time_limit.map(Duration::try_from_secs_f64).transpose().map_err(value_error)?;
    // An observer sees the steps of one thread only, and the answer is the same.
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    options.threads = if settings.callback.is_some() { 1 } else { settings.threads.unwrap_or_else(cores) };
    Ok(options)
}

/// The error, in the names of the package's arguments.
pub fn refusal(error: Error) -> PyErr {
    let Error::Invalid { name, requirement } = error else { return value_error(error) };
    let name = match name {
        "reference" => "`x0`".into(),
        "costs" => "`cost`".into(),
        "deviations" => "`sd`".into(),
        "tolerance" => "`tol`".into(),
        "ranges" => "the limits of `constraints`".into(),
        name => format!("`{name}`"),
    };
    value_error(format_args!("{name} must {requirement}"))
}
