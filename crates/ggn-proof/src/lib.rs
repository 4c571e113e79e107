//! What is certain about a model: whether a point is a solution, and that some constraints cannot all hold.
//! docs/models.md gives the rule for the first.
//!
//! It sees a [graph](ggn_graph::Graph) and a claim, and nothing of how that was found.

mod big;
mod cap;
mod case;
mod check;
mod contractor;
mod doubles;
mod doubt;
mod enclosure;
mod interval;
mod narrowing;
mod newton;
mod saturation;
#[cfg(test)]
mod tests;

pub use check::{Constants, ExactCheck};
pub use contractor::{Contractor, Mark, Reason, Sides};
