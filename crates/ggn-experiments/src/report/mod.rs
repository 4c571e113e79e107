//! Everything that is made from a folder's rows.

mod comparison;
mod figures;
mod page;
mod pairs;
mod statistics;
mod table;

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use ggn_model::text::suggestion;
use itertools::Itertools;
use rayon::prelude::*;

use crate::{
    Definition, Format,
    figure::Results,
    files::{make_folder, replace},
    folder::Manifest,
    row::Rows,
    summary,
};
use comparison::MEASURES;
use figures::Named;
use table::Table;

/// The terminal shows each cell if there are at most this many lines.
const SHORT: usize = 40;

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
    let all = Results::new(rows, manifest, definition.as_ref());
    let chosen_rows = chosen(&all, manifest, &options.methods)?;
    let shown = Results::new(&chosen_rows, manifest, definition.as_ref());
    let (curves, (elsewhere, maps)) = (figures::curves(&shown, options.x.as_deref())?, more(&shown));
    let warning =
        manifest.zip(definition.as_ref()).map(|(manifest, definition)| warning(manifest, definition, rows));
    let warning = warning.transpose()?.flatten();
    let (overview, cells) = (statistics::overview(&all), statistics::cells(&all));
    write_tables(folder, &all, &shown, [&overview, &cells], warning.as_deref())?;

    let formats = if options.formats.is_empty() { &Format::ALL[..] } else { &options.formats };
    let save = |folder: &Path, figures: Named| -> Result<Vec<String>> {
        make_folder(folder)?;
        let figures =
            figures.into_par_iter().map(|(name, figure)| (name, figure.with_warning(warning.as_deref())));
        figures
            .map(|(name, figure)| figure.save(&folder.join(name), formats).and_then(|()| figure.svg()))
            .collect()
    };
    let mut warnings = Vec::from_iter(warning.clone());
    warnings.extend(statistics::unscored(&all));
    warnings.extend(definition.iter().flat_map(Definition::warnings));
    let page = page::Page {
        manifest,
        warnings: &warnings,
        overview: &overview,
        figures: [save(&folder.join("figures"), curves)?, save(&elsewhere, maps)?].concat(),
        failures: &statistics::failures(rows),
        cells: &cells,
    };
    let path = folder.join("report.html");
    replace(&path, page.html().as_bytes())?;

    let table = if cells.rows.len() <= SHORT { &cells } else { &overview };
    let warnings: String = warnings.iter().map(|text| format!("\n{text}\n")).collect();
    Ok(format!("{}{}{warnings}Report: {}\n", table.plain(), statistics::mishaps(rows), path.display()))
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
    all: &Results<'_>,
    shown: &Results<'_>,
    [overview, cells]: [&Table; 2],
    warning: Option<&str>,
) -> Result<()> {
    let [said, said_in_latex] =
        ["\n\n", "\\par\n"].map(|end| warning.map(|text| format!("{text}{end}")).unwrap_or_default());
    replace(&folder.join("summary.csv"), &summary::to_csv(&all.summaries, &all.own)?)?;
    replace(
        &folder.join("summary.md"),
        format!("{said}{}\n{}", overview.markdown(), cells.markdown()).as_bytes(),
    )?;
    let latex = format!("{said_in_latex}{}\n{}\n{}", overview.latex(), cells.latex(), MEASURES[0].latex(all));
    replace(&folder.join("summary.tex"), latex.as_bytes())?;
    let (pooled, by_cell) = pairs::to_csv(all)?;
    replace(&folder.join("pairs.csv"), &pooled)?;
    match by_cell {
        Some(table) => replace(&folder.join("pairs-by-cell.csv"), &table)?,
        None => drop(std::fs::remove_file(folder.join("pairs-by-cell.csv"))),
    }
    make_folder(&folder.join("tables"))?;
    for (name, latex) in MEASURES
        .iter()
        .map(|measure| (measure.name, measure.latex(shown)))
        .filter(|(_, latex)| !latex.is_empty())
    {
        replace(&folder.join(format!("tables/{name}.tex")), format!("{said_in_latex}{latex}").as_bytes())?;
    }
    Ok(())
}

/// What keeps the rows from being the sweep's result, if anything does.
fn warning(manifest: &Manifest, definition: &Definition, rows: &Rows) -> Result<Option<String>> {
    let shard = manifest.shard()?;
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
