//! Parses equations, inequalities and ranges, and what may stand before and after them.

use ggn_graph::{Id, Operation};

use crate::{error::Fault, expression::Parser, parts::Crossed, token::Token};

/// An expression, and the interval that it must lie in.
pub(crate) type Row = (Id, (f64, f64));

const AT_MOST_ZERO: (f64, f64) = (f64::NEG_INFINITY, 0.0);
const AT_LEAST_ZERO: (f64, f64) = (0.0, f64::INFINITY);

/// What comes before a `:`.
pub(crate) struct Heading<'a> {
    pub kind: Kind,
    pub label: &'a str,
    pub span: std::ops::Range<usize>,
    pub cost: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Labelled,
    Soft,
    Group,
}

impl<'a> Parser<'a> {
    /// `label:`, `soft label [cost C]:` or `group label [cost C]:`.
    pub fn heading(&mut self) -> Result<Heading<'a>, Fault> {
        let kind = match self.tokens.text() {
            _ if self.tokens.rest().trim_start().starts_with(':') => Kind::Labelled,
            "soft" => Kind::Soft,
            "group" => Kind::Group,
            _ => {
                return Err(self
                    .tokens
                    .fault("before a `:` goes a label, `soft` and a label, or `group` and a name"));
            }
        };
        if kind != Kind::Labelled {
            self.tokens.advance();
        }
        let (label, span) = (self.tokens.text(), self.tokens.span());
        self.tokens.expect(Token::Name, "a name as the label")?;
        let cost = if kind == Kind::Labelled { None } else { self.cost()? };
        self.tokens.expect(Token::Colon, "`:` after the name or its `cost`")?;
        Ok(Heading { kind, label, span, cost: cost.unwrap_or(1.0) })
    }

    /// Whether the next token is `cost` as a keyword, not as a name.
    pub fn is_at_cost(&self) -> bool {
        self.tokens.text() == "cost"
            && self.tokens.rest().trim_start().starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
    }

    pub fn cost(&mut self) -> Result<Option<f64>, Fault> {
        self.amount("cost", "a cost cannot be negative", |cost| cost >= 0.0)
    }

    pub fn deviation(&mut self) -> Result<Option<f64>, Fault> {
        self.amount("sd", "an `sd` must be above 0; leave it out for an exact equation", |sd| sd > 0.0)
    }

    /// `word` and a plain number, if `word` is next.
    fn amount(&mut self, word: &str, refusal: &str, allowed: fn(f64) -> bool) -> Result<Option<f64>, Fault> {
        if !self.tokens.take_word(word) {
            return Ok(None);
        }
        let start = self.tokens.span().start;
        let sign = if self.tokens.take(Token::Minus) { -1.0 } else { 1.0 };
        let (number, span) = (self.tokens.text().parse::<f64>(), start..self.tokens.span().end);
        self.tokens.expect(Token::Number, &format!("a plain number after the name `{word}`"))?;
        match number.map(|number| sign * number + 0.0) {
            Ok(number) if number.is_finite() && allowed(number) => Ok(Some(number)),
            Ok(number) if number.is_finite() => Err(Fault { span, cause: refusal.into() }),
            _ => Err(Fault { span, cause: "this number is outside the range of a 64-bit float".into() }),
        }
    }

    /// `a = b`, `a <= b`, `a >= b`, or a range `a <= b <= c`, which is two rows unless its ends are constants.
    pub fn constraint(&mut self) -> Result<Vec<Row>, Fault> {
        let (first, left) = (self.tokens.span().start, self.expression()?);
        let sign = self.tokens.next;
        let range = match sign {
            Token::Equals => (0.0, 0.0),
            Token::AtMost => AT_MOST_ZERO,
            Token::AtLeast => AT_LEAST_ZERO,
            _ => return Err(self.tokens.unexpected("an operator, `=`, `<=` or `>=`")),
        };
        self.tokens.advance();
        let (second, middle) = (self.tokens.span().start, self.expression()?);
        if sign == Token::Equals || !matches!(self.tokens.next, Token::AtMost | Token::AtLeast) {
            return Ok(vec![(self.apply(Operation::Subtract, [left, middle], second)?, range)]);
        }
        if !self.tokens.take(sign) {
            return Err(self
                .tokens
                .fault("both signs of a range must point the same way, as in `1 <= x <= 2`"));
        }
        let (third, right) = (self.tokens.span().start, self.expression()?);
        let (Some(a), Some(b)) = (self.tape.constant(left), self.tape.constant(right)) else {
            let rows = [([left, middle], second), ([middle, right], third)];
            return rows
                .into_iter()
                .map(|(sides, at)| Ok((self.apply(Operation::Subtract, sides, at)?, range)))
                .collect();
        };
        let (low, high) = if sign == Token::AtMost { (a, b) } else { (b, a) };
        if (low > high && self.crossed == Crossed::Refuse)
            || low == f64::INFINITY
            || high == f64::NEG_INFINITY
        {
            return Err(Fault {
                span: first..self.tokens.span().start,
                cause: format!("this range is empty: no number is from {low} up to {high}"),
            });
        }
        Ok(vec![(middle, (low, high))])
    }
}
