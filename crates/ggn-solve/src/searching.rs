//! A task, asked of a solver.

use std::collections::HashMap;

use ggn_core::{Error, Group, Observer, Options, Repair, Solver, System};
use itertools::Itertools;

use crate::{Answer, Limit, finding, limit::ANYTHING, task::Task};

/// The `options` say nothing of the task.
pub(crate) fn answer(
    solver: &dyn Solver,
    system: &mut dyn System,
    task: &Task,
    options: Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    let mut options = task.describe(options);
    if !task.is_repair {
        return finding::unhinted(solver, system, &options, observer);
    }
    // Bounds that are suspects become equations. The others stay bounds.
    for j in (0..task.start.len()).filter(|&j| task.change_of(Limit::Bounds(j)).is_none()) {
        options.bounds[j] = ANYTHING;
    }
    let mut repair = Repair::new(system, &options);
    let limits =
        (0..repair.equations()).map(|i| repair.bounded(i).map_or(Limit::Constraint(i), Limit::Bounds));
    let limits = limits.collect_vec();
    let equations: HashMap<Limit, usize> = limits.iter().copied().zip(0..).collect();
    let groups = task
        .changes
        .iter()
        .map(|change| Group::new(change.limits.iter().map(|limit| equations[limit]), change.cost));
    let mut soft = repair.options().clone();
    (soft.bounds, soft.soft) = (task.domains.clone(), groups.collect());

    let mut answer = finding::unhinted(solver, &mut repair, &soft, observer)?;
    for (limit, _) in answer.broken.iter_mut().chain(answer.alternatives_broken.iter_mut().flatten()) {
        if let Limit::Constraint(i) = *limit {
            *limit = limits[i];
        }
    }
    Ok(answer)
}
