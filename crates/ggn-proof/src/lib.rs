//! What is certain about a model: whether a point is a solution, and that some constraints cannot all hold.
//! docs/model-files.md gives the rule for the first.
//!
//! It sees a [graph](ggn_graph::Graph) and a claim, and nothing of how that was found.

mod big;
mod bisection;
mod cap;
mod case;
mod check;
mod contractor;
mod doubles;
mod doubt;
mod enclosure;
mod envelope;
mod farkas;
mod interval;
mod kernel;
mod narrowing;
mod newton;
mod rational;
mod saturation;
#[cfg(test)]
mod tests;

pub use check::{Constants, ExactCheck};
pub use contractor::{Contractor, Mark, Quantity, Reason, Sides};
pub use enclosure::enclose_rows;
pub use farkas::{Certificate, Certifier, LinearRow, Multiple};
