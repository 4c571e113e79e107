//! The words of an LP file.

use super::number;
use crate::text::plain;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Number(f64),
    /// 1 or −1.
    Sign(f64),
    Sense(Sense),
    Colon,
    /// Any other operator, as quadratic terms and indicators have.
    Other(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sense {
    AtMost,
    Equal,
    AtLeast,
}

impl Sense {
    /// With the sides swapped.
    pub fn flipped(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::Equal => Self::Equal,
            Self::AtLeast => Self::AtMost,
        }
    }

    /// What is left of `range`'s ends after a comparison with `value`.
    pub fn limit(self, range: (f64, f64), value: f64) -> (f64, f64) {
        (
            if self == Self::AtMost { range.0 } else { value },
            if self == Self::AtLeast { range.1 } else { value },
        )
    }
}

/// Each with its line.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = (Token<'_>, usize)> {
    text.lines().zip(1..).flat_map(|(text, line)| {
        let mut rest = text.split('\\').next().unwrap_or_default();
        std::iter::from_fn(move || {
            rest = rest.trim_start_matches(|c| plain(c) == ' ');
            let (token, length) = first(rest)?;
            rest = &rest[length..];
            Some((token, line))
        })
    })
}

/// With its length in bytes.
fn first(text: &str) -> Option<(Token<'_>, usize)> {
    let character = text.chars().next()?;
    let starts = |operators: &[&str]| {
        operators.iter().find(|operator| text.starts_with(**operator)).map(|operator| operator.len())
    };
    let senses = [
        (Sense::AtMost, &["<=", "=<", "<"][..]),
        (Sense::AtLeast, &[">=", "=>", ">"]),
        (Sense::Equal, &["==", "="]),
    ];
    if let Some(length) = starts(&["<->", "->", "[", "]", "^", "*", "/"]) {
        return Some((Token::Other(&text[..length]), length));
    }
    if let Some(found) =
        senses.into_iter().find_map(|(sense, operators)| Some((Token::Sense(sense), starts(operators)?)))
    {
        return Some(found);
    }
    Some(match plain(character) {
        sign @ ('+' | '-') => (Token::Sign(if sign == '+' { 1.0 } else { -1.0 }), character.len_utf8()),
        ':' => (Token::Colon, 1),
        _ => {
            let (digits, name) = (&text[..number_length(text)], &text[..name_length(text)]);
            match number(digits) {
                // A label may begin with a digit.
                Some(value) if !text[name.len()..].trim_start().starts_with(':') => {
                    (Token::Number(value), digits.len())
                }
                _ if ["inf", "infinity"].iter().any(|word| name.eq_ignore_ascii_case(word)) => {
                    (Token::Number(f64::INFINITY), name.len())
                }
                _ => (Token::Name(name), name.len()),
            }
        }
    })
}

fn number_length(text: &str) -> usize {
    let after = |start: usize, also: u8| {
        start + text.bytes().skip(start).take_while(|byte| byte.is_ascii_digit() || *byte == also).count()
    };
    let end = after(0, b'.');
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => after(end + 2, b'0'),
        [b'e' | b'E', b'0'..=b'9', ..] => after(end + 1, b'0'),
        _ => end,
    }
}

/// Within brackets, as in `flow[a-b]`, only a space ends it.
fn name_length(text: &str) -> usize {
    let mut depth = 0_usize;
    let ends = |&(place, character): &(usize, char)| {
        let is_operator = depth == 0 && place > 0 && "+-<>=:^*]".contains(character);
        depth = (depth + usize::from("[(".contains(character)))
            .saturating_sub(usize::from("])".contains(character)));
        is_operator || plain(character) == ' '
    };
    text.char_indices().find(ends).map_or(text.len(), |(place, _)| place)
}
