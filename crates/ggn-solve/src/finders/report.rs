//! From the report of a ggn-core solver to proposals.

use ggn_core::{Report, SearchEnd, Status, System};
use ggn_graph::{Limit, Problem};
use itertools::Itertools;

use crate::{
    driver::Turn,
    state::{Candidate, NearMiss, Place, State},
};

/// Proposes what the report has, and notes why it has no more. A root `is_claimed` once it has passed the search's test.
pub(super) fn adopt(report: &Report, is_claimed: bool, turn: &mut Turn<'_, '_>, system: &mut dyn System) {
    let Turn { state, budget, .. } = turn;
    adopt_conflicts(report, state, system);
    let broken = report.broken.iter().map(|&(i, _)| i).collect_vec();
    let best = Candidate {
        degrees_of_freedom: report.degrees_of_freedom,
        standard_errors: report.standard_errors.clone(),
        ..candidate(state.problem(), &report.x, &broken)
    };
    let before = state.incumbent().map(|best| best.cost());
    let found =
        (report.converged() && is_claimed).then(|| state.verify(system, best.clone(), budget).ok()).flatten();
    let cost = found.as_ref().map(|found| found.solution.cost());

    state.evidence = match report.search_end {
        _ if state.evidence == Some(SearchEnd::Conflicts) && cost.is_none_or(|cost| Some(cost) >= before) => {
            state.evidence
        }
        Some(SearchEnd::TimeLimit | SearchEnd::Interrupted) | None => report.search_end,
        _ if cost.is_none() || (before.is_some() && cost > before) => Some(SearchEnd::Budget),
        Some(SearchEnd::Minimal) => Some(SearchEnd::Conflicts),
        end => end,
    };
    let Some(found) = found else {
        // A search's point is refused only if a proof, or the clock, has come between.
        let is_overruled = report.converged() && report.search_end.is_some();
        let status = if is_overruled { budget.status().unwrap_or(Status::Stalled) } else { report.status };
        state.near_miss = Some(NearMiss {
            candidate: best,
            status,
            failure: report.failure.clone(),
            runaway: report.runaway,
        });
        return;
    };
    // The amounts that linear programs have found are the least, but a search's moves are the shorter.
    let place = if state.problem().is_repair() { Place::Alternative } else { Place::First };
    state.keep(found, place);
    // Each would cost a callback another call.
    let is_callback = state.problem().graph.is_none();
    let has_time = || !if is_callback { budget.is_over() } else { budget.is_overdue() };
    for (x, broken) in
        report.alternative_points.iter().zip(&report.alternatives_broken).take_while(|_| has_time())
    {
        let other = candidate(state.problem(), x, broken);
        state.propose(system, other, Place::Alternative, budget);
    }
}

/// The `broken` equations beyond the constraints stand for the bounds that may be relaxed.
fn candidate(problem: &Problem, x: &[f64], broken: &[usize]) -> Candidate {
    let may_relax = |limit: &Limit| problem.change_of(*limit).is_some();
    let rows = (0..problem.constraints.len()).map(Limit::Constraint);
    let equations = rows.chain((0..x.len()).map(Limit::Bounds).filter(may_relax)).collect_vec();
    let starts = (0..x.len()).map(Limit::Start).filter(may_relax);
    let relaxed = broken.iter().map(|&i| equations[i]).chain(starts);
    Candidate { holds_in_floats: true, ..Candidate::new(problem, x.into(), relaxed) }
}

/// No prover can reason about a callback, but a row that fails at the start needs a change.
fn adopt_conflicts(report: &Report, state: &mut State, system: &mut dyn System) {
    let problem = state.problem();
    if problem.graph.is_some() || !problem.counts_moves || report.failing_at_start.is_empty() {
        return;
    }
    let pattern = system.pattern_is_certain().then(|| system.pattern()).flatten();
    let conflicts = match pattern.map(|pattern| pattern.into_iter().into_group_map()) {
        Some(variables) => {
            let conflict = |rows: &Vec<usize>| {
                let variables = rows.iter().filter_map(|i| variables.get(i)).flatten().copied().collect_vec();
                state.verifier().conflict_in_floats(rows, &variables)
            };
            report.failing_at_start.iter().filter_map(conflict).collect_vec()
        }
        None => {
            let all = (0..problem.variables.len()).collect_vec();
            let sets = report
                .failing_at_start
                .iter()
                .unique_by(|rows| problem.changes_of(rows.iter().copied().map(Limit::Constraint)));
            sets.filter_map(|rows| state.verifier().conflict_in_floats(rows, &all)).collect_vec()
        }
    };
    state.add_conflicts(conflicts);
}
