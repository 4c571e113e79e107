//! Shapes, and their drawing through plotters.

use std::{path::Path, sync::Once};

use anyhow::{Result, anyhow, bail};
use itertools::Itertools;
use plotters::{
    coord::Shift,
    prelude::*,
    style::{
        register_font,
        text_anchor::{HPos, Pos, VPos},
    },
};

use crate::files::replace;

const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// plotters takes whole coordinates, so SVG is drawn this many times larger and shown scaled down.
const SVG_SCALE: f64 = 5.0;
/// PNG is drawn this many times larger, then halved to smooth the edges.
const PNG_SCALE: f64 = 3.0;

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upwards,
}

enum Shape {
    Polygon(Vec<Point>, RGBAColor),
    Line(Vec<Point>, RGBAColor, f64),
    Dot(Point, RGBAColor, f64),
    Text(Point, String, f64, Align),
}

/// A picture in points, with y downwards. Later shapes cover earlier ones.
pub(crate) struct Figure {
    pub(super) width: f64,
    pub(super) height: f64,
    shapes: Vec<Shape>,
}

/// About how wide a text is.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    0.53 * size * text.chars().count() as f64
}

impl Figure {
    pub(super) fn new(width: f64, height: f64, title: &str) -> Self {
        let mut figure = Self { width, height, shapes: Vec::new() };
        figure.fitted_text((width / 2.0, 20.0), title, 19.0, width - 20.0);
        figure
    }

    /// Adds a band with this text at the foot, if there is one.
    pub fn with_warning(mut self, text: Option<&str>) -> Self {
        if let Some(text) = text {
            self.height += 30.0;
            self.rectangle((0.0, self.height - 30.0), (self.width, self.height), RGBColor(255, 226, 184));
            self.fitted_text((self.width / 2.0, self.height - 15.0), text, 18.0, self.width - 20.0);
        }
        self
    }

    pub(super) fn polygon(&mut self, points: Vec<Point>, colour: impl Color) {
        self.shapes.push(Shape::Polygon(points, colour.to_rgba()));
    }

    pub(super) fn rectangle(&mut self, (left, top): Point, (right, bottom): Point, colour: impl Color) {
        self.polygon(vec![(left, top), (right, top), (right, bottom), (left, bottom)], colour);
    }

    pub(super) fn line(&mut self, points: Vec<Point>, colour: impl Color, width: f64) {
        self.shapes.push(Shape::Line(points, colour.to_rgba(), width));
    }

    pub(super) fn dashes(&mut self, from: Point, to: Point, colour: impl Color + Copy, width: f64) {
        let pieces = ((to.0 - from.0).hypot(to.1 - from.1) / 5.0).ceil().clamp(1.0, 1e3);
        let at = |piece: usize| {
            (
                from.0 + (to.0 - from.0) * piece as f64 / pieces,
                from.1 + (to.1 - from.1) * piece as f64 / pieces,
            )
        };
        (0..pieces as usize)
            .step_by(2)
            .for_each(|piece| self.line(vec![at(piece), at(piece + 1)], colour, width));
    }

    pub(super) fn dot(&mut self, centre: Point, colour: impl Color, radius: f64) {
        self.shapes.push(Shape::Dot(centre, colour.to_rgba(), radius));
    }

    /// `at` is level with the middle of the letters.
    pub(super) fn text(&mut self, at: Point, text: &str, size: f64, align: Align) {
        let printable = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
        self.shapes.push(Shape::Text(at, text.chars().filter(printable).take(200).collect(), size, align));
    }

    /// Centred text, made smaller if it is wider than `room`.
    pub(super) fn fitted_text(&mut self, at: Point, text: &str, size: f64, room: f64) {
        self.text(at, text, (size * room / text_width(text, size)).clamp(6.0, size), Align::Centre);
    }

    fn draw<B: DrawingBackend>(&self, backend: B, scale: f64) -> Result<()> {
        static REGISTER: Once = Once::new();
        REGISTER.call_once(|| drop(register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
        let area: DrawingArea<B, Shift> = backend.into_drawing_area();
        let pixel = |&(x, y): &Point| ((x * scale).round() as i32, (y * scale).round() as i32);
        let pixels = |points: &[Point]| points.iter().map(pixel).dedup().collect_vec();
        let draw = |shape: &Shape| match shape {
            Shape::Polygon(points, colour) => area.draw(&Polygon::new(pixels(points), colour)),
            Shape::Line(points, colour, width) => area.draw(&PathElement::new(
                pixels(points),
                colour.stroke_width((width * scale).round().max(1.0) as u32),
            )),
            Shape::Dot(centre, colour, radius) => {
                area.draw(&Circle::new(pixel(centre), (radius * scale).round() as i32, colour.filled()))
            }
            Shape::Text(at, text, size, align) => {
                let (side, turn) = match align {
                    Align::Left => (HPos::Left, FontTransform::None),
                    Align::Centre => (HPos::Center, FontTransform::None),
                    Align::Right => (HPos::Right, FontTransform::None),
                    Align::Upwards => (HPos::Center, FontTransform::Rotate270),
                };
                let font =
                    FontDesc::new(FontFamily::Name(FONT), size * scale, FontStyle::Normal).transform(turn);
                area.draw_text(text, &font.color(&BLACK).pos(Pos::new(side, VPos::Center)), pixel(at))
            }
        };
        let drawn = area
            .fill(&WHITE)
            .and_then(|()| self.shapes.iter().try_for_each(draw))
            .and_then(|()| area.present());
        drawn.map_err(|error| anyhow!("cannot draw a figure: {error}"))
    }

    fn svg(&self) -> Result<String> {
        let (mut svg, width, height) =
            (String::new(), (self.width * SVG_SCALE) as u32, (self.height * SVG_SCALE) as u32);
        self.draw(SVGBackend::with_string(&mut svg, (width, height)), SVG_SCALE)?;
        let shown = format!(r#"width="{}" height="{}" stroke-linejoin="round""#, self.width, self.height);
        let svg = svg.replacen(&format!(r#"width="{width}" height="{height}""#), &shown, 1);
        Ok(svg.replace(r#" opacity="1" "#, " "))
    }

    fn png(&self) -> Result<Vec<u8>> {
        let (width, height) =
            ((self.width * PNG_SCALE / 2.0) as usize, (self.height * PNG_SCALE / 2.0) as usize);
        let mut large = vec![0; 12 * width * height];
        self.draw(BitMapBackend::with_buffer(&mut large, (2 * width as u32, 2 * height as u32)), PNG_SCALE)?;
        let mut small = Vec::with_capacity(3 * width * height);
        for (upper, lower) in large.chunks(6 * width).tuples() {
            for (a, b) in upper.chunks(6).zip(lower.chunks(6)) {
                small.extend((0..3).map(|c| {
                    ([a[c], a[c + 3], b[c], b[c + 3]].map(u16::from).iter().sum::<u16>() / 4) as u8
                }));
            }
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&small)?;
        writer.finish()?;
        Ok(bytes)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "png" => replace(path, &self.png()?),
            Some(extension) if extension == "svg" => replace(path, self.svg()?.as_bytes()),
            _ => bail!("{}: a figure's name must end in .png or .svg", path.display()),
        }
    }

    /// Saves as PNG and as SVG, and returns the SVG.
    pub fn save_both(&self, stem: &Path) -> Result<String> {
        replace(&stem.with_extension("png"), &self.png()?)?;
        let svg = self.svg()?;
        replace(&stem.with_extension("svg"), svg.as_bytes())?;
        Ok(svg)
    }
}
