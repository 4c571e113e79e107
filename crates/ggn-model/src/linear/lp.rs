//! CPLEX's LP format.

use std::collections::VecDeque;

use super::{
    Read,
    program::{Program, Row},
    token::{Sense, Token, tokens},
    unsupported,
};

const ANYTHING: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Objective,
    Constraints,
    Bounds,
    Integers,
    Binaries,
    Refused(&'static str),
    End,
}

/// Longer headings come before those that they begin with.
const HEADINGS: [(&[&str], Section); 11] = [
    (&["minimize multi - objectives", "maximize multi - objectives"], Section::Refused("several objectives")),
    (
        &["min", "max", "minimize", "maximize", "minimise", "maximise", "minimum", "maximum"],
        Section::Objective,
    ),
    (&["subject to", "such that", "st", "st.", "s.t.", "lazy constraints"], Section::Constraints),
    (&["bounds", "bound"], Section::Bounds),
    (&["general constraints"], Section::Refused("general constraints")),
    (&["general", "generals", "gen", "integer", "integers"], Section::Integers),
    (&["binary", "binaries", "bin"], Section::Binaries),
    (&["semi - continuous", "semi", "semis"], Section::Refused("semi-continuous variables")),
    (&["sos"], Section::Refused("special ordered sets")),
    (&["user cuts"], Section::Refused("user cuts")),
    (&["end"], Section::End),
];

pub(super) fn read(text: &str) -> Read<Program<'_>> {
    let mut reader =
        Reader { program: Program::default(), tokens: tokens(text), ahead: VecDeque::new(), line: 1 };
    let mut section = None;
    while reader.peek(0).is_some() {
        if let Some(next) = reader.heading() {
            section = Some(next);
        } else {
            match section {
                Some(Section::Objective) => reader.objective(),
                Some(Section::Constraints) => reader.constraint()?,
                Some(Section::Bounds) => reader.bound()?,
                Some(Section::Integers | Section::Binaries) => {
                    reader.integer(section == Some(Section::Binaries))?
                }
                Some(Section::Refused(feature)) => return unsupported(reader.next_line(), feature),
                _ => return reader.expected("`Minimize`, `Maximize` or `Subject To`"),
            }
        }
        if section == Some(Section::End) {
            return Ok(reader.program);
        }
    }
    Err((reader.line, "the file ends without `End`, so it may be cut short".into()))
}

struct Reader<'a, I> {
    program: Program<'a>,
    tokens: I,
    ahead: VecDeque<(Token<'a>, usize)>,
    /// Of the last token taken.
    line: usize,
}

