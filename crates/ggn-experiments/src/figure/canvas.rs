//! A figure as a list of shapes, at the size at which it is printed.

use itertools::Itertools;
use plotters::style::{Color, RGBAColor, RGBColor};

use super::{
    font::{self, LINE},
    look::{COLUMN, Look},
};

const MARGIN: f64 = 2.0;
/// A panel has labels at its left, so its title stands further right.
const INDENT: f64 = 16.0;

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upwards,
}

pub(super) enum Shape {
    Polygon(Vec<Point>, RGBAColor),
    Line(Vec<Point>, RGBAColor, f64),
    /// The point is level with the middle of the small letters.
    Text(Point, String, Align),
}

/// A rectangle of the figure.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

/// A picture with y downwards, which grows as rows are added. Later shapes cover earlier ones.
pub(crate) struct Figure {
    pub(super) look: Look,
    pub(super) height: f64,
    pub(super) shapes: Vec<Shape>,
}

impl Figure {
    pub(super) fn new(look: &Look, title: &str) -> Self {
        let mut figure = Self { look: look.clone(), height: MARGIN, shapes: Vec::new() };
        figure.paragraph(look.title(title));
        figure
    }

    /// Makes room at the foot, and returns its top.
    pub(super) fn grow(&mut self, height: f64) -> f64 {
        self.height += height;
        self.height - height
    }

    /// Adds centred text at the foot.
    pub(super) fn paragraph(&mut self, text: &str) {
        let lines = font::wrap(text, self.look.width - 2.0 * MARGIN);
        let top = self.grow(lines.len() as f64 * LINE + MARGIN);
        self.lines((self.look.width / 2.0, top), &lines);
    }

    /// Adds a panel under each of the `titles`, in rows of `columns`. Each has this `height` at a column's width.
    pub(super) fn panels(&mut self, titles: &[impl AsRef<str>], columns: usize, height: f64) -> Vec<Frame> {
        let width = self.look.width / columns as f64;
        let height = height * (self.look.width / COLUMN).max(1.0).sqrt();
        let titles = titles.iter().map(|title| self.look.heading(title.as_ref())).collect_vec();
        let mut frames = Vec::new();
        for row in titles.chunks(columns) {
            let row = row.iter().map(|title| font::wrap(title, width - INDENT - 2.0 * MARGIN)).collect_vec();
            let heading = row.iter().map(Vec::len).max().unwrap_or(0) as f64 * LINE + MARGIN;
            let top = self.grow(heading + height) + heading;
            for (column, lines) in row.iter().enumerate() {
                let left = column as f64 * width;
                self.lines((left + (INDENT + width) / 2.0, top - lines.len() as f64 * LINE), lines);
                frames.push(Frame { left, top, width, height });
            }
        }
        frames
    }

    /// Adds a band with this text at the foot, if there is one.
    pub fn with_warning(mut self, text: Option<&str>) -> Self {
        if let Some(text) = text {
            let (top, first) = (self.height, self.shapes.len());
            self.paragraph(text);
            self.rectangle((0.0, top), (self.look.width, self.height), RGBColor(255, 226, 184));
            self.shapes[first..].rotate_right(1);
        }
        self
    }

    pub(super) fn polygon(&mut self, points: Vec<Point>, colour: impl Color) {
        if points.len() >= 3 {
            self.shapes.push(Shape::Polygon(points, colour.to_rgba()));
        }
    }

    pub(super) fn rectangle(&mut self, (left, top): Point, (right, bottom): Point, colour: impl Color) {
        self.polygon(vec![(left, top), (right, top), (right, bottom), (left, bottom)], colour);
    }

    pub(super) fn line(&mut self, points: Vec<Point>, colour: impl Color, width: f64) {
        if points.len() >= 2 {
            self.shapes.push(Shape::Line(points, colour.to_rgba(), width));
        }
    }

    /// `dash` has the lengths of strokes and gaps by turns. Without any, the line is solid.
    pub(super) fn dashed(&mut self, points: Vec<Point>, colour: RGBColor, width: f64, dash: &[f64]) {
        let mut lengths = dash.iter().copied().cycle();
        let (mut stroke, mut is_drawn) = (Vec::from_iter(points.first().copied()), true);
        let mut left = lengths.next().unwrap_or(f64::INFINITY);
        for (mut from, to) in points.into_iter().tuple_windows() {
            let mut distance = (to.0 - from.0).hypot(to.1 - from.1);
            while distance > left {
                from =
                    (from.0 + (to.0 - from.0) * left / distance, from.1 + (to.1 - from.1) * left / distance);
                stroke.push(from);
                let ended = std::mem::replace(&mut stroke, vec![from]);
                if is_drawn {
                    self.line(ended, colour, width);
                }
                (distance, left, is_drawn) =
                    (distance - left, lengths.next().unwrap_or(f64::INFINITY), !is_drawn);
            }
            left -= distance;
            stroke.push(to);
        }
        if is_drawn {
            self.line(stroke, colour, width);
        }
    }

    /// A regular polygon, whose first corner is `turn` of a full turn from straight up.
    pub(super) fn regular(
        &mut self,
        (x, y): Point,
        radius: f64,
        (corners, turn): (u32, f64),
        colour: impl Color,
    ) {
        let angles = (0..corners).map(|k| std::f64::consts::TAU * (turn + f64::from(k) / f64::from(corners)));
        self.polygon(
            angles.map(|angle| (x + radius * angle.sin(), y - radius * angle.cos())).collect(),
            colour,
        );
    }

    pub(super) fn dot(&mut self, centre: Point, colour: impl Color, radius: f64) {
        self.regular(centre, radius, (12, 0.0), colour);
    }

    pub(super) fn text(&mut self, at: Point, text: &str, align: Align) {
        let printable = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
        self.shapes.push(Shape::Text(at, text.chars().filter(printable).collect(), align));
    }

    fn lines(&mut self, (centre, top): Point, lines: &[&str]) {
        for (index, line) in lines.iter().enumerate() {
            self.text((centre, top + (index as f64 + 0.55) * LINE), line, Align::Centre);
        }
    }
}
