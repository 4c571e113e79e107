//! Everything that is made from a folder's rows.

mod comparison;
mod figures;
mod latex;
mod lines;
mod page;
mod pairs;
mod statistics;
mod table;

use std::{
    borrow::Cow,
    collections::BTreeMap,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail, ensure};
use ggn_model::text::suggestion;
use itertools::Itertools;
use rayon::prelude::*;

use crate::{
    Definition, Format,
    columns::NOISE,
    figure::{AXES, Look, Results, TITLE},
    files::{make_folder, replace},
    folder::Manifest,
    row::Rows,
    summary,
};
use comparison::Measure;
use figures::Named;
use table::Table;

/// The terminal shows each cell if there are at most this many lines.
const SHORT: usize = 40;
/// Of a figure, in millimetres.
const WIDTHS: RangeInclusive<f64> = 60.0..=400.0;
const LONGEST_LABEL: usize = 200;

/// What to draw. The summaries and pairs always have every method.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The column of runs.csv along the x axis. By default it is the swept quantity with the most values.
    pub x: Option<String>,
    /// The labels to draw and to compare in tables, or none for all. That of a grid stands for all its points.
    pub methods: Vec<String>,
    /// The kinds of file, or none for all.
    pub formats: Vec<Format>,
    /// Of each figure, in millimetres. The default is 85, a journal's column.
    pub width: Option<f64>,
    /// Other words for a method, a family, the axis of a column, or each figure's `title`.
    pub labels: BTreeMap<String, String>,
}

pub(crate) fn write(
    folder: &Path,
    rows: &Rows,
    manifest: Option<&Manifest>,
    options: &PlotOptions,
) -> Result<String> {
    write_with(folder, rows, manifest, options, |results| (folder.join("figures"), figures::maps(results)))
}

/// Like [`write`], with the figures that `more` gives, and their folder, in place of the maps.
pub(crate) fn write_with(
    folder: &Path,
    rows: &Rows,
    manifest: Option<&Manifest>,
    options: &PlotOptions,
    more: impl FnOnce(&Results<'_>) -> (PathBuf, Named),
) -> Result<String> {
    let definition = manifest.map(Manifest::definition).transpose()?;
    let look = Look::new(options.width, options.labels.clone());
    let results = |rows| Results::new(rows, manifest, definition.as_ref(), &look);
    let all = results(rows);
    check_look(options, &all, manifest)?;
    let chosen_rows = chosen(&all, manifest, &options.methods)?;
    let shown = results(&chosen_rows);
    let [all_lines, shown_lines] = [rows, &chosen_rows].map(|rows| {
        definition.as_ref().map(|definition| lines::as_rows(definition, rows)).unwrap_or_default()
    });
    let curves = figures::curves(&shown, &results(&shown_lines), options.x.as_deref())?;
    let (elsewhere, maps) = more(&shown);
    let warning =
        manifest.zip(definition.as_ref()).map(|(manifest, definition)| warning(manifest, definition, rows));
    let warning = warning.transpose()?.flatten();
    let all_lines = results(&all_lines);
    let overview = statistics::overview(&all);
    let lines = lines::table(&all_lines);
    let cells = statistics::cells(&all);
    write_tables(folder, [&all, &shown, &all_lines], [&overview, &lines, &cells], warning.as_deref())?;

    let formats = if options.formats.is_empty() { &Format::ALL[..] } else { &options.formats };
    let save = |folder: &Path, figures: Named| -> Result<Vec<(String, String)>> {
        make_folder(folder)?;
        let saved = figures.into_par_iter().map(|(name, figure)| {
            let figure = figure.with_warning(warning.as_deref());
            figure.save(&folder.join(&name), formats)?;
            Ok((name, figure.svg()?))
        });
        saved.collect()
    };
    let mut warnings = Vec::from_iter(warning.clone());
    warnings.extend(statistics::unscored(&all));
    warnings.extend(definition.iter().flat_map(Definition::warnings));
    let page = page::Page {
        manifest,
        warnings: &warnings,
        overview: &overview,
        lines: &lines,
        figures: [save(&folder.join("figures"), curves)?, save(&elsewhere, maps)?].concat(),
        failures: &statistics::failures(rows),
        cells: &cells,
    };
    let path = folder.join("report.html");
    replace(&path, page.html().as_bytes())?;

    let table = if cells.rows.len() <= SHORT && lines.rows.is_empty() { &cells } else { &overview };
    let warnings: String = warnings.iter().map(|text| format!("\n{text}\n")).collect();
    let mishaps = statistics::mishaps(rows);
    Ok(format!("{}{}{mishaps}{warnings}Report: {}\n", table.plain(), lines.plain(), path.display()))
}

fn check_look(options: &PlotOptions, all: &Results<'_>, manifest: Option<&Manifest>) -> Result<()> {
    ensure!(
        options.width.is_none_or(|width| WIDTHS.contains(&width)),
        "--width is in millimetres, from {} to {}",
        WIDTHS.start(),
        WIDTHS.end()
    );
    let grids = manifest.iter().flat_map(|manifest| manifest.variants.values()).map(|variant| &variant.of);
    let problems = all.cells().map(|cell| &cell.problem).dedup();
    let of_problems = problems.flat_map(|problem| problem.parameters.keys().chain([&problem.family]));
    let own = all
        .methods
        .iter()
        .chain(grids)
        .chain(of_problems)
        .chain(all.own.settings.keys())
        .chain(&all.own.metrics);
    let keys =
        own.map(String::as_str).chain(AXES.map(|axis| axis.0)).chain([NOISE, TITLE]).unique().collect_vec();
    for (key, text) in &options.labels {
        ensure!(
            keys.contains(&key.as_str()),
            "--label needs a method, a family, a column or `{TITLE}`: {}",
            suggestion(key, &keys)
        );
        ensure!(
            text.chars().count() <= LONGEST_LABEL,
            "the label for `{key}` has over {LONGEST_LABEL} characters"
        );
    }
    Ok(())
}

/// The rows of the methods with these `names`, or all.
fn chosen<'a>(all: &Results<'a>, manifest: Option<&Manifest>, names: &[String]) -> Result<Cow<'a, Rows>> {
    let is_called =
        |label: &str, name: &str| manifest.map_or(label == name, |manifest| manifest.is_called(label, name));
    if let Some(unknown) = names.iter().find(|name| !all.methods.iter().any(|label| is_called(label, name))) {
        let labels = all.methods.iter().map(String::as_str).collect_vec();
        bail!("--methods needs labels that have rows: {}", suggestion(unknown, &labels));
    }
    let own = all.rows.iter().filter(|(key, _)| names.iter().any(|name| is_called(&key.method, name)));
    Ok(match names {
        [] => Cow::Borrowed(all.rows),
        _ => Cow::Owned(own.map(|(key, outcome)| (key.clone(), outcome.clone())).collect()),
    })
}

