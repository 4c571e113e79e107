//! Parses a model statement by statement.

use std::collections::HashMap;

use ggn_graph::Node;

use crate::{
    ModelError,
    constraint::Kind,
    error::Fault,
    expression::{Names, Parser},
    functions,
    lines::statements,
    parts::{Crossed, Equation, Integrality, NamedGroup, Parts, Variable},
    token::{Token, Tokens},
};

#[derive(Default)]
struct Parsed {
    parts: Parts,
    /// The line of each label, and the line of each grouped variable's group.
    labels: HashMap<String, usize>,
    grouped: HashMap<usize, usize>,
    /// Those of the [`TYPES`] that no expression uses as a name.
    types: Vec<&'static str>,
}

/// The words that may end a list of names in a declaration.
const TYPES: [&str; 2] = ["integer", "binary"];

/// Whether the `word` stands in a statement that is no declaration, after its label.
fn uses(code: &str, word: &str) -> bool {
    if !code.contains(word) {
        return false;
    }
    let mut tokens = Tokens::new(code.rsplit(':').next().unwrap_or_default());
    if tokens.take_word("var") || tokens.take_word("free") {
        return false;
    }
    while tokens.next != Token::End && tokens.text() != word {
        tokens.advance();
    }
    tokens.next != Token::End
}

pub(crate) fn parse(file: &str, text: &str, crossed: Crossed) -> Result<Parts, ModelError> {
    let mut parsed = Parsed::default();
    let mut names = Names::from(
        [("pi", Node::Pi), ("inf", Node::Number(f64::INFINITY.to_bits()))]
            .map(|(name, node)| (name.into(), (parsed.parts.tape.push(node), 0))),
    );
    let statements = statements(text);
    parsed.types = TYPES
        .into_iter()
        .filter(|word| !statements.iter().any(|statement| uses(&statement.code, word)))
        .collect();
    for statement in statements {
        parsed
            .add(statement.code.trim_end(), statement.line, &mut names, crossed)
            .map_err(|fault| ModelError::in_statement(file, &statement, fault))?;
    }
    if parsed.parts.variables.is_empty() {
        return Err(ModelError::of_file(file, "the model has no unknowns; declare them as in `var a b c`"));
    }
    if parsed.parts.equations.is_empty() {
        return Err(ModelError::of_file(file, "the model has no equations; write them as in `a + b*c = 2`"));
    }
    Ok(Parts { text: Some(text.into()), ..parsed.parts })
}

impl Parsed {
    fn add(&mut self, code: &str, line: usize, names: &mut Names, crossed: Crossed) -> Result<(), Fault> {
        let mut parser = Parser {
            tokens: Tokens::new(code),
            tape: &mut self.parts.tape,
            names,
            crossed,
            depth: 0,
            premise: None,
        };
        let heading = code.contains(':').then(|| parser.heading()).transpose()?;
        if let Some(heading) = &heading
            && let Some(earlier) = self.labels.insert(heading.label.into(), line)
        {
            let cause = format!("the label `{:.60}` is already used on line {earlier}", heading.label);
            return Err(Fault { span: heading.span.clone(), cause });
        }
        let keyword = ["var", "free", "let"]
            .into_iter()
            .find(|word| heading.is_none() && parser.tokens.take_word(word));
        let named = |kind: Kind, members: Vec<usize>| {
            let heading = heading.as_ref().filter(|heading| heading.kind == kind)?;
            Some(NamedGroup { name: heading.label.into(), members, cost: heading.cost })
        };
        match keyword {
            None if parser.tokens.next == Token::End && heading.is_none() => return Ok(()),
            None if heading.as_ref().is_some_and(|heading| heading.kind == Kind::Group) => {
                self.parts.groups.extend(named(Kind::Group, parser.members(line, &mut self.grouped)?));
            }
            None => {
                let rows = parser.constraint()?;
                if parser.tokens.text() == "sd" && rows.iter().any(|(_, range)| *range != (0.0, 0.0)) {
                    return Err(parser
                        .tokens
                        .fault("only an equation can be a measurement, not an inequality"));
                }
                let (deviation, first) = (parser.deviation()?, self.parts.equations.len());
                let (text, label) = (
                    code.split('\n').map(str::trim).collect::<Vec<_>>().join(" "),
                    heading.as_ref().map(|heading| heading.label.to_owned()),
                );
                for (id, range) in rows {
                    self.parts.residuals.push(id);
                    self.parts.equations.push(Equation {
                        line,
                        text: text.clone(),
                        label: label.clone(),
                        range,
                        deviation,
                    });
                }
                self.parts.soft.extend(named(Kind::Soft, (first..self.parts.equations.len()).collect()));
            }
            Some("let") => parser.definition(line)?,
            Some(word) => parser.declaration(word == "free", line, &self.types, &mut self.parts.variables)?,
        }
        parser.tokens.expect(Token::End, "an operator or the end of the line")
    }
}

