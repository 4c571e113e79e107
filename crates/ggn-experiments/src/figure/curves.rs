//! Figures with one curve for each method.

use itertools::Itertools;
use plotters::style::Color;

use super::{
    axes::{Axes, Frame, Scale, legend, legend_rows, panels},
    canvas::{Figure, Point},
    colour,
    results::Results,
};
use crate::{problem::Problem, row::Rows};

const PANEL: (f64, f64) = (350.0, 290.0);
const MOST_PANELS: usize = 24;
/// Values of m that get a panel, for each problem.
const MOST_SLICES: usize = 6;
/// Times are rounded to this in the tables, and some are 0.
const TICK: f64 = 1e-7;

fn layout(results: &Results, title: &str, count: usize) -> (Figure, Vec<Frame>) {
    let title = if count > MOST_PANELS {
        format!("{title}: the first {MOST_PANELS} of {count} panels")
    } else {
        title.into()
    };
    let count = count.min(MOST_PANELS);
    let entries = results
        .methods
        .iter()
        .take(60)
        .enumerate()
        .map(|(index, method)| (method.as_str(), colour::series(index)))
        .collect_vec();
    let room = (count.min(3) as f64 * PANEL.0).max(760.0) - 40.0;
    let footer = 14.0 + 20.0 * legend_rows(room, &entries).len() as f64;
    let (mut figure, frames) = panels(&title, count, 3, PANEL, footer);
    let at = (figure.width / 2.0, figure.height - footer + 12.0);
    legend(&mut figure, at, room, &entries);
    (figure, frames)
}

fn shares() -> (Scale, &'static str) {
    (Scale::of([0.0, 1.0]).padded(), "share recovered")
}

/// Against n for a few values of m, or against m if there is one n.
pub(crate) fn recovery_curves(results: &Results) -> Figure {
    let mut slices = Vec::new();
    for problem in &results.problems {
        let ms = results.of(problem).map(|own| own.0).dedup().collect_vec();
        if ms.len() > 1 && results.of(problem).map(|own| own.1).all_equal() {
            slices.push((problem, None));
        } else {
            slices.extend(
                ms.iter().rev().step_by(ms.len().div_ceil(MOST_SLICES)).rev().map(|&m| (problem, Some(m))),
            );
        }
    }
    let (mut figure, frames) = layout(results, "Recovery, with 95% intervals", slices.len());
    for ((problem, fixed_m), frame) in slices.into_iter().zip(frames) {
        let own = results.of(problem).filter(|own| fixed_m.is_none_or(|m| own.0 == m)).collect_vec();
        let (title, label) = match fixed_m {
            Some(m) => (format!("{problem}, m = {m}"), "sparsity, n"),
            None => (format!("{problem}, n = {}", own[0].1), "equations, m"),
        };
        let along = |m: usize, n: usize| if fixed_m.is_some() { n as f64 } else { m as f64 };
        let sizes = Scale::of(own.iter().map(|own| along(own.0, own.1))).padded().whole();
        let axes = Axes::new(&mut figure, frame, &title, (sizes, label), shares());
        // The first method is drawn last, on top.
        for (index, method) in results.methods.iter().enumerate().rev() {
            let curve = own
                .iter()
                .filter(|own| own.2 == method)
                .map(|own| (along(own.0, own.1), own.3))
                .collect_vec();
            let colour = colour::series(index);
            if let [(x, summary)] = curve[..] {
                // Side by side, since one cell's intervals would hide each other.
                let x = x + (index as f64 + 0.5) / results.methods.len() as f64 * 0.8 - 0.4;
                figure.line(axes.points([(x, summary.interval().0), (x, summary.interval().1)]), colour, 1.4);
                axes.series(&mut figure, [(x, summary.rate())], colour);
            } else {
                let band = curve
                    .iter()
                    .map(|(x, s)| (*x, s.interval().0))
                    .chain(curve.iter().rev().map(|(x, s)| (*x, s.interval().1)));
                figure.polygon(axes.points(band), colour.mix(0.13));
                axes.series(&mut figure, curve.iter().map(|(x, summary)| (*x, summary.rate())), colour);
            }
        }
    }
    figure
}

/// For each instance that every method of the problem has run, each method's time if it recovered.
fn times(rows: &Rows, results: &Results, problem: &Problem) -> Vec<Vec<Option<f64>>> {
    let instances = rows
        .iter()
        .filter(|(key, _)| *key.cell.problem == *problem)
        .into_group_map_by(|(key, _)| (&key.cell, key.run));
    let methods = instances.values().map(Vec::len).max();
    let times = instances.values().filter(|solves| Some(solves.len()) == methods).map(|solves| {
        let time = |method| {
            solves.iter().find(|(key, outcome)| key.method == method && outcome.recovered(&key.cell))
        };
        results
            .methods
            .iter()
            .map(|method| time(method.clone()).map(|(_, outcome)| outcome.seconds.max(TICK)))
            .collect()
    });
    times.collect()
}

/// For each method, the share of instances whose value is at most x.
fn distributions(
    results: &Results,
    title: &str,
    label: &str,
    values: impl Fn(&Problem) -> Vec<Vec<Option<f64>>>,
) -> Figure {
    let (mut figure, frames) = layout(results, title, results.problems.len());
    for (problem, frame) in results.problems.iter().zip(frames) {
        let values = values(problem);
        let all = values.iter().flatten().flatten();
        let scale = Scale::logarithmic(all.clone().copied().chain(all.map(|value| 1.01 * value)));
        let axes = Axes::new(&mut figure, frame, &problem.to_string(), (scale, label), shares());
        for index in (0..results.methods.len()).rev() {
            let mut steps: Vec<Point> = vec![axes.at(0.0, 0.0)];
            for (count, value) in
                values.iter().filter_map(|instance| instance[index]).sorted_by(f64::total_cmp).enumerate()
            {
                let (x, y) = axes.at(value, (count + 1) as f64 / values.len() as f64);
                let last = steps.len() - 1;
                // Steps too small to see are joined.
                if last > 0 && x - steps[last].0 < 1.0 {
                    steps[last].1 = y
                } else {
                    steps.extend([(x, steps[last].1), (x, y)])
                }
            }
            steps.push((axes.area.left + axes.area.width, steps[steps.len() - 1].1));
            steps.windows(2).for_each(|pair| figure.line(pair.to_vec(), colour::series(index), 1.8));
        }
    }
    figure
}

pub(crate) fn recovery_in_time(rows: &Rows, results: &Results) -> Figure {
    distributions(results, "Runs recovered within a time, over all cells", "seconds", |problem| {
        times(rows, results, problem)
    })
}

/// Dolan and Moré's profiles.
pub(crate) fn performance_profiles(rows: &Rows, results: &Results) -> Figure {
    let ratios = |times: Vec<Option<f64>>| {
        let fastest = times.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        times.into_iter().map(|time| Some(time? / fastest)).collect()
    };
    distributions(results, "Performance profiles", "time over the fastest recovery's", |problem| {
        times(rows, results, problem).into_iter().map(ratios).collect()
    })
}
