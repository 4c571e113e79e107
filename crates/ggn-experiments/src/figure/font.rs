//! The one font of all figures, and how much room a text takes in it.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

/// Where an SVG viewer lacks the first, the others are about as wide.
pub(super) const FAMILY: &str = "DejaVu Sans Condensed, Arial, Helvetica, sans-serif";
/// The size of all text, in points: the least that journals allow.
pub(super) const SIZE: f64 = 7.0;
/// From one line to the next.
pub(super) const LINE: f64 = 9.0;

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(bytes(), 0).expect("the embedded font is valid"));

pub(super) fn bytes() -> &'static [u8] {
    dejavu::sans_condensed::regular()
}

/// A length of the font's own, as a share of its size.
pub(super) fn in_ems(units: impl Into<f64>) -> f64 {
    units.into() / f64::from(FACE.units_per_em())
}

pub(super) fn glyph(character: char) -> GlyphId {
    FACE.glyph_index(character).unwrap_or_default()
}

/// In ems.
pub(super) fn advance(glyph: GlyphId) -> f64 {
    in_ems(FACE.glyph_hor_advance(glyph).unwrap_or(0))
}

pub(super) fn width(text: &str) -> f64 {
    SIZE * text.chars().map(|character| advance(glyph(character))).sum::<f64>()
}

/// The text in lines of at most `room` points. They end at a clause, or else at a word, or else anywhere.
pub(super) fn wrap(text: &str, room: f64) -> Vec<&str> {
    let (mut lines, mut rest) = (Vec::new(), text.trim());
    while width(rest) > room {
        let ends = rest.char_indices().map(|(end, _)| end).skip(1);
        let Some(end) = ends.take_while(|&end| width(&rest[..end]) <= room).last() else { break };
        let is_clause = |&space: &usize| rest[..space].ends_with([',', '.', ':', ';']) && 3 * space > 2 * end;
        let spaces = || rest.match_indices(' ').map(|(space, _)| space).take_while(|&space| space <= end);
        let end = spaces().filter(is_clause).last().or(spaces().last()).unwrap_or(end);
        lines.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    lines.extend(Some(rest).filter(|rest| !rest.is_empty()));
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_loses_nothing_and_fits() {
        let text = "a title, whose words are short, and oneverylongwordthatcannotfitonanylineöööööööööö";
        for room in [20.0, 60.0, 200.0] {
            let lines = wrap(text, room);
            assert!(lines.iter().all(|line| width(line) <= room), "{lines:?}");
            assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
        }
    }
}
