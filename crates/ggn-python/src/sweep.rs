//! Sweeps, and their folders. See `_sweep.py` and `_study.py`.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

use anyhow::Context;
use ggn_core::Options;
use ggn_experiments::{Definition, PlotOptions, RowFilter, SweepOptions};
use pyo3::prelude::*;

use crate::{
    interrupt::{Watch, aside, watched},
    own::{Functions, Given, given},
    value_error,
};

/// A definition, and the functions that it may name.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Job {
    /// The definition's file, or else its text.
    path: Option<PathBuf>,
    text: String,
    functions: Functions,
}

impl Job {
    fn definition(self, watch: &Arc<Watch>) -> PyResult<Definition> {
        let extensions = self.functions.extensions(watch)?;
        let definition = match &self.path {
            Some(path) => Definition::load_with(path, &extensions),
            None => Definition::parse_with("the definition", &self.text, &extensions),
        };
        definition.map_err(value_error)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    out: PathBuf,
    threads: usize,
    shard: Option<String>,
    retry_failed: bool,
    redo: Vec<String>,
    /// These hear each warning, and the solves done and to do.
    warn: Py<PyAny>,
    progress: Py<PyAny>,
    /// One for each thread, which do its solves. See `_processes.py`.
    processes: Option<Py<PyAny>>,
}

#[pyfunction]
pub fn sweep(py: Python<'_>, job: Job, request: Request) -> PyResult<String> {
    watched(Options::default(), |watching, watch| {
        let definition = job.definition(watch)?;
        definition.warnings().into_iter().try_for_each(|text| request.warn.call1(py, (text,)).map(drop))?;

        let mut options = SweepOptions::default();
        options.threads = request.threads;
        options.retry_failed = request.retry_failed;
        options.redo = request.redo;
        options.shard = request.shard.map(|shard| shard.parse()).transpose().map_err(value_error)?;
        options.stop = watching.stop.clone().unwrap_or_default();
        if let Some(processes) = request.processes {
            let watch = watch.clone();
            options.delegate = Some(Box::new(move |index, order| {
                delegate(&processes, &watch, index, order).context("interrupted")
            }));
        }
        let progress = request.progress;
        let watch = watch.clone();
        options.progress =
            Some(Box::new(move |done, total| drop(watch.guarded(|py| progress.call1(py, (done, total))))));
        py.detach(|| aside(0, || ggn_experiments::sweep(&definition, &request.out, &options)))?
            .map_err(value_error)
    })
}

/// `None` once the watch has an exception.
fn delegate(processes: &Py<PyAny>, watch: &Watch, index: usize, order: &str) -> Option<String> {
    watch.guarded(|py| processes.call_method1(py, "send", (index, order)))?;
    loop {
        if let Some(answer) =
            watch.guarded(|py| processes.call_method1(py, "receive", (index,))?.extract(py))?
        {
            return Some(answer);
        }
    }
}

/// The other end of a sweep's `processes`.
#[pyfunction]
pub fn serve(py: Python<'_>, job: Job, receive: Py<PyAny>, send: Py<PyAny>) -> PyResult<()> {
    watched(Options::default(), |watching, watch| {
        let definition = job.definition(watch)?;
        let mut options = SweepOptions::default();
        options.stop = watching.stop.clone().unwrap_or_default();
        let receive = || watch.guarded(|py| receive.call0(py)?.extract(py))?;
        let send = |answer: String| drop(watch.guarded(|py| send.call1(py, (answer,))));
        py.detach(|| ggn_experiments::serve(&definition, &options, receive, send)).map_err(value_error)
    })
}

fn filter(columns: Vec<(String, String)>) -> RowFilter {
    let mut filter = RowFilter::default();
    filter.columns = columns;
    filter
}

#[pyfunction]
pub fn stored_instance(
    py: Python<'_>,
    folder: PathBuf,
    columns: Vec<(String, String)>,
    functions: Functions,
) -> PyResult<Given<'_>> {
    watched(Options::default(), |_, watch| {
        let mut filter = filter(columns);
        filter.extensions = functions.extensions(watch)?;
        let (mut given, _) = given(py, py.detach(|| filter.instance(&folder)).map_err(value_error)?)?;
        given.3.watch = Some(watch.clone());
        Ok(given)
    })
}

#[pyfunction]
pub fn stored_x(py: Python<'_>, folder: PathBuf, columns: Vec<(String, String)>) -> PyResult<Vec<f64>> {
    py.detach(|| filter(columns).x(&folder)).map_err(value_error)
}

#[pyfunction]
pub fn plot(
    py: Python<'_>,
    folder: PathBuf,
    x: Option<String>,
    methods: Vec<String>,
    formats: Vec<String>,
    width: Option<f64>,
    labels: BTreeMap<String, String>,
) -> PyResult<String> {
    let mut options = PlotOptions::default();
    options.x = x;
    options.methods = methods;
    options.width = width;
    options.labels = labels;
    options.formats =
        formats.iter().map(|format| format.parse()).collect::<Result<_, _>>().map_err(value_error)?;
    py.detach(|| aside(0, || ggn_experiments::plot_with(&folder, &options)))?.map_err(value_error)
}
