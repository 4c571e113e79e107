//! Takes a point that nearly holds on to a root, by Gauss-Newton steps.

use ggn_core::{System, refine};
use ggn_graph::{Bounds, Limit, Problem, Statement, UNBOUNDED, Variable};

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

/// Makes each integer of the `problem` a real that is fixed at the value in its domain that is nearest to `x`.
pub(crate) fn fix_integers(statement: &mut Statement, x: &[f64], problem: &Problem) {
    for j in (0..x.len()).filter(|&j| problem.variables[j].is_integer) {
        fix(statement, j, whole_value(problem, j, x[j]));
    }
    drop_limits_of_fixed(statement, |j| problem.variables[j].is_integer);
}

pub(crate) fn whole_value(problem: &Problem, j: usize, value: f64) -> f64 {
    let (low, high) = problem.domain(j);
    problem.variables[j].rounded(value.max(low).min(high))
}

/// No change of its own moves it again, if [its limits are dropped](drop_limits_of_fixed).
pub(crate) fn fix(statement: &mut Statement, j: usize, value: f64) {
    statement.variables[j] = Variable { start: value, ..Variable::within((value, value)) };
}

pub(crate) fn drop_limits_of_fixed(statement: &mut Statement, is_fixed: impl Fn(usize) -> bool) {
    for change in &mut statement.changes {
        change.limits.retain(|limit| !limit.variable().is_some_and(&is_fixed));
    }
}

/// A root near `x` of the problem [with these intervals](with_intervals), as floats judge. Integers are rounded, and
/// stay.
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
    let mut opened = problem.edited(|statement| with_intervals(statement, intervals));
    if opened.has_integers() {
        opened = opened.edited(|statement| fix_integers(statement, x, &opened));
    }
    let mut options = options_of(&opened);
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
