//! The subsolvers that use linear programs. Nothing here is trusted.

mod alternative;
mod circuit;
mod elastic;
mod mixed;
mod polytope;
mod program;
mod ray;
mod refinement;
mod rows;
mod scaled;

pub(crate) use self::{
    alternative::length,
    circuit::{Circuit, ShortCircuit},
    elastic::Elastic,
    mixed::{WholeAmounts, mixed_point, point_with_integers_of},
    polytope::{Multipliers, Polytope},
    rows::{Row, linear_rows},
};
