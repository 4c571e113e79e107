//! The four panels of one run.

use std::path::Path;

use anyhow::{Result, anyhow};
use ggn_core::System;
use itertools::Itertools;
use plotters::style::{BLACK, RGBColor};

use super::{
    axes::{Axes, HAIRLINE},
    canvas::{Figure, Frame, Point},
    scale::Scale,
    style::Style,
};
use crate::{Trace, files::replace};

const RANK: Style = Style(4);
const RESTART: RGBColor = RGBColor(90, 90, 90);
/// More restarts than this would hide the curves.
const MOST_RESTARTS: usize = 20;

/// `l1` is the ℓ1 method's answer, drawn downwards.
pub(crate) fn run(
    trace: &Trace,
    ranks: &[Point],
    x: &[f64],
    l1: Option<&[f64]>,
    method: &str,
    title: &str,
) -> Figure {
    let own = Style::of(method);
    let (mut figure, steps) = (Figure::new(title), &trace.shown);
    let count = |x: &[f64]| x.iter().filter(|&&value| value != 0.0).count();
    let nonzeros = format!(
        "{} nonzeros{}",
        count(x),
        l1.map(|l1| format!("; ℓ₁ has {}", count(l1))).unwrap_or_default()
    );
    let frames = figure.panels(&[&nonzeros, "residual", "columns in Ω", "size of Ω and rank of J"], 2, 92.0);
    let variables = Scale::of([0.0, x.len() as f64 + 1.0]).whole();
    answer(&mut figure, frames[0], variables.clone(), (x, own), l1);

    let iterations = || (Scale::of(steps.iter().map(|step| step.index as f64)).padded().whole(), "iteration");
    let residuals = Scale::logarithmic(steps.iter().map(|step| step.residual));
    let descent = Axes::new(&mut figure, frames[1], iterations(), (residuals, "norm of f"));
    own.curve(&mut figure, descent.points(steps.iter().map(|step| (step.index as f64, step.residual))));

    let columns = Axes::new(&mut figure, frames[2], iterations(), (variables, "variable"));
    let half_width = (0.42 * columns.area.width / (steps.len() + 1) as f64).clamp(0.15, 3.0);
    for step in steps {
        // Neighbours are drawn as one bar.
        let rows = step.support.iter().sorted().map(|&j| columns.at(step.index as f64, j as f64 + 1.0));
        let bars = rows
            .map(|(x, y)| (x, y - 0.35, y + 0.35))
            .coalesce(|a, b| if b.2 >= a.1 { Ok((a.0, b.1, a.2)) } else { Err((a, b)) });
        bars.for_each(|(x, top, bottom)| {
            figure.rectangle((x - half_width, top), (x + half_width, bottom), own.colour())
        });
    }

    let sizes = steps.iter().map(|step| (step.index as f64, step.support.len() as f64)).collect_vec();
    let counts = Scale::of(sizes.iter().chain(ranks).map(|point| point.1).chain([0.0])).padded().whole();
    let growth = Axes::new(&mut figure, frames[3], iterations(), (counts, "count"));
    RANK.curve(&mut figure, growth.points(ranks.iter().copied()));
    own.curve(&mut figure, growth.points(sizes));
    figure.legend(&[("this run", own), ("rank of J", RANK)]);

    let restarts = steps.iter().tuple_windows().filter(|(a, b)| b.restarts > a.restarts);
    let restarts = restarts.map(|(_, step)| step.index as f64).collect_vec();
    let mut notes = Vec::from_iter(l1.map(|_| "Downwards: the ℓ₁ method."));
    if (1..=MOST_RESTARTS).contains(&restarts.len()) {
        notes.push("Upright dashes: restarts.");
        for (axes, &index) in [&descent, &columns, &growth].into_iter().cartesian_product(&restarts) {
            let (x, Frame { top, height, .. }) = (axes.at(index, 0.0).0, axes.area);
            figure.dashed(vec![(x, top), (x, top + height)], RESTART, HAIRLINE, &[2.0, 1.5]);
        }
    }
    figure.paragraph(&notes.join(" "));
    figure
}

fn answer(
    figure: &mut Figure,
    frame: Frame,
    variables: Scale,
    (x, own): (&[f64], Style),
    l1: Option<&[f64]>,
) {
    let stems = |x: &[f64], sign: f64| {
        x.iter()
            .enumerate()
            .filter(|&(_, &value)| value != 0.0)
            .map(|(j, value)| (j as f64 + 1.0, sign * value.abs()))
            .collect_vec()
    };
    let (up, down) = (stems(x, 1.0), stems(l1.unwrap_or_default(), -1.0));
    let heights = Scale::of(up.iter().chain(&down).map(|stem| stem.1).chain([0.0])).padded();
    let axes = Axes::new(figure, frame, (variables, "variable"), (heights, "size of the move"));
    figure.line(axes.points([(axes.x.low, 0.0), (axes.x.high, 0.0)]), BLACK, HAIRLINE);
    for (stems, colour) in [(down, Style::of("l1").colour()), (up, own.colour())] {
        for (j, height) in stems {
            figure.line(axes.points([(j, 0.0), (j, height)]), colour, 0.5);
            figure.dot(axes.at(j, height), colour, 0.9);
        }
    }
}

impl Trace {
    /// Saves the four-panel figure as PNG, SVG or PDF, by the extension of `path`. `moves` is the
    /// answer minus the start.
    pub fn plot(&self, system: &mut dyn System, moves: &[f64], title: &str, path: &Path) -> Result<()> {
        let format = path.extension().unwrap_or_default().to_string_lossy().parse();
        let format = format.map_err(|cause| anyhow!("{}: {cause}", path.display()))?;
        replace(path, &run(self, &self.ranks(system), moves, None, "search", title).bytes(format)?)
    }
}
