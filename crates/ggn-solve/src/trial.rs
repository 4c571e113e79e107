//! Tries one set of changes, as a model of only the variables that can then move.

use std::{collections::BTreeMap, ops::ControlFlow};

use ggn_core::{Conflicts, Iteration};
use ggn_model::Function;
use itertools::Itertools;

use crate::{
    Answer,
    confirm::{Candidate, confirm},
    incidence::Block,
    means::Means,
    searching,
    task::{Changes, Task},
};

/// The search has only to find a root, and then the least moves.
const EFFORT: f64 = 0.03;

/// A solution that makes no other changes, if a short search finds one.
pub(crate) fn try_changes(
    function: &Function,
    task: &Task,
    changes: &Changes,
    means: &Means,
) -> Option<Answer> {
    let (only, mut x) = (task.only(changes), task.nearest());
    let variables = (0..x.len()).filter(|&j| only.domains[j].0 < only.domains[j].1).collect_vec();
    let block = Block { rows: (0..task.ranges.len()).collect(), variables };
    let mut lifted = changes.iter().flat_map(|&k| &task.changes[k].limits).copied().collect_vec();
    if !block.variables.is_empty() {
        let mut part = only.part(&block.rows, &block.variables, |_| false);
        // Free variables all move at once, where counted ones would be added one by one.
        part = if task.is_repair { part } else { part.with_variables_free() };
        let (mut search, mut options) = (means.clone().lighter(EFFORT).search, means.options());
        (search.alternatives, options.target_cost) = (0, Some(f64::MAX));
        let mut function = function.part(&block.rows, &block.variables, &x);
        let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
        let found = searching::answer(&search, &mut function, &part, options, &mut observer)
            .ok()
            .filter(Answer::is_solution)?;
        block.variables.iter().zip(&found.report.x).for_each(|(&j, &value)| x[j] = value);
        lifted.retain(|&limit| limit.row().is_none() || found.lifted().contains(&limit));
    }
    confirm(Candidate { x, lifted }, &mut function.clone(), task, means)
}

/// Sets as cheap as the `changes`, which each differ from them in one, and meet all conflicts so far.
pub(crate) fn swaps(
    changes: &Changes,
    conflicts: &Conflicts,
    task: &Task,
) -> impl Iterator<Item = Changes> + use<> {
    // Only a change that is in every conflict that `out` alone meets can stand in for it.
    let mut substitutes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for conflict in conflicts.sets() {
        if let Ok(&out) = conflict.iter().filter(|k| changes.contains(k)).exactly_one() {
            let others = substitutes.entry(out).or_insert_with(|| conflict.clone());
            others.retain(|&k| {
                k != out
                    && task.changes[k].cost == task.changes[out].cost
                    && conflict.binary_search(&k).is_ok()
            });
        }
    }
    let (changes, pairs) = (
        changes.clone(),
        substitutes.into_iter().flat_map(|(out, others)| others.into_iter().map(move |k| (out, k))),
    );
    pairs.map(move |(out, into)| changes.iter().copied().filter(|&k| k != out).chain([into]).collect())
}
