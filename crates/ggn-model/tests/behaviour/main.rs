//! One module for each behaviour, in one binary.

mod check;
mod conditional;
mod derivatives;
mod dialects;
mod errors;
mod fuzz;
mod graph;
mod grid;
mod large;
mod linear;
mod mixed;
mod nl;
mod solving;
mod syntax;
mod trust;
mod written;

use ggn_core::System;
use ggn_model::Model;

fn residuals(model: &mut Model, x: &[f64]) -> Vec<f64> {
    let mut f = vec![0.0; model.equations()];
    model.residual(x, &mut f).unwrap();
    f
}