fn write_tables(
    folder: &Path,
    [all, shown, all_lines]: [&Results<'_>; 3],
    summaries @ [_, lines, _]: [&Table; 3],
    warning: Option<&str>,
) -> Result<()> {
    let [said, said_in_latex] =
        ["\n\n", "\\par\n"].map(|end| warning.map(|text| format!("{text}{end}")).unwrap_or_default());
    let markdown = summaries.map(Table::markdown).into_iter().filter(|text| !text.is_empty()).join("\n");
    let latex = summaries.map(|table| table.latex(all.look)).concat() + &Measure::Recovered.latex(all);
    let (pooled, by_cell) = pairs::to_csv(all)?;
    let has_lines = !lines.rows.is_empty();
    let mut files = vec![
        ("summary.csv".to_owned(), Some(summary::to_csv(&all.summaries, &all.own)?)),
        ("summary.md".into(), Some((said + &markdown).into())),
        ("summary.tex".into(), Some(format!("{said_in_latex}{latex}").into())),
        ("pairs.csv".into(), Some(pooled)),
        ("pairs-by-cell.csv".into(), by_cell),
        ("transition.csv".into(), has_lines.then(|| lines::to_csv(all_lines)).transpose()?),
    ];
    let measures = Measure::all(shown).map(|measure| (measure.names().0, measure.latex(shown)));
    for (name, latex) in measures.chain([("transition", lines.latex(all.look))]) {
        let text = (!latex.is_empty()).then(|| format!("{said_in_latex}{latex}").into());
        files.push((format!("tables/{name}.tex"), text));
    }
    make_folder(&folder.join("tables"))?;
    for (name, bytes) in files {
        match bytes {
            Some(bytes) => replace(&folder.join(name), &bytes)?,
            // One from other rows must not pass for these.
            None => drop(std::fs::remove_file(folder.join(name))),
        }
    }
    Ok(())
}

/// What keeps the rows from being the sweep's result, if anything does.
fn warning(manifest: &Manifest, definition: &Definition, rows: &Rows) -> Result<Option<String>> {
    let shard = manifest.shard()?;
    let all = definition.planned();
    let present = all - definition.missing(None, rows);
    let is_whole_shard = shard.filter(|&shard| definition.missing(Some(shard), rows) == 0);
    Ok((present < all).then(|| match is_whole_shard {
        Some(shard) => format!(
            "Only shard {shard}: {present} of {all} rows. The rates are not those of the whole sweep."
        ),
        None => format!("Unfinished: {present} of {all} rows. The rates are not those of the whole sweep."),
    }))
}
