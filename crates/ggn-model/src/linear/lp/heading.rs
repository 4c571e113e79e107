//! Tells the headings of an LP file from variables and labels that are spelled like them.

use super::{cursor::Cursor, token::Token};
use crate::linear::{Read, program::Program};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Start,
    Objective { is_maximized: bool },
    Constraints,
    LazyConstraints,
    Bounds,
    Integers,
    Binaries,
    Breakpoints,
    Refused(&'static str),
    End,
}

/// Longer headings come before those that they begin with.
const HEADINGS: [(&[&str], Section); 14] = [
    (&["min", "minimize", "minimise", "minimum"], Section::Objective { is_maximized: false }),
    (&["max", "maximize", "maximise", "maximum"], Section::Objective { is_maximized: true }),
    (&["subject to", "such that", "st", "st.", "s.t."], Section::Constraints),
    (&["lazy constraints"], Section::LazyConstraints),
    (&["bounds", "bound"], Section::Bounds),
    (&["general constraints"], Section::Refused("general constraints")),
    (&["general", "generals", "gen", "integer", "integers"], Section::Integers),
    (&["binary", "binaries", "bin"], Section::Binaries),
    (
        &["semi - continuous", "semi-continuous", "semi", "semis"],
        Section::Refused("semi-continuous variables"),
    ),
    (&["sos"], Section::Refused("special ordered sets")),
    (&["user cuts"], Section::Refused("user cuts")),
    (&["scenario"], Section::Refused("scenarios")),
    (&["pwlobj"], Section::Breakpoints),
    (&["end"], Section::End),
];

pub(crate) fn spells_heading(name: &str) -> bool {
    HEADINGS.iter().flat_map(|(spellings, _)| *spellings).any(|spelling| spelling.eq_ignore_ascii_case(name))
}

/// The section that the words at this distance spell, and how many they are.
pub(super) fn spelled(cursor: &mut Cursor<'_>, distance: usize) -> Option<(Section, usize)> {
    let first = cursor.word(distance)?.text;
    let spellings = HEADINGS
        .iter()
        .flat_map(|&(spellings, section)| spellings.iter().map(move |&spelling| (spelling, section)));
    spellings
        .filter(|(spelling, _)| {
            spelling.get(..first.len()).is_some_and(|start| start.eq_ignore_ascii_case(first))
        })
        .find(|(spelling, _)| {
            let mut parts = spelling.split(' ').zip(distance..);
            parts.all(|(part, distance)| {
                cursor.word(distance).is_some_and(|word| word.text.eq_ignore_ascii_case(part))
            })
        })
        .map(|(spelling, section)| (section, spelling.split(' ').count()))
}

/// Where in the file a reader is, and how the file has been laid out so far.
pub(super) struct Outline {
    pub section: Section,
    /// That of the section's heading.
    indent: usize,
    /// Whether every row and every listed variable stands further in than its heading.
    indents_entries: bool,
}

impl Outline {
    pub fn new() -> Self {
        Self { section: Section::Start, indent: 0, indents_entries: true }
    }

    /// Takes a heading, if one is next and no statement.
    pub fn take_heading(&mut self, cursor: &mut Cursor<'_>, program: &Program<'_>) -> Read<bool> {
        let indent = cursor.word(0).and_then(|word| word.indent);
        match spelled(cursor, 0) {
            Some((next, length)) if length > 1 || self.is_heading(next, cursor, program)? => {
                cursor.skip(length);
                self.section = next;
                self.indent = indent.unwrap_or(self.indent);
                Ok(true)
            }
            _ => {
                if matches!(self.section, Section::Constraints | Section::Integers | Section::Binaries) {
                    self.indents_entries &= indent.is_none_or(|indent| indent > self.indent);
                }
                Ok(false)
            }
        }
    }

