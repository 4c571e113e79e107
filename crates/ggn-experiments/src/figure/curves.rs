//! A statistic against any swept quantity, with one curve for each method.

use itertools::Itertools;

use super::{
    canvas::{Figure, Frame},
    look::Look,
    pages::pages,
    scale::Scale,
    series::{self, Mark, Series},
    slices::{Curve, Slice, Slices},
};
use crate::{columns::NOISE, summary::Summary};

/// A positive metric whose means differ by this factor gets a logarithmic axis.
const WIDE_RANGE: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Statistic<'a> {
    Recovery,
    Nonzeros,
    Error,
    Seconds,
    Metric(&'a str),
    /// Of rows that each stand for a 50% line, with the metrics `n50`, `low` and `high`.
    Transition,
}

impl<'a> Statistic<'a> {
    fn of(self, summary: &Summary) -> Option<Mark> {
        let metric = |name: &str| summary.metrics.get(name).copied().filter(|mean| mean.is_finite());
        let (value, interval) = match self {
            Self::Recovery => (summary.rate()?, summary.interval()),
            Self::Nonzeros => (summary.nonzeros?, None),
            Self::Error => (summary.error?.max(1e-16), None),
            Self::Seconds => (summary.seconds.max(1e-7), None),
            Self::Metric(name) => (metric(name)?, None),
            Self::Transition => (metric("n50")?, metric("low").zip(metric("high"))),
        };
        Some(Mark { value, interval })
    }

    /// The start of the figure's title, and the column along its y axis.
    fn names(self, look: &Look) -> (String, &'a str) {
        match self {
            Self::Recovery => ("Recovery, with 95% intervals".into(), "recovered"),
            Self::Nonzeros => ("Mean nonzeros of the converged runs".into(), "nonzeros"),
            Self::Error => ("Median error".into(), "error"),
            Self::Seconds => ("Mean time of all runs".into(), "seconds"),
            Self::Metric(name) => (format!("Mean {}", look.name(name)), name),
            Self::Transition => ("The 50% line, with 95% intervals".into(), "n50"),
        }
    }

    fn scale(self, marks: impl Iterator<Item = Mark>) -> Scale {
        let values = marks.map(|mark| mark.interval.map_or(mark.value, |(_, high)| high)).collect_vec();
        let (least, most) = values.iter().minmax().into_option().unwrap_or((&0.0, &0.0));
        let is_wide = *least > 0.0 && *most > WIDE_RANGE * least;
        let from_zero = Scale::of(values.iter().copied().chain([0.0]));
        match self {
            Self::Recovery => Scale::of([0.0, 1.0]),
            Self::Nonzeros | Self::Transition => from_zero.whole(),
            Self::Metric(_) if !is_wide => from_zero,
            Self::Error | Self::Seconds | Self::Metric(_) => Scale::logarithmic(values),
        }
        .padded()
    }
}

/// No figure if no run has the statistic.
pub(crate) fn curves(look: &Look, slices: &Slices, statistic: Statistic<'_>) -> Vec<Figure> {
    let has_values = |slice: &&Slice| {
        let is_pooled = statistic == Statistic::Nonzeros && slice.is_pooled;
        !is_pooled && slice.summaries().any(|summary| statistic.of(summary).is_some())
    };
    let panels =
        slices.slices.iter().filter(has_values).map(|slice| (slice.title.clone(), slice)).collect_vec();
    let curves = panels.iter().flat_map(|(_, slice)| &slice.curves);
    let legend =
        curves.map(|curve| (curve.label.as_str(), curve.style)).unique_by(|entry| entry.0).collect_vec();
    let title = format!("{}{}", statistic.names(look).0, slices.common);
    pages(look, &title, &panels, &legend, |figure, frame, slice| {
        draw(look, figure, frame, slice, &slices.x, statistic)
    })
}

fn draw(look: &Look, figure: &mut Figure, frame: Frame, slice: &Slice, x: &str, statistic: Statistic<'_>) {
    // Without noise the error is rounding, beside which all others would look alike.
    let skipped = usize::from(
        statistic == Statistic::Error
            && x == NOISE
            && matches!(&slice.values[..], [none, _, ..] if none == "0"),
    );
    let series = |curve: &Curve| {
        let mark =
            |(index, summary): &(usize, Summary)| Some((index.checked_sub(skipped)?, statistic.of(summary)));
        Series { style: curve.style, marks: curve.points.iter().filter_map(mark).collect() }
    };
    let all = slice.curves.iter().map(series).collect_vec();
    let heights = statistic.scale(all.iter().flat_map(|series| &series.marks).filter_map(|(_, mark)| *mark));
    let y = (heights, look.axis(statistic.names(look).1));
    series::draw(figure, frame, (&slice.values[skipped..], look.axis(x)), y, &all);
}
