//! A statistic against any swept quantity, with one curve for each method.

use itertools::Itertools;
use plotters::style::Color;

use super::{
    axes::Axes,
    canvas::{Figure, Frame},
    pages::pages,
    scale::{Scale, number},
    slices::{Curve, Slice, Slices},
};
use crate::{columns::NOISE, summary::Summary};

/// An axis is linear unless one gap between its values would take more than this share of it.
const WIDEST_GAP: f64 = 0.7;
/// Up to so many values get a tick each.
const FEW: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Statistic {
    Recovery,
    Nonzeros,
    Error,
    Seconds,
}

impl Statistic {
    fn of(self, summary: &Summary) -> Option<f64> {
        match self {
            Self::Recovery => summary.rate(),
            Self::Nonzeros => summary.nonzeros,
            Self::Error => summary.error.map(|error| error.max(1e-16)),
            Self::Seconds => Some(summary.seconds.max(1e-7)),
        }
    }

    /// The figure's title, and the label of its y axis.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Recovery => ("Recovery, with 95% intervals", "share recovered"),
            Self::Nonzeros => ("Mean nonzeros of the converged runs", "nonzeros"),
            Self::Error => ("Median error", "relative error"),
            Self::Seconds => ("Mean time of all runs", "seconds"),
        }
    }

    fn scale(self, values: impl Iterator<Item = f64>) -> Scale {
        match self {
            Self::Recovery => Scale::of([0.0, 1.0]),
            Self::Nonzeros => Scale::of(values.chain([0.0])).whole(),
            Self::Error | Self::Seconds => Scale::logarithmic(values),
        }
        .padded()
    }
}

/// No figure if no run has the statistic.
pub(crate) fn curves(slices: &Slices, statistic: Statistic) -> Vec<Figure> {
    let has_values = |slice: &&Slice| {
        let is_pooled = statistic == Statistic::Nonzeros && slice.is_pooled;
        !is_pooled && slice.summaries().any(|summary| statistic.of(summary).is_some())
    };
    let panels =
        slices.slices.iter().filter(has_values).map(|slice| (slice.title.clone(), slice)).collect_vec();
    let curves = panels.iter().flat_map(|(_, slice)| &slice.curves);
    let legend =
        curves.map(|curve| (curve.label.as_str(), curve.style)).unique_by(|entry| entry.0).collect_vec();
    let title = format!("{}{}", statistic.names().0, slices.common);
    pages(&title, &panels, &legend, |figure, frame, slice| draw(figure, frame, slice, &slices.x, statistic))
}

fn draw(figure: &mut Figure, frame: Frame, slice: &Slice, x: &str, statistic: Statistic) {
    // Without noise the error is rounding, beside which all others would look alike.
    let skipped = usize::from(
        statistic == Statistic::Error
            && x == NOISE
            && matches!(&slice.values[..], [none, _, ..] if none == "0"),
    );
    let (scale, places) = axis(&slice.values[skipped..]);
    let label = match x {
        "n" => "sparsity, n",
        "m" => "equations, m",
        "unknowns" => "unknowns, N",
        other => other,
    };
    let shown = slice.curves.iter().flat_map(|curve| &curve.points).filter(|(value, _)| *value >= skipped);
    let heights = statistic.scale(shown.filter_map(|(_, summary)| statistic.of(summary)));
    let axes = Axes::new(figure, frame, (scale, label), (heights, statistic.names().1));
    // The first method is drawn last, on top.
    for (index, Curve { style, points, .. }) in slice.curves.iter().enumerate().rev() {
        // Side by side if there is one value, since their intervals would hide each other.
        let shift = if places.len() == 1 {
            1.6 * (index as f64 + 0.5) / slice.curves.len() as f64 - 0.8
        } else {
            0.0
        };
        let points = points
            .iter()
            .filter_map(|(value, summary)| Some((places[value.checked_sub(skipped)?] + shift, summary)))
            .collect_vec();
        if statistic == Statistic::Recovery {
            let ends = points.iter().filter_map(|(x, summary)| Some((*x, summary.interval()?))).collect_vec();
            let lower = ends.iter().map(|&(x, (low, _))| (x, low));
            let band = axes.points(lower.chain(ends.iter().rev().map(|&(x, (_, high))| (x, high))));
            match points.len() {
                1 => style.line(figure, band),
                _ => figure.polygon(band, style.colour().mix(0.1)),
            }
        }
        // A line does not bridge a value that has no result.
        for stretch in points.split(|(_, summary)| statistic.of(summary).is_none()) {
            style.curve(
                figure,
                axes.points(stretch.iter().filter_map(|(x, summary)| Some((*x, statistic.of(summary)?)))),
            );
        }
    }
}

/// Linear, or else logarithmic, or else evenly spaced; and where each of the ascending `values` stands on it.
fn axis(values: &[String]) -> (Scale, Vec<f64>) {
    let numbers = values
        .iter()
        .map_while(|value| value.parse().ok().filter(|number: &f64| number.is_finite()))
        .collect_vec();
    let labels = values.iter().map(|value| value.parse().map_or_else(|_| value.clone(), number));
    let listed = |places: Vec<f64>, is_logarithmic| {
        let scale = Scale::listed(places.iter().copied().zip(labels.clone()).collect(), is_logarithmic);
        (scale.widened(0.06), places)
    };
    let is_even = |range: f64| {
        numbers.len() == 2 || numbers.windows(2).all(|pair| pair[1] - pair[0] <= WIDEST_GAP * range)
    };
    match numbers[..] {
        [first, .., last] if numbers.len() == values.len() && is_even(last - first) => {
            match Scale::of([first, last]).padded() {
                _ if numbers.len() <= FEW => listed(numbers, false),
                scale if numbers.iter().all(|number| number.fract() == 0.0) => (scale.whole(), numbers),
                scale => (scale, numbers),
            }
        }
        [first, _, ..] if numbers.len() == values.len() && first > 0.0 => listed(numbers, true),
        _ => listed((0..values.len()).map(|place| place as f64).collect(), false),
    }
}
