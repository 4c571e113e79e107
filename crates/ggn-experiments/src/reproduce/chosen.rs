//! Figures 1 to 4, each from the first run that behaves as the paper describes.

use anyhow::{Context, Result};
use ggn_core::Options;
use itertools::Itertools;

use crate::{
    Registry, Trace,
    definition::{Cell, Recipe},
    figure::{self, Figure},
    replay::traced,
    trial::solver_seed,
};

const MOST_TRIES: usize = 50_000;
/// As in the paper's figure 3. That is rare, so each instance on which MD gets stuck has so many seeds for its restarts.
const RESTARTS: usize = 3;
const SEEDS: u64 = 50;

/// Whether the run has restarted only from minima that differ in depth.
fn has_distinct_minima(trace: &Trace) -> bool {
    let minima =
        trace.shown.iter().tuple_windows().filter(|(a, b)| b.restarts > a.restarts).map(|(a, _)| a.residual);
    minima.sorted_by(f64::total_cmp).tuple_windows().all(|(low, high)| high > 1.1 * low)
}

pub(super) fn figures(cell: &Cell, seed: u64, registry: &Registry) -> Result<Vec<Figure>> {
    let solve = |method: &str, (run, own_seed): (usize, u64)| -> Result<_> {
        let solver = cell.solver(&Recipe { name: Some(method.into()), ..Recipe::default() }, registry)?;
        traced(&*solver, &mut *cell.system(seed, run)?, &Options::seeded(own_seed))
    };
    // The root's support, if the run ends as wanted.
    let support = |method: &str, draw: (usize, u64), nonzeros: usize, restarts: usize| {
        let (outcome, x, trace) = solve(method, draw).ok()?;
        let wanted =
            outcome.converged() && (outcome.nonzeros, outcome.restarts) == (Some(nonzeros), restarts);
        (wanted && has_distinct_minima(&trace))
            .then(|| x.iter().positions(|&value| value != 0.0).collect_vec())
    };
    let draws = || (0..MOST_TRIES).map(|run| (run, solver_seed(seed, run)));
    let plain = draws().find(|&draw| {
        support("md", draw, cell.n, 0).zip(support("om", draw, cell.n, 0)).is_some_and(|(md, om)| md != om)
    });
    let stuck = draws().filter(|&draw| solve("md", draw).is_ok_and(|(outcome, ..)| outcome.restarts > 0));
    let mut reseeded = stuck.map(|(run, _)| run).cartesian_product(0..SEEDS);
    let chosen = [
        ("md", plain, "MD finds a sparse root"),
        ("om", plain, "OM finds another sparse root"),
        (
            "md",
            reseeded.find(|&draw| support("md", draw, cell.n, RESTARTS).is_some()),
            "MD restarts, then finds a sparse root",
        ),
        ("md", draws().find(|&draw| support("md", draw, cell.m, 0).is_some()), "MD ends with m nonzeros"),
    ];
    let figure = |(method, draw, what): (&str, Option<(usize, u64)>, &str)| {
        let draw @ (run, own_seed) = draw.context("no run behaves as the paper's figures show")?;
        let ((outcome, x, trace), (_, l1, _)) = (solve(method, draw)?, solve("l1", draw)?);
        let restarts =
            if outcome.restarts > 0 { format!(", restarts by seed {own_seed}") } else { String::new() };
        let title = format!(
            "{what}: {}, m = {}, n = {}; seed {seed}, run {run}{restarts}",
            cell.problem, cell.m, cell.n
        );
        Ok(figure::run(&trace, &trace.ranks(&mut *cell.system(seed, run)?), &x, Some(&l1), method, &title))
    };
    chosen.into_iter().map(figure).collect()
}
