//! All the paper's tables and figures.

use std::{ops::ControlFlow, path::Path};

use anyhow::{Context, Result};
use ggn_core::{Iteration, Options};
use ggn_problems::Small;
use itertools::Itertools;

use crate::{
    Definition, SweepOptions,
    definition::{Cell, Recipe},
    figure::{self, Figure, Results},
    folder::{self, replace, write},
    replay::traced,
    report,
    sweep::fill,
    trial::solver_seed,
};

// A packaged crate cannot reach experiments/, so it holds copies, which a test compares.
const L1: &str = include_str!("../definitions/paper-l1.toml");
const QUADRATIC: &str = include_str!("../definitions/paper-quadratic.toml");
const EXPONENTIAL: &str = include_str!("../definitions/paper-exponential.toml");

/// About one run in a thousand restarts and then recovers.
const MOST_TRIES: usize = 50_000;

/// Writes the paper's tables and figures into `out`, and returns the tables for the terminal.
/// `quick` takes a coarse part of each grid, which a later full run extends.
pub fn reproduce(out: &Path, quick: bool, options: &SweepOptions) -> Result<String> {
    let figures = out.join("figures");
    folder::make(&figures)?;
    let save = |number: usize, figure: Figure| {
        figure.save_both(&figures.join(format!("figure-{number:02}"))).map(drop)
    };
    let mut text = small_problem(out, options)?;

    let comparison = Definition::parse("paper-l1.toml", L1)?;
    text += &run(&comparison, &out.join("l1"), options)?.1;
    for cell in &comparison.cells {
        chosen_runs(cell, comparison.seed, options)?
            .into_iter()
            .zip(1..)
            .try_for_each(|(figure, number)| save(number, figure))?;
    }

    let coarse_quadratic =
        "m = { from = 8, to = 98, step = 10 }\nn = { from = 2, step = 6, below_m = 6 }\nruns = 3";
    let coarse_exponential =
        "m = { from = 12, to = 96, step = 12 }\nn = { from = 2, step = 8, below_m = 10 }\nruns = 3";
    for (family, full, coarse, numbers) in [
        ("quadratic", QUADRATIC, coarse_quadratic, [5, 6, 9]),
        ("exponential", EXPONENTIAL, coarse_exponential, [7, 8, 10]),
    ] {
        let mut coarsened: toml::Table = full.parse()?;
        coarsened.extend(coarse.parse::<toml::Table>()?);
        let definition = Definition::parse(family, &if quick { coarsened.to_string() } else { full.into() })?;
        let (results, table) = run(&definition, &out.join(family), options)?;
        text += &table;
        for problem in &results.problems {
            let maps = [figure::surfaces, figure::contours, figure::recovery_map]
                .map(|draw| draw(&results, problem));
            numbers.into_iter().zip(maps).try_for_each(|(number, figure)| save(number, figure))?;
        }
    }
    Ok(format!("{text}Figures 1 to 10: {}\n", figures.display()))
}

fn run(definition: &Definition, out: &Path, options: &SweepOptions) -> Result<(Results, String)> {
    let (folder, notices) = fill(definition, out, options)?;
    let table = report::write(out, &folder.rows, Some(&folder.manifest))?;
    Ok((Results::new(&folder.rows, Some(definition)), table + &notices + "\n"))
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

/// Figures 1 to 4, each from the first run that behaves as the paper describes.
fn chosen_runs(cell: &Cell, seed: u64, options: &SweepOptions) -> Result<Vec<Figure>> {
    let solve = |method: &str, run: usize| -> Result<_> {
        let solver =
            cell.solver(&Recipe { name: Some(method.into()), ..Recipe::default() }, &options.registry)?;
        traced(&*solver, &mut *cell.system(seed, run)?, &Options::seeded(solver_seed(seed, run)))
    };
    // The root's support, if the run ends as wanted.
    let support = |method: &str, run: usize, nonzeros: usize, restarted: bool| {
        let (outcome, x, _) = solve(method, run).ok()?;
        let wanted =
            outcome.converged() && outcome.nonzeros == Some(nonzeros) && (outcome.restarts > 0) == restarted;
        wanted.then(|| x.iter().positions(|&value| value != 0.0).collect_vec())
    };
    let first = |wanted: &dyn Fn(usize) -> bool| {
        (0..MOST_TRIES).find(|&run| wanted(run)).context("no run behaves as the paper's figures show")
    };
    let plain = first(&|run| {
        support("md", run, cell.n, false)
            .zip(support("om", run, cell.n, false))
            .is_some_and(|(md, om)| md != om)
    })?;
    let chosen = [
        ("md", plain, "MD finds a sparse root"),
        ("om", plain, "OM finds another sparse root"),
        (
            "md",
            first(&|run| support("md", run, cell.n, true).is_some())?,
            "MD restarts, then finds a sparse root",
        ),
        ("md", first(&|run| support("md", run, cell.m, false).is_some())?, "MD ends with m nonzeros"),
    ];
    let draw = |(method, run, what): (&str, usize, &str)| {
        let ((_, x, trace), (_, l1, _)) = (solve(method, run)?, solve("l1", run)?);
        let title =
            format!("{what}: {}, m = {}, n = {}; seed {seed}, run {run}", cell.problem, cell.m, cell.n);
        Ok(figure::run(&trace, &trace.ranks(&mut *cell.system(seed, run)?), &x, Some(&l1), &title))
    };
    chosen.into_iter().map(draw).collect()
}
