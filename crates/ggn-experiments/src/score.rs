//! What takes a run's point to tell: the user's metrics, and recovery with noise or by the user's rule.

use itertools::Itertools;

use crate::{
    Definition, Metric,
    cell::Cell,
    definition::Recipe,
    instance::Instance,
    row::{Outcome, ScoredBy},
};

impl Definition {
    /// `None` where the paper's rule stands.
    pub(crate) fn scored_by(&self, cell: &Cell) -> Option<ScoredBy> {
        if self.extensions.rule.is_some() {
            return Some(ScoredBy::Own);
        }
        (cell.problem.noise() > 0.0).then_some(ScoredBy::Support)
    }

    /// The `instance` may be gone if no point came back. A metric that fails leaves its cause in the message.
    pub(crate) fn score(
        &self,
        cell: &Cell,
        recipe: &Recipe,
        instance: Option<&Instance>,
        outcome: &mut Outcome,
    ) {
        outcome.scored_by = self.scored_by(cell);
        let Some((instance, x)) = instance.zip(outcome.x.as_deref()) else {
            outcome.recovered = Some(false);
            return;
        };
        let recipe = Recipe { told_n: true, ..recipe.clone() };
        let mut failures = Vec::new();
        let mut measure = |name: &str, metric: &dyn Metric| {
            let value = metric.measure(instance.call(&recipe), &instance.planted, x);
            let value =
                value.and_then(|value| if value.is_nan() { Err("it is NaN".into()) } else { Ok(value) });
            value.map_err(|cause| failures.push(format!("{name} failed: {cause}"))).ok()
        };
        outcome.recovered = match (&*self.extensions.rule, outcome.scored_by) {
            (Some((rule, _)), _) => measure("the rule for success", &**rule).map(|value| value != 0.0),
            (None, Some(_)) => instance.has_planted_support(x),
            (None, None) => None,
        };
        for (name, (metric, _)) in self.extensions.metrics.iter() {
            outcome.metrics.extend(measure(name, &**metric).map(|value| (name.clone(), value)));
        }
        failures.push(outcome.message.clone());
        failures.retain(|text| !text.is_empty());
        outcome.message = failures.join("; ");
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
    fn changes(&self, x: &[f64]) -> Vec<f64> {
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