impl<'a, I: Iterator<Item = (Token<'a>, usize)>> Reader<'a, I> {
    fn peek(&mut self, distance: usize) -> Option<Token<'a>> {
        self.ahead.extend(self.tokens.by_ref().take((distance + 1).saturating_sub(self.ahead.len())));
        self.ahead.get(distance).map(|&(token, _)| token)
    }

    fn next_line(&mut self) -> usize {
        self.peek(0);
        self.ahead.front().map_or(self.line, |&(_, line)| line)
    }

    /// Takes the next token if `accept` makes something of it.
    fn take<T>(&mut self, accept: impl FnOnce(Token<'a>) -> Option<T>) -> Option<T> {
        let taken = accept(self.peek(0)?)?;
        self.line = self.ahead.pop_front()?.1;
        Some(taken)
    }

    fn name(&mut self) -> Option<&'a str> {
        self.take(|token| if let Token::Name(name) = token { Some(name) } else { None })
    }

    fn sense(&mut self) -> Option<Sense> {
        self.take(|token| if let Token::Sense(sense) = token { Some(sense) } else { None })
    }

    fn number(&mut self) -> Option<f64> {
        self.take(|token| if let Token::Number(value) = token { Some(value) } else { None })
    }

    /// The product of the signs that come next, if any do.
    fn signs(&mut self) -> Option<f64> {
        std::iter::from_fn(|| {
            self.take(|token| if let Token::Sign(sign) = token { Some(sign) } else { None })
        })
        .reduce(|a, b| a * b)
    }

    fn signed_number(&mut self) -> Read<f64> {
        let sign = self.signs().unwrap_or(1.0);
        self.number().map_or_else(|| self.expected("a number"), |value| Ok(sign * value))
    }

    fn label(&mut self) -> Option<&'a str> {
        let label = (self.peek(1) == Some(Token::Colon)).then(|| self.name())??;
        self.take(Some).map(|_| label)
    }

    fn expected<T>(&mut self, what: &str) -> Read<T> {
        let (line, found) = (self.next_line(), self.peek(0));
        let found = match found {
            Some(Token::Other("->" | "<->")) => return unsupported(line, "indicator constraints"),
            Some(Token::Other("[" | "^" | "*")) => return unsupported(line, "quadratic constraints"),
            Some(Token::Name(text) | Token::Other(text)) => format!("`{text:.60}`"),
            Some(Token::Number(value)) => format!("`{value}`"),
            Some(Token::Sign(_)) => "a sign".into(),
            Some(Token::Sense(_)) => "a comparison".into(),
            Some(Token::Colon) => "`:`".into(),
            None => "the end of the file".into(),
        };
        Err((line, format!("expected {what}, but found {found}")))
    }

    /// A heading's word is a name where a colon or a comparison follows, as in `end: x >= 1`.
    fn heading(&mut self) -> Option<Section> {
        let Token::Name(first) = self.peek(0)? else { return None };
        let headings = HEADINGS
            .iter()
            .flat_map(|(spellings, section)| spellings.iter().map(move |words| (words.split(' '), *section)));
        for (words, section) in headings
            .filter(|(words, _)| words.clone().next().is_some_and(|word| word.eq_ignore_ascii_case(first)))
        {
            let length = words.clone().count();
            let matches = words.enumerate().all(|(distance, word)| match self.peek(distance) {
                Some(Token::Name(name)) => name.eq_ignore_ascii_case(word),
                token => word == "-" && token == Some(Token::Sign(-1.0)),
            });
            let is_name = match self.peek(length) {
                Some(Token::Colon | Token::Sense(_)) => true,
                Some(Token::Name(name)) => name.eq_ignore_ascii_case("free"),
                _ => false,
            };
            if matches && !is_name {
                return (0..length).try_for_each(|_| self.take(|_| Some(()))).map(|()| section);
            }
        }
        None
    }

    /// Only its variables matter, which may be in no constraint.
    fn objective(&mut self) {
        if self.label().is_none()
            && let Some(Token::Name(name)) = self.take(Some)
        {
            self.program.column(name, self.line);
            self.program.has_objective = true;
        }
    }

    /// The terms of a left side. Some readers drop a constant there without a word, so its meaning is not certain.
    fn sum(&mut self) -> Read<Vec<(usize, f64)>> {
        let (mut terms, mut is_first) = (Vec::new(), true);
        while let Some(sign) = self.signs().or(is_first.then_some(1.0)) {
            match (self.number(), self.name()) {
                (coefficient, Some(name)) => {
                    terms.push((self.program.column(name, self.line), sign * coefficient.unwrap_or(1.0)))
                }
                (Some(0.0), None) => {}
                (Some(_), None) => {
                    return unsupported(self.line, "constants on the left side of a constraint");
                }
                (None, None) if is_first && matches!(self.peek(0), Some(Token::Sense(_))) => {}
                (None, None) => return self.expected("a number or a variable"),
            }
            is_first = false;
        }
        Ok(terms)
    }

    /// A number and a comparison that stand before the variables, as in `1 <= x`.
    fn left_limit(&mut self) -> Read<Option<(Sense, f64)>> {
        let signs = usize::from(matches!(self.peek(0), Some(Token::Sign(_))));
        let is_limit = matches!(
            (self.peek(signs), self.peek(signs + 1)),
            (Some(Token::Number(_)), Some(Token::Sense(_)))
        );
        // In `0 >= -1` the number is all of the left side.
        let after = signs + 2 + usize::from(matches!(self.peek(signs + 2), Some(Token::Sign(_))));
        let on_one_line = |reader: &Self| reader.ahead[after].1 == reader.ahead[after + 1].1;
        let has_variable = match (self.peek(after), self.peek(after + 1)) {
            (Some(Token::Name(_)), _) => true,
            (_, Some(Token::Name(_))) => on_one_line(self) && self.peek(after + 2) != Some(Token::Colon),
            _ => false,
        };
        if !(is_limit && has_variable) {
            return Ok(None);
        }
        let value = self.signed_number()?;
        Ok(self.sense().map(|sense| (sense.flipped(), value)))
    }

    /// `range` after the limits on either side. There must be one.
    fn limited(&mut self, range: (f64, f64), left: Option<(Sense, f64)>) -> Read<(f64, f64)> {
        let right = self.sense().map(|sense| self.signed_number().map(|value| (sense, value))).transpose()?;
        match (left, right) {
            (None, None) => self.expected("`<=`, `>=` or `=`"),
            (Some((first, _)), Some((second, _))) if first != second.flipped() || first == Sense::Equal => {
                Err((self.line, "the two comparisons of a range must both be `<=`, or both `>=`".into()))
            }
            _ => Ok(left
                .into_iter()
                .chain(right)
                .fold(range, |range, (sense, value)| sense.limit(range, value))),
        }
    }

    fn constraint(&mut self) -> Read<()> {
        let (line, name) = (self.next_line(), self.label());
        let (left, terms) = (self.left_limit()?, self.sum()?);
        let range = self.limited(ANYTHING, left)?;
        // What follows on its line must be a heading or have a label, or else `x >= 2 y` would lose its y.
        let is_continued =
            self.peek(0).is_some() && self.next_line() == self.line && self.peek(1) != Some(Token::Colon);
        let is_heading = |token| matches!(token, Some(Token::Name(name)) if HEADINGS.iter().flat_map(|heading| heading.0).any(|words| words.eq_ignore_ascii_case(name)));
        if is_continued && !is_heading(self.peek(0)) {
            return self.expected("the end of the constraint, whose right side is one number");
        }
        self.program.rows.push(Row { name, line, terms, range });
        Ok(())
    }

    fn variable(&mut self) -> Read<usize> {
        self.name()
            .map_or_else(|| self.expected("a variable"), Ok)
            .map(|name| self.program.column(name, self.line))
    }

    fn bound(&mut self) -> Read<()> {
        let (left, j) = (self.left_limit()?, self.variable()?);
        let is_free = left.is_none()
            && self
                .take(|token| {
                    matches!(token, Token::Name(word) if word.eq_ignore_ascii_case("free")).then_some(())
                })
                .is_some();
        let bounds = if is_free { ANYTHING } else { self.limited(self.program.columns[j].bounds, left)? };
        let column = &mut self.program.columns[j];
        (column.bounds, column.bounded_on) = (bounds, Some(self.line));
        Ok(())
    }

    fn integer(&mut self, is_binary: bool) -> Read<()> {
        let j = self.variable()?;
        let column = &mut self.program.columns[j];
        column.integer_on = Some(self.line);
        if is_binary && column.bounds.1 == f64::INFINITY {
            column.bounds.1 = 1.0;
        }
        Ok(())
    }
}
