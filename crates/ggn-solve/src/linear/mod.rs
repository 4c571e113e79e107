//! The subsolvers that use linear programs. Nothing here is trusted.

mod circuit;
mod elastic;
mod program;
mod rows;
mod scaled;

pub(crate) use self::{
    circuit::{Circuit, contradiction},
    elastic::Elastic,
    rows::{Row, linear_rows},
};
