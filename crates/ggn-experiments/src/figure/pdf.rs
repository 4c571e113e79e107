//! A figure as a PDF page, with the glyphs that it uses embedded.

use anyhow::{Context, Result, anyhow};
use krilla::{
    Document,
    color::rgb,
    geom::{self, PathBuilder, Transform},
    num::NormalizedF32,
    page::PageSettings,
    paint::{Fill, FillRule, LineJoin, Stroke},
    surface::Surface,
    text::{Font, GlyphId, KrillaGlyph},
};
use plotters::style::RGBAColor;

use super::{
    canvas::{Align, Figure, Point, Shape},
    font,
};

/// From the baseline to the middle of the small letters, in ems.
const MIDDLE: f64 = 0.27;

pub(super) fn write(figure: &Figure) -> Result<Vec<u8>> {
    let face = Font::new(font::bytes().into(), 0).context("cannot embed the font")?;
    let size = PageSettings::from_wh(figure.look.width as f32, figure.height as f32)
        .context("the figure is empty")?;
    let mut document = Document::new();
    let mut page = document.start_page_with(size);
    let mut surface = page.surface();
    for shape in &figure.shapes {
        match shape {
            Shape::Polygon(points, colour) => path(&mut surface, points, Some(fill(*colour)), None),
            Shape::Line(points, colour, width) => {
                let Fill { paint, opacity, .. } = fill(*colour);
                let stroke = Stroke {
                    paint,
                    opacity,
                    width: *width as f32,
                    line_join: LineJoin::Round,
                    ..Stroke::default()
                };
                path(&mut surface, points, None, Some(stroke));
            }
            Shape::Text(at, words, align) => text(&mut surface, &face, *at, words, *align),
        }
    }
    surface.finish();
    page.finish();
    document.finish().map_err(|error| anyhow!("cannot write a PDF: {error:?}"))
}

fn fill(RGBAColor(red, green, blue, opacity): RGBAColor) -> Fill {
    let opacity = NormalizedF32::new(opacity as f32).unwrap_or(NormalizedF32::ONE);
    Fill { paint: rgb::Color::new(red, green, blue).into(), opacity, rule: FillRule::EvenOdd }
}

fn path(surface: &mut Surface<'_>, points: &[Point], fill: Option<Fill>, stroke: Option<Stroke>) {
    // Hundredths of a point are enough, and keep the file small.
    let rounded = |length: f64| (length * 100.0).round() as f32 / 100.0;
    let mut builder = PathBuilder::new();
    for (index, &(x, y)) in points.iter().enumerate() {
        let step = if index == 0 { PathBuilder::move_to } else { PathBuilder::line_to };
        step(&mut builder, rounded(x), rounded(y));
    }
    surface.set_fill(fill);
    surface.set_stroke(stroke);
    builder.finish().inspect(|path| surface.draw_path(path));
}

fn text(surface: &mut Surface<'_>, face: &Font, (x, y): Point, text: &str, align: Align) {
    let (share_before, degrees) = match align {
        Align::Left => (0.0, 0.0),
        Align::Centre => (0.5, 0.0),
        Align::Right => (1.0, 0.0),
        Align::Upwards => (0.5, -90.0),
    };
    let glyph = |(at, character): (usize, char)| {
        let id = font::glyph(character);
        KrillaGlyph::new(
            GlyphId::new(id.0.into()),
            font::advance(id) as f32,
            0.0,
            0.0,
            0.0,
            at..at + character.len_utf8(),
            None,
        )
    };
    let glyphs: Vec<KrillaGlyph> = text.char_indices().map(glyph).collect();
    let start =
        geom::Point::from_xy((x - share_before * font::width(text)) as f32, (y + MIDDLE * font::SIZE) as f32);
    surface.set_fill(Some(fill(RGBAColor(0, 0, 0, 1.0))));
    surface.set_stroke(None);
    surface.push_transform(&Transform::from_rotate_at(degrees, x as f32, y as f32));
    surface.draw_glyphs(start, &glyphs, face.clone(), text, font::SIZE as f32, false);
    surface.pop();
}
