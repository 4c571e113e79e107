//! One fit, from a request to its result.

use ggn_core::{Clock, Error};
use ggn_fit::{Fit, observing};
use pyo3::prelude::*;

use crate::{
    callback::Callbacks,
    interrupt::watched,
    request::{Equations, Settings, Task, options, refusal},
    value_error,
};

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    equations: Equations,
    mut task: Task,
    settings: Settings,
    keep: Vec<String>,
) -> PyResult<Bound<'_, PyAny>> {
    let fit: Fit = toml::from_str(&settings.of_method).map_err(|error| value_error(error.message()))?;
    let labels = task.labels.take();
    let mut options = options(task, &settings)?;
    let fitted = match equations {
        Equations::Native(function) => {
            let function = function.get();
            if let Some(model) = &function.model {
                options.deviations = observing(model, &keep).map_err(value_error)?.deviations;
                Error::require(
                    options.deviations.iter().any(|&sd| sd > 0.0),
                    "keep",
                    "leave an equation to fit",
                )
                .map_err(refusal)?;
            }
            let mut system =
                function.lock(py).fork().ok_or_else(|| value_error("this function cannot be copied"))?;
            watched(options, |options, _| Ok(py.detach(|| fit.run(&mut *system, options))))?
        }
        Equations::Python(blocks) => watched(options, |options, watch| {
            Ok(fit.run(
                &mut Callbacks::new(blocks, options.reference.len(), watch.clone(), Clock::start(options)),
                options,
            ))
        })?,
    };
    let fitted = fitted.map_err(|error| match error {
        Error::Undefined(i) => {
            let row = labels.map_or_else(|| format!("row {i}"), |labels| labels[i].clone());
            value_error(format_args!("{row} has no finite value at the start"))
        }
        Error::Unsupported(feature) => {
            value_error(format_args!("a fit cannot honour {feature}; `solve` can"))
        }
        error => refusal(error),
    })?;

    Ok(pythonize::pythonize(py, &fitted)?)
}
