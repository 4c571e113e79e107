//! For each method, the share of instances that it recovers within some cost.

use itertools::Itertools;

use super::{
    axes::Axes,
    canvas::{Figure, Point},
    pages::pages,
    results::Results,
    scale::Scale,
};
use crate::{cell::Cell, problem::Problem, row::Outcome};

/// Times are rounded to this in the tables, and some are 0.
const TICK: f64 = 1e-7;

/// For each instance, each method's cost, if it has succeeded.
type Costs = Vec<Vec<Option<f64>>>;

/// Over the instances that every method of the problem has run.
fn costs(results: &Results<'_>, problem: &Problem, cost: impl Fn(&Cell, &Outcome) -> Option<f64>) -> Costs {
    let instances = results.instances(problem);
    let count = results.methods_of(problem).len();
    let whole = instances.iter().filter(|instance| instance.outcomes.iter().flatten().count() == count);
    let costs = whole.map(|instance| {
        let own = instance.outcomes.iter().map(|outcome| outcome.filter(|outcome| outcome.recovered));
        own.map(|outcome| cost(instance.cell, outcome?)).collect()
    });
    costs.collect()
}

fn distributions(
    results: &Results<'_>,
    title: &str,
    label: &str,
    costs: impl Fn(&Problem) -> Costs,
) -> Vec<Figure> {
    let panels = results.problems.iter().map(|problem| (problem.to_string(), problem)).collect_vec();
    pages(title, &panels, &results.legend(), |figure, frame, problem| {
        let costs = costs(problem);
        let all = costs.iter().flatten().flatten();
        let scale = Scale::logarithmic(all.clone().copied().chain(all.map(|cost| 1.01 * cost)));
        let axes =
            Axes::new(figure, frame, (scale, label), (Scale::of([0.0, 1.0]).padded(), "share recovered"));
        let present = results.methods_of(problem);
        for (index, method) in
            results.methods.iter().enumerate().rev().filter(|(_, m)| present.contains(&m.as_str()))
        {
            let own = costs.iter().filter_map(|instance| instance[index]).sorted_by(f64::total_cmp);
            let steps = staircase(&axes, own, costs.len());
            let style = results.style(method);
            style.line(figure, steps.clone());
            // Each method has places of its own for its markers.
            for place in 0..4 {
                let x = axes.area.left
                    + axes.area.width * (f64::from(place) + 0.1 + (0.382 * index as f64).fract() * 0.8) / 4.0;
                style.marker(figure, (x, steps[steps.partition_point(|step| step.0 <= x) - 1].1));
            }
        }
    })
}

/// A step of one in `count` at each of the ascending `costs`.
fn staircase(axes: &Axes, costs: impl Iterator<Item = f64>, count: usize) -> Vec<Point> {
    let mut steps = vec![axes.at(0.0, 0.0)];
    for (below, cost) in costs.enumerate() {
        let ((x, y), last) = (axes.at(cost, (below + 1) as f64 / count as f64), steps.len() - 1);
        // Steps too small to see are joined.
        if last > 0 && x - steps[last].0 < 0.7 {
            steps[last].1 = y
        } else {
            steps.extend([(x, steps[last].1), (x, y)])
        }
    }
    steps.push((axes.area.left + axes.area.width, steps[steps.len() - 1].1));
    steps
}

fn seconds(_: &Cell, outcome: &Outcome) -> Option<f64> {
    Some(outcome.seconds.max(TICK))
}

pub(crate) fn recovery_in_time(results: &Results<'_>) -> Vec<Figure> {
    distributions(results, "Runs recovered within a time, over all cells", "seconds", |problem| {
        costs(results, problem, seconds)
    })
}

/// Dolan and Moré's profiles.
pub(crate) fn performance_profiles(results: &Results<'_>) -> Vec<Figure> {
    let ratios = |times: Vec<Option<f64>>| {
        let fastest = times.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        times.into_iter().map(|time| Some(time? / fastest)).collect()
    };
    distributions(results, "Performance profiles", "time over the fastest", |problem| {
        costs(results, problem, seconds).into_iter().map(ratios).collect()
    })
}
