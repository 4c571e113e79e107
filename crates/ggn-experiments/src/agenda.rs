//! The solves that a sweep still has to do, in batches.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::{
    Definition, Shard,
    cell::Cell,
    row::{Key, Rows},
    transition::Line,
};

/// An instance, and the methods that it still needs.
pub(crate) struct Task {
    pub cell: Cell,
    pub run: usize,
    pub methods: Vec<usize>,
}

/// The grids come first, as one batch. Each later batch follows from the rows so far.
pub(crate) struct Agenda {
    grids: Vec<Task>,
    lines: Vec<Line>,
    retry_failed: bool,
    /// What the lines have asked for in this sweep.
    handed_out: BTreeSet<Key>,
}

impl Agenda {
    pub fn new(definition: &Definition, shard: Option<Shard>, rows: &Rows, retry_failed: bool) -> Self {
        let places: HashMap<&Cell, usize> = definition.cells.iter().zip(0..).collect();
        let task = |(cell, run): (&Cell, usize)| {
            let is_needed = |&index: &usize| {
                let key = Key { cell: cell.clone(), method: definition.methods[index].label.clone(), run };
                rows.get(&key).is_none_or(|outcome| retry_failed && outcome.is_mishap())
            };
            let methods = turn_order(definition.methods.len(), places[cell] + run).filter(is_needed);
            Task { cell: cell.clone(), run, methods: methods.collect() }
        };
        let grids = definition.instances(shard).into_iter().map(task).filter(|task| !task.methods.is_empty());
        let mut agenda = Self {
            grids: grids.collect(),
            lines: definition.lines(shard),
            retry_failed,
            handed_out: BTreeSet::new(),
        };
        agenda.advance(rows);
        agenda
    }

    /// The method of each solve that is left.
    pub fn methods(&self) -> impl Iterator<Item = usize> {
        let of_lines = self.lines.iter().flat_map(|line| std::iter::repeat_n(line.method, line.remaining()));
        self.grids.iter().flat_map(|task| task.methods.iter().copied()).chain(of_lines)
    }

    /// It is empty at the end.
    pub fn next_batch(&mut self, rows: &Rows) -> Vec<Task> {
        if !self.grids.is_empty() {
            return std::mem::take(&mut self.grids);
        }
        let mut tasks: BTreeMap<(Cell, usize), Vec<usize>> = BTreeMap::new();
        for (method, key) in self.advance(rows) {
            // One that did not fit into memory is not asked for twice.
            if self.handed_out.insert(key.clone()) {
                tasks.entry((key.cell, key.run)).or_default().push(method);
            }
        }
        tasks.into_iter().map(|((cell, run), methods)| Task { cell, run, methods }).collect()
    }

    /// Takes the lines as far as the rows go, and returns what they wait for.
    fn advance(&mut self, rows: &Rows) -> Vec<(usize, Key)> {
        let is_retried = |key: &Key| self.retry_failed && !self.handed_out.contains(key);
        let settled = |key: &Key| rows.get(key).filter(|outcome| !(outcome.is_mishap() && is_retried(key)));
        let mut awaited = Vec::new();
        for line in &mut self.lines {
            let keys = line.advance(settled);
            awaited.extend(keys.into_iter().map(|key| (line.method, key)));
        }
        awaited
    }
}

/// A method is faster for coming late on an instance, and after one like it. So the order follows
/// Williams's design: over the turns, each method has each place, and follows each other, equally often.
fn turn_order(count: usize, turn: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |place| {
        let place = if (turn / count).is_multiple_of(2) { place } else { count - 1 - place };
        (turn + if place.is_multiple_of(2) { count - place / 2 } else { place.div_ceil(2) }) % count
    })
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    #[test]
    fn no_method_has_a_better_place_or_predecessor() {
        for count in 2..8 {
            let orders =
                (0..2 * count).map(|turn| super::turn_order(count, turn).collect_vec()).collect_vec();
            let places = orders.iter().flat_map(|order| order.iter().enumerate()).counts();
            let neighbours = orders.iter().flat_map(|order| order.windows(2)).counts();
            assert_eq!((places.len(), neighbours.len()), (count * count, count * (count - 1)));
            assert!(places.values().chain(neighbours.values()).all(|&times| times == 2));
        }
    }
}
