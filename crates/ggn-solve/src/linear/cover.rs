//! The cheapest changes that meet every conflict: a minimum hitting set.

use std::collections::BTreeMap;

use ggn_core::Clock;
use itertools::Itertools;
use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::{Changes, elastic::optimum};

/// Of branch and bound. Where it needs more, the conflicts are too tangled to give a bound.
const MOST_NODES: u64 = 100;

/// None if it is too hard to find.
pub fn cheapest_cover(conflicts: &[Changes], costs: &[f64], clock: &Clock) -> Option<Changes> {
    let mut meets: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (c, conflict) in conflicts.iter().enumerate() {
        conflict.iter().for_each(|&k| meets.entry(k).or_default().push(c));
    }
    // Of the changes that meet the same conflicts, only the cheapest matters.
    let by_cost = meets.into_iter().sorted_by(|(a, _), (b, _)| costs[*a].total_cmp(&costs[*b]));
    let (mut problem, mut chosen) = (Problem::new(OptimizationDirection::Minimize), Vec::new());
    let mut sums = vec![Vec::new(); conflicts.len()];
    for (k, met) in by_cost.unique_by(|(_, met)| met.clone()) {
        let is_chosen = problem.add_binary_var(costs[k]);
        met.iter().for_each(|&c| sums[c].push((is_chosen, 1.0)));
        chosen.push((k, is_chosen));
    }
    for sum in sums {
        problem.add_constraint(sum, ComparisonOp::Ge, 1.0);
    }
    let mut settings = SolveOptions::default();
    settings.node_limit = Some(MOST_NODES);
    let work = 100.0 * (MOST_NODES as f64) * (conflicts.len() * chosen.len()) as f64;
    let solution = clock.race(work, move || optimum(problem.solve_with(settings))).ok()??;
    Some(chosen.into_iter().filter(|&(_, is_chosen)| solution[is_chosen] > 0.5).map(|(k, _)| k).collect())
}
