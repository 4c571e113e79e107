//! How the paper's results depend on the parameters that it leaves open.

use itertools::Itertools;

use super::{axes::Axes, canvas::Figure, look::Look, scale::Scale, style::Style};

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

/// A column of panels for each family.
pub(crate) fn sensitivity(look: &Look, points: &[Sensitivity]) -> Figure {
    let families = points.iter().map(|point| &point.family).unique().sorted().rev().collect_vec();
    let methods = points
        .iter()
        .map(|point| point.method)
        .unique()
        .map(|method| (method, Style::of(method)))
        .collect_vec();
    let mut figure = Figure::new(look, "The parameters that the paper leaves open");
    for (index, statistic) in STATISTICS.into_iter().enumerate() {
        let titles =
            families.iter().map(|family| if index == 0 { family.as_str() } else { "" }).collect_vec();
        for (family, frame) in families.iter().zip(figure.panels(&titles, titles.len().max(1), 92.0)) {
            let x = Scale::of(points.iter().map(|point| point.amplitude)).padded();
            let y = Scale::of(points.iter().map(|point| point.values[index]).chain([0.0])).padded();
            let axes = Axes::new(&mut figure, frame, (x, "amplitude"), (y, statistic));
            for &(method, style) in &methods {
                let own = points.iter().filter(|point| point.family == **family && point.method == method);
                for (_, curve) in &own.sorted_by_key(|point| &point.others).chunk_by(|point| &point.others) {
                    style.curve(
                        &mut figure,
                        axes.points(curve.map(|point| (point.amplitude, point.values[index]))),
                    );
                }
            }
        }
    }
    figure.legend(&methods);
    figure.paragraph("One curve for each s and p. The bound is m / (2 ln N).");
    figure
}
