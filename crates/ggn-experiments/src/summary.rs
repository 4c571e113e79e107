//! Statistics of a group of runs.

use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools;
use statrs::statistics::{Data, Median};

use crate::{
    cell::Cell,
    columns::{NOISE, PARAMETERS},
    folder::write::{self, OwnColumns},
    row::{Key, Outcome, Rows},
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    pub runs: usize,
    pub converged: usize,
    /// The runs of which it is known whether they have recovered, and those that have.
    pub scored: usize,
    pub recovered: usize,
    /// The mean over the converged runs alone, since a failed run's x is sparse for no reason.
    pub nonzeros: Option<f64>,
    /// The median over the runs that have one.
    pub error: Option<f64>,
    /// The mean evaluations and Jacobians, and both as evaluations, over the runs whose calls are known.
    pub calls: Option<(f64, f64)>,
    pub work: Option<f64>,
    /// Means over all runs.
    pub iterations: f64,
    pub restarts: f64,
    pub seconds: f64,
    /// Means over the runs that have a value.
    pub metrics: BTreeMap<String, f64>,
}

/// One for each cell and method.
pub(crate) type Summaries = BTreeMap<(Cell, String), Summary>;

pub(crate) fn summarize(rows: &Rows) -> Summaries {
    let groups = rows.iter().chunk_by(|(key, _)| (key.cell.clone(), key.method.clone()));
    groups.into_iter().map(|(group, rows)| (group, Summary::of(rows))).collect()
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let values = values.collect_vec();
    (!values.is_empty()).then(|| Data::new(values).median())
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

impl Summary {
    pub fn of<'a>(rows: impl Iterator<Item = (&'a Key, &'a Outcome)>) -> Self {
        let rows = rows.collect_vec();
        let over =
            |value: fn(&Outcome) -> Option<f64>| mean(rows.iter().filter_map(|(_, outcome)| value(outcome)));
        let count = |holds: fn(&Outcome) -> bool| rows.iter().filter(|(_, outcome)| holds(outcome)).count();
        let metrics = rows.iter().flat_map(|(_, outcome)| &outcome.metrics).into_group_map();
        Self {
            runs: rows.len(),
            converged: count(Outcome::converged),
            scored: count(|outcome| outcome.recovered.is_some()),
            recovered: count(Outcome::has_recovered),
            metrics: metrics
                .into_iter()
                .filter_map(|(name, values)| Some((name.clone(), mean(values.into_iter().copied())?)))
                .collect(),
            nonzeros: over(|outcome| Some(outcome.nonzeros.filter(|_| outcome.converged())? as f64)),
            error: median(rows.iter().filter_map(|(_, outcome)| outcome.error)),
            calls: over(|outcome| Some(outcome.tally?.evaluations as f64))
                .zip(over(|outcome| Some(outcome.tally?.jacobians as f64))),
            work: mean(rows.iter().filter_map(|(key, outcome)| outcome.work(key.cell.unknowns()))),
            iterations: over(|outcome| Some(outcome.iterations as f64)).unwrap_or(0.0),
            restarts: over(|outcome| Some(outcome.restarts as f64)).unwrap_or(0.0),
            seconds: over(|outcome| Some(outcome.seconds)).unwrap_or(0.0),
        }
    }

    pub fn rate(&self) -> Option<f64> {
        (self.scored > 0).then(|| self.recovered as f64 / self.scored as f64)
    }

    /// Wilson's 95% interval for the recovery rate.
    pub fn interval(&self) -> Option<(f64, f64)> {
        const Z: f64 = 1.959_964;
        let n = self.scored as f64;
        let p = self.rate()?;
        let centre = p + Z * Z / (2.0 * n);
        let radius = Z * (p * (1.0 - p) / n + Z * Z / (4.0 * n * n)).sqrt();
        Some([centre - radius, centre + radius].map(|end| (end / (1.0 + Z * Z / n)).clamp(0.0, 1.0)).into())
    }
}

/// summary.csv.
pub(crate) fn to_csv(summaries: &Summaries, own: &OwnColumns<'_>) -> Result<Vec<u8>> {
    let first = "family,unknowns,m,n,method,runs,converged,recovered,recovered_low,recovered_high,nonzeros,iterations,restarts,seconds";
    let fixed =
        first.split(',').chain(PARAMETERS).chain(["error", "evaluations", "jacobians", NOISE, "model"]);
    let columns = fixed.map(String::from).chain(own.names()).chain(own.metrics.iter().cloned()).collect_vec();
    let records = summaries.iter().map(|((cell, method), summary)| {
        let key = Key { cell: cell.clone(), method: method.clone(), run: 0 };
        let rounded = |value: f64| ((value * 1e4).round() / 1e4).to_string();
        let field = |column: &String| match column.as_str() {
            "method" => write::text(method),
            "runs" => summary.runs.to_string(),
            "converged" => rounded(summary.converged as f64 / summary.runs as f64),
            "recovered" => summary.rate().map(rounded).unwrap_or_default(),
            "recovered_low" => summary.interval().map(|ends| rounded(ends.0)).unwrap_or_default(),
            "recovered_high" => summary.interval().map(|ends| rounded(ends.1)).unwrap_or_default(),
            "nonzeros" => summary.nonzeros.map(rounded).unwrap_or_default(),
            "iterations" => rounded(summary.iterations),
            "restarts" => rounded(summary.restarts),
            "seconds" => format!("{:.6}", summary.seconds),
            "error" => summary.error.map(|error| format!("{error:.4e}")).unwrap_or_default(),
            "evaluations" => summary.calls.map(|calls| rounded(calls.0)).unwrap_or_default(),
            "jacobians" => summary.calls.map(|calls| rounded(calls.1)).unwrap_or_default(),
            _ if own.metrics.contains(column) => {
                summary.metrics.get(column).map(|mean| format!("{mean:?}")).unwrap_or_default()
            }
            _ => write::value(&own.value(&key, column)),
        };
        columns.iter().map(field).collect_vec()
    });
    write::csv(std::iter::once(columns.iter().map(|name| write::text(name)).collect()).chain(records))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Newcombe, Statistics in Medicine 17 (1998), table II.
    #[test]
    fn intervals_match_published_values() {
        for (recovered, runs, expected) in
            [(81, 263, (0.2553, 0.3662)), (0, 20, (0.0, 0.1611)), (1, 29, (0.0061, 0.1718))]
        {
            let (low, high) = Summary { scored: runs, recovered, ..Summary::default() }.interval().unwrap();
            assert!((low - expected.0).abs() < 1e-4 && (high - expected.1).abs() < 1e-4, "{low} {high}");
        }
    }
}
