//! One panel with a curve for each method, or a bar for each where x has one value.

use itertools::Itertools;
use plotters::style::{BLACK, Color};

use super::{
    axes::{Axes, HAIRLINE},
    canvas::{Figure, Frame},
    scale::{FEW, Scale, grows_by_factors, number, widest_gap},
    style::Style,
};

/// An axis is not linear if one gap between its values would take more than this share of it.
const WIDEST_GAP: f64 = 0.7;

pub(super) struct Series {
    pub style: Style,
    /// Each at the index of a value of x. It is `None` where the runs have no such statistic.
    pub marks: Vec<(usize, Option<Mark>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub value: f64,
    pub interval: Option<(f64, f64)>,
}

/// The `values` of x are in ascending order.
pub(super) fn draw(
    figure: &mut Figure,
    frame: Frame,
    (values, x_label): (&[String], &str),
    y: (Scale, &str),
    all: &[Series],
) {
    if let [value] = values {
        return bars(figure, frame, &format!("{x_label} = {value}"), y, all);
    }
    let (scale, places) = axis(values);
    let axes = Axes::new(figure, frame, (scale, x_label), y);
    // The first method is drawn last, on top.
    for Series { style, marks } in all.iter().rev() {
        let marks = marks.iter().map(|(index, mark)| (places[*index], mark)).collect_vec();
        // A line does not bridge a value that has no result.
        for stretch in marks.split(|(_, mark)| mark.is_none()) {
            let stretch = stretch.iter().filter_map(|&(x, mark)| Some((x, (*mark)?))).collect_vec();
            let ends = stretch.iter().filter_map(|(x, mark)| Some((*x, mark.interval?))).collect_vec();
            let lower = ends.iter().map(|&(x, (low, _))| (x, low));
            let band = axes.points(lower.chain(ends.iter().rev().map(|&(x, (_, high))| (x, high))));
            match ends.len() {
                1 => style.line(figure, band),
                _ => figure.polygon(band, style.colour().mix(0.13)),
            }
            style.curve(figure, axes.points(stretch.iter().map(|(x, mark)| (*x, mark.value))));
        }
    }
}

fn bars(figure: &mut Figure, frame: Frame, x_label: &str, y: (Scale, &str), all: &[Series]) {
    let slots = all.len().max(3) as f64;
    let axes = Axes::new(figure, frame, (Scale::listed(Vec::new(), false), x_label), y);
    for (index, Series { style, marks }) in all.iter().enumerate() {
        let [(_, Some(Mark { value, interval }))] = marks[..] else { continue };
        let x = 0.5 + (index as f64 - (all.len() - 1) as f64 / 2.0) / slots;
        let half = 0.35 / slots;
        figure.rectangle(axes.at(x - half, value), axes.at(x + half, 0.0), style.colour().mix(0.35));
        figure.line(axes.points([(x - half, value), (x + half, value)]), style.colour(), 0.8);
        if let Some((low, high)) = interval {
            figure.line(axes.points([(x, low), (x, high)]), BLACK, HAIRLINE);
        }
        if all.len() > 1 {
            style.marker(figure, axes.at(x, value));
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
    let are_numbers = numbers.len() == values.len();
    let is_even = numbers.len() <= 2 || (widest_gap(&numbers) <= WIDEST_GAP && !grows_by_factors(&numbers));
    if are_numbers && is_even {
        return match Scale::of(numbers.iter().copied()).padded() {
            _ if numbers.len() <= FEW => listed(numbers, false),
            scale if numbers.iter().all(|number| number.fract() == 0.0) => (scale.whole(), numbers),
            scale => (scale, numbers),
        };
    }
    if are_numbers && numbers[0] > 0.0 {
        return listed(numbers, true);
    }
    listed((0..values.len()).map(|place| place as f64).collect(), false)
}
