//! The subsolvers that propose points. Nothing here is trusted.

mod amounts;
mod angles;
mod method;
mod relax_and_fix;
mod report;
mod rounding;
mod subproblems;
mod trial;

use ggn_graph::Problem;

pub(crate) use self::{
    amounts::Amounts,
    angles::Angles,
    method::Method,
    relax_and_fix::RelaxAndFix,
    rounding::Rounding,
    subproblems::Subproblems,
    trial::{Feasibility, Start, Trial},
};

/// The most variables with which a search takes no time to speak of.
const SMALL: usize = 100;
/// More changes than this are many.
const FEW: usize = 20;

/// Whether most rows go to variables that move without a change, as in a simulation.
fn is_mostly_free(problem: &Problem) -> bool {
    let is_free = |&j: &usize| problem.unchanged(j).is_some_and(|(low, high)| low < high);
    2 * (0..problem.variables.len()).filter(is_free).count() >= problem.constraints.len()
}

/// Whether small parts tell much of the whole. In a nonlinear simulation they do not, and Newton's method does better
/// on all of it at once.
fn suits_parts(problem: &Problem) -> bool {
    problem.graph.as_ref().is_some_and(|graph| !is_mostly_free(problem) || graph.is_linear())
}
