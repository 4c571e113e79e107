//! Parses a model statement by statement.

use std::collections::{HashMap, HashSet};

use ggn_graph::{Id, Node, Operation, UNBOUNDED};

use crate::{
    ModelError,
    constraint::Kind,
    error::Fault,
    expression::{Names, Parser},
    functions,
    lines::statements,
    parts::{Crossed, Equation, Integrality, NamedConstant, NamedGroup, Parts, Variable},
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
    /// The named constants that are to be variables.
    parameters: HashSet<String>,
}

/// What a declaration's reading depends on.
#[derive(Clone, Copy)]
struct Reading<'a> {
    types: &'a [&'a str],
    has_parameters: bool,
}

/// A start or a bound.
#[derive(Clone, Copy)]
enum Given {
    Number(f64),
    /// It depends on a parameter.
    Expression(Id),
}

/// A bound that depends on a parameter, and so has to be a constraint.
struct OpenBound {
    variable: usize,
    is_upper: bool,
    expression: Id,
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
    parse_with(file, text, crossed, HashSet::new())
}

/// Each of the `parameters` is a variable, unless it follows from another. The text must be known to parse without them.
pub(crate) fn parse_with(
    file: &str,
    text: &str,
    crossed: Crossed,
    parameters: HashSet<String>,
) -> Result<Parts, ModelError> {
    let mut parsed = Parsed { parameters, ..Parsed::default() };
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
        let mut open_bounds = Vec::new();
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
            Some("let") => {
                let (name, id) = parser.definition(line)?;
                if let Some(value) = parser.tape.constant(id).filter(|value| value.is_finite()) {
                    self.parts.named_constants.push(NamedConstant { name: name.into(), line, value });
                    if self.parameters.contains(name) {
                        let parameter =
                            Variable { start: value, is_parameter: true, ..Variable::new(name, line) };
                        parser.declare(parameter, &mut self.parts.variables);
                    }
                }
            }
            Some(word) => {
                let reading = Reading { types: &self.types, has_parameters: !self.parameters.is_empty() };
                open_bounds = parser.declaration(word == "free", line, reading, &mut self.parts.variables)?;
            }
        }
        parser.tokens.expect(Token::End, "an operator or the end of the line")?;
        open_bounds.into_iter().for_each(|bound| self.add_bound(bound, line));
        Ok(())
    }

    fn add_bound(&mut self, OpenBound { variable, is_upper, expression }: OpenBound, line: usize) {
        let tape = &mut self.parts.tape;
        let sides = [tape.push(Node::Variable(variable)), expression];
        let excess = tape.push(Node::Apply(Operation::Subtract, sides));
        let range = if is_upper { (UNBOUNDED.0, 0.0) } else { (0.0, UNBOUNDED.1) };
        self.parts.add_row(excess, range, line, None);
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
    fn definition(&mut self, line: usize) -> Result<(&'a str, Id), Fault> {
        let name = self.new_name()?;
        self.tokens.expect(Token::Equals, "`=` after the name")?;
        let id = self.expression()?;
        self.names.insert(name.into(), (id, line));
        Ok((name, id))
    }

    fn declare(&mut self, variable: Variable, variables: &mut Vec<Variable>) {
        let id = self.tape.push(Node::Variable(variables.len()));
        self.names.insert(variable.name.clone(), (id, variable.line));
        variables.push(variable);
    }

    /// `names [= start] [in [low, high]] [integer | binary] [cost C]`.
    fn declaration(
        &mut self,
        free: bool,
        line: usize,
        Reading { types, has_parameters }: Reading<'_>,
        variables: &mut Vec<Variable>,
    ) -> Result<Vec<OpenBound>, Fault> {
        let first = variables.len();
        loop {
            let name = self.new_name()?;
            self.declare(Variable { free, ..Variable::new(name, line) }, variables);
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
        if self.tokens.take(Token::Equals)
            && let Given::Number(start) = self.given_number("a start", f64::is_finite, has_parameters)?
        {
            variables[first..].iter_mut().for_each(|variable| variable.start = start);
        }
        let mut open_bounds = Vec::new();
        if self.tokens.take_word("in") {
            let [low, high] = self.interval(has_parameters)?;
            for (variable, Variable { bounds, .. }) in variables.iter_mut().enumerate().skip(first) {
                for (given, end, is_upper) in [(low, &mut bounds.0, false), (high, &mut bounds.1, true)] {
                    match given {
                        Given::Number(value) => *end = value,
                        Given::Expression(expression) => {
                            open_bounds.push(OpenBound { variable, is_upper, expression });
                        }
                    }
                }
            }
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
        Ok(open_bounds)
    }

    fn is_at_type(&self, types: &[&str]) -> bool {
        let rest = self.tokens.rest().trim_start();
        types.contains(&self.tokens.text())
            && (rest.is_empty()
                || rest.strip_prefix("cost").is_some_and(|rest| rest.starts_with([' ', '\t'])))
    }

    fn interval(&mut self, has_parameters: bool) -> Result<[Given; 2], Fault> {
        let start = self.tokens.span().start;
        self.tokens.expect(Token::OpenInterval, "`[` after the name `in`")?;
        let low = self.given_number("a lower bound", |value| value < f64::INFINITY, has_parameters)?;
        self.tokens.expect(Token::Comma, "`,` between the bounds")?;
        let high = self.given_number("an upper bound", |value| value > f64::NEG_INFINITY, has_parameters)?;
        self.tokens.expect(Token::CloseInterval, "`]`")?;
        if let (Given::Number(low), Given::Number(high), Crossed::Refuse) = (low, high, self.crossed)
            && low > high
        {
            return Err(Fault {
                span: start..self.tokens.span().start,
                cause: format!("the lower bound {low} is above the upper bound {high}"),
            });
        }
        Ok([low, high])
    }

    fn given_number(
        &mut self,
        role: &str,
        allowed: fn(f64) -> bool,
        has_parameters: bool,
    ) -> Result<Given, Fault> {
        let start = self.tokens.span().start;
        let id = self.expression()?;
        let cause = match self.tape.constant(id) {
            Some(value) if allowed(value) => return Ok(Given::Number(value)),
            None if has_parameters => return Ok(Given::Expression(id)),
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
