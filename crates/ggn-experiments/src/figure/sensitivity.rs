//! How the paper's results depend on the parameters that it leaves open.

use itertools::Itertools;

use super::{
    axes::{Axes, Scale, TICK_SIZE, legend, panels},
    canvas::{Align, Figure},
    colour,
};

const STATISTICS: [&str; 3] = ["share not converged", "share restarted", "n recovered / bound"];

/// What one method did at one setting.
pub(crate) struct Sensitivity {
    pub family: String,
    pub method: &'static str,
    /// The parameters besides the amplitude. Points that share them are joined.
    pub others: String,
    pub amplitude: f64,
    /// The [`STATISTICS`].
    pub values: [f64; 3],
}

/// A row of panels for each family.
pub(crate) fn sensitivity(points: &[Sensitivity]) -> Figure {
    let families = points.iter().map(|point| &point.family).unique().sorted().rev().collect_vec();
    let methods =
        points.iter().map(|point| point.method).unique().zip((0..).map(colour::series)).collect_vec();
    let (mut figure, frames) =
        panels("The parameters that the paper leaves open", 3 * families.len(), 3, (330.0, 260.0), 52.0);
    for ((family, (index, statistic)), frame) in
        families.into_iter().cartesian_product(STATISTICS.into_iter().enumerate()).zip(frames)
    {
        let x = Scale::of(points.iter().map(|point| point.amplitude)).padded();
        let y = Scale::of(points.iter().map(|point| point.values[index]).chain([0.0])).padded();
        let axes = Axes::new(&mut figure, frame, family, (x, "amplitude"), (y, statistic));
        for &(method, colour) in &methods {
            let own = points.iter().filter(|point| point.family == *family && point.method == method);
            for (_, curve) in &own.sorted_by_key(|point| &point.others).chunk_by(|point| &point.others) {
                axes.series(&mut figure, curve.map(|point| (point.amplitude, point.values[index])), colour);
            }
        }
    }
    let (centre, foot) = (figure.width / 2.0, figure.height);
    legend(&mut figure, (centre, foot - 40.0), 2.0 * centre, &methods);
    figure.text(
        (centre, foot - 16.0),
        "One curve for each s and p. The bound is m / (2 ln N).",
        TICK_SIZE + 1.0,
        Align::Centre,
    );
    figure
}
