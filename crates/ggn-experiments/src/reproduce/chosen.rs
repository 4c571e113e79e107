//! Figures 1 to 4, each from the first run that behaves as the paper describes.

use anyhow::{Context, Result};
use ggn_solve::Registry;
use itertools::Itertools;

use crate::{
    Definition, Trace,
    cell::Cell,
    definition::Recipe,
    figure::{self, Figure},
    replay::traced,
};

const MOST_TRIES: usize = 50_000;
/// As in the paper's figure 3. That is rare, so each instance on which MD gets stuck has so many seeds for its restarts.
const RESTARTS: usize = 3;
const SEEDS: u64 = 50;

/// A run, and the seed of its restarts if that is not the sweep's.
type Draw = (usize, Option<u64>);

/// Whether the run has restarted only from minima that differ in depth.
fn has_distinct_minima(trace: &Trace) -> bool {
    let minima =
        trace.shown.iter().tuple_windows().filter(|(a, b)| b.restarts > a.restarts).map(|(a, _)| a.residual);
    minima.sorted_by(f64::total_cmp).tuple_windows().all(|(low, high)| high > 1.1 * low)
}

pub(super) fn figures(definition: &Definition, cell: &Cell, registry: &Registry) -> Result<Vec<Figure>> {
    let solve = |method: &str, (run, own_seed): Draw| -> Result<_> {
        let solver =
            definition.solver(cell, &Recipe { name: Some(method.into()), ..Recipe::default() }, registry)?;
        let mut instance = definition.instance(cell, run)?;
        instance.options.seed = own_seed.unwrap_or(instance.options.seed);
        Ok(traced(&*solver, &mut instance))
    };
    // The root's support, if the run ends as wanted.
    let support = |method: &str, draw: Draw, nonzeros: usize, restarts: usize| {
        let (outcome, x, trace) = solve(method, draw).ok()?;
        let wanted =
            outcome.converged() && (outcome.nonzeros, outcome.restarts) == (Some(nonzeros), restarts);
        (wanted && has_distinct_minima(&trace))
            .then(|| x.iter().positions(|&value| value != 0.0).collect_vec())
    };
    let draws = || (0..MOST_TRIES).map(|run| (run, None));
    let plain = draws().find(|&draw| {
        support("md", draw, cell.n, 0).zip(support("om", draw, cell.n, 0)).is_some_and(|(md, om)| md != om)
    });
    let stuck = draws().filter(|&draw| solve("md", draw).is_ok_and(|(outcome, ..)| outcome.restarts > 0));
    let mut reseeded = stuck.map(|(run, _)| run).cartesian_product((0..SEEDS).map(Some));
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
    let figure = |(method, draw, what): (&str, Option<Draw>, &str)| {
        let draw @ (run, own_seed) = draw.context("no run behaves as the paper's figures show")?;
        let ((_, x, trace), (_, l1, _)) = (solve(method, draw)?, solve("l1", draw)?);
        let restarts = own_seed.map(|seed| format!(", restarts by seed {seed}")).unwrap_or_default();
        let title = format!("{what}: {cell}; seed {}, run {run}{restarts}", definition.seed);
        Ok(figure::run(
            &trace,
            &trace.ranks(&mut definition.instance(cell, run)?.system),
            &x,
            Some(&l1),
            method,
            &title,
        ))
    };
    chosen.into_iter().map(figure).collect()
}
