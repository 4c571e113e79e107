//! Takes a task apart into smaller ones whose least costs add up to its own.

mod held;

use ggn_model::Function;
use ggn_proof::enclose_rows;
use itertools::Itertools;

use self::held::{Holding, State};
use crate::{
    confirm::Candidate,
    incidence::{Block, Incidence},
    task::{Changes, Task},
};

pub(crate) struct Reduction {
    /// The values of the variables that are in no block, and the limits that every solution lifts.
    pub settled: Candidate,
    /// The changes that lift those.
    pub paid: Changes,
    /// The smallest first.
    pub blocks: Vec<Block>,
    /// Whether each has an implied value as a constant. That is rounded, so the block proves nothing.
    pub is_rounded: Vec<bool>,
}

/// None if nothing can be taken out or apart.
pub(crate) fn presolve(function: &Function, task: &Task) -> Option<Reduction> {
    let incidence = Incidence::of(function.graph());
    let may_fail = enclose_rows(function.graph(), &task.domains).into_iter().zip(&task.ranges);
    let may_fail =
        may_fail.map(|(values, range)| !values.is_some_and(|(low, high)| range.0 <= low && high <= range.1));

    let mut holding = Holding::new(function, task, &incidence, may_fail.collect_vec());
    holding.hold_fixed();
    holding.hold_implied()?;
    holding.decide_constant_rows()?;
    holding.hold_unused();

    let (rows, links) = (
        holding.is_open.iter().positions(|&is_open| is_open),
        task.changes.iter().map(|change| &change.limits[..]),
    );
    let blocks = incidence.blocks(&rows.collect_vec(), |j| holding.states[j] == State::Open, links);
    let is_implied = |&j: &usize| matches!(holding.states[j], State::Implied(_));
    let is_rounded = blocks
        .iter()
        .map(|block| block.rows.iter().flat_map(|&i| &incidence.variables[i]).any(is_implied))
        .collect();
    let is_whole = matches!(&blocks[..], [block] if block.size() == task.ranges.len() + task.start.len());
    let settled = holding.settled;
    (!is_whole).then(|| Reduction {
        paid: task.changes_of(settled.lifted.iter().copied()),
        settled,
        blocks,
        is_rounded,
    })
}
