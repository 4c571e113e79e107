//! The statements of an LP file.

use ggn_graph::UNBOUNDED;
use itertools::Itertools;

use super::{
    cursor::Cursor,
    heading::{Outline, Section, spelled},
    token::{Sense, Spelling, Token},
};
use crate::{
    linear::{
        Read, number,
        program::{Goal, Program, Row},
        unsupported,
    },
    optimization::RANKING,
    polynomial::Polynomial,
};

pub(super) struct Reader<'a> {
    program: Program<'a>,
    cursor: Cursor<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, spelling: Spelling) -> Self {
        Self { program: Program::default(), cursor: Cursor::new(text, spelling) }
    }

    pub fn read(mut self) -> Read<Program<'a>> {
        let mut outline = Outline::new();
        while self.cursor.peek(0).is_some() {
            let is_heading = outline.take_heading(&mut self.cursor, &self.program)?;
            match (outline.section, is_heading) {
                (Section::End, _) => return self.end(),
                (Section::Objective { is_maximized }, true) => self.objectives(is_maximized)?,
                (Section::LazyConstraints, true) => self.level_of_laziness(),
                (_, true) => {}
                (Section::Start, _) => return self.cursor.expected("`Minimize`, `Maximize` or `Subject To`"),
                (Section::Objective { .. }, _) => return self.cursor.expected("a sign or `Subject To`"),
                (Section::Constraints | Section::LazyConstraints, _) => self.constraint()?,
                (Section::Bounds, _) => self.bound()?,
                (section @ (Section::Integers | Section::Binaries), _) => {
                    self.integer(section == Section::Binaries)?
                }
                (Section::Breakpoints, _) => self.breakpoints()?,
                (Section::Refused(feature), _) => return unsupported(self.cursor.next_line(), feature),
            }
        }
        Err((self.cursor.line, "the file ends without `End`, so it may be cut short".into()))
    }

    /// Remarks may follow, but no more of the model.
    fn end(mut self) -> Read<Program<'a>> {
        let line = self.cursor.line;
        while let Some(token) = self.cursor.take(Some) {
            if matches!(token, Token::Sense(_)) {
                let cause =
                    format!("the model goes on after the `End` on line {line}, where most readers stop");
                return Err((self.cursor.line, cause));
            }
        }
        Ok(self.program)
    }

    fn level_of_laziness(&mut self) {
        if self.cursor.next_line() == self.cursor.line && self.cursor.ends_line(0) {
            self.cursor.signs();
            self.cursor.take(Token::value);
        }
    }

    fn objectives(&mut self, is_maximized: bool) -> Read<()> {
        self.program.is_maximized = is_maximized;
        let mut spells = |parts: &[&str]| {
            let is_spelled = (0..parts.len())
                .all(|k| self.cursor.word(k).is_some_and(|word| word.text.eq_ignore_ascii_case(parts[k])));
            self.cursor.skip(if is_spelled { parts.len() } else { 0 });
            is_spelled
        };
        let are_several = spells(&["multi-objectives"]) || spells(&["multi", "-", "objectives"]);
        loop {
            let name = if self.is_at_constraints() { None } else { self.cursor.label() };
            let ranking = are_several.then(|| self.ranking()).transpose()?;
            let body = self.sum(true)?;
            self.program.goals.push(Goal { name, body, ranking });
            if !are_several
                || self.is_at_constraints()
                || !matches!(self.cursor.peek(0), Some(Token::Label(_)))
            {
                return Ok(());
            }
        }
    }

    /// As in `Priority=2 Weight=1`.
    fn ranking(&mut self) -> Read<[f64; 4]> {
        let mut ranking = RANKING.map(|(_, default)| default);
        while let (Some(Token::Name(name)), Some(Token::Sense(Sense::Equal))) =
            (self.cursor.peek(0), self.cursor.peek(1))
            && let Some(place) = RANKING.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))
        {
            self.cursor.skip(2);
            ranking[place] = self.cursor.signed_number()?;
        }
        Ok(ranking)
    }

    /// Where the objective could go on with a variable, or end.
    fn is_at_constraints(&mut self) -> bool {
        let begins_line = self.cursor.word(0).is_some_and(|word| word.indent.is_some());
        match spelled(&mut self.cursor, 0) {
            Some((Section::Constraints, length)) => length > 1 || (begins_line && self.cursor.ends_line(0)),
            _ => false,
        }
    }

    /// An objective, or a left side. Some readers drop a constant there without a word, so its meaning is not certain.
    fn sum(&mut self, is_objective: bool) -> Read<Polynomial> {
        let mut sum = Polynomial::default();
        let mut signs = self.cursor.signs();
        loop {
            let sign = signs.unwrap_or(1.0);
            if self.cursor.take_token(Token::Other("[")) {
                self.products(sign, &mut sum)?;
            } else {
                let coefficient = self.cursor.coefficient();
                let needs_name =
                    coefficient.map_or(signs.is_some(), |_| self.cursor.take_token(Token::Other("*")));
                let is_over = is_objective && !needs_name && self.is_at_constraints();
                match (coefficient, if is_over { None } else { self.cursor.name() }) {
                    (_, Some(name)) => {
                        let j = self.program.column(name, self.cursor.line);
                        sum.terms.push((j, sign * coefficient.unwrap_or(1.0)));
                    }
                    (_, None) if needs_name => return self.cursor.expected("a number or a variable"),
                    (Some(constant), None) if is_objective || constant == 0.0 => {
                        sum.constant += sign * constant
                    }
                    (Some(_), None)
                        if matches!(self.cursor.peek(0), Some(Token::Sign(_) | Token::Sense(_))) =>
                    {
                        return unsupported(self.cursor.line, "constants on the left side of a constraint");
                    }
                    (Some(_), None) => return self.cursor.expected("a variable"),
                    (None, None) => {}
                }
            }
            signs = self.cursor.signs();
            if signs.is_none() {
                return Ok(sum);
            }
        }
    }

    /// What follows a `[`, as in `x^2 - 3 x * y ] / 2`.
    fn products(&mut self, sign: f64, sum: &mut Polynomial) -> Read<()> {
        let first = sum.products.len();
        while !self.cursor.take_token(Token::Other("]")) {
            let Some(own_sign) = self.cursor.signs().or((sum.products.len() == first).then_some(1.0)) else {
                return self.cursor.expected("a sign or `]`");
            };
            let coefficient = self.cursor.coefficient().unwrap_or(1.0);
            let j = self.variable()?;
            let k = if self.cursor.take_token(Token::Other("*")) {
                self.variable()?
            } else if self.cursor.take_token(Token::Other("^")) && self.cursor.take_token(Token::Number(2.0))
            {
                j
            } else {
                return self.cursor.expected("a square or a product of two variables");
            };
            sum.products.push(([j, k], sign * own_sign * coefficient));
        }
        if self.cursor.take_token(Token::Other("/")) {
            if !self.cursor.take_token(Token::Number(2.0)) {
                return self.cursor.expected("`2`");
            }
            sum.products[first..].iter_mut().for_each(|(_, coefficient)| *coefficient /= 2.0);
        }
        Ok(())
    }

    /// A number and a comparison that stand before the variables, as in `1 <= x`.
    fn left_limit(&mut self) -> Read<Option<(Sense, f64)>> {
        let cursor = &mut self.cursor;
        let signs = usize::from(matches!(cursor.peek(0), Some(Token::Sign(_))));
        if cursor.peek(signs).and_then(Token::value).is_none()
            || !matches!(cursor.peek(signs + 1), Some(Token::Sense(_)))
        {
            return Ok(None);
        }
        // In `0 >= -1` the number is all of the left side.
        let after = signs + 2 + usize::from(matches!(cursor.peek(signs + 2), Some(Token::Sign(_))));
        let has_variable = match (cursor.peek(after), cursor.peek(after + 1)) {
            (Some(Token::Name(_) | Token::Other("[")), _) => true,
            (_, Some(Token::Name(_))) => !cursor.ends_line(after),
            _ => false,
        };
        if !has_variable {
            return Ok(None);
        }
        let value = cursor.signed_number()?;
        Ok(cursor.sense().map(|sense| (sense.flipped(), value)))
    }

    /// The lower and the upper end that the limits on either side set. There must be one.
    fn ends(&mut self, left: Option<(Sense, f64)>) -> Read<[Option<f64>; 2]> {
        let cursor = &mut self.cursor;
        let right =
            cursor.sense().map(|sense| cursor.signed_number().map(|value| (sense, value))).transpose()?;
        match (left, right) {
            (None, None) => cursor.expected("`<=`, `>=` or `=`"),
            (Some((first, _)), Some((second, _))) if first != second.flipped() || first == Sense::Equal => {
                Err((cursor.line, "the two comparisons of a range must both be `<=`, or both `>=`".into()))
            }
            _ => Ok([Sense::AtMost, Sense::AtLeast].map(|opposite| {
                left.into_iter().chain(right).find(|&(sense, _)| sense != opposite).map(|(_, value)| value)
            })),
        }
    }

    fn constraint(&mut self) -> Read<()> {
        let line = self.cursor.next_line();
        let name = self.cursor.label();
        let left = self.left_limit()?;
        let body = self.sum(false)?;
        let [low, high] = self.ends(left)?;
        // What follows on its line must be a heading or have a label, or else `x >= 2 y` would lose its y.
        if let Some(next) = self.cursor.word(0).filter(|next| next.indent.is_none())
            && !matches!(next.token, Token::Label(_))
            && (spelled(&mut self.cursor, 0).is_none() || self.program.place_of(next.text).is_some())
        {
            return self.cursor.expected("the end of the constraint, whose right side is one number");
        }
        let range = (low.unwrap_or(UNBOUNDED.0), high.unwrap_or(UNBOUNDED.1));
        self.program.rows.push(Row { name, line, body, range });
        Ok(())
    }

    fn variable(&mut self) -> Read<usize> {
        match self.cursor.name() {
            Some(name) => Ok(self.program.column(name, self.cursor.line)),
            None => self.cursor.expected("a variable"),
        }
    }

    fn bound(&mut self) -> Read<()> {
        let left = self.left_limit()?;
        let j = self.variable()?;
        let is_free =
            left.is_none() && self.cursor.word(0).is_some_and(|word| word.text.eq_ignore_ascii_case("free"));
        let ends = if is_free {
            self.cursor.skip(1);
            [Some(UNBOUNDED.0), Some(UNBOUNDED.1)]
        } else {
            self.ends(left)?
        };
        let column = &mut self.program.columns[j];
        for ((end, bound), line) in
            ends.into_iter().zip([&mut column.bounds.0, &mut column.bounds.1]).zip(&mut column.bounded_on)
        {
            if let Some(earlier) = line.filter(|_| is_free && bound.is_finite()) {
                let name = column.name;
                let cause = format!(
                    "`{name:.60}` is free after its bound on line {earlier}, which CBC keeps and other readers drop; \
                    give both ends at once, as in `-inf <= {name:.60} <= 5`"
                );
                return Err((self.cursor.line, cause));
            }
            if let Some(end) = end {
                *bound = end;
                *line = Some(self.cursor.line);
            }
        }
        Ok(())
    }

    fn integer(&mut self, is_binary: bool) -> Read<()> {
        let j = self.variable()?;
        let column = &mut self.program.columns[j];
        column.is_integer = true;
        column.is_binary |= is_binary;
        Ok(())
    }

    /// As in `x: (0, 1) (2, 5)`.
    fn breakpoints(&mut self) -> Read<()> {
        let Some(name) = self.cursor.label() else { return self.cursor.expected("a variable and a colon") };
        let j = self.program.column(name, self.cursor.line);
        let mut points = String::new();
        while let Some(word) = self.cursor.word(0).filter(|word| !matches!(word.token, Token::Label(_)))
            && spelled(&mut self.cursor, 0).is_none()
        {
            points += word.text;
            self.cursor.skip(1);
        }
        let numbers: Option<Vec<f64>> =
            points.split(['(', ',', ')']).filter(|text| !text.is_empty()).map(number).collect();
        let Some(numbers) = numbers.filter(|numbers| numbers.len() % 2 == 0) else {
            return Err((
                self.cursor.line,
                format!("the points of `{name:.60}` must be pairs, as in `(0, 1) (2, 5)`"),
            ));
        };
        self.program.breakpoints.extend(numbers.into_iter().tuples().map(|(value, cost)| (j, value, cost)));
        Ok(())
    }
}
