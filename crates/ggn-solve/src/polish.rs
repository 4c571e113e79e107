//! Takes a point that nearly holds on to a root, by Gauss-Newton steps.

use ggn_core::{System, refine};
use ggn_graph::{Bounds, Limit, Problem, Statement, UNBOUNDED};

use crate::{
    budget::Budget,
    options::options_of,
    state::{Candidate, Found, Place, State},
};

/// Drops all changes, and gives some limits these `intervals`.
pub(crate) fn with_intervals(statement: &mut Statement, intervals: &[(Limit, Bounds)]) {
    statement.changes.clear();
    for &(limit, interval) in intervals {
        statement.set_interval(limit, interval);
        if let (Some(i), UNBOUNDED) = (limit.row(), interval) {
            statement.constraints[i].deviation = 0.0;
        }
    }
}

/// A root near `x` of the problem [with these intervals](with_intervals), as floats judge.
pub(crate) fn root_near(
    problem: &Problem,
    system: &mut dyn System,
    x: &[f64],
    intervals: &[(Limit, Bounds)],
    budget: &Budget,
) -> Option<Candidate> {
    if budget.is_over() {
        return None;
    }
    let mut options = options_of(&problem.edited(|statement| with_intervals(statement, intervals)));
    budget.impose(&mut options);
    if !problem.counts_moves {
        options.reference = x.into();
    }
    let root = refine(system, &options, x)?;
    let relaxed = intervals.iter().map(|&(limit, _)| limit);
    Some(Candidate { holds_in_floats: true, ..Candidate::new(problem, root, relaxed) })
}

/// The solution at `x`, or at a root beside it, that relaxes no other limits.
pub(crate) fn polished(
    state: &mut State,
    system: &mut dyn System,
    x: Vec<f64>,
    relaxed: &[Limit],
    budget: &Budget,
) -> Option<Found> {
    let candidate = Candidate::new(state.problem(), x, relaxed.iter().copied());
    let found = state.verify(system, candidate.clone(), budget).ok();
    if found.as_ref().is_some_and(|found| !found.solution.is_last_resort()) {
        return found;
    }
    let opened: Vec<_> = relaxed.iter().map(|&limit| (limit, UNBOUNDED)).collect();
    let root = root_near(state.problem(), system, &candidate.x, &opened, budget);
    root.and_then(|root| state.verify(system, root, budget).ok()).or(found)
}

/// Keeps that solution. False if there is none.
pub(crate) fn propose_polished(
    state: &mut State,
    system: &mut dyn System,
    x: Vec<f64>,
    relaxed: &[Limit],
    place: Place,
    budget: &Budget,
) -> bool {
    polished(state, system, x, relaxed, budget).map(|found| state.keep(found, place)).is_some()
}
