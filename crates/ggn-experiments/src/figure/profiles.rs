//! For each method, the share of instances that it recovers within some cost.

use std::{collections::HashSet, sync::Arc};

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
const RECOVERED: &str = "recovered";

/// For each instance, each method's cost, if it has succeeded.
type Costs = Vec<Vec<Option<f64>>>;

/// Over the instances that every method of the problem has a score on.
fn costs(results: &Results<'_>, problem: &Problem, cost: impl Fn(&Cell, &Outcome) -> Option<f64>) -> Costs {
    let (instances, count) = (results.instances(problem), results.methods_of(problem).len());
    let whole = instances.iter().filter(|instance| {
        instance.outcomes.iter().flatten().filter_map(|outcome| outcome.recovered).count() == count
    });
    whole
        .map(|instance| instance.outcomes.iter().map(|&outcome| cost(instance.cell, outcome?)).collect())
        .collect()
}

/// Each cost over the least of its instance.
fn ratios(costs: Costs) -> Costs {
    let ratios = |costs: Vec<Option<f64>>| {
        let least = costs.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        costs
            .into_iter()
            .map(|cost| cost.map(|cost| if cost == least { 1.0 } else { cost / least }))
            .collect()
    };
    costs.into_iter().map(ratios).collect()
}

/// A panel for each problem that has `costs`, with a curve for each of its methods that `is_shown`.
fn distributions(
    results: &Results<'_>,
    [title, x_label, y_label]: [&str; 3],
    is_shown: impl Fn(&str) -> bool,
    costs: impl Fn(&Problem) -> Option<Costs>,
) -> Vec<Figure> {
    let panel = |problem: &Arc<Problem>| {
        let costs = costs(problem).filter(|costs| !costs.is_empty())?;
        Some((problem.to_string(), (results.methods_of(problem), costs)))
    };
    let legend = results.legend().into_iter().filter(|(label, _)| is_shown(label)).collect_vec();
    let panels = results.problems.iter().filter(|_| !legend.is_empty()).filter_map(panel).collect_vec();
    pages(results.look, title, &panels, &legend, |figure, frame, (present, costs)| {
        let all = costs.iter().flatten().flatten();
        let scale = Scale::logarithmic(all.clone().copied().chain(all.map(|cost| 1.01 * cost)));
        let axes = Axes::new(
            figure,
            frame,
            (scale, results.look.axis(x_label)),
            (Scale::of([0.0, 1.0]).padded(), results.look.axis(y_label)),
        );
        let shown = results
            .methods
            .iter()
            .enumerate()
            .filter(|(_, method)| present.contains(&method.as_str()) && is_shown(method));
        for (index, method) in shown.rev() {
            let own = costs.iter().filter_map(|instance| instance[index]).filter(|cost| cost.is_finite());
            let (steps, style) =
                (staircase(&axes, own.sorted_by(f64::total_cmp), costs.len()), results.style(method));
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
    outcome.has_recovered().then(|| outcome.seconds.max(TICK))
}

pub(crate) fn recovery_in_time(results: &Results<'_>) -> Vec<Figure> {
    let names = ["Runs recovered within a time, over all cells", "seconds", RECOVERED];
    distributions(results, names, |_| true, |problem| Some(costs(results, problem, seconds)))
}

/// Dolan and Moré's profiles.
pub(crate) fn performance_profiles(results: &Results<'_>) -> Vec<Figure> {
    let names = ["Performance profiles", "time over the fastest", RECOVERED];
    distributions(results, names, |_| true, |problem| Some(ratios(costs(results, problem, seconds))))
}

/// The same for the cost of the answers to models.
pub(crate) fn cost_profiles(results: &Results<'_>) -> Vec<Figure> {
    let cost = |_: &Cell, outcome: &Outcome| outcome.converged().then(|| outcome.merit());
    let names = ["Profiles of the answers' costs", "cost over the least found", "share solved"];
    distributions(
        results,
        names,
        |_| true,
        |problem| problem.is_suite().then(|| ratios(costs(results, problem, cost))),
    )
}

/// Moré and Wild's profiles, whose unit is the N + 1 evaluations of a simplex gradient.
pub(crate) fn data_profiles(results: &Results<'_>) -> Vec<Figure> {
    let gradients = |cell: &Cell, outcome: &Outcome| {
        outcome
            .work(cell.unknowns())
            .filter(|_| outcome.has_recovered())
            .map(|work| work / (cell.unknowns() + 1) as f64)
    };
    // A method with uncounted recoveries would look worse than it is.
    let uncounted =
        results.rows.iter().filter(|(_, outcome)| outcome.has_recovered() && outcome.work(1).is_none());
    let uncounted: HashSet<&str> = uncounted.map(|(key, _)| key.method.as_str()).collect();
    let names = ["Data profiles; a Jacobian counts as N evaluations", "evaluations / (N + 1)", RECOVERED];
    distributions(
        results,
        names,
        |method| !uncounted.contains(method),
        |problem| Some(costs(results, problem, gradients)),
    )
}
