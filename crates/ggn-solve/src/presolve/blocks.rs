//! Rows and variables that share nothing with the others.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::held::{Holding, State};
use crate::{Limit, rows::Incidence, task::Task};

/// Both lists ascend.
#[derive(Clone, Default)]
pub(crate) struct Block {
    pub rows: Vec<usize>,
    pub variables: Vec<usize>,
    /// Whether it has an implied value as a constant. That is rounded, so the block proves nothing.
    pub is_rounded: bool,
}

impl Block {
    pub fn size(&self) -> usize {
        self.rows.len() + self.variables.len()
    }

    pub fn has(&self, limit: Limit) -> bool {
        match limit {
            Limit::Constraint(i) => self.rows.binary_search(&i).is_ok(),
            Limit::Bounds(j) => self.variables.binary_search(&j).is_ok(),
        }
    }

    /// The limit that one of its own stands for.
    pub fn outer(&self, limit: Limit) -> Limit {
        match limit {
            Limit::Constraint(i) => Limit::Constraint(self.rows[i]),
            Limit::Bounds(j) => Limit::Bounds(self.variables[j]),
        }
    }
}

/// The smallest first. A row joins its open variables, and a change its open limits.
pub(super) fn blocks(task: &Task, incidence: &Incidence, holding: &Holding<'_>) -> Vec<Block> {
    let is_open = |limit: &Limit| match *limit {
        Limit::Constraint(i) => holding.is_open[i],
        Limit::Bounds(j) => holding.states[j] == State::Open,
    };
    let rows = (0..task.ranges.len()).filter(|&i| holding.is_open[i]);
    let mut joined = UnionFind::new(task.ranges.len() + task.start.len());
    for i in rows.clone() {
        holding.open_variables(i).for_each(|j| _ = joined.union(i, task.place(Limit::Bounds(j))));
    }
    for change in &task.changes {
        let places = change.limits.iter().copied().filter(is_open).map(|limit| task.place(limit));
        places.tuple_windows().for_each(|(a, b)| _ = joined.union(a, b));
    }

    let roots = joined.into_labeling();
    let mut blocks = vec![Block::default(); roots.len()];
    for i in rows {
        let block = &mut blocks[roots[i]];
        block.rows.push(i);
        block.is_rounded |=
            incidence.variables[i].iter().any(|&j| matches!(holding.states[j], State::Implied(_)));
    }
    for j in (0..task.start.len()).filter(|&j| is_open(&Limit::Bounds(j))) {
        blocks[roots[task.place(Limit::Bounds(j))]].variables.push(j);
    }
    blocks
        .into_iter()
        .filter(|block| !block.rows.is_empty())
        .sorted_by_key(|block| (block.size(), block.rows[0]))
        .collect()
}