impl<'a> Parser<'a> {
    /// The variables of a group. `grouped` has the line of each that is in one already.
    fn members(&mut self, line: usize, grouped: &mut HashMap<usize, usize>) -> Result<Vec<usize>, Fault> {
        let mut members = Vec::new();
        while members.is_empty() || self.tokens.take(Token::Comma) || self.tokens.next == Token::Name {
            let name = self.tokens.text();
            let j = match self.names.get(name).map(|&(id, _)| self.tape.node(id)) {
                _ if self.tokens.next != Token::Name => {
                    return Err(self.tokens.unexpected("the name of a variable"));
                }
                Some(Node::Variable(j)) => j,
                Some(_) => {
                    return Err(self
                        .tokens
                        .fault(format!("`{name:.60}` is no variable, so it cannot be in a group")));
                }
                None => return Err(self.unknown_name(name)),
            };
            if let Some(earlier) = grouped.insert(j, line) {
                return Err(self
                    .tokens
                    .fault(format!("`{name:.60}` is already in the group on line {earlier}")));
            }
            members.push(j);
            self.tokens.advance();
        }
        Ok(members)
    }

    /// `name = expression`.
    fn definition(&mut self, line: usize) -> Result<(), Fault> {
        let name = self.new_name()?;
        self.tokens.expect(Token::Equals, "`=` after the name")?;
        let id = self.expression()?;
        self.names.insert(name.into(), (id, line));
        Ok(())
    }

    /// `names [= start] [in [low, high]] [integer | binary] [cost C]`.
    fn declaration(
        &mut self,
        free: bool,
        line: usize,
        types: &[&str],
        variables: &mut Vec<Variable>,
    ) -> Result<(), Fault> {
        let first = variables.len();
        loop {
            let name = self.new_name()?;
            self.names.insert(name.into(), (self.tape.push(Node::Variable(variables.len())), line));
            variables.push(Variable {
                name: name.into(),
                line,
                start: 0.0,
                bounds: (f64::NEG_INFINITY, f64::INFINITY),
                free,
                cost: 1.0,
                integrality: Integrality::Real,
            });
            if !self.tokens.take(Token::Comma)
                && (self.tokens.next != Token::Name
                    || self.tokens.text() == "in"
                    || self.is_at_cost()
                    || self.is_at_type(types))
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
        if self.tokens.take_word("integer") {
            variables[first..].iter_mut().for_each(|variable| variable.integrality = Integrality::Integer);
        } else if self.tokens.text() == "binary" {
            let (low, high) = variables[first].bounds;
            if (low > 1.0 || high < 0.0) && self.crossed == Crossed::Refuse {
                return Err(self.tokens.fault("a binary is 0 or 1, and its bounds allow neither"));
            }
            self.tokens.advance();
            for variable in &mut variables[first..] {
                variable.integrality = Integrality::Binary;
                variable.bounds = (low.max(0.0), high.min(1.0));
            }
        }
        if free && self.is_at_cost() {
            return Err(self.tokens.fault("a `free` variable is never counted, so it has no cost"));
        }
        if let Some(cost) = self.cost()? {
            variables[first..].iter_mut().for_each(|variable| variable.cost = cost);
        }
        Ok(())
    }

    fn is_at_type(&self, types: &[&str]) -> bool {
        let rest = self.tokens.rest().trim_start();
        types.contains(&self.tokens.text())
            && (rest.is_empty()
                || rest.strip_prefix("cost").is_some_and(|rest| rest.starts_with([' ', '\t'])))
    }

    fn interval(&mut self) -> Result<(f64, f64), Fault> {
        let start = self.tokens.span().start;
        self.tokens.expect(Token::OpenInterval, "`[` after the name `in`")?;
        let low = self.constant("a lower bound", |value| value < f64::INFINITY)?;
        self.tokens.expect(Token::Comma, "`,` between the bounds")?;
        let high = self.constant("an upper bound", |value| value > f64::NEG_INFINITY)?;
        self.tokens.expect(Token::CloseInterval, "`]`")?;
        if low > high && self.crossed == Crossed::Refuse {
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
                    || functions::is_reserved(name)
                    || ["var", "free", "let", "in"].contains(&name) =>
            {
                Err(self.tokens.fault(format!("`{name}` is built in, and cannot be declared")))
            }
            _ => self.tokens.expect(Token::Name, "a name").map(|()| name),
        }
    }
}
