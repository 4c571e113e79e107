//! All the paper's tables and figures.

mod chosen;
mod claims;

use std::{ops::ControlFlow, path::Path};

use anyhow::{Context, Result, ensure};
use ggn_core::{Iteration, Options};
use ggn_problems::Small;
use itertools::Itertools;

use crate::{
    Definition, Format, PlotOptions, SweepOptions, figure,
    files::{make_folder, replace},
    folder::{self, Manifest, RUNS, write},
    report,
    row::Rows,
    sweep::fill,
};

/// Each sweep, what `quick` changes in it, and its figures.
const SWEEPS: [(&str, &str, &[usize]); 4] = [
    ("l1", "", &[]),
    (
        "quadratic",
        "m = { from = 8, to = 98, step = 10 }\nn = { from = 2, step = 6, below_m = 6 }\nruns = 3",
        &[5, 6, 9],
    ),
    (
        "exponential",
        "m = { from = 12, to = 96, step = 12 }\nn = { from = 2, step = 8, below_m = 10 }\nruns = 3",
        &[7, 8, 10],
    ),
    (UNSTATED, "m = [20, 40]\nruns = 1", &[11]),
];
const UNSTATED: &str = "unstated";
const TOO_FEW: &str =
    "There are too few runs to judge the paper's claims. `ggn reproduce` without --quick judges them.\n";

/// Writes the paper's tables and figures into `out`, and returns the tables for the terminal.
/// `quick` takes a coarse part of each grid, which a later full run extends.
pub fn reproduce(out: &Path, quick: bool, options: &SweepOptions) -> Result<String> {
    let figures = out.join("figures");
    make_folder(&figures)?;
    let mut text = small_problem(out, options)?;
    for (name, coarse, numbers) in SWEEPS {
        let mut coarsened: toml::Table = embedded(name)?.parse()?;
        coarsened.extend(coarse.parse::<toml::Table>()?);
        let source = if quick && !coarse.is_empty() { coarsened.to_string() } else { embedded(name)?.into() };
        let definition = Definition::parse(name, &source)?;
        let (folder, notices) = fill(&definition, &out.join(name), options)?;
        text += &(draw(out, name, numbers, &folder.rows, Some(&folder.manifest), &PlotOptions::default())?
            + &notices
            + "\n");
        for cell in definition.cells.iter().filter(|_| name == "l1") {
            for (figure, number) in
                chosen::figures(&definition, cell, &options.registry)?.into_iter().zip(1..)
            {
                figure.save(&figures.join(figure_name(number)), &Format::ALL)?;
            }
        }
    }
    Ok(format!("{text}Figures 1 to 11: {}\n", figures.display()))
}

pub(crate) fn has_written(out: &Path) -> bool {
    !out.join(RUNS).exists() && SWEEPS.iter().any(|(name, ..)| out.join(name).join(RUNS).exists())
}

/// Makes all that comes from the sweeps' rows anew.
pub(crate) fn redraw(out: &Path, options: &PlotOptions) -> Result<String> {
    ensure!(
        options.methods.is_empty(),
        "the paper's figures have their methods; --methods suits a sweep's folder, such as {}",
        out.join("quadratic").display()
    );
    let mut text = String::new();
    for (name, _, numbers) in SWEEPS.into_iter().filter(|(name, ..)| out.join(name).join(RUNS).exists()) {
        let (rows, manifest) = folder::stored(&out.join(name))?;
        text += &(draw(out, name, numbers, &rows, manifest.as_ref(), options)? + "\n");
    }
    Ok(format!("{text}Figures from 5 on: {}\n", out.join("figures").display()))
}

/// Writes one sweep's report, with its figures under the paper's `numbers`.
fn draw(
    out: &Path,
    name: &str,
    numbers: &[usize],
    rows: &Rows,
    manifest: Option<&Manifest>,
    options: &PlotOptions,
) -> Result<String> {
    let (mut verdicts, whole) = (None, Definition::parse(name, embedded(name)?)?);
    let table = report::write_with(&out.join(name), rows, manifest, options, |results| {
        let figures = if name == UNSTATED {
            let (text, curves) = claims::judge(rows, results);
            let is_whole = whole.missing(None, rows) == 0;
            verdicts = Some(if is_whole { text } else { TOO_FEW.into() });
            vec![figure::sensitivity(results.look, &curves)]
        } else {
            let maps =
                [figure::surfaces, figure::contours, figure::recovery_map].into_iter().take(numbers.len());
            maps.cartesian_product(results.problems.first())
                .map(|(draw, problem)| draw(results, problem))
                .collect()
        };
        (out.join("figures"), numbers.iter().copied().map(figure_name).zip(figures).collect())
    })?;
    let Some(verdicts) = verdicts else { return Ok(table) };
    replace(&out.join("claims.txt"), verdicts.as_bytes())?;
    // The verdicts take the place of a long table, but not of the warnings below it.
    let below = table.lines().skip(1).skip_while(|line| line.contains(", N = "));
    Ok(verdicts + &below.collect_vec().join("\n") + "\n")
}

fn figure_name(number: usize) -> String {
    format!("figure-{number:02}")
}

fn embedded(sweep: &str) -> Result<&'static str> {
    let path = format!("experiments/paper-{sweep}.toml");
    ggn_embedded::EXAMPLES.iter().find(|(name, _)| *name == path).map(|&(_, text)| text).context(path)
}

/// Writes every iterate of the three methods.
fn small_problem(out: &Path, options: &SweepOptions) -> Result<String> {
    let header =
        ["method", "k", "residual"].map(String::from).into_iter().chain((1..=8).map(|j| format!("x{j}")));
    let mut records = vec![header.collect_vec()];
    let mut text = String::from("The small problem\n");
    for method in ["md", "om", "l1"] {
        let mut observer = |at: &Iteration<'_>| {
            let start = [method.into(), (at.index + 1).to_string(), format!("{:e}", at.residual)];
            records.push(start.into_iter().chain(at.x.iter().map(|value| format!("{value:?}"))).collect());
            ControlFlow::Continue(())
        };
        let report = options.registry.solver(method, "", None)?.solve_observed(
            &mut Small,
            &Options::default(),
            &mut observer,
        )?;
        let root = report.support.iter().map(|&j| format!("x{} = {:.6}", j + 1, report.x[j])).join(", ");
        text += &format!(
            "{method}: {}, {root}, residual {:.1e}, steps {}\n",
            report.status, report.residual, report.iterations
        );
    }
    replace(&out.join("small.csv"), &write::csv(records)?)?;
    Ok(text + "\n")
}
