//! Everything that is made from a folder's rows.

mod page;
mod table;

use std::path::Path;

use anyhow::{Result, ensure};
use itertools::Itertools;
use rayon::prelude::*;

use crate::{
    figure::{self, Figure, Results},
    folder::{self, Manifest, RUNS, read, replace},
    row::{Key, Outcome, Rows},
    summary::{self, Summary},
};
use table::Table;

/// The terminal shows each cell if there are at most this many lines.
const SHORT: usize = 40;
/// Problems beyond this many get curves and tables, but no maps.
const MOST_MAPS: usize = 6;

/// Makes the summaries, figures and report of `folder` from its runs.csv, and returns a short table
/// for the terminal.
pub fn plot(folder: &Path) -> Result<String> {
    let manifest = Manifest::read(folder)?;
    let rows = read::rows(&folder.join(RUNS), manifest.as_ref())?;
    ensure!(!rows.is_empty(), "{} has no rows", folder.join(RUNS).display());
    write(folder, &rows, manifest.as_ref())
}

pub(crate) fn write(folder: &Path, rows: &Rows, manifest: Option<&Manifest>) -> Result<String> {
    let definition = manifest.map(Manifest::definition).transpose()?;
    let results = Results::new(rows, definition.as_ref());
    let (overview, cells, failures) = (overview(rows, &results), cells(&results), failures(rows));
    replace(&folder.join("summary.csv"), &summary::to_csv(&results.summaries)?)?;
    replace(&folder.join("summary.md"), format!("{}\n{}", overview.markdown(), cells.markdown()).as_bytes())?;
    replace(&folder.join("summary.tex"), format!("{}\n{}", overview.latex(), cells.latex()).as_bytes())?;

    let figures_folder = folder.join("figures");
    folder::make(&figures_folder)?;
    let figures = figures(rows, &results);
    let svgs = figures.par_iter().map(|(name, figure)| figure.save_both(&figures_folder.join(name)));
    let page = page::Page {
        manifest,
        overview: &overview,
        figures: svgs.collect::<Result<_>>()?,
        failures: &failures,
        cells: &cells,
    };
    let path = folder.join("report.html");
    replace(&path, page.html().as_bytes())?;

    let shown = if cells.rows.len() <= SHORT { &cells } else { &overview };
    Ok(format!("{}{}Report: {}\n", shown.plain(), mishaps(rows), path.display()))
}

fn figures(rows: &Rows, results: &Results) -> Vec<(String, Figure)> {
    if rows.is_empty() {
        return Vec::new();
    }
    let mut figures = vec![
        ("recovery".into(), figure::recovery_curves(results)),
        ("time".into(), figure::recovery_in_time(rows, results)),
        ("profile".into(), figure::performance_profiles(rows, results)),
    ];
    for (index, problem) in
        results.problems.iter().filter(|problem| results.covers_an_area(problem)).take(MOST_MAPS).enumerate()
    {
        let suffix = if index == 0 { String::new() } else { format!("-{}", index + 1) };
        figures.push((format!("recovery-map{suffix}"), figure::recovery_map(results, problem)));
        figures.push((format!("surfaces{suffix}"), figure::surfaces(results, problem)));
        figures.push((format!("contours{suffix}"), figure::contours(results, problem)));
    }
    figures
}

const STATISTICS: [&str; 7] =
    ["runs", "converged", "recovered", "95% interval", "nonzeros", "iterations", "ms"];

fn statistics(summary: &Summary) -> [String; 7] {
    let (low, high) = summary.interval();
    [
        summary.runs.to_string(),
        format!("{:.1}%", 100.0 * summary.converged as f64 / summary.runs as f64),
        format!("{:.1}%", 100.0 * summary.rate()),
        format!("{:.0} to {:.0}%", 100.0 * low, 100.0 * high),
        summary.nonzeros.map_or("none".into(), |mean| format!("{mean:.1}")),
        format!("{:.1}", summary.iterations),
        format!("{:.2}", 1e3 * summary.seconds),
    ]
}

/// One line for each problem and method.
fn overview(rows: &Rows, results: &Results) -> Table {
    let groups = rows.iter().into_group_map_by(|(key, _)| (&key.cell.problem, &key.method));
    let lines =
        results.problems.iter().cartesian_product(&results.methods).filter_map(|(problem, method)| {
            let summary = Summary::of(groups.get(&(problem, method))?.iter().copied());
            Some([problem.to_string(), method.clone()].into_iter().chain(statistics(&summary)).collect())
        });
    Table {
        header: [&["problem", "method"][..], &STATISTICS].concat(),
        text_columns: 2,
        rows: lines.collect(),
    }
}

/// One line for each cell and method.
fn cells(results: &Results) -> Table {
    let cells = results.summaries.keys().map(|(cell, _)| cell).dedup();
    let lines = cells.cartesian_product(&results.methods).filter_map(|(cell, method)| {
        let summary = results.summaries.get(&(cell.clone(), method.clone()))?;
        Some(
            [cell.problem.to_string(), method.clone(), cell.m.to_string(), cell.n.to_string()]
                .into_iter()
                .chain(statistics(summary))
                .collect(),
        )
    });
    Table {
        header: [&["problem", "method", "m", "n"][..], &STATISTICS].concat(),
        text_columns: 2,
        rows: lines.collect(),
    }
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
fn failures(rows: &Rows) -> Table {
    let lines = by_status(rows, |outcome| !outcome.converged()).map(|(key, outcome, count)| {
        vec![
            key.method.clone(),
            outcome.status.clone(),
            key.to_string(),
            outcome.message.clone(),
            count.to_string(),
        ]
    });
    Table {
        header: vec!["method", "status", "first of them", "its message", "runs"],
        text_columns: 4,
        rows: lines.collect(),
    }
}

/// Shown on every run, so that a stored crash is never taken for a result.
fn mishaps(rows: &Rows) -> String {
    let lines = by_status(rows, Outcome::is_mishap).map(|(key, outcome, count)| {
        format!(
            "{count} × {}, first {key}. {}\n",
            outcome.status,
            outcome.message.replace(char::is_control, " ")
        )
    });
    let text: String = lines.collect();
    if text.is_empty() { text } else { format!("\n{text}`ggn sweep --retry-failed` runs these again.\n") }
}
