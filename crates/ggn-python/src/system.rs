//! Systems that live in Rust: model files and the test families.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use ggn_core::{EvaluationError, Group, Mat, MatRef, System};
use ggn_model::{Equation, LoadOptions, Model};
use ggn_problems::{Exponential, Family, Linear, PhaseRetrieval, Quadratic, Size};
use numpy::{AllowTypeChange, PyArray1, PyArray2, PyArrayLike1, ndarray::Array2};
use pyo3::{
    exceptions::{PyMemoryError, PyTypeError},
    prelude::*,
    sync::MutexExt,
    types::PyDict,
};

use crate::{interrupt::Watch, request::Suspicion, value_error};

/// The largest instance of a family, and the largest dense Jacobian.
const MOST_BYTES: f64 = 8e9;

/// f(x), which a solve evaluates without Python.
#[pyclass(frozen, module = "ggn._native")]
pub struct Function {
    system: Mutex<Box<dyn System + Send>>,
    /// The model that it is the equations of, if any.
    pub model: Option<Model>,
    #[pyo3(get)]
    shape: (usize, usize),
    /// What `pickle` needs to make it again.
    recipe: OnceLock<Py<PyAny>>,
    /// Where the exceptions of its Python functions go, if no sweep raises them.
    pub watch: Option<Arc<Watch>>,
}

pub fn array<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Bound<'py, PyArray2<f64>> {
    PyArray2::from_owned_array(py, Array2::from_shape_fn(matrix.shape(), |place| matrix[place]))
}

fn require_memory(bytes: f64) -> PyResult<()> {
    let refusal = || {
        PyMemoryError::new_err(format!(
            "it would take {:.0} GB; the limit is {}",
            bytes / 1e9,
            MOST_BYTES / 1e9
        ))
    };
    (bytes <= MOST_BYTES).then_some(()).ok_or_else(refusal)
}

impl Function {
    pub fn new(system: Box<dyn System + Send>) -> Self {
        Self {
            shape: (system.equations(), system.unknowns()),
            system: Mutex::new(system),
            model: None,
            recipe: OnceLock::new(),
            watch: None,
        }
    }

    pub fn lock(&self, py: Python<'_>) -> MutexGuard<'_, Box<dyn System + Send>> {
        self.system.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
    }

    pub fn require_model(&self) -> PyResult<&Model> {
        self.model.as_ref().ok_or_else(|| value_error("only a model has a text"))
    }

    fn raised(&self, error: EvaluationError) -> PyErr {
        self.watch.as_ref().and_then(|watch| watch.take()).unwrap_or_else(|| value_error(error))
    }

    fn point(&self, x: &PyArrayLike1<'_, f64, AllowTypeChange>) -> PyResult<Vec<f64>> {
        let x = x.as_array().to_vec();
        let wanted = self.shape.1;
        let refusal = value_error(format_args!("x must have shape ({wanted},), not ({},)", x.len()));
        if x.len() == wanted { Ok(x) } else { Err(refusal) }
    }
}

#[pymethods]
impl Function {
    fn __call__<'py>(
        &self,
        py: Python<'py>,
        x: PyArrayLike1<'py, f64, AllowTypeChange>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let x = self.point(&x)?;
        let mut f = vec![0.0; self.shape.0];
        self.lock(py).residual(&x, &mut f).map_err(|error| self.raised(error))?;
        Ok(PyArray1::from_vec(py, f))
    }

    fn _set_recipe(&self, recipe: Py<PyAny>) {
        self.recipe.get_or_init(|| recipe);
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let recipe = self.recipe.get().map(|recipe| recipe.clone_ref(py));
        recipe.ok_or_else(|| PyTypeError::new_err("the function of a sweep's instance cannot be pickled"))
    }

    /// The dense Jacobian at x.
    fn jacobian<'py>(
        &self,
        py: Python<'py>,
        x: PyArrayLike1<'py, f64, AllowTypeChange>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        require_memory(16.0 * self.shape.0 as f64 * self.shape.1 as f64)?;
        let x = self.point(&x)?;
        let mut jacobian = Mat::zeros(self.shape.0, self.shape.1);
        self.lock(py).jacobian(&x, jacobian.as_mut()).map_err(|error| self.raised(error))?;
        Ok(array(py, jacobian.as_ref()))
    }

    /// The rows and columns of the Jacobian's entries, if it has a pattern.
    fn _pattern<'py>(&self, py: Python<'py>) -> Option<[Bound<'py, PyArray1<usize>>; 2]> {
        let (rows, columns) = self.lock(py).pattern()?.into_iter().unzip();
        Some([rows, columns].map(|places| PyArray1::from_vec(py, places)))
    }

    /// Those entries at x. There are `count` of them.
    fn _entries<'py>(
        &self,
        py: Python<'py>,
        x: PyArrayLike1<'py, f64, AllowTypeChange>,
        count: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let x = self.point(&x)?;
        let mut entries = vec![0.0; count];
        self.lock(py).sparse_jacobian(&x, &mut entries).map_err(|error| self.raised(error))?;
        Ok(PyArray1::from_vec(py, entries))
    }
}

