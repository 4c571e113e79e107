//! Which instances a sweep, or one shard of it, has to solve.

use std::{cmp::Reverse, collections::BinaryHeap, fmt, str::FromStr};

use itertools::Itertools;

use crate::{
    Definition,
    cell::Cell,
    definition::Method,
    row::{Key, Rows},
    transition::{Line, RUNS_PER_RUN},
};

const MAX_SHARDS: usize = 100_000;

/// Part I of K, written `I/K`, where I counts from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        match numbers {
            Some((index, count)) if 1 <= index && index <= count && count <= MAX_SHARDS => {
                Ok(Self { index, count })
            }
            _ => Err(format!("a shard is I/K with 1 ≤ I ≤ K ≤ {MAX_SHARDS}, as in 2/8")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// A greedy solve takes up to m steps of about m·N·(its columns) each.
fn cost(cell: &Cell) -> u128 {
    let steps = cell.m.min(2 * cell.n) as u128 + 4;
    cell.m as u128 * cell.unknowns() as u128 * steps * steps
}

impl Definition {
    /// The instances as (cell, run). Each run covers the grid before the next begins, so progress
    /// is even, and an unfinished sweep can already be plotted.
    pub(crate) fn instances(&self, shard: Option<Shard>) -> Vec<(&Cell, usize)> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
        // The dearest first, each to the shard with the least so far.
        let mut loads: BinaryHeap<_> = (1..=count).map(|index| Reverse((0, index))).collect();
        let mut own = Vec::new();
        for (cell, run) in
            self.cells.iter().sorted_by_key(|cell| Reverse(cost(cell))).cartesian_product(0..self.runs)
        {
            if let Some(mut lightest) = loads.peek_mut() {
                lightest.0.0 += cost(cell);
                own.extend((lightest.0.1 == index).then_some((cell, run)));
            }
        }
        own.sort_by_key(|&(_, run)| run);
        own
    }

    /// The searches for a 50% line, before any run. They go round the shards, the dearest first.
    pub(crate) fn lines(&self, shard: Option<Shard>) -> Vec<Line> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
        let cells = self.transitions.iter().sorted_by_key(|cell| Reverse(cost(cell)));
        let all = self.methods.iter().enumerate().cartesian_product(cells);
        let line = |((index, method), cell): ((usize, &Method), &Cell)| {
            Line::new(cell.clone(), index, method.label.clone(), RUNS_PER_RUN * self.runs)
        };
        all.skip(index - 1).step_by(count).map(line).collect()
    }

    /// The rows that the whole sweep has in the end.
    pub(crate) fn planned(&self) -> usize {
        (self.cells.len() + RUNS_PER_RUN * self.transitions.len()) * self.runs * self.methods.len()
    }

    /// How many rows a shard, or the whole sweep, still lacks.
    pub(crate) fn missing(&self, shard: Option<Shard>, rows: &Rows) -> usize {
        let pairs = self.instances(shard).into_iter().cartesian_product(&self.methods);
        let keys =
            pairs.map(|((cell, run), method)| Key { cell: cell.clone(), method: method.label.clone(), run });
        let mut lines = self.lines(shard);
        lines.iter_mut().for_each(|line| drop(line.advance(|key| rows.get(key))));
        keys.filter(|key| !rows.contains_key(key)).count() + lines.iter().map(Line::remaining).sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_partition_the_sweep_evenly_by_cost() {
        let text = "family = 'quadratic'\nunknowns = 100\nm = [10, 40, 98]\nn = [2, 8, 60]\nruns = 20\nmethods = ['md']";
        let definition = Definition::parse("test", text).unwrap();
        let shards = (1..=7).map(|index| definition.instances(Some(Shard { index, count: 7 }))).collect_vec();
        assert_eq!(
            shards.concat().into_iter().sorted().collect_vec(),
            definition.instances(None).into_iter().sorted().collect_vec()
        );
        let loads = shards.iter().map(|shard| shard.iter().map(|(cell, _)| cost(cell)).sum::<u128>() as f64);
        let (least, most) = loads.minmax().into_option().unwrap();
        assert!(most < 1.02 * least, "{least} to {most}");
    }
}
