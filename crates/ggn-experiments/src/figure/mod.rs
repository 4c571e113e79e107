//! Figures. Each is built as a list of shapes at its printed size, and then drawn as PNG, SVG or PDF.

mod axes;
mod canvas;
mod colour;
mod contour;
mod convergence;
mod curves;
mod field;
mod font;
mod look;
mod maps;
mod output;
mod pages;
mod pdf;
mod phase;
mod profiles;
mod results;
mod run;
mod scale;
mod sensitivity;
mod series;
mod slices;
mod style;
mod surface;

pub(crate) use canvas::Figure;
pub(crate) use convergence::convergence;
pub(crate) use curves::{Statistic, curves};
pub(crate) use look::{AXES, Look, TITLE};
pub(crate) use maps::{contours, iteration_map, recovery_map, surfaces};
pub use output::Format;
pub(crate) use phase::phase_transition;
pub(crate) use profiles::{cost_profiles, data_profiles, performance_profiles, recovery_in_time};
pub(crate) use results::{Instance, Results};
pub(crate) use run::run;
pub(crate) use sensitivity::{Sensitivity, sensitivity};
pub(crate) use slices::Slices;
