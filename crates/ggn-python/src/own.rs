//! Python functions as a sweep's families, methods and metrics. See `_family.py` and `_own.py`.

use std::{collections::HashMap, sync::Arc};

use ggn_core::{Clock, Error, Group};
use ggn_experiments::{Call, Extensions, Metric};
use ggn_problems::{Family, Instance, Size};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::{prelude::*, types::PyDict};
use rand::RngExt;

use crate::{
    callback::{Block, Callbacks},
    interrupt::Watch,
    system::{Function, array},
    value_error,
};

/// Each function comes after its version.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Functions {
    /// Each begins with its signature as JSON. Its function binds the parameters.
    families: HashMap<String, (String, String, Py<PyAny>)>,
    methods: HashMap<String, (String, Py<PyAny>)>,
    metrics: HashMap<String, (String, Py<PyAny>)>,
    rule: Option<(String, Py<PyAny>)>,
}

impl Functions {
    /// The `watch` gets the exceptions of the families.
    pub fn extensions(self, watch: &Arc<Watch>) -> PyResult<Extensions> {
        let mut extensions = Extensions::default();
        for (name, (signature, version, bind)) in self.families {
            let signature = serde_json::from_str(&signature).map_err(value_error)?;
            let watch = watch.clone();
            extensions.add_family_with(&name, signature, &version, move |given| {
                let given = serde_json::to_string(given)?;
                let make = Python::attach(|py| bind.call1(py, (given,)))?;
                Ok(Box::new(OwnFamily { make, watch: watch.clone() }))
            });
        }
        for (name, (version, prepare)) in self.methods {
            extensions.add_function(&name, &version, OwnMethod(prepare));
        }
        for (name, (version, measure)) in self.metrics {
            extensions.add_metric(&name, &version, OwnMetric(measure));
        }
        if let Some((version, rule)) = self.rule {
            extensions.set_rule(&version, OwnMetric(rule));
        }
        Ok(extensions)
    }
}

/// With its parameters bound. An exception in it, or in its functions, ends the sweep.
struct OwnFamily {
    make: Py<PyAny>,
    watch: Arc<Watch>,
}

/// An empty list leaves the default.
#[derive(FromPyObject)]
struct Drawn {
    blocks: Vec<Block>,
    planted: Vec<f64>,
    start: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    ranges: Vec<(f64, f64)>,
    groups: Vec<(Vec<usize>, f64)>,
    is_sparse: bool,
    /// The named arrays as they are, and a function that gives them as real matrices.
    arrays: Py<PyAny>,
    matrices: Py<PyAny>,
}

impl Family for OwnFamily {
    fn may_be_sparse(&self) -> bool {
        true
    }

    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        let entropy: [u64; 4] = size.generator(seed, run).random();
        let made = self
            .watch
            .guarded(|py| self.make.call1(py, (size.unknowns, size.m, size.n, entropy))?.extract(py));
        let drawn: Drawn =
            made.ok_or_else(|| Error::Invalid { name: "family", requirement: "raise no exception".into() })?;
        let mut system = Callbacks::new(drawn.blocks, size.unknowns, self.watch.clone(), Clock::default());
        system.matrices = Some(drawn.matrices);
        let mut instance = Instance::new(system, drawn.planted);
        instance.options.reference = drawn.start;
        instance.options.bounds = drawn.bounds;
        instance.options.ranges = drawn.ranges;
        instance.options.groups =
            drawn.groups.into_iter().map(|(members, cost)| Group::new(members, cost)).collect();
        instance.is_sparse = drawn.is_sparse;
        instance.attachment = Some(Arc::new(drawn.arrays));
        Ok(instance)
    }
}

/// The arguments of `_own.instance`.
pub type Given<'py> = (String, Bound<'py, PyDict>, Option<Py<PyAny>>, Function);

/// Also returns what starts the clock.
pub fn given(py: Python<'_>, call: Call) -> PyResult<(Given<'_>, Box<dyn FnOnce() + Send>)> {
    let arrays = PyDict::new(py);
    call.arrays.iter().try_for_each(|(name, matrix)| arrays.set_item(name, array(py, matrix.as_ref())))?;
    let own = call.attachment.and_then(|own| Some(own.downcast_ref::<Py<PyAny>>()?.clone_ref(py)));
    Ok(((call.request, arrays, own, Function::new(call.system)), call.start))
}

/// An exception in it fails that solve alone.
struct OwnMethod(Py<PyAny>);

impl ggn_experiments::Function for OwnMethod {
    fn solve(&self, call: Call) -> Result<(Vec<f64>, usize), String> {
        let solve = |py: Python<'_>| -> PyResult<_> {
            let (given, start) = given(py, call)?;
            let solve = self.0.bind(py).call1((given,))?;
            start();
            let (x, iterations): (PyReadonlyArray1<'_, f64>, usize) = solve.call0()?.extract()?;
            Ok((x.as_array().to_vec(), iterations))
        };
        Python::attach(|py| solve(py).map_err(|error| error.to_string()))
    }
}

/// An exception in it leaves that row without a value.
struct OwnMetric(Py<PyAny>);

impl Metric for OwnMetric {
    fn measure(&self, call: Call, planted: &[f64], x: &[f64]) -> Result<f64, String> {
        let measure = |py: Python<'_>| -> PyResult<f64> {
            let [planted, x] = [planted, x].map(|values| PyArray1::from_slice(py, values));
            self.0.bind(py).call1((given(py, call)?.0, planted, x))?.extract()
        };
        Python::attach(|py| measure(py).map_err(|error| error.to_string()))
    }
}