/// The function, and all else that the model declares.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    path: PathBuf,
    to_repair: bool,
    relax_integers: bool,
) -> PyResult<(Function, Bound<'_, PyDict>)> {
    let mut how = LoadOptions::default();
    how.to_repair = to_repair;
    how.relax_integers = relax_integers;
    let model = py.detach(|| Model::load_with(path, &how)).map_err(value_error)?;
    declared(py, model)
}

/// The same for the model in which the named constants that are suspects may move, if any is.
#[pyfunction]
pub fn opened<'py>(
    py: Python<'py>,
    function: &Function,
    suspicion: Suspicion,
) -> PyResult<Option<(Function, Bound<'py, PyDict>)>> {
    let opened = suspicion.patterns().opened(function.require_model()?).map_err(value_error)?;
    opened.map(|model| declared(py, model)).transpose()
}

fn declared(py: Python<'_>, model: Model) -> PyResult<(Function, Bound<'_, PyDict>)> {
    let options = model.options();
    let parts = PyDict::new(py);
    let pairs =
        |groups: Vec<Group>| groups.into_iter().map(|group| (group.members, group.cost)).collect::<Vec<_>>();
    let labels = model.sources().iter().map(Equation::name);
    parts.set_item("names", model.variables().iter().map(|variable| &variable.name).collect::<Vec<_>>())?;
    parts.set_item("labels", labels.collect::<Vec<_>>())?;
    parts.set_item("notes", model.notes())?;
    parts
        .set_item("reference", model.variables().iter().map(|variable| variable.start).collect::<Vec<_>>())?;
    parts.set_item("free", options.free)?;
    parts.set_item("bounds", options.bounds)?;
    parts.set_item("integers", options.integers)?;
    parts.set_item("binaries", options.binaries)?;
    parts.set_item("is_relaxation", model.relaxes_integers())?;
    parts.set_item("ranges", options.ranges)?;
    parts.set_item("costs", options.costs)?;
    parts.set_item("deviations", options.deviations)?;
    parts.set_item("groups", pairs(options.groups))?;
    parts.set_item("soft", pairs(options.soft))?;
    Ok((Function { model: Some(model.clone()), ..Function::new(Box::new(model)) }, parts))
}

/// The function, its planted root and its arrays. The `parameters` are JSON.
#[pyfunction]
pub fn family<'py>(
    py: Python<'py>,
    name: &str,
    parameters: &str,
    size: (usize, usize, usize),
    draw: (u64, u64),
) -> PyResult<(Function, Vec<f64>, Bound<'py, PyDict>)> {
    let (m, n, unknowns) = size;
    let (seed, run) = draw;
    let family: serde_json::Result<Box<dyn Family>> = match name {
        "quadratic" => serde_json::from_str::<Quadratic>(parameters).map(|family| Box::new(family) as _),
        "exponential" => serde_json::from_str::<Exponential>(parameters).map(|family| Box::new(family) as _),
        "linear" => serde_json::from_str::<Linear>(parameters).map(|family| Box::new(family) as _),
        "phase-retrieval" => {
            serde_json::from_str::<PhaseRetrieval>(parameters).map(|family| Box::new(family) as _)
        }
        _ => return Err(value_error(format_args!("unknown family `{name}`"))),
    };
    let family = family.map_err(value_error)?;
    let size = Size { unknowns, m, n };
    let arrays = PyDict::new(py);
    family.validate(size).map_err(value_error)?;
    require_memory(family.bytes(size))?;
    let instance = py.detach(|| family.instance(size, seed, run)).map_err(value_error)?;
    instance
        .system
        .arrays()
        .iter()
        .try_for_each(|(name, matrix)| arrays.set_item(name, array(py, matrix.as_ref())))?;
    Ok((Function::new(instance.system), instance.planted, arrays))
}
