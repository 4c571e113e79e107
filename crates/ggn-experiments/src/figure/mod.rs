//! Figures. Each is built as a list of shapes, which plotters then draws as PNG or SVG.

mod axes;
mod canvas;
mod colour;
mod contour;
mod curves;
mod field;
mod maps;
mod results;
mod run;
mod sensitivity;
mod surface;

pub(crate) use canvas::Figure;
pub(crate) use curves::{performance_profiles, recovery_curves, recovery_in_time};
pub(crate) use maps::{contours, recovery_map, surfaces};
pub(crate) use results::Results;
pub(crate) use run::run;
pub(crate) use sensitivity::{Sensitivity, sensitivity};
