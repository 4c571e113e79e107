//! Whether a run has recovered, where that takes its point to tell.

use itertools::Itertools;

use crate::{
    Definition,
    cell::Cell,
    instance::Instance,
    row::{Outcome, ScoredBy},
};

impl Definition {
    /// The `instance` may be gone if no point came back.
    pub(crate) fn score(&self, cell: &Cell, instance: Option<&mut Instance>, outcome: &mut Outcome) {
        if cell.problem.noise() > 0.0 {
            outcome.scored_by = Some(ScoredBy::Support);
            outcome.recovered = match instance.zip(outcome.x.as_deref()) {
                Some((instance, x)) => instance.has_planted_support(x),
                None => Some(false),
            };
        }
    }
}

impl Instance {
    /// Whether the n largest changes that `x` makes are all planted ones. A tie with another is none. `None` if nothing
    /// is planted.
    fn has_planted_support(&self, x: &[f64]) -> Option<bool> {
        if self.planted.is_empty() {
            return None;
        }
        let pairs = self.changes(x).into_iter().zip(self.changes(&self.planted));
        let (on, off): (Vec<_>, Vec<_>) = pairs.partition(|&(_, planted)| planted > 0.0);
        let largest_off = off.into_iter().map(|(size, _)| size).fold(0.0, f64::max);
        let above = on.iter().filter(|&&(size, _)| size > largest_off).count();
        Some(above >= self.cell.n.min(on.len()) && x.iter().all(|value| value.is_finite()))
    }

    /// How far each group of variables, and each other counted variable, is from the start.
    pub fn changes(&self, x: &[f64]) -> Vec<f64> {
        let mut moves = x.iter().zip(self.start()).map(|(x, start)| Some((x - start).abs())).collect_vec();
        self.options.free.iter().for_each(|&j| moves[j] = None);
        let groups = self.options.groups.iter();
        let mut changes = groups
            .map(|group| group.members.iter().filter_map(|&j| moves[j].take()).fold(0.0, f64::hypot))
            .collect_vec();
        changes.extend(moves.into_iter().flatten());
        changes
    }
}
