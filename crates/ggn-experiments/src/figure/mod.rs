//! Figures. Each is built as a list of shapes at a journal's column width, and then drawn as PNG, SVG or PDF.

mod axes;
mod canvas;
mod colour;
mod contour;
mod curves;
mod field;
mod font;
mod maps;
mod output;
mod pages;
mod pdf;
mod profiles;
mod results;
mod run;
mod scale;
mod sensitivity;
mod style;
mod surface;

pub(crate) use canvas::Figure;
pub(crate) use curves::recovery_curves;
pub(crate) use maps::{contours, iteration_map, recovery_map, surfaces};
pub use output::Format;
pub(crate) use profiles::{performance_profiles, recovery_in_time};
pub(crate) use results::Results;
pub(crate) use run::run;
pub(crate) use sensitivity::{Sensitivity, sensitivity};
