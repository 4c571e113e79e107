//! Phase transitions: recovery over δ = m/N and ρ = n/m.

use itertools::Itertools;
use plotters::style::{BLACK, WHITE};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use super::{
    axes::Axes,
    canvas::{Figure, Point},
    colour::{BAR, Bands},
    contour,
    field::Vertex,
    maps::heading,
    results::Results,
    scale::Scale,
    surface::BOUND,
};
use crate::problem::Problem;

/// A point (δ, ρ) of Donoho and Tanner's curve, below which ℓ1 recovers signed nonzeros from large Gaussian systems.
/// This form, with z ≥ 0, is that of Donoho, Maleki and Montanari (2009).
fn donoho_tanner(z: f64) -> Point {
    let (density, tail) = (Normal::standard().pdf(z), Normal::standard().cdf(-z));
    (2.0 * density / (z + 2.0 * (density - z * tail)), 1.0 - z * tail / density)
}

pub(crate) fn phase_transition(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Share recovered of");
    let mut figure = Figure::new(results.look, &title);
    let bands = Bands::shares();
    let frames =
        figure.panels(&methods, methods.len().min(2), if methods.len() == 1 { 190.0 } else { 108.0 } + BAR);
    for (method, frame) in methods.into_iter().zip(frames) {
        let rates = results.field(problem, method, |_, summary| summary.rate());
        let scaled = |[m, n, rate]: Vertex| [m / problem.unknowns as f64, n / m, rate];
        let cells = rates.vertices().map(scaled).collect_vec();
        let [deltas, rhos] = [0, 1].map(|i| Scale::of(cells.iter().map(|cell| cell[i]).chain([0.0, 1.0])));
        let frame = bands.bar(&mut figure, frame);
        let axes = Axes::new(&mut figure, frame, (deltas, "δ = m / N"), (rhos, "ρ = n / m"));
        let faces =
            rates.faces().into_iter().map(|face| face.into_iter().map(scaled).collect()).collect_vec();
        contour::fill(&mut figure, &axes, &faces, &bands);
        contour::level_line(&mut figure, &axes, &faces, 0.5, WHITE);
        for &[delta, rho, rate] in cells.iter().filter(|_| faces.is_empty()) {
            figure.dot(axes.at(delta, rho), BLACK, 1.8);
            figure.dot(axes.at(delta, rho), bands.colour_of(rate), 1.5);
        }
        let curve = (0..=100).map(|step| donoho_tanner(0.04 * f64::from(step)));
        figure.dashed(axes.points(curve), BOUND, 0.9, &[3.0, 1.5]);
        axes.border(&mut figure);
    }
    figure.paragraph("White line: 50%. Dashes: Donoho and Tanner's curve, the limit of ℓ₁ on large linear Gaussian systems.");
    figure
}

#[cfg(test)]
mod tests {
    /// Donoho and Tanner's table has these values.
    #[test]
    fn the_curve_has_its_published_values() {
        for (delta, rho) in [(0.1, 0.189), (0.5, 0.386), (0.9, 0.678)] {
            let mut curve = (0..40_000).map(|step| super::donoho_tanner(1e-4 * f64::from(step)));
            let found = curve.find(|point| point.0 <= delta).unwrap();
            assert!((found.1 - rho).abs() < 1e-3, "{found:?}");
        }
    }
}
