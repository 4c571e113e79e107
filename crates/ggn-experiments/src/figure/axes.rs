//! Scales, axes, legends and the layout of panels.

use itertools::Itertools;
use plotters::{
    coord::{ranged1d::Ranged, types::RangedCoordf64},
    style::{BLACK, RGBColor},
};

use super::canvas::{Align, Figure, Point, text_width};

pub(super) const GRID: RGBColor = RGBColor(226, 226, 226);
pub(super) const TICK_SIZE: f64 = 14.0;
pub(super) const LABEL_SIZE: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Whole,
    Logarithmic,
}

/// A range of values. Those of a logarithmic scale are exponents of 10.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    kind: Kind,
}

impl Scale {
    /// The range of the finite values, widened if it is a single point.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) =
            values.into_iter().filter(|value| value.is_finite()).minmax().into_option().unwrap_or((0.0, 1.0));
        let (low, high) = if high > low { (low, high) } else { (low - 1.0, high + 1.0) };
        Self { low, high, kind: Kind::Linear }
    }

    /// Whole decades around the positive values.
    pub fn logarithmic(values: impl IntoIterator<Item = f64>) -> Self {
        let exponents =
            values.into_iter().map(f64::log10).flat_map(|exponent| [exponent.floor(), exponent.ceil()]);
        Self { kind: Kind::Logarithmic, ..Self::of(exponents) }
    }

    /// With ticks at whole numbers only.
    pub fn whole(self) -> Self {
        Self { kind: Kind::Whole, ..self }
    }

    pub fn padded(self) -> Self {
        let margin = 0.04 * (self.high - self.low);
        Self { low: self.low - margin, high: self.high + margin, ..self }
    }

    /// From 0 at the low end to 1 at the high end, where values beyond the ends stop.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.kind == Kind::Logarithmic { value.log10() } else { value };
        if value.is_nan() { 1.0 } else { ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0) }
    }

    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let points = RangedCoordf64::from(self.low..self.high).key_points(most).into_iter();
        let points = points.filter(|point| self.kind == Kind::Linear || (point - point.round()).abs() < 1e-9);
        let tick = |point: f64| match self.kind {
            Kind::Logarithmic => (10.0_f64.powf(point), format!("10{}", superscript(point.round() as i32))),
            _ if point.abs() < 1e-9 * (self.high - self.low) => (0.0, "0".into()),
            _ => (point, number(point)),
        };
        points.map(tick).collect()
    }
}

fn superscript(exponent: i32) -> String {
    let raise =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    exponent.to_string().chars().map(raise).collect()
}

/// Short, and without the rounding noise of a computed tick.
pub(super) fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    let text = if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    };
    text.replace('-', "−")
}

/// A rectangle of the figure.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

/// A figure with `count` panels of one size, under a title and over `footer` points of room.
pub(super) fn panels(
    title: &str,
    count: usize,
    columns: usize,
    (width, height): Point,
    footer: f64,
) -> (Figure, Vec<Frame>) {
    let columns = columns.min(count).max(1);
    let total = (columns as f64 * width).max(760.0);
    let margin = (total - columns as f64 * width) / 2.0;
    let frame = |i: usize| Frame {
        left: margin + (i % columns) as f64 * width,
        top: 40.0 + (i / columns) as f64 * height,
        width,
        height,
    };
    (
        Figure::new(total, 40.0 + count.div_ceil(columns) as f64 * height + footer, title),
        (0..count).map(frame).collect(),
    )
}

/// The plotting area of a panel.
pub(super) struct Axes {
    pub area: Frame,
    pub x: Scale,
    pub y: Scale,
}

impl Axes {
    /// Draws the title, ticks, labels and grid.
    pub fn new(
        figure: &mut Figure,
        frame: Frame,
        title: &str,
        (x, x_label): (Scale, &str),
        (y, y_label): (Scale, &str),
    ) -> Self {
        let area = Frame {
            left: frame.left + 68.0,
            top: frame.top + 30.0,
            width: frame.width - 86.0,
            height: frame.height - 82.0,
        };
        let axes = Self { area, x, y };
        let (centre, right, bottom) =
            (area.left + area.width / 2.0, area.left + area.width, area.top + area.height);
        figure.fitted_text((centre, frame.top + 14.0), title, LABEL_SIZE, frame.width - 40.0);
        for (value, label) in x.ticks(7) {
            let at = axes.at(value, 0.0).0;
            figure.line(vec![(at, area.top), (at, bottom + 4.0)], GRID, 0.7);
            figure.text((at, bottom + 14.0), &label, TICK_SIZE, Align::Centre);
        }
        for (value, label) in y.ticks(8) {
            let at = axes.at(0.0, value).1;
            figure.line(vec![(area.left - 4.0, at), (right, at)], GRID, 0.7);
            figure.text((area.left - 7.0, at), &label, TICK_SIZE, Align::Right);
        }
        figure.text((centre, bottom + 34.0), x_label, LABEL_SIZE, Align::Centre);
        let widest = y.ticks(8).iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max);
        figure.text(
            ((area.left - 19.0 - widest).max(frame.left + 10.0), area.top + area.height / 2.0),
            y_label,
            LABEL_SIZE,
            Align::Upwards,
        );
        axes.border(figure);
        axes
    }

    pub fn border(&self, figure: &mut Figure) {
        let Frame { left, top, width, height } = self.area;
        let corners = [(left, top), (left + width, top), (left + width, top + height), (left, top + height)];
        corners
            .into_iter()
            .circular_tuple_windows()
            .for_each(|(from, to)| figure.line(vec![from, to], BLACK, 0.7));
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

    /// A line, with a dot at each value if there are few.
    pub fn series(&self, figure: &mut Figure, values: impl IntoIterator<Item = Point>, colour: RGBColor) {
        let points = self.points(values);
        if points.len() <= 50 {
            points.iter().for_each(|&point| figure.dot(point, colour, 2.8));
        }
        figure.line(points, colour, 1.7);
    }
}

/// The entries in centred rows of at most `room` points, from `top` down.
pub(super) fn legend(figure: &mut Figure, (centre, top): Point, room: f64, entries: &[(&str, RGBColor)]) {
    for (row, entries) in legend_rows(room, entries).into_iter().enumerate() {
        let (mut x, y) =
            (centre - entries.iter().map(entry_width).sum::<f64>() / 2.0, top + 20.0 * row as f64);
        for entry in entries {
            figure.line(vec![(x, y), (x + 20.0, y)], entry.1, 3.0);
            figure.text((x + 25.0, y), entry.0, TICK_SIZE + 1.0, Align::Left);
            x += entry_width(entry);
        }
    }
}

fn entry_width(entry: &(&str, RGBColor)) -> f64 {
    42.0 + text_width(entry.0, TICK_SIZE + 1.0)
}

pub(super) fn legend_rows<'a>(
    room: f64,
    entries: &'a [(&'a str, RGBColor)],
) -> Vec<&'a [(&'a str, RGBColor)]> {
    let (mut rows, mut rest) = (Vec::new(), entries);
    while !rest.is_empty() {
        let fitting = (1..rest.len())
            .take_while(|&last| rest[..=last].iter().map(entry_width).sum::<f64>() <= room)
            .count();
        let row;
        (row, rest) = rest.split_at(1 + fitting);
        rows.push(row);
    }
    rows
}
