//! What is certain about a model: whether a point is a solution. docs/models.md gives the rule.
//!
//! It sees a [graph](ggn_graph::Graph) and a point, and nothing of how the point was found.

mod big;
mod cap;
mod case;
mod check;
mod doubles;
mod doubt;
mod enclosure;
mod interval;
mod newton;
mod saturation;
#[cfg(test)]
mod tests;

pub use check::{Constants, ExactCheck};
