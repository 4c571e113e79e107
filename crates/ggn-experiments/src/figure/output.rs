//! Figures as files. plotters draws PNG and SVG.

use std::{path::Path, str::FromStr, sync::Once};

use anyhow::{Result, anyhow};
use itertools::Itertools;
use plotters::{
    prelude::*,
    style::{
        register_font,
        text_anchor::{HPos, Pos, VPos},
    },
};

use super::{
    canvas::{Align, Figure, Point, Shape},
    font, pdf,
};
use crate::files::replace;

/// plotters takes whole coordinates, so SVG is drawn this many times larger and shown scaled down.
const SVG_SCALE: f64 = 20.0;
/// It writes a font's size in SVG as this many times smaller than it is told.
const SVG_SHRINKS_TEXT: f64 = 1.24;
/// It draws text in a bitmap about so many points too high.
const BITMAP_LIFTS_TEXT: f64 = 0.9;
const DOTS_PER_INCH: f64 = 300.0;

/// A kind of file for figures. It parses from its extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// At 300 dots per inch.
    Png,
    /// With text as text.
    Svg,
    /// With its font embedded.
    Pdf,
}

impl Format {
    pub(crate) const ALL: [Self; 3] = [Self::Png, Self::Svg, Self::Pdf];

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Svg => "svg",
            Self::Pdf => "pdf",
        }
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|format| text.trim().eq_ignore_ascii_case(format.extension()));
        found.ok_or_else(|| format!("a figure is png, svg or pdf, not `{text}`"))
    }
}

impl Figure {
    /// Saves in each of the `formats`, with its extension in place of that of `path`.
    pub fn save(&self, path: &Path, formats: &[Format]) -> Result<()> {
        formats
            .iter()
            .try_for_each(|&format| replace(&path.with_extension(format.extension()), &self.bytes(format)?))
    }

    /// Saves in the format that the extension of `path` names.
    pub fn save_as(&self, path: &Path) -> Result<()> {
        let format = path.extension().unwrap_or_default().to_string_lossy().parse();
        replace(path, &self.bytes(format.map_err(|cause| anyhow!("{}: {cause}", path.display()))?)?)
    }

    pub fn bytes(&self, format: Format) -> Result<Vec<u8>> {
        match format {
            Format::Png => self.png(),
            Format::Svg => self.svg().map(String::into_bytes),
            Format::Pdf => pdf::write(self),
        }
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        let [width, height] = [self.look.width, self.height].map(|length| (length * SVG_SCALE) as u32);
        self.draw(SVGBackend::with_string(&mut svg, (width, height)), SVG_SCALE, SVG_SHRINKS_TEXT, 0.0)?;
        let shown =
            format!(r#"width="{}pt" height="{}pt" stroke-linejoin="round""#, self.look.width, self.height);
        let svg = svg.replacen(&format!(r#"width="{width}" height="{height}""#), &shown, 1);
        Ok(svg.replace(r#" opacity="1" "#, " "))
    }

    /// It is drawn twice as large, then halved to smooth the edges.
    fn png(&self) -> Result<Vec<u8>> {
        let scale = DOTS_PER_INCH / 72.0;
        let [width, height] = [self.look.width, self.height].map(|length| (length * scale).round() as usize);
        let mut large = vec![0; 12 * width * height];
        let backend = BitMapBackend::with_buffer(&mut large, (2 * width as u32, 2 * height as u32));
        self.draw(backend, 2.0 * scale, font::in_ems(font::FACE.height()), BITMAP_LIFTS_TEXT)?;
        let mut small = Vec::with_capacity(3 * width * height);
        for (upper, lower) in large.chunks(6 * width).tuples() {
            for (a, b) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
                let mean = |c: usize| {
                    (u16::from(a[c]) + u16::from(a[c + 3]) + u16::from(b[c]) + u16::from(b[c + 3])) / 4
                };
                small.extend_from_slice(&[mean(0) as u8, mean(1) as u8, mean(2) as u8]);
            }
        }
        let (mut bytes, per_metre) = (Vec::new(), (DOTS_PER_INCH / 0.0254) as u32);
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: per_metre,
            yppu: per_metre,
            unit: png::Unit::Meter,
        }));
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&small)?;
        writer.finish()?;
        Ok(bytes)
    }

    /// The `backend` has `scale` units to a point, takes a font's size as `ems` times its true size, and lifts text.
    fn draw(&self, backend: impl DrawingBackend, scale: f64, ems: f64, lift: f64) -> Result<()> {
        static REGISTER: Once = Once::new();
        REGISTER.call_once(|| drop(register_font(font::FAMILY, FontStyle::Normal, font::bytes())));
        let area = backend.into_drawing_area();
        let pixel = |&(x, y): &Point| ((x * scale).round() as i32, (y * scale).round() as i32);
        let pixels = |points: &[Point]| points.iter().map(pixel).dedup().collect_vec();
        let draw = |shape: &Shape| match shape {
            Shape::Polygon(points, colour) => area.draw(&Polygon::new(pixels(points), colour)),
            Shape::Line(points, colour, width) => area.draw(&PathElement::new(
                pixels(points),
                colour.stroke_width((width * scale).round().max(1.0) as u32),
            )),
            Shape::Text(at, text, align) => {
                let (side, turn) = match align {
                    Align::Left => (HPos::Left, FontTransform::None),
                    Align::Centre => (HPos::Center, FontTransform::None),
                    Align::Right => (HPos::Right, FontTransform::None),
                    Align::Upwards => (HPos::Center, FontTransform::Rotate270),
                };
                let font = FontDesc::new(
                    FontFamily::Name(font::FAMILY),
                    font::SIZE * scale * ems,
                    FontStyle::Normal,
                );
                let at =
                    &if matches!(align, Align::Upwards) { (at.0 + lift, at.1) } else { (at.0, at.1 + lift) };
                area.draw_text(
                    text,
                    &font.transform(turn).color(&BLACK).pos(Pos::new(side, VPos::Center)),
                    pixel(at),
                )
            }
        };
        let drawn = area
            .fill(&WHITE)
            .and_then(|()| self.shapes.iter().try_for_each(draw))
            .and_then(|()| area.present());
        drawn.map_err(|error| anyhow!("cannot draw a figure: {error}"))
    }
}
