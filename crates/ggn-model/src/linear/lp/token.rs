//! The words of an LP file.

use crate::{linear::number, text::plain};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    /// What stands before a colon.
    Label(&'a str),
    Number(f64),
    /// 1 or −1.
    Sign(f64),
    Sense(Sense),
    /// Any other operator, as quadratic terms and indicators have.
    Other(&'a str),
}

impl Token<'_> {
    /// `inf` is a number only where one is expected.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(value),
            Self::Name(name) if ["inf", "infinity"].iter().any(|word| name.eq_ignore_ascii_case(word)) => {
                Some(f64::INFINITY)
            }
            _ => None,
        }
    }
}

/// A token, and how it stands in the file.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub token: Token<'a>,
    /// Without a label's colon.
    pub text: &'a str,
    pub line: usize,
    /// The spaces before it, if it is the first on its line.
    pub indent: Option<usize>,
    /// Whether no space parts it from the word before.
    pub is_tight: bool,
}

/// What `20ft` and `NY-LA` are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spelling {
    /// Names, as to Gurobi.
    Whole,
    /// A product and a difference, as to CPLEX and HiGHS.
    Split,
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
}

pub(super) fn words(text: &str, spelling: Spelling) -> impl Iterator<Item = Word<'_>> {
    text.lines().zip(1..).flat_map(move |(text, line)| {
        let mut rest = text.split('\\').next().unwrap_or_default();
        let mut is_first = true;
        std::iter::from_fn(move || {
            let start = rest.trim_start_matches(is_space);
            let spaces = rest.len() - start.len();
            let indent = std::mem::take(&mut is_first).then_some(spaces);
            let is_tight = indent.is_none() && spaces == 0;
            let label = if is_tight { None } else { label(start, indent.is_some()) };
            let (token, length) = label.or_else(|| first(start, spelling))?;
            let text = if let Token::Label(name) = token { name } else { &start[..length] };
            rest = &start[length..];
            Some(Word { token, text, line, indent, is_tight })
        })
    })
}

fn is_space(character: char) -> bool {
    plain(character) == ' '
}

/// All up to a colon, with its length in bytes. Only one that `begins_line` may hold a comparison.
fn label(text: &str, begins_line: bool) -> Option<(Token<'_>, usize)> {
    let (word, after) = text.split_at(text.find(is_space).unwrap_or(text.len()));
    let after = after.trim_start_matches(is_space);
    let (name, length) = match word.strip_suffix(':') {
        Some(name) => (name, word.len()),
        None if after.starts_with(':') => (word, text.len() - after.len() + 1),
        None if word.contains(':') => {
            let end = length_until(word, ":");
            (word[end..].strip_prefix(':').map(|_| &word[..end])?, end + 1)
        }
        None => return None,
    };
    let is_label = !name.is_empty() && (begins_line || length_until(name, "<>=") == name.len());
    is_label.then_some((Token::Label(name), length))
}

/// With its length in bytes.
fn first(text: &str, spelling: Spelling) -> Option<(Token<'_>, usize)> {
    let character = text.chars().next()?;
    let sense = |sense, length| (Token::Sense(sense), length);
    let other = |length| (Token::Other(&text[..length]), length);
    Some(match (text.as_bytes(), plain(character)) {
        ([b'<', b'-', b'>', ..], _) => other(3),
        ([b'-', b'>', ..], _) => other(2),
        ([b'[' | b']' | b'^' | b'*' | b'/' | b':', ..], _) => other(1),
        ([b'<', b'=', ..] | [b'=', b'<', ..], _) => sense(Sense::AtMost, 2),
        ([b'>', b'=', ..] | [b'=', b'>', ..], _) => sense(Sense::AtLeast, 2),
        ([b'=', b'=', ..], _) => sense(Sense::Equal, 2),
        (_, '<' | '≤') => sense(Sense::AtMost, character.len_utf8()),
        (_, '>' | '≥') => sense(Sense::AtLeast, character.len_utf8()),
        (_, '=') => sense(Sense::Equal, 1),
        (_, '+') => (Token::Sign(1.0), 1),
        (_, '-') => (Token::Sign(-1.0), character.len_utf8()),
        _ => name_or_number(text, spelling),
    })
}

fn name_or_number(text: &str, spelling: Spelling) -> (Token<'_>, usize) {
    let (digits, after) = text.split_at(number_length(text));
    let goes_on =
        spelling == Spelling::Whole && after.starts_with(|c: char| c.is_alphabetic() || "_-".contains(c));
    if !digits.is_empty()
        && !goes_on
        && let Some(value) = number(digits)
    {
        return (Token::Number(value), digits.len());
    }
    let operators = if spelling == Spelling::Whole { "+<>=≤≥:^*]" } else { "-+<>=≤≥:^*]" };
    let name = &text[..digits.len() + length_until(after, operators)];
    // A sum in brackets is no name, though each of its characters may be in one.
    let is_sum = name.starts_with('(') && (name.contains('+') || !name.contains(')'));
    if name.is_empty() || is_sum {
        let length = text.chars().next().map_or(0, char::len_utf8);
        return (Token::Other(&text[..length]), length);
    }
    (Token::Name(name), name.len())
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

/// Up to a space or one of the `operators`. Within brackets, as in `flow[a-b]`, only a space counts.
fn length_until(text: &str, operators: &str) -> usize {
    let mut depth = 0_usize;
    let ends = |&(_, character): &(usize, char)| {
        if character.is_ascii_alphanumeric() {
            return false;
        }
        let is_operator = depth == 0 && operators.contains(plain(character));
        depth = (depth + usize::from("[(".contains(character)))
            .saturating_sub(usize::from("])".contains(character)));
        is_operator || is_space(character)
    };
    text.char_indices().find(ends).map_or(text.len(), |(place, _)| place)
}
