//! Statistics of a group of runs.

use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools;

use crate::{
    cell::Cell,
    folder::write,
    problem::PARAMETERS,
    row::{Key, Outcome, Rows},
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    pub runs: usize,
    pub converged: usize,
    pub recovered: usize,
    /// The mean over the converged runs alone, since a failed run's x is sparse for no reason.
    pub nonzeros: Option<f64>,
    /// Means over all runs.
    pub iterations: f64,
    pub restarts: f64,
    pub seconds: f64,
}

/// One for each cell and method.
pub(crate) type Summaries = BTreeMap<(Cell, String), Summary>;

pub(crate) fn summarize(rows: &Rows) -> Summaries {
    let groups = rows.iter().chunk_by(|(key, _)| (key.cell.clone(), key.method.clone()));
    groups.into_iter().map(|(group, rows)| (group, Summary::of(rows))).collect()
}

impl Summary {
    pub fn of<'a>(rows: impl Iterator<Item = (&'a Key, &'a Outcome)>) -> Self {
        let rows = rows.collect_vec();
        let mean = |value: fn(&Outcome) -> f64| {
            rows.iter().map(|(_, outcome)| value(outcome)).sum::<f64>() / rows.len() as f64
        };
        let nonzeros = rows
            .iter()
            .filter(|(_, outcome)| outcome.converged())
            .filter_map(|(_, outcome)| outcome.nonzeros)
            .collect_vec();
        Self {
            runs: rows.len(),
            converged: nonzeros.len(),
            recovered: rows.iter().filter(|(_, outcome)| outcome.recovered).count(),
            nonzeros: (!nonzeros.is_empty())
                .then(|| nonzeros.iter().map(|&count| count as f64).sum::<f64>() / nonzeros.len() as f64),
            iterations: mean(|outcome| outcome.iterations as f64),
            restarts: mean(|outcome| outcome.restarts as f64),
            seconds: mean(|outcome| outcome.seconds),
        }
    }

    pub fn rate(&self) -> f64 {
        self.recovered as f64 / self.runs as f64
    }

    /// Wilson's 95% interval for the recovery rate.
    pub fn interval(&self) -> (f64, f64) {
        const Z: f64 = 1.959_964;
        let (n, p) = (self.runs as f64, self.rate());
        let (centre, radius) =
            (p + Z * Z / (2.0 * n), Z * (p * (1.0 - p) / n + Z * Z / (4.0 * n * n)).sqrt());
        [centre - radius, centre + radius].map(|end| (end / (1.0 + Z * Z / n)).clamp(0.0, 1.0)).into()
    }
}

/// summary.csv.
pub(crate) fn to_csv(summaries: &Summaries) -> Result<Vec<u8>> {
    let columns = "family,unknowns,m,n,method,runs,converged,recovered,recovered_low,recovered_high,nonzeros,iterations,restarts,seconds";
    let header = columns.split(',').chain(PARAMETERS).map(String::from).collect_vec();
    let records = summaries.iter().map(|((cell, method), summary)| {
        let rounded = |value: f64| ((value * 1e4).round() / 1e4).to_string();
        let (low, high) = summary.interval();
        let mut record = vec![write::text(&cell.problem.family)];
        record.extend([cell.problem.unknowns, cell.m, cell.n].map(|size| size.to_string()));
        record.extend([write::text(method), summary.runs.to_string()]);
        record
            .extend([summary.converged as f64 / summary.runs as f64, summary.rate(), low, high].map(rounded));
        record.push(summary.nonzeros.map(rounded).unwrap_or_default());
        record.extend([
            rounded(summary.iterations),
            rounded(summary.restarts),
            format!("{:.6}", summary.seconds),
        ]);
        record.extend(PARAMETERS.map(|key| cell.column(key)));
        record
    });
    write::csv(std::iter::once(header).chain(records))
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
            let (low, high) = Summary { runs, recovered, ..Summary::default() }.interval();
            assert!((low - expected.0).abs() < 1e-4 && (high - expected.1).abs() < 1e-4, "{low} {high}");
        }
    }
}
