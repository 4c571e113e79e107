//! The subsolvers that use linear programs. Nothing here is trusted.

mod alternative;
mod circuit;
mod elastic;
mod program;
mod ray;
mod refinement;
mod rows;
mod scaled;

pub(crate) use self::{
    alternative::length,
    circuit::{Circuit, ShortCircuit, contradiction},
    elastic::Elastic,
    rows::{Row, linear_rows},
};
