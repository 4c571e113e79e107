//! `ggn._native`: conversion and errors. The package's own interface is in python/ggn.

mod callback;
mod fit;
mod interrupt;
mod own;
mod page;
mod request;
mod solve;
mod sweep;
mod system;
mod write;

use std::ffi::OsString;

use pyo3::{exceptions::PyValueError, prelude::*};

fn value_error(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{error:#}"))
}

#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| ggn_cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("WORKER", ggn_embedded::PYTHON_WORKER)?;
    module.add_class::<system::Function>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(fit::fit, module)?)?;
    module.add_function(wrap_pyfunction!(page::page, module)?)?;
    module.add_function(wrap_pyfunction!(page::replace_file, module)?)?;
    module.add_function(wrap_pyfunction!(solve::explain, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::plot, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::serve, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::stored_instance, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::stored_x, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::sweep, module)?)?;
    module.add_function(wrap_pyfunction!(system::family, module)?)?;
    module.add_function(wrap_pyfunction!(system::load, module)?)?;
    module.add_function(wrap_pyfunction!(system::opened, module)?)?;
    module.add_function(wrap_pyfunction!(write::with_margin, module)?)?;
    module.add_function(wrap_pyfunction!(write::constraint_text, module)?)?;
    module.add_function(wrap_pyfunction!(write::new_ranges, module)?)?;
    module.add_function(wrap_pyfunction!(write::write_conflict, module)?)?;
    module.add_function(wrap_pyfunction!(write::write_repaired, module)?)
}
