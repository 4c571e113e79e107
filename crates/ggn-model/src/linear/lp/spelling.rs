//! Whether a file means words such as `20ft` and `NY-LA` as names, or as sums with their spaces left out.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::token::{Sense, Spelling, Token, words};
use crate::{linear::program::Program, text::plain};

pub(super) struct Evidence<'a> {
    /// A word in doubt, and its line.
    example: (&'a str, usize),
    /// Splitting would put a variable twice into one row, as in `20ft + 40ft`, and it stands nowhere alone.
    repeats: bool,
    /// A piece of such a word is a variable elsewhere, or has another coefficient there, or `x+y` is written so.
    leaves_out_spaces: bool,
}

impl<'a> Evidence<'a> {
    /// From the file as it reads with `whole` words. None if no word is in doubt.
    pub fn of(text: &str, whole: &Program<'a>) -> Option<Self> {
        let can_split = |name: &str| {
            name.starts_with(|c: char| c.is_ascii_digit() || c == '.') || name.contains(|c| plain(c) == '-')
        };
        let columns = whole.columns.iter().enumerate().filter(|(_, column)| can_split(column.name));
        let pieces: FxHashMap<usize, Vec<&str>> =
            columns.filter_map(|(j, column)| Some((j, pieces(column.name)?))).collect();
        let first = *pieces.keys().min()?;
        let stands_alone = |piece: &str| whole.place_of(piece).is_some();

        let mut bodies =
            whole.rows.iter().map(|row| &row.body).chain(whole.goals.iter().map(|goal| &goal.body));
        let repeated = bodies.find_map(|body| {
            let mut seen = FxHashSet::default();
            let mut in_doubt = body.terms.iter().map(|&(j, _)| j).filter(|j| pieces.contains_key(j)).unique();
            in_doubt.find(|j| pieces[j].iter().any(|&piece| !stands_alone(piece) && !seen.insert(piece)))
        });
        let has_other_coefficient = !pieces.values().filter(|pieces| pieces.len() == 1).all_unique();
        let is_operator =
            |token| matches!(token, Token::Sign(1.0) | Token::Sense(Sense::AtMost | Sense::AtLeast));
        let leaves_out_spaces = pieces.values().flatten().any(|piece| stands_alone(piece))
            || has_other_coefficient
            || words(text, Spelling::Whole).any(|word| word.is_tight && is_operator(word.token));
        let example = &whole.columns[repeated.unwrap_or(first)];
        Some(Self { example: (example.name, example.line), repeats: repeated.is_some(), leaves_out_spaces })
    }

    pub fn is_for_splitting(&self) -> bool {
        self.leaves_out_spaces && !self.repeats
    }

    pub fn refusal(&self) -> (usize, String) {
        let (name, line) = self.example;
        let spaced = words(name, Spelling::Split).map(|word| word.text).join(" ");
        let cause = format!(
            "`{name:.60}` is one name to some readers, and `{spaced:.80}` to others; write it with spaces, or name it under Bounds"
        );
        (line, cause)
    }
}

/// The variables that a word splits into, if it splits.
fn pieces(name: &str) -> Option<Vec<&str>> {
    let words = words(name, Spelling::Split).collect_vec();
    let names = words.iter().filter(|word| matches!(word.token, Token::Name(_))).map(|word| word.text);
    (words.len() > 1).then(|| names.collect())
}
