//! The four panels of one run.

use std::path::Path;

use anyhow::Result;
use ggn_core::System;
use itertools::Itertools;
use plotters::style::{BLACK, RGBColor};

use super::{
    axes::{Axes, HAIRLINE},
    canvas::{Figure, Frame, Point},
    look::Look,
    scale::Scale,
    style::Style,
};
use crate::{Trace, trace::Step};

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
    let mut figure = Figure::new(&Look::default(), title);
    let steps = &trace.shown;
    let count = |x: &[f64]| x.iter().filter(|&&value| value != 0.0).count();
    let nonzeros = format!(
        "{} nonzeros{}",
        count(x),
        l1.map(|l1| format!("; ℓ₁ has {}", count(l1))).unwrap_or_default()
    );
    // These two take the whole width, so that each variable has room.
    let wide = figure.panels(&[&nonzeros, "columns in Ω"], 1, 84.0);
    let frames = figure.panels(&["residual", "size of Ω and rank of J"], 2, 88.0);
    let variables = Scale::of([0.0, x.len() as f64 + 1.0]).whole();
    answer(&mut figure, wide[0], variables.clone(), (x, own), l1);

    let iterations = || (Scale::of(steps.iter().map(|step| step.index as f64)).padded().whole(), "iteration");
    let residuals = Scale::logarithmic(steps.iter().map(|step| step.residual));
    let descent = Axes::new(&mut figure, frames[0], iterations(), (residuals, "norm of f"));
    own.curve(&mut figure, descent.points(steps.iter().map(|step| (step.index as f64, step.residual))));

    let columns = Axes::new(&mut figure, wide[1], (variables, "variable"), iterations());
    supports(&mut figure, &columns, steps, own.colour());

    let sizes = steps.iter().map(|step| (step.index as f64, step.support.len() as f64)).collect_vec();
    let counts = Scale::of(sizes.iter().chain(ranks).map(|point| point.1).chain([0.0])).padded().whole();
    let growth = Axes::new(&mut figure, frames[1], iterations(), (counts, "count"));
    RANK.curve(&mut figure, growth.points(ranks.iter().copied()));
    own.curve(&mut figure, growth.points(sizes));
    let mut legend = vec![(method, own), ("rank of J", RANK)];
    legend.extend(l1.map(|_| ("ℓ₁, downwards", Style::of("l1"))));
    figure.legend(&legend);

    let restarts = steps.iter().tuple_windows().filter(|(a, b)| b.restarts > a.restarts);
    let restarts = restarts.map(|(_, step)| step.index as f64).collect_vec();
    if (1..=MOST_RESTARTS).contains(&restarts.len()) {
        for index in restarts {
            let upright = |axes: &Axes| axes.y.ends().map(|y| axes.at(index, y));
            let level = columns.x.ends().map(|x| columns.at(x, index));
            for line in [upright(&descent), upright(&growth), level] {
                figure.dashed(line.into(), RESTART, HAIRLINE, &[2.0, 1.5]);
            }
        }
        figure.paragraph("Thin dashes: restarts.");
    }
    figure
}

/// A bar for each stay of a variable in Ω, with a gap to its neighbours.
fn supports(figure: &mut Figure, axes: &Axes, steps: &[Step], colour: RGBColor) {
    let half_width = (0.3 * axes.area.width / axes.x.high).clamp(0.15, 3.0);
    for j in steps.iter().flat_map(|step| &step.support).unique() {
        for stay in steps.split(|step| !step.support.contains(j)).filter(|stay| !stay.is_empty()) {
            let (x, bottom) = axes.at(*j as f64 + 1.0, stay[0].index as f64 - 0.4);
            let (_, top) = axes.at(0.0, stay[stay.len() - 1].index as f64 + 0.4);
            figure.rectangle((x - half_width, top.min(bottom - 0.5)), (x + half_width, bottom), colour);
        }
    }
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
            figure.dot(axes.at(j, height), colour, 0.8);
        }
    }
}

impl Trace {
    /// Saves the four-panel figure as PNG, SVG or PDF, by the extension of `path`. `moves` is the
    /// `method`'s answer minus the start.
    pub fn plot(
        &self,
        system: &mut dyn System,
        moves: &[f64],
        method: &str,
        title: &str,
        path: &Path,
    ) -> Result<()> {
        run(self, &self.ranks(system), moves, None, method, title).save_as(path)
    }
}