    /// Of the next word, which spells the section `next`.
    fn is_heading(&self, next: Section, cursor: &mut Cursor<'_>, program: &Program<'_>) -> Read<bool> {
        let Some(word) = cursor.word(0) else { return Ok(false) };
        let is_label = matches!(word.token, Token::Label(_));
        let is_variable = program.place_of(word.text).is_some();
        if matches!(next, Section::Objective { .. }) && !program.goals.is_empty() {
            return Ok(false);
        }
        match self.section {
            Section::Start | Section::End => Ok(true),
            Section::Objective { .. } => Ok(next == Section::Constraints || !is_label),
            Section::Constraints | Section::LazyConstraints if is_label => {
                is_heading_with_colon(next, cursor)
            }
            Section::Constraints | Section::LazyConstraints => {
                Ok(!continues_row(cursor, 1) && (word.indent.is_some() || !is_variable))
            }
            Section::Bounds => {
                let is_free = cursor
                    .word(1)
                    .is_some_and(|word| word.text.eq_ignore_ascii_case("free") && word.indent.is_none());
                Ok(!is_free && !matches!(cursor.peek(1), Some(Token::Sense(_))))
            }
            Section::Breakpoints => Ok(!is_label),
            Section::Integers | Section::Binaries | Section::Refused(_) if is_label => Ok(true),
            Section::Integers | Section::Binaries | Section::Refused(_) => {
                self.ends_list(next, is_variable, cursor)
            }
        }
    }

    /// In a list of names the grammar allows both, so the layout must decide.
    fn ends_list(&self, next: Section, is_variable: bool, cursor: &mut Cursor<'_>) -> Read<bool> {
        let (Some(word), Some(_)) = (cursor.word(0), cursor.word(1)) else { return Ok(next == Section::End) };
        let is_further_in = word.indent.is_none_or(|indent| indent > self.indent);
        let is_alone = word.indent.is_some() && cursor.ends_line(0);
        match (is_variable, is_further_in) {
            (true, true) => Ok(false),
            (false, false) => Ok(true),
            (false, true) if is_alone => Ok(true),
            (true, false) if is_alone && self.indents_entries => Ok(true),
            _ => Err((
                word.line,
                format!(
                    "`{}` may be a variable in this list, or a heading; indent the variables, and give a heading a line of its own",
                    word.text
                ),
            )),
        }
    }
}

/// Whether a name before this distance would be the first term of a row.
fn continues_row(cursor: &mut Cursor<'_>, distance: usize) -> bool {
    match cursor.peek(distance) {
        Some(Token::Sense(_) | Token::Other(_)) => true,
        Some(Token::Sign(_)) => begins_term(cursor, distance + 1),
        _ => false,
    }
}

/// And not a bound's number, as in `-inf <= x`.
fn begins_term(cursor: &mut Cursor<'_>, distance: usize) -> bool {
    let is_number = cursor.peek(distance).and_then(Token::value).is_some();
    !(is_number && matches!(cursor.peek(distance + 1), Some(Token::Sense(_))))
}

/// Of a word with a colon, where a row's label may stand.
fn is_heading_with_colon(next: Section, cursor: &mut Cursor<'_>) -> Read<bool> {
    if !cursor.ends_line(0) {
        return Ok(false);
    }
    let is_row = match cursor.peek(1) {
        Some(Token::Name(_)) => continues_row(cursor, 2),
        Some(Token::Label(_)) | None => false,
        Some(_) => true,
    };
    let is_bound = match cursor.peek(1) {
        Some(Token::Name(_)) => matches!(cursor.peek(2), Some(Token::Sense(_))),
        Some(Token::Sign(_)) => !begins_term(cursor, 2),
        _ => !begins_term(cursor, 1),
    };
    if next == Section::Bounds && is_bound {
        let cause = "this may be the heading of the bounds, or the label of a row; leave out the colon, or put the row on this line";
        return Err((cursor.next_line(), cause.into()));
    }
    Ok(!is_row)
}
