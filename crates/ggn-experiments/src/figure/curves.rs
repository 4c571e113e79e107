//! Recovery against n or m, with one curve for each method.

use itertools::Itertools;
use plotters::style::Color;

use super::{axes::Axes, canvas::Figure, pages::pages, results::Results, scale::Scale};

/// Values of m that get a panel, for each problem.
const MOST_SLICES: usize = 6;

/// Against n for a few values of m, or against m if there is one n.
pub(crate) fn recovery_curves(results: &Results<'_>) -> Vec<Figure> {
    let mut slices = Vec::new();
    for problem in &results.problems {
        let ms = results.of(problem).map(|own| own.0.m).dedup().collect_vec();
        if let (true, Ok(n)) = (ms.len() > 1, results.of(problem).map(|own| own.0.n).all_equal_value()) {
            slices.push((format!("{problem}, n = {n}"), (problem, None)));
        } else {
            let some = ms.iter().rev().step_by(ms.len().div_ceil(MOST_SLICES)).rev();
            slices.extend(some.map(|&m| (format!("{problem}, m = {m}"), (problem, Some(m)))));
        }
    }
    pages("Recovery, with 95% intervals", &slices, &results.legend(), |figure, frame, &(problem, fixed_m)| {
        let own = results.of(problem).filter(|own| fixed_m.is_none_or(|m| own.0.m == m));
        let own = own
            .map(|(cell, method, summary)| (fixed_m.map_or(cell.m, |_| cell.n) as f64, method, summary))
            .collect_vec();
        let sizes = (
            Scale::of(own.iter().map(|own| own.0)).padded().whole(),
            fixed_m.map_or("equations, m", |_| "sparsity, n"),
        );
        let axes = Axes::new(figure, frame, sizes, (Scale::of([0.0, 1.0]).padded(), "share recovered"));
        for method in results.methods.iter().rev() {
            let (curve, style) = (own.iter().filter(|own| own.1 == method), results.style(method));
            let lower = curve.clone().map(|own| (own.0, own.2.interval().0));
            let band = lower.chain(curve.clone().rev().map(|own| (own.0, own.2.interval().1)));
            figure.polygon(axes.points(band), style.colour().mix(0.12));
            style.curve(figure, axes.points(curve.map(|own| (own.0, own.2.rate()))));
        }
    })
}
