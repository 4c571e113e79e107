//! LaTeX tables with a row for each cell, a column for each method, and the best in bold.

use itertools::Itertools;

use super::{
    latex::{self, Entry},
    statistics::significant,
};
use crate::{
    cell::Cell,
    coordinates::{Coordinates, symbol},
    figure::Results,
    summary::Summary,
};

#[derive(Clone, Copy)]
pub(super) enum Measure<'a> {
    Recovered,
    Nonzeros,
    Error,
    Seconds,
    Evaluations,
    /// It has no best, since either end may be good.
    Metric(&'a str),
}

/// What a method has in one cell.
struct Value {
    entry: Entry,
    /// The least is best. `None` cannot be.
    cost: Option<f64>,
    /// Only the methods with the most of this can be best, since giving up is quick and leaves x sparse.
    success: f64,
}

impl<'a> Measure<'a> {
    pub fn all(results: &'a Results<'_>) -> impl Iterator<Item = Self> {
        let built_in = [Self::Recovered, Self::Nonzeros, Self::Error, Self::Seconds, Self::Evaluations];
        built_in.into_iter().chain(results.own.metrics.iter().map(|name| Self::Metric(name)))
    }

    /// That of its file, and its caption.
    pub fn names(self) -> (&'a str, String) {
        match self {
            Self::Recovered => ("recovered", "per cent recovered".into()),
            Self::Nonzeros => ("nonzeros", "mean nonzeros of the converged runs".into()),
            Self::Error => ("error", "median relative error".into()),
            Self::Seconds => ("seconds", "mean milliseconds".into()),
            Self::Evaluations => ("evaluations", "mean evaluations / Jacobians".into()),
            Self::Metric(name) => (name, format!("mean {name}")),
        }
    }

    fn value(self, own: &Summary) -> Option<Value> {
        let rate = own.rate().unwrap_or(0.0);
        let if_recovered = |cost: Option<f64>| cost.filter(|_| rate > 0.0);
        let (entry, cost, success) = match self {
            Self::Recovered => {
                (Entry::text(&format!("{:.0}", 100.0 * own.rate()?)), if_recovered(Some(-rate)), 0.0)
            }
            Self::Nonzeros => (
                Entry::text(&format!("{:.1}", own.nonzeros?)),
                own.nonzeros,
                own.converged as f64 / own.runs as f64,
            ),
            Self::Error => (Entry::power_of_ten(own.error?), own.error, 0.0),
            Self::Seconds => {
                (Entry::text(&format!("{:.2}", 1e3 * own.seconds)), if_recovered(Some(own.seconds)), rate)
            }
            Self::Evaluations => {
                let (evaluations, jacobians) = own.calls?;
                (Entry::text(&format!("{evaluations:.0}/{jacobians:.0}")), if_recovered(own.work), rate)
            }
            Self::Metric(name) => (Entry::text(&significant(*own.metrics.get(name)?)), None, 0.0),
        };
        Some(Value { entry, cost, success })
    }

    /// One or more `tabular`s for each family. It is empty if no run has the measure.
    pub fn latex(self, results: &Results<'_>) -> String {
        let cells = results.cells().map(|cell| (cell.coordinates(), cell)).sorted().collect_vec();
        let families = cells.chunk_by(|a, b| a.1.problem.family == b.1.problem.family);
        families.map(|cells| self.of_family(results, cells)).collect()
    }

    fn of_family(self, results: &Results<'_>, cells: &[(Coordinates, &Cell)]) -> String {
        let rows = cells.iter().map(|(_, cell)| self.row(results, cell)).collect_vec();
        let has_values = |&index: &usize| rows.iter().any(|row| row[index].is_some());
        let methods = (0..results.methods.len()).filter(has_values).collect_vec();
        let mut common = Coordinates::common(cells.iter().map(|(place, _)| place));
        // A single cell still needs a column to stand in.
        if cells.len() == 1 {
            common.remove(if common.is_of_a_suite() { "model" } else { "n" });
        }
        let varying = cells.iter().flat_map(|(place, _)| place.iter()).map(|(name, _)| name).unique();
        let varying = varying.filter(|name| common.get(name).is_none()).collect_vec();

        let labels = methods.iter().map(|&index| results.look.name(&results.methods[index]));
        let mut lines =
            vec![varying.iter().map(|name| symbol(name)).chain(labels).map(Entry::heading).collect_vec()];
        for ((_, cell), row) in cells.iter().zip(&rows) {
            let values = methods.iter().map(|&index| row[index].clone().unwrap_or_else(|| Entry::text("--")));
            lines.push(varying.iter().map(|name| Entry::text(&cell.column(name))).chain(values).collect());
        }
        let keys: String = varying.iter().map(|&name| if name == "model" { 'l' } else { 'r' }).collect();
        latex::tabulars(&format!("{common}: {}", self.names().1), &keys, &lines)
    }

    /// For each method. What is shown alike is equally good.
    fn row(self, results: &Results<'_>, cell: &Cell) -> Vec<Option<Entry>> {
        let value = |method: &String| self.value(results.summaries.get(&(cell.clone(), method.clone()))?);
        let values = results.methods.iter().map(value).collect_vec();
        let rivals = values.iter().flatten().filter_map(|value| Some((value, value.cost?)));
        let best = rivals.min_by(|a, b| b.0.success.total_cmp(&a.0.success).then(a.1.total_cmp(&b.1)));
        let shown = |value: &Value| match best {
            Some((best, _)) if best.entry.latex == value.entry.latex && best.success == value.success => {
                value.entry.clone().bold()
            }
            _ => value.entry.clone(),
        };
        values.iter().map(|value| value.as_ref().map(shown)).collect()
    }
}
