//! Parses a model statement by statement.

use std::f64::consts::PI;

use crate::{
    Equation, MAX_JACOBIAN_ENTRIES, ModelError, Variable,
    error::Fault,
    expression::{Names, Parser},
    lines::statements,
    operation::Operation,
    tape::{Id, Node, Tape},
    token::{Token, Tokens},
};

#[derive(Default)]
pub(crate) struct Parsed {
    pub tape: Tape,
    pub variables: Vec<Variable>,
    pub equations: Vec<Equation>,
    /// Each equation's left side minus its right side.
    pub residuals: Vec<Id>,
}

pub(crate) fn parse(file: &str, text: &str) -> Result<Parsed, ModelError> {
    let mut parsed = Parsed::default();
    let mut names = Names::from(
        [("pi", PI), ("inf", f64::INFINITY)]
            .map(|(name, value)| (name.into(), (parsed.tape.number(value), 0))),
    );
    for statement in statements(text) {
        parsed
            .add(statement.code.trim_end(), statement.line, &mut names)
            .map_err(|fault| ModelError::in_statement(file, &statement, fault))?;
    }
    if parsed.variables.is_empty() {
        return Err(ModelError::of_file(file, "the model has no unknowns; declare them as in `var a b c`"));
    }
    if parsed.equations.is_empty() {
        return Err(ModelError::of_file(file, "the model has no equations; write them as in `a + b*c = 2`"));
    }
    parsed.tape.finish();
    Ok(parsed)
}

impl Parsed {
    fn add(&mut self, code: &str, line: usize, names: &mut Names) -> Result<(), Fault> {
        let mut parser = Parser { tokens: Tokens::new(code), tape: &mut self.tape, names, depth: 0 };
        let keyword = ["var", "free", "let"].into_iter().find(|word| parser.tokens.take_word(word));
        match keyword {
            None if parser.tokens.next == Token::End => return Ok(()),
            None => {
                self.residuals.push(parser.equation()?);
                self.equations.push(Equation {
                    line,
                    text: code.split('\n').map(str::trim).collect::<Vec<_>>().join(" "),
                });
            }
            Some("let") => parser.definition(line)?,
            Some(word) => parser.declaration(word == "free", line, &mut self.variables)?,
        }
        parser.tokens.expect(Token::End, "an operator or the end of the line")?;
        let (m, n) = (self.equations.len(), self.variables.len());
        if m.saturating_mul(n) > MAX_JACOBIAN_ENTRIES {
            let cause = format!("{m} equations × {n} unknowns is beyond the limit of {MAX_JACOBIAN_ENTRIES}");
            return Err(Fault { span: 0..code.len(), cause });
        }
        Ok(())
    }
}

impl<'a> Parser<'a> {
    /// `left = right`.
    fn equation(&mut self) -> Result<Id, Fault> {
        let left = self.expression()?;
        self.tokens.expect(Token::Equals, "an operator or `=`")?;
        let start = self.tokens.span().start;
        let right = self.expression()?;
        self.apply(Operation::Subtract, [left, right], start)
    }

    /// `name = expression`.
    fn definition(&mut self, line: usize) -> Result<(), Fault> {
        let name = self.new_name()?;
        self.tokens.expect(Token::Equals, "`=` after the name")?;
        let id = self.expression()?;
        self.names.insert(name.into(), (id, line));
        Ok(())
    }

    /// `names [= start] [in [low, high]]`.
    fn declaration(&mut self, free: bool, line: usize, variables: &mut Vec<Variable>) -> Result<(), Fault> {
        let first = variables.len();
        loop {
            let name = self.new_name()?;
            self.names.insert(name.into(), (self.tape.push(Node::Variable(variables.len())), line));
            variables.push(Variable {
                name: name.into(),
                start: 0.0,
                bounds: (f64::NEG_INFINITY, f64::INFINITY),
                free,
            });
            if !self.tokens.take(Token::Comma)
                && (self.tokens.next != Token::Name || self.tokens.text() == "in")
            {
                break;
            }
        }
        if !matches!(self.tokens.next, Token::Equals | Token::Name | Token::End) {
            return Err(self.tokens.unexpected("a name, `=` or `in`"));
        }
        if self.tokens.take(Token::Equals) {
            let start = self.constant("a start", f64::is_finite)?;
            variables[first..].iter_mut().for_each(|variable| variable.start = start);
        }
        if self.tokens.take_word("in") {
            let bounds = self.interval()?;
            variables[first..].iter_mut().for_each(|variable| variable.bounds = bounds);
        }
        Ok(())
    }

    fn interval(&mut self) -> Result<(f64, f64), Fault> {
        let start = self.tokens.span().start;
        self.tokens.expect(Token::OpenInterval, "`[` after the name `in`")?;
        let low = self.constant("a lower bound", |value| value < f64::INFINITY)?;
        self.tokens.expect(Token::Comma, "`,` between the bounds")?;
        let high = self.constant("an upper bound", |value| value > f64::NEG_INFINITY)?;
        self.tokens.expect(Token::CloseInterval, "`]`")?;
        if low > high {
            return Err(Fault {
                span: start..self.tokens.span().start,
                cause: format!("the lower bound {low} is above the upper bound {high}"),
            });
        }
        Ok((low, high))
    }

    fn constant(&mut self, role: &str, allowed: fn(f64) -> bool) -> Result<f64, Fault> {
        let start = self.tokens.span().start;
        let id = self.expression()?;
        let cause = match self.tape.constant(id) {
            Some(value) if allowed(value) => return Ok(value),
            Some(value) => format!("{role} cannot be {value}"),
            None => format!("{role} must be a constant, but this depends on an unknown"),
        };
        Err(Fault { span: start..self.tokens.span().start, cause })
    }

    fn new_name(&mut self) -> Result<&'a str, Fault> {
        let name = self.tokens.text();
        match self.names.get(name) {
            Some(&(_, line)) if line > 0 => {
                Err(self.tokens.fault(format!("`{name:.60}` is already declared on line {line}")))
            }
            known
                if known.is_some()
                    || Operation::named(name).is_some_and(Operation::is_reserved)
                    || ["var", "free", "let", "in"].contains(&name) =>
            {
                Err(self.tokens.fault(format!("`{name}` is built in, and cannot be declared")))
            }
            _ => self.tokens.expect(Token::Name, "a name").map(|()| name),
        }
    }
}
