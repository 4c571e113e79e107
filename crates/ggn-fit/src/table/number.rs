//! What a cell holds, with either decimal mark.

use std::str::FromStr;

use ggn_model::text::plain;

/// What programs write for a reading that is missing, in small letters.
const MISSING: [&str; 8] = ["", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"];

/// What stands between a number's whole part and its fraction. It parses from `point` or `comma`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in 1,234.5.
    Point,
    /// As in 1.234,5.
    Comma,
}

impl FromStr for DecimalMark {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("it must be `point` or `comma`"),
        }
    }
}

impl DecimalMark {
    /// The mark, and the one that then groups thousands.
    pub(super) fn characters(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// A finite number, a percentage, or a truth as 0 or 1.
pub(super) fn number(cell: &str, mark: DecimalMark) -> Option<f64> {
    if let Some(truth) = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)) {
        return Some(truth as f64);
    }
    let [point, group] = mark.characters();
    let text: String = cell.chars().map(plain).collect();
    let (text, exponent) =
        text.strip_suffix('%').map_or((text.as_str(), ""), |share| (share.trim_end(), "e-2"));
    let digits = text.trim_start_matches(['+', '-']);
    let (whole, rest) = digits.split_at(digits.find([point, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<&str> = whole.split([group, ' ', '\'', '’']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|three| three.len() == 3);
    if (groups.len() > 1 && !is_grouped) || rest.contains(group) {
        return None;
    }
    let sign = &text[..text.len() - digits.len()];
    let plain = format!("{sign}{}{}{exponent}", groups.concat(), rest.replace(point, "."));
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::{DecimalMark::*, *};

    #[test]
    fn a_cell_reads_with_the_marks_that_could_have_written_it() {
        for (cell, by_point, by_comma) in [
            ("-1.5e-3", Some(-0.0015), None),
            ("1,5E+03", None, Some(1500.0)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234.567", None, Some(1_234_567.0)),
            ("−1\u{a0}234,5", None, Some(-1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("12,5 %", None, Some(0.125)),
            ("TRUE", Some(1.0), Some(1.0)),
            ("31.12.2026", None, None),
            ("2026-12-31", None, None),
            ("inf", None, None),
            ("1e999", None, None),
            ("--1", None, None),
            ("1 2", None, None),
            ("-", None, None),
        ] {
            assert_eq!([number(cell, Point), number(cell, Comma)], [by_point, by_comma], "{cell}");
        }
    }
}
