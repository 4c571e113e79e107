//! The conflicts that are there to see: crossed limits, and rows that fail while nothing changes.

use ggn_core::{Error, System};
use ggn_graph::{Limit, Problem};
use ggn_proof::{Certificate, NARROWING, Work};

use super::Contractor;
use crate::driver::{Subsolver, Turn};

/// Rows that share a long expression would each go through all of it.
const WORK_PER_NODE: Work = 30.0 * NARROWING;

pub(crate) struct Rows;

/// The limit that variable `j` has to relax wherever it is, and why.
pub(crate) fn disjoint_limits(problem: &Problem, j: usize) -> Option<(Limit, Certificate)> {
    let variable = problem.variables[j];
    let limit =
        if variable.values_in(variable.bounds).is_none() { Limit::Bounds(j) } else { Limit::Start(j) };
    problem.unchanged(j).is_none().then_some((limit, Certificate::Disjoint(limit, Limit::Bounds(j))))
}

impl Subsolver for Rows {
    fn name(&self) -> &'static str {
        "rows"
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, _: &mut dyn System) -> Result<Work, Error> {
        let verifier = turn.state.verifier().clone();
        let problem = verifier.problem();
        let rows = || (0..problem.constraints.len()).map(Limit::Constraint);
        let crossed =
            rows().filter(|&row| problem.is_crossed(row)).map(|row| Certificate::Disjoint(row, row));
        let disjoint = (0..problem.variables.len()).filter_map(|j| disjoint_limits(problem, j));
        for certificate in crossed.chain(disjoint.map(|(_, certificate)| certificate)) {
            turn.state.prove(&certificate, turn.budget);
        }

        let Some(mut contractor) = Contractor::new(&verifier) else { return Ok(0.0) };
        // A limit that is disjoint from an earlier one is left out.
        for kind in [Limit::Bounds, Limit::Start] {
            (0..problem.variables.len()).for_each(|j| _ = contractor.assume_limits([kind(j)]));
        }
        let mark = contractor.mark();
        let limit = contractor.work + WORK_PER_NODE * contractor.nodes() as f64;
        for row in rows().filter(|&row| !problem.is_crossed(row)) {
            if contractor.work >= limit || turn.budget.is_over() {
                break;
            }
            if let Err(derivation) = contractor.assume_limits([row]) {
                turn.state.prove(&derivation.certificate(), turn.budget);
            }
            contractor.undo(mark);
        }
        let is_all_fixed =
            (0..problem.variables.len()).all(|j| problem.unchanged(j).is_some_and(|(low, high)| low == high));
        if turn.state.conflicts().all().is_empty() && problem.counts_moves && is_all_fixed {
            turn.state.prove(&Certificate::Start, turn.budget);
        }
        Ok(contractor.work)
    }
}
