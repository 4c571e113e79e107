//! A figure as a PDF page, with the glyphs that it uses embedded.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, anyhow};
use pdf_writer::{
    Content, Filter, Name, Pdf, Rect, Ref, Str,
    types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap},
};
use plotters::style::RGBAColor;
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;

use super::{
    canvas::{Align, Figure, Point, Shape},
    font::{self, FACE},
};

const FONT: Name<'_> = Name(b"F");
/// Six capitals and a plus mark a subset.
const FONT_NAME: Name<'_> = Name(b"GGNFIG+DejaVuSansCondensed");
const IDENTITY: SystemInfo<'_> =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// From the baseline to the middle of the small letters, in ems.
const MIDDLE: f64 = 0.27;

pub(super) fn write(figure: &Figure) -> Result<Vec<u8>> {
    let mut page = Page::new(figure.height);
    figure.shapes.iter().for_each(|shape| page.draw(shape));

    let [catalog, tree, leaf, content, font] = [1, 2, 3, 4, 5].map(Ref::new);
    let mut pdf = Pdf::new();
    pdf.catalog(catalog).pages(tree);
    pdf.pages(tree).kids([leaf]).count(1);
    {
        let mut leaf = pdf.page(leaf);
        leaf.parent(tree)
            .media_box(Rect::new(0.0, 0.0, figure.look.width as f32, figure.height as f32))
            .contents(content);
        let mut resources = leaf.resources();
        resources.fonts().pair(FONT, font);
        let mut states = resources.ext_g_states();
        for &percent in &page.opacities {
            let opacity = f32::from(percent) / 100.0;
            states
                .insert(Name(state_name(percent).as_bytes()))
                .dict()
                .pair(Name(b"CA"), opacity)
                .pair(Name(b"ca"), opacity);
        }
    }
    pdf.stream(content, &deflate(&page.content.finish())).filter(Filter::FlateDecode);
    embed_font(&mut pdf, font, &page.glyphs, &page.characters)?;
    Ok(pdf.finish())
}

fn deflate(bytes: &[u8]) -> Vec<u8> {
    miniz_oxide::deflate::compress_to_vec_zlib(bytes, 6)
}

fn state_name(percent: u8) -> String {
    format!("A{percent}")
}

struct Page {
    content: Content,
    height: f64,
    /// In per cent: the present one, and all so far.
    opacity: u8,
    opacities: BTreeSet<u8>,
    glyphs: GlyphRemapper,
    /// What each of the subset's glyphs stands for, so that the text can be searched.
    characters: BTreeMap<u16, char>,
}

impl Page {
    fn new(height: f64) -> Self {
        let mut content = Content::new();
        content.set_line_join(LineJoinStyle::RoundJoin);
        let (opacities, glyphs, characters) = (BTreeSet::new(), GlyphRemapper::new(), BTreeMap::new());
        Self { content, height, opacity: 100, opacities, glyphs, characters }
    }

    fn draw(&mut self, shape: &Shape) {
        match shape {
            Shape::Polygon(points, colour) => self.path(points, *colour).fill_even_odd(),
            Shape::Line(points, colour, width) => {
                self.content.set_line_width(*width as f32);
                self.path(points, *colour).stroke()
            }
            Shape::Text(at, text, align) => self.text(*at, text, *align),
        };
    }

    /// PDF has y upwards.
    fn place(&self, (x, y): Point) -> [f32; 2] {
        [x, self.height - y].map(|length| (length * 100.0).round() as f32 / 100.0)
    }

    fn paint(&mut self, RGBAColor(red, green, blue, opacity): RGBAColor) {
        let [red, green, blue] =
            [red, green, blue].map(|channel| (f32::from(channel) / 0.255).round() / 1000.0);
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
        let percent = (100.0 * opacity).round() as u8;
        if std::mem::replace(&mut self.opacity, percent) != percent {
            self.opacities.insert(percent);
            self.content.set_parameters(Name(state_name(percent).as_bytes()));
        }
    }

    fn path(&mut self, points: &[Point], colour: RGBAColor) -> &mut Content {
        self.paint(colour);
        for (index, &point) in points.iter().enumerate() {
            let [x, y] = self.place(point);
            if index == 0 {
                self.content.move_to(x, y)
            } else {
                self.content.line_to(x, y)
            };
        }
        &mut self.content
    }

    fn text(&mut self, (x, y): Point, text: &str, align: Align) -> &mut Content {
        let (width, drop) = (font::width(text), MIDDLE * font::SIZE);
        let (start, (cosine, sine)) = match align {
            Align::Left => ((x, y + drop), (1.0, 0.0)),
            Align::Centre => ((x - width / 2.0, y + drop), (1.0, 0.0)),
            Align::Right => ((x - width, y + drop), (1.0, 0.0)),
            Align::Upwards => ((x + drop, y + width / 2.0), (0.0, 1.0)),
        };
        let mut codes = Vec::new();
        for character in text.chars() {
            let code = self.glyphs.remap(font::glyph(character).0);
            self.characters.insert(code, character);
            codes.extend(code.to_be_bytes());
        }
        self.paint(RGBAColor(0, 0, 0, 1.0));
        let [x, y] = self.place(start);
        let content = self.content.begin_text().set_font(FONT, font::SIZE as f32);
        content.set_text_matrix([cosine, sine, -sine, cosine, x, y]).show(Str(&codes)).end_text()
    }
}

/// It takes the four objects after `id` too.
fn embed_font(
    pdf: &mut Pdf,
    id: Ref,
    glyphs: &GlyphRemapper,
    characters: &BTreeMap<u16, char>,
) -> Result<()> {
    let [descendant, descriptor, file, unicode] = [1, 2, 3, 4].map(|offset| Ref::new(id.get() + offset));
    pdf.type0_font(id)
        .base_font(FONT_NAME)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(descendant)
        .to_unicode(unicode);
    pdf.cid_font(descendant)
        .subtype(CidFontType::Type2)
        .base_font(FONT_NAME)
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"))
        .widths()
        .consecutive(0, glyphs.remapped_gids().map(|glyph| 1000.0 * font::advance(GlyphId(glyph)) as f32));

    let (thousandths, bounds) =
        (|units: i16| 1000.0 * font::in_ems(units) as f32, FACE.global_bounding_box());
    let [left, bottom, right, top] =
        [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(thousandths);
    pdf.font_descriptor(descriptor)
        .name(FONT_NAME)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(thousandths(FACE.ascender()))
        .descent(thousandths(FACE.descender()))
        .cap_height(thousandths(FACE.capital_height().unwrap_or(FACE.ascender())))
        .stem_v(80.0)
        .font_file2(file);
    let subset = subsetter::subset(font::bytes(), 0, glyphs)
        .map_err(|error| anyhow!("cannot embed the font: {error}"))?;
    pdf.stream(file, &deflate(&subset))
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), subset.len() as i32);

    let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
    characters.iter().for_each(|(&code, &character)| map.pair(code, character));
    pdf.cmap(unicode, &map.finish());
    Ok(())
}
