//! The subsolvers that propose certificates by interval reasoning. Nothing here is trusted.

mod bisection;
mod contractor;
mod intervals;
mod relaxation;
mod rows;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    contractor::Contractor,
    intervals::{Intervals, work_of_one_pass},
    rows::{Rows, disjoint_limits},
};
