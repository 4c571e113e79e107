//! Linear tasks, by linear programs. They only propose: each point is then taken to a root, and checked.

mod alternation;
mod elastic;
mod scaled;

use std::collections::BTreeSet;

use ggn_core::{Conflicts, Options, SearchEnd};

use self::{
    alternation::{Alternation, Relaxation},
    elastic::{Elastic, Trial},
    scaled::Scaled,
};
use crate::{
    Answer, Limit, Subject,
    confirm::{confirm, confirm_or_break},
    limit::Ends,
    means::Means,
    rows::{Row, linear_rows},
    task::{Change, Changes, Ray, Task},
};

pub(crate) struct Proposal {
    /// A solution. It has an ending only if nothing is cheaper, as far as floats can tell.
    pub answer: Answer,
    /// The contradictions that were found on the way.
    pub rays: Vec<Ray>,
}

/// Multipliers by which these rows seem to contradict each other within these bounds, the fewest first, and the work
/// that this has taken.
pub(crate) fn contradiction(
    rows: Vec<Row>,
    ranges: Vec<Ends>,
    bounds: Vec<Ends>,
    means: &Means,
) -> Option<(Vec<Ray>, usize)> {
    let (size, mut options) = ((rows.len(), bounds.len()), Options::default());
    (options.ranges, options.bounds) = (ranges, bounds);
    let changes = (0..size.0).map(|i| Change { limits: vec![Limit::Constraint(i)], cost: 1.0 });
    let task = Task::of_repair(size, &options, changes.collect()).ok()?;
    let scaled = Scaled::new(rows.into_iter().map(Some).collect(), &task);
    let mut elastic = Elastic::new(&scaled, &task, means);
    let trial = elastic.with(&Changes::new())?;
    Some((if trial.violated.is_empty() { Vec::new() } else { trial.rays().collect() }, elastic.work as usize))
}

/// Multipliers of a linear task's limits that seem to contradict each other, the likeliest to be irreducible first.
pub(crate) fn circuit(subject: &mut Subject<'_>, task: &Task, means: &Means) -> Vec<Ray> {
    let scaled = Scaled::new(linear_rows(subject), task);
    let (mut elastic, mut made, mut last) = (Elastic::new(&scaled, task, means), Changes::new(), None);
    // The last change that it takes is needed, given the others.
    while let Some(trial) = elastic.with(&made)
        && let Some(&(k, _)) = trial.violated.iter().max_by(|a, b| a.1.total_cmp(&b.1))
    {
        made.insert(k);
        let is_alone = trial.violated.len() == 1;
        last = Some((k, trial));
        if is_alone {
            break;
        }
    }
    let Some((k, trial)) = last else { return Vec::new() };
    // If only that one can stretch, the multipliers of a vertex are irreducible (Gleeson and Ryan 1990).
    let ray: BTreeSet<Limit> = trial.rays().flatten().map(|(limit, _)| limit).collect();
    let (mut rows, mut within) = (linear_rows(subject), task.clone());
    (0..rows.len()).filter(|&i| !ray.contains(&Limit::Constraint(i))).for_each(|i| rows[i] = None);
    (0..task.start.len())
        .filter(|&j| !ray.contains(&Limit::Bounds(j)))
        .for_each(|j| within.bounds[j] = task.domains[j]);
    within.keep_changes(&[k].into());
    let vertex = Elastic::new(&Scaled::new(rows, &within), &within, means).with(&Changes::new());
    vertex.iter().chain([&trial]).flat_map(Trial::rays).collect()
}

/// None unless the task is linear, and a solution is found in time. The work goes on from the `known` conflicts.
pub(crate) fn propose(
    subject: &mut Subject<'_>,
    task: &Task,
    mut known: Conflicts,
    means: &Means,
) -> Option<Proposal> {
    (task.is_separable() && subject.system().is_linear()).then_some(())?;
    let rows = Some(linear_rows(subject)).filter(|rows| rows.iter().all(Option::is_some))?;
    let (scaled, clock) = (Scaled::new(rows, task), means.clock());
    let must_move = (0..task.start.len()).filter(|&j| task.unchanged(j).is_none());
    must_move.for_each(|j| known.add(task.change_of(Limit::Bounds(j))));
    let mut alternation = Alternation::new(Elastic::new(&scaled, task, means), task, known);
    let is_settled = alternation.settle(&clock).is_some();
    let mut best = alternation.incumbent.take()?;

    // A change that is made stretches for nothing, so its amount has yet to be made the least.
    let alone = || Some(Elastic::new(&scaled, &task.only(&best.changes), means).with(&Changes::new())?.x);
    if let Some(x) =
        (!best.changes.is_empty()).then(|| alternation.least(&best.changes).or_else(alone)).flatten()
    {
        best.x = x;
    }
    let alternatives = alternation.alternatives(&best.changes, means);
    let candidate = |Relaxation { changes, x }| scaled.candidate(&x, &changes, task);
    let least = task.cost(&best.changes);
    let mut answer = confirm_or_break(candidate(best), subject.system(), task, means)?;
    for other in
        alternatives.into_iter().filter_map(|other| confirm(candidate(other), subject.system(), task, means))
    {
        answer.add_alternative(&other);
    }
    answer.report.search_end = (is_settled && answer.report.cost <= least).then_some(SearchEnd::Conflicts);
    Some(Proposal { answer, rays: alternation.rays })
}
