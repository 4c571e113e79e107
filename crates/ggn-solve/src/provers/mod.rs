//! The subsolvers that propose certificates by interval reasoning and branching. Nothing here is trusted.

mod branching;
mod completion;
mod contractor;
mod cuts;
mod intervals;
mod leaves;
mod refuter;
mod relaxation;
mod rows;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use self::{
    completion::Completion,
    contractor::Contractor,
    intervals::{Intervals, work_of_one_pass},
    rows::{Rows, disjoint_limits},
};
