//! Everything that is made from a folder's rows.

mod page;
mod table;

use std::path::Path;

use anyhow::Result;
use itertools::Itertools;
use rayon::prelude::*;

use crate::{
    Format,
    figure::{self, Figure, Results},
    files::{make_folder, replace},
    folder::Manifest,
    row::{Key, Outcome, Rows},
    summary::{self, Summary},
};
use table::Table;

/// The terminal shows each cell if there are at most this many lines.
const SHORT: usize = 40;
/// Problems beyond this many get curves and tables, but no maps.
const MOST_MAPS: usize = 6;

pub(crate) fn write(folder: &Path, rows: &Rows, manifest: Option<&Manifest>) -> Result<String> {
    write_with(folder, rows, manifest, |results, save| save(&folder.join("figures"), maps(results)))
}

/// Saves named figures into a folder, and returns them as SVG.
pub(crate) type Save<'a> = dyn Fn(&Path, Vec<(String, Figure)>) -> Result<Vec<String>> + 'a;

/// Like [`write`], with the figures that `more` saves in place of the maps.
pub(crate) fn write_with(
    folder: &Path,
    rows: &Rows,
    manifest: Option<&Manifest>,
    more: impl FnOnce(&Results<'_>, &Save<'_>) -> Result<Vec<String>>,
) -> Result<String> {
    let definition = manifest.map(Manifest::definition).transpose()?;
    let results = Results::new(rows, definition.as_ref());
    let warning = manifest.map(|manifest| warning(manifest, rows)).transpose()?.flatten();
    let [said, said_in_latex] = ["\n\n", "\\par\n"]
        .map(|end| warning.as_ref().map(|text| format!("{text}{end}")).unwrap_or_default());
    let (overview, cells, failures) = (overview(rows, &results), cells(&results), failures(rows));
    replace(&folder.join("summary.csv"), &summary::to_csv(&results.summaries)?)?;
    replace(
        &folder.join("summary.md"),
        format!("{said}{}\n{}", overview.markdown(), cells.markdown()).as_bytes(),
    )?;
    replace(
        &folder.join("summary.tex"),
        format!("{said_in_latex}{}\n{}", overview.latex(), cells.latex()).as_bytes(),
    )?;

    let save = |folder: &Path, figures: Vec<(String, Figure)>| {
        make_folder(folder)?;
        figures
            .into_par_iter()
            .map(|(name, figure)| {
                let figure = figure.with_warning(warning.as_deref());
                figure.save(&folder.join(name), &Format::ALL).and_then(|()| figure.svg())
            })
            .collect()
    };
    let page = page::Page {
        manifest,
        warning: warning.as_deref(),
        overview: &overview,
        figures: [save(&folder.join("figures"), curves(&results))?, more(&results, &save)?].concat(),
        failures: &failures,
        cells: &cells,
    };
    let path = folder.join("report.html");
    replace(&path, page.html().as_bytes())?;

    let shown = if cells.rows.len() <= SHORT { &cells } else { &overview };
    let warning = warning.map(|text| format!("\n{text}\n")).unwrap_or_default();
    Ok(format!("{}{}{warning}Report: {}\n", shown.plain(), mishaps(rows), path.display()))
}

/// What keeps the rows from being the sweep's result, if anything does.
fn warning(manifest: &Manifest, rows: &Rows) -> Result<Option<String>> {
    let (definition, shard) = (manifest.definition()?, manifest.shard()?);
    let all = definition.cells.len() * definition.runs * definition.methods.len();
    let present = definition.keys(None).filter(|key| rows.contains_key(key)).count();
    let is_whole_shard =
        shard.filter(|&shard| definition.keys(Some(shard)).all(|key| rows.contains_key(&key)));
    Ok((present < all).then(|| match is_whole_shard {
        Some(shard) => format!(
            "Only shard {shard}: {present} of {all} rows. The rates are not those of the whole sweep."
        ),
        None => format!("Unfinished: {present} of {all} rows. The rates are not those of the whole sweep."),
    }))
}

fn curves(results: &Results<'_>) -> Vec<(String, Figure)> {
    let kinds = [
        ("recovery", figure::recovery_curves(results)),
        ("time", figure::recovery_in_time(results)),
        ("profile", figure::performance_profiles(results)),
    ];
    let numbered =
        |name: &str, page: usize| if page == 0 { name.into() } else { format!("{name}-{}", page + 1) };
    let named =
        |(name, pages): (&'static str, Vec<Figure>)| (0..).map(move |page| numbered(name, page)).zip(pages);
    kinds.into_iter().flat_map(named).collect()
}

fn maps(results: &Results<'_>) -> Vec<(String, Figure)> {
    let mut figures = Vec::new();
    for (index, problem) in
        results.problems.iter().filter(|problem| results.covers_an_area(problem)).take(MOST_MAPS).enumerate()
    {
        let suffix = if index == 0 { String::new() } else { format!("-{}", index + 1) };
        figures.push((format!("recovery-map{suffix}"), figure::recovery_map(results, problem)));
        figures.push((format!("surfaces{suffix}"), figure::surfaces(results, problem)));
        figures.push((format!("contours{suffix}"), figure::contours(results, problem)));
        figures.push((format!("iterations{suffix}"), figure::iteration_map(results, problem)));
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
fn overview(rows: &Rows, results: &Results<'_>) -> Table {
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
fn cells(results: &Results<'_>) -> Table {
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
