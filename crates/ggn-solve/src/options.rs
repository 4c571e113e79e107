//! Between a problem and the options that ggn-core's solvers take.

use ggn_core::{Group, Options};
use ggn_graph::{Change, Limit, Problem};
use itertools::Itertools;

/// Each soft group of constraints is a change.
pub(crate) fn soft_changes(options: &Options) -> impl Iterator<Item = Change> {
    let change = |group: &Group| Change {
        limits: group.members.iter().copied().map(Limit::Constraint).collect(),
        cost: group.cost,
    };
    options.soft.iter().map(change)
}

/// So is the move of each variable, or of each group of them.
pub(crate) fn moves(options: &Options, unknowns: usize) -> Vec<Change> {
    let mut is_grouped = vec![false; unknowns];
    options.groups.iter().flat_map(|group| &group.members).for_each(|&j| is_grouped[j] = true);
    let single = |j: usize| Change {
        limits: vec![Limit::Start(j)],
        cost: options.costs.get(j).copied().unwrap_or(1.0),
    };
    let group = |group: &Group| Change {
        limits: group.members.iter().copied().map(Limit::Start).collect(),
        cost: group.cost,
    };
    (0..unknowns).filter(|&j| !is_grouped[j]).map(single).chain(options.groups.iter().map(group)).collect()
}

/// The problem as a solver is told it. Options cannot let bounds be relaxed, so they leave out those that may be.
pub(crate) fn options_of(problem: &Problem) -> Options {
    let unknowns = problem.variables.len();
    let mut options = Options::default();
    options.reference = problem.variables.iter().map(|variable| variable.start).collect();
    options.bounds = (0..unknowns).map(|j| problem.domain(j)).collect();
    options.free = (0..unknowns).filter(|&j| problem.change_of(Limit::Start(j)).is_none()).collect();
    options.costs = vec![1.0; unknowns];
    options.ranges =
        (0..problem.constraints.len()).map(|i| problem.uncrossed(Limit::Constraint(i))).collect();
    options.deviations = problem.constraints.iter().map(|constraint| constraint.deviation).collect();
    options.tolerance = problem.tolerance;
    options.broken_may_be_undefined = !problem.counts_moves;
    for Change { limits, cost } in &problem.changes {
        let rows = limits.iter().filter_map(|limit| limit.row()).collect_vec();
        match limits[..] {
            _ if !rows.is_empty() => options.soft.push(Group::new(rows, *cost)),
            [Limit::Start(j)] => options.costs[j] = *cost,
            [Limit::Start(_), ..] => {
                options.groups.push(Group::new(limits.iter().filter_map(|limit| limit.variable()), *cost));
            }
            _ => {}
        }
    }
    options
}
