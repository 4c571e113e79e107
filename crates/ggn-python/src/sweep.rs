//! Sweeps whose families and methods may be Python functions. See `_sweep.py`.

use std::{collections::HashMap, path::PathBuf, sync::Arc};

use ggn_core::{Clock, Error, Options};
use ggn_experiments::{Call, Definition, Extensions, PlotOptions, SweepOptions};
use ggn_problems::{Family, Instance, Size, TestSystem};
use numpy::PyReadonlyArray1;
use pyo3::{prelude::*, types::PyDict};
use rand::RngExt;

use crate::{
    callback::{Block, Callbacks},
    interrupt::{Watch, aside, watched},
    system::{Function, array},
    value_error,
};

/// With its parameters bound. An exception in it, or in its functions, ends the sweep.
struct OwnFamily {
    make: Py<PyAny>,
    watch: Arc<Watch>,
}

impl TestSystem for Callbacks {}

impl Family for OwnFamily {
    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        let entropy: [u64; 4] = size.generator(seed, run).random();
        let made = self
            .watch
            .guarded(|py| self.make.call1(py, (size.unknowns, size.m, size.n, entropy))?.extract(py));
        let (block, planted): (Block, Vec<f64>) =
            made.ok_or_else(|| Error::Invalid { name: "family", requirement: "raise no exception".into() })?;
        Ok(Instance::new(
            Callbacks::new(vec![block], size.unknowns, self.watch.clone(), Clock::default()),
            planted,
        ))
    }
}

/// An exception in it fails that solve alone.
struct OwnMethod(Py<PyAny>);

impl ggn_experiments::Function for OwnMethod {
    fn solve(&self, call: Call) -> Result<(Vec<f64>, usize), String> {
        let solve = |py: Python<'_>| -> PyResult<_> {
            let arrays = PyDict::new(py);
            call.arrays
                .iter()
                .try_for_each(|(name, matrix)| arrays.set_item(name, array(py, matrix.as_ref())))?;
            let solve = self.0.bind(py).call1((call.request, arrays, Function::new(call.system)))?;
            (call.start)();
            let (x, iterations): (PyReadonlyArray1<'_, f64>, usize) = solve.call0()?.extract()?;
            Ok((x.as_array().to_vec(), iterations))
        };
        Python::attach(|py| solve(py).map_err(|error| error.to_string()))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    /// The definition's file, or else its text.
    path: Option<PathBuf>,
    text: String,
    out: PathBuf,
    /// Each with its signature as JSON, its version, and what binds its parameters.
    families: HashMap<String, (String, String, Py<PyAny>)>,
    methods: HashMap<String, (String, Py<PyAny>)>,
    threads: usize,
    shard: Option<String>,
    retry_failed: bool,
    redo: Vec<String>,
    /// These hear each warning, and the solves done and to do.
    warn: Py<PyAny>,
    progress: Py<PyAny>,
}

#[pyfunction]
pub fn sweep(py: Python<'_>, request: Request) -> PyResult<String> {
    watched(Options::default(), |watching, watch| {
        let mut extensions = Extensions::default();
        for (name, (signature, version, bind)) in request.families {
            let (signature, watch) = (serde_json::from_str(&signature).map_err(value_error)?, watch.clone());
            extensions.add_family_with(&name, signature, &version, move |given| {
                let given = serde_json::to_string(given)?;
                let make = Python::attach(|py| bind.call1(py, (given,)))?;
                Ok(Box::new(OwnFamily { make, watch: watch.clone() }))
            });
        }
        for (name, (version, prepare)) in request.methods {
            extensions.add_function(&name, &version, OwnMethod(prepare));
        }
        let definition = match &request.path {
            Some(path) => Definition::load_with(path, &extensions),
            None => Definition::parse_with("the definition", &request.text, &extensions),
        };
        let definition = definition.map_err(value_error)?;
        definition.warnings().into_iter().try_for_each(|text| request.warn.call1(py, (text,)).map(drop))?;

        let mut options = SweepOptions::default();
        (options.threads, options.retry_failed, options.redo) =
            (request.threads, request.retry_failed, request.redo);
        options.shard = request.shard.map(|shard| shard.parse()).transpose().map_err(value_error)?;
        options.stop = watching.stop.clone().unwrap_or_default();
        let (progress, watch) = (request.progress, watch.clone());
        options.progress =
            Some(Box::new(move |done, total| drop(watch.guarded(|py| progress.call1(py, (done, total))))));
        py.detach(|| aside(0, || ggn_experiments::sweep(&definition, &request.out, &options)))?
            .map_err(value_error)
    })
}

#[pyfunction]
pub fn plot(
    py: Python<'_>,
    folder: PathBuf,
    x: Option<String>,
    methods: Vec<String>,
    formats: Vec<String>,
) -> PyResult<String> {
    let mut options = PlotOptions::default();
    (options.x, options.methods) = (x, methods);
    options.formats =
        formats.iter().map(|format| format.parse()).collect::<Result<_, _>>().map_err(value_error)?;
    py.detach(|| aside(0, || ggn_experiments::plot_with(&folder, &options)))?.map_err(value_error)
}
