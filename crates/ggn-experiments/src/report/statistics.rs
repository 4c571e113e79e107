//! The tables of the terminal, the page and the summaries.

use itertools::Itertools;

use super::table::Table;
use crate::{
    figure::Results,
    row::{Key, Outcome, Rows, ScoredBy, UNSUPPORTED},
    summary::Summary,
};

const STATISTICS: [&str; 7] =
    ["runs", "converged", "recovered", "95% interval", "nonzeros", "iterations", "ms"];

/// To about four digits.
pub(super) fn significant(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-3..1e5).contains(&size) => {
            format!("{value:.*}", (3.0 - size.log10().floor()).clamp(0.0, 5.0) as usize)
        }
        _ => format!("{value:.2e}"),
    }
}

fn header<'a>(results: &'a Results<'_>, keys: &[&'a str]) -> Vec<&'a str> {
    keys.iter().copied().chain(STATISTICS).chain(results.own.metrics.iter().map(String::as_str)).collect()
}

fn statistics(results: &Results<'_>, summary: &Summary) -> Vec<String> {
    let interval = |(low, high): (f64, f64)| format!("{:.0} to {:.0}%", 100.0 * low, 100.0 * high);
    let mean = |name: &String| summary.metrics.get(name).map_or("none".into(), |&mean| significant(mean));
    let fixed = [
        summary.runs.to_string(),
        format!("{:.1}%", 100.0 * summary.converged as f64 / summary.runs as f64),
        summary.rate().map_or("unknown".into(), |rate| format!("{:.1}%", 100.0 * rate)),
        summary.interval().map_or("none".into(), interval),
        summary.nonzeros.map_or("none".into(), |mean| format!("{mean:.1}")),
        format!("{:.1}", summary.iterations),
        format!("{:.2}", 1e3 * summary.seconds),
    ];
    fixed.into_iter().chain(results.own.metrics.iter().map(mean)).collect()
}

/// One line for each problem and method.
pub(super) fn overview(results: &Results<'_>) -> Table {
    let groups = results.rows.iter().into_group_map_by(|(key, _)| (&key.cell.problem, &key.method));
    let lines =
        results.problems.iter().cartesian_product(&results.methods).filter_map(|(problem, method)| {
            let rows = groups.get(&(problem, method))?;
            let mut statistics = statistics(results, &Summary::of(rows.iter().copied()));
            // A mean of nonzeros says nothing across sparsities or models.
            if !rows.iter().map(|(key, _)| (key.cell.n, key.cell.model())).all_equal() {
                statistics[4] = "varies".into();
            }
            Some([problem.to_string(), method.clone()].into_iter().chain(statistics).collect())
        });
    Table::new(header(results, &["problem", "method"]), 2, 2, lines.collect())
}

/// One line for each cell and method.
pub(super) fn cells(results: &Results<'_>) -> Table {
    let has_errors = results.cells().any(|cell| cell.problem.noise() > 0.0);
    let cells = results.cells().sorted_by_cached_key(|cell| cell.coordinates());
    let lines = cells.cartesian_product(&results.methods).filter_map(|(cell, method)| {
        let summary = results.summaries.get(&(cell.clone(), method.clone()))?;
        let problem = cell.model().map_or_else(|| cell.problem.to_string(), String::from);
        let error = has_errors.then(|| summary.error.map_or("none".into(), |error| format!("{error:.1e}")));
        Some(
            [problem, method.clone(), cell.column("m"), cell.column("n")]
                .into_iter()
                .chain(statistics(results, summary))
                .chain(error)
                .collect(),
        )
    });
    let header =
        header(results, &["problem", "method", "m", "n"]).into_iter().chain(has_errors.then_some("error"));
    Table::new(header, 2, 4, lines.collect())
}

/// For each method and status among the `chosen` runs, the first of them and their number.
fn by_status(rows: &Rows, chosen: fn(&Outcome) -> bool) -> impl Iterator<Item = (&Key, &Outcome, usize)> {
    let groups = rows
        .iter()
        .filter(|(_, outcome)| chosen(outcome))
        .into_group_map_by(|(key, outcome)| (&key.method, &outcome.status));
    groups.into_iter().sorted_by_key(|&(group, _)| group).map(|(_, runs)| (runs[0].0, runs[0].1, runs.len()))
}

/// The runs that did not converge.
pub(super) fn failures(rows: &Rows) -> Table {
    let lines = by_status(rows, |outcome| !outcome.converged()).map(|(key, outcome, count)| {
        vec![
            key.method.clone(),
            outcome.status.clone(),
            key.to_string(),
            outcome.message.clone(),
            count.to_string(),
        ]
    });
    Table::new(["method", "status", "first of them", "its message", "runs"], 4, 2, lines.collect())
}

/// Shown on every run, so that a stored crash is never taken for a result.
pub(super) fn mishaps(rows: &Rows) -> String {
    let line = |(key, outcome, count): (&Key, &Outcome, usize)| {
        format!(
            "{count} × {}, first {key}. {}\n",
            outcome.status,
            outcome.message.replace(char::is_control, " ")
        )
    };
    let refusals: String = by_status(rows, |outcome| outcome.status == UNSUPPORTED).map(line).collect();
    let mishaps: String = by_status(rows, Outcome::is_mishap).map(line).collect();
    let advice = if mishaps.is_empty() { "" } else { "`ggn sweep --retry-failed` runs these again.\n" };
    Some(refusals + &mishaps + advice)
        .filter(|text| !text.is_empty())
        .map(|text| format!("\n{text}"))
        .unwrap_or_default()
}

/// Says which rows have no score, and how to get one.
pub(super) fn unscored(results: &Results<'_>) -> Vec<String> {
    let lacking = results.rows.iter().filter(|(_, outcome)| outcome.recovered.is_none());
    let advice = |(rule, rows): (Option<ScoredBy>, Vec<&Key>)| {
        let cause = match rule {
            None => {
                let labels = rows.iter().map(|key| &key.method).unique();
                let options = labels.map(|label| format!("--redo {label:?}")).join(" ");
                format!(
                    "an earlier ggn scored them by a rule that is wrong with noise. `ggn sweep` with {options} computes \
                     them again, as does `redo` in Python"
                )
            }
            Some(ScoredBy::Support) => {
                "with noise, a family needs a planted point or a rule of its own".into()
            }
            Some(ScoredBy::Own) => "the rule for success has failed on them; see their `message`".into(),
        };
        format!("{} rows count in no rate of recovery: {cause}.", rows.len())
    };
    let groups = lacking.map(|(key, outcome)| (outcome.scored_by, key)).into_group_map();
    let unmeasured = results.own.metrics.iter().filter_map(|name| {
        let answered = results.rows.values().filter(|outcome| outcome.nonzeros.is_some());
        let count = answered.filter(|outcome| !outcome.metrics.contains_key(name)).count();
        (count > 0).then(|| {
            format!("{count} answers have no `{name}`, and count in no mean of it; see their `message`.")
        })
    });
    groups.into_iter().map(advice).sorted().chain(unmeasured).collect()
}
