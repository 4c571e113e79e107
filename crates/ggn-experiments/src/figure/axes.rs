//! The plotting area of a panel, with its ticks and labels.

use itertools::Itertools;
use plotters::style::{BLACK, RGBColor};

use super::{
    canvas::{Align, Figure, Frame, Point},
    font::{self, LINE},
    scale::Scale,
};

pub(super) const GRID: RGBColor = RGBColor(222, 222, 222);
pub(super) const HAIRLINE: f64 = 0.4;
const TICK: f64 = 2.0;
/// The room for the labels of y, at the least, so that panels line up.
const LABELS: f64 = 13.0;

pub(super) struct Axes {
    pub area: Frame,
    pub x: Scale,
    pub y: Scale,
}

impl Axes {
    /// Draws the ticks, labels and grid.
    pub fn new(
        figure: &mut Figure,
        frame: Frame,
        (x, x_label): (Scale, &str),
        (y, y_label): (Scale, &str),
    ) -> Self {
        let (top, height) = (frame.top + 3.0, frame.height - 2.0 * LINE - 7.0);
        let y_ticks = y.ticks(height, |_| font::SIZE);
        let labels = y_ticks.iter().map(|(_, label)| font::width(label)).fold(LABELS, f64::max);
        let (left, right, bottom) =
            (frame.left + LINE + labels + 2.0 * TICK, frame.left + frame.width - 6.0, top + height);
        let axes = Self { area: Frame { left, top, width: right - left, height }, x, y };
        for (value, label) in axes.x.ticks(right - left, font::width) {
            let at = axes.at(value, 0.0).0;
            figure.line(vec![(at, top), (at, bottom)], GRID, HAIRLINE);
            figure.line(vec![(at, bottom), (at, bottom + TICK)], BLACK, HAIRLINE);
            let inside = at.min(frame.left + frame.width - font::width(&label) / 2.0 - 0.5);
            figure.text((inside, bottom + TICK + LINE / 2.0), &label, Align::Centre);
        }
        for (value, label) in y_ticks {
            let at = axes.at(0.0, value).1;
            figure.line(vec![(left, at), (right, at)], GRID, HAIRLINE);
            figure.line(vec![(left - TICK, at), (left, at)], BLACK, HAIRLINE);
            figure.text((left - TICK - 1.0, at), &label, Align::Right);
        }
        figure.text((left.midpoint(right), bottom + TICK + 1.45 * LINE), x_label, Align::Centre);
        figure.text((frame.left + 0.55 * LINE, top + height / 2.0), y_label, Align::Upwards);
        axes.border(figure);
        axes
    }

    pub fn border(&self, figure: &mut Figure) {
        let Frame { left, top, width, height } = self.area;
        let corners = [(left, top), (left + width, top), (left + width, top + height), (left, top + height)];
        corners
            .into_iter()
            .circular_tuple_windows()
            .for_each(|(from, to)| figure.line(vec![from, to], BLACK, HAIRLINE));
    }

    pub fn at(&self, x: f64, y: f64) -> Point {
        (
            self.area.left + self.x.share(x) * self.area.width,
            self.area.top + (1.0 - self.y.share(y)) * self.area.height,
        )
    }

    pub fn points(&self, values: impl IntoIterator<Item = Point>) -> Vec<Point> {
        values.into_iter().map(|(x, y)| self.at(x, y)).collect()
    }
}
