//! The four panels of one run.

use std::path::Path;

use anyhow::Result;
use ggn_core::System;
use itertools::Itertools;
use plotters::style::{BLACK, RGBColor};

use super::{
    axes::{Axes, Frame, Scale, legend, panels},
    canvas::{Figure, Point},
    colour,
};
use crate::Trace;

const RESTART: RGBColor = RGBColor(120, 120, 120);
/// More restarts than this would hide the curves.
const MOST_RESTARTS: usize = 20;

/// `l1` is the ℓ1 method's answer, drawn downwards.
pub(crate) fn run(trace: &Trace, ranks: &[Point], x: &[f64], l1: Option<&[f64]>, title: &str) -> Figure {
    let (mut figure, frames) = panels(title, 4, 2, (500.0, 340.0), 30.0);
    let (own, other, steps) = (colour::series(1), colour::series(0), &trace.shown);
    let variables = Scale::of([0.0, x.len() as f64 + 1.0]).whole();
    answer(&mut figure, frames[0], variables, x, l1);

    let iterations = (Scale::of(steps.iter().map(|step| step.index as f64)).padded().whole(), "iteration");
    let residuals = Scale::logarithmic(steps.iter().map(|step| step.residual));
    let descent = Axes::new(&mut figure, frames[1], "residual", iterations, (residuals, "norm of f"));
    descent.series(&mut figure, steps.iter().map(|step| (step.index as f64, step.residual)), own);

    let columns = Axes::new(&mut figure, frames[2], "columns in Ω", iterations, (variables, "variable"));
    let half_width = (0.42 * columns.area.width / (steps.len() + 1) as f64).clamp(0.5, 9.0);
    for step in steps {
        // Neighbours are drawn as one bar.
        let rows = step.support.iter().sorted().map(|&j| columns.at(step.index as f64, j as f64 + 1.0));
        let bars = rows
            .map(|(x, y)| (x, y - 1.1, y + 1.1))
            .coalesce(|a, b| if b.2 >= a.1 { Ok((a.0, b.1, a.2)) } else { Err((a, b)) });
        bars.for_each(|(x, top, bottom)| {
            figure.rectangle((x - half_width, top), (x + half_width, bottom), own)
        });
    }

    let sizes = steps.iter().map(|step| (step.index as f64, step.support.len() as f64)).collect_vec();
    let counts = Scale::of(sizes.iter().chain(ranks).map(|point| point.1).chain([0.0])).padded().whole();
    let growth = Axes::new(&mut figure, frames[3], "size of Ω and rank of J", iterations, (counts, "count"));
    growth.series(&mut figure, ranks.iter().copied(), colour::series(3));
    growth.series(&mut figure, sizes, own);

    let restarts = steps
        .iter()
        .tuple_windows()
        .filter(|(a, b)| b.restarts > a.restarts)
        .map(|(_, step)| step.index as f64)
        .collect_vec();
    let mut entries = vec![("this run", own), ("rank of J", colour::series(3))];
    entries.extend(l1.map(|_| ("the ℓ₁ method, downwards", other)));
    if (1..=MOST_RESTARTS).contains(&restarts.len()) {
        entries.push(("restart", RESTART));
        for (axes, &index) in [&descent, &columns, &growth].into_iter().cartesian_product(&restarts) {
            let x = axes.at(index, 0.0).0;
            figure.dashes((x, axes.area.top), (x, axes.area.top + axes.area.height), RESTART, 1.0);
        }
    }
    let (at, room) = ((figure.width / 2.0, figure.height - 18.0), figure.width);
    legend(&mut figure, at, room, &entries);
    figure
}

fn answer(figure: &mut Figure, frame: Frame, variables: Scale, x: &[f64], l1: Option<&[f64]>) {
    let stems = |x: &[f64], sign: f64| {
        x.iter()
            .enumerate()
            .filter(|&(_, &value)| value != 0.0)
            .map(|(j, value)| (j as f64 + 1.0, sign * value.abs()))
            .collect_vec()
    };
    let (up, down) = (stems(x, 1.0), stems(l1.unwrap_or_default(), -1.0));
    let title = format!(
        "{} nonzeros{}",
        up.len(),
        l1.map(|_| format!("; ℓ₁ has {}", down.len())).unwrap_or_default()
    );
    let heights = Scale::of(up.iter().chain(&down).map(|stem| stem.1).chain([0.0])).padded();
    let axes = Axes::new(figure, frame, &title, (variables, "variable"), (heights, "size of the move"));
    figure.line(axes.points([(variables.low, 0.0), (variables.high, 0.0)]), BLACK, 0.7);
    for (stems, colour) in [(down, colour::series(0)), (up, colour::series(1))] {
        for (j, height) in stems {
            figure.line(axes.points([(j, 0.0), (j, height)]), colour, 1.2);
            figure.dot(axes.at(j, height), colour, 2.4);
        }
    }
}

impl Trace {
    /// Saves the four-panel figure as PNG or SVG, by the extension of `path`. `moves` is the
    /// answer minus the start.
    pub fn plot(&self, system: &mut dyn System, moves: &[f64], title: &str, path: &Path) -> Result<()> {
        run(self, &self.ranks(system), moves, None, title).save(path)
    }
}
