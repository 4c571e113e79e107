//! Parses expressions onto the tape. Sums and products are loops, so only nesting uses the stack.

use std::collections::HashMap;

use ggn_graph::{Id, Node, Operation, Tape};

use crate::{
    MAX_NESTING,
    conditional::{Premise, Relation, assuming, choose, compare, guarded, push},
    error::Fault,
    functions::{self, FUNCTIONS},
    parts::Crossed,
    text::nearest,
    token::{Token, Tokens},
};

const ONLY_A_BOUND: &str = "an infinite constant can only be a bound";

/// Each name's node, and the line that declared it, or 0 if it is built in.
pub(crate) type Names = HashMap<String, (Id, usize)>;

pub(crate) struct Parser<'a> {
    pub tokens: Tokens<'a>,
    pub tape: &'a mut Tape,
    pub names: &'a mut Names,
    pub crossed: Crossed,
    pub depth: usize,
    pub premise: Premise,
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Id, Fault> {
        self.chain([(Token::Plus, Operation::Add), (Token::Minus, Operation::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Id, Fault> {
        self.chain([(Token::Times, Operation::Multiply), (Token::Over, Operation::Divide)], Self::signed)
    }

    /// Operands joined from the left by two operators of one precedence.
    fn chain(
        &mut self,
        operators: [(Token, Operation); 2],
        operand: fn(&mut Self) -> Result<Id, Fault>,
    ) -> Result<Id, Fault> {
        let mut left = operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(token, _)| self.tokens.take(*token)) {
            let start = self.tokens.span().start;
            let right = operand(self)?;
            left = self.apply(operation, [left, right], start)?;
        }
        Ok(left)
    }

    /// A power binds tighter than a sign on its left, and groups to the right: −2^3^2 = −(2^(3^2)).
    fn signed(&mut self) -> Result<Id, Fault> {
        if self.depth > MAX_NESTING {
            return Err(self.tokens.fault(format!(
                "the nesting is deeper than the limit of {MAX_NESTING}; name the parts with `let`"
            )));
        }
        self.depth += 1;
        let start = self.tokens.span().start;
        let id = if self.tokens.take(Token::Minus) {
            let operand = self.signed()?;
            self.tape.push(Node::Apply(Operation::Negate, [operand; 2]))
        } else if self.tokens.take(Token::Plus) {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.tokens.take(Token::Power) {
                let exponent = self.signed()?;
                self.apply(Operation::Power, [base, exponent], start)?
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(id)
    }

    fn atom(&mut self) -> Result<Id, Fault> {
        let text = self.tokens.text();
        let id = match self.tokens.next {
            Token::Number => self
                .tape
                .decimal(text)
                .ok_or_else(|| self.tokens.fault("this number is outside the range of a 64-bit float"))?,
            Token::Name => match (self.names.get(text), functions::named(text)) {
                (Some(&(id, _)), _) => id,
                (None, Some(function)) => return self.call(function, text),
                (None, None) if text == "if" => return self.conditional(),
                (None, None) => return Err(self.unknown_name(text)),
            },
            Token::Open => {
                let open = self.tokens.span().start;
                self.tokens.advance();
                let id = self.expression()?;
                return self.tokens.close(open, "an operator or `)`").map(|()| id);
            }
            _ => return Err(self.tokens.unexpected("a number, a name or `(`")),
        };
        self.tokens.advance();
        Ok(id)
    }

    fn call(&mut self, function: Operation, name: &str) -> Result<Id, Fault> {
        let start = self.tokens.span().start;
        self.tokens.advance();
        let open = self.tokens.span().start;
        self.tokens.expect(Token::Open, &format!("`(` after the function name `{name}`"))?;
        let mut arguments = [self.expression()?; 2];
        if function.arity() == 2 {
            self.tokens.expect(Token::Comma, &format!("`,` and a second argument of `{name}`"))?;
            arguments[1] = self.expression()?;
        }
        while matches!(function, Operation::Min | Operation::Max) && self.tokens.take(Token::Comma) {
            arguments = [self.apply(function, arguments, start)?, self.expression()?];
        }
        self.tokens.close(open, &format!("`)` after the last argument of `{name}`"))?;
        self.apply(function, arguments, start)
    }

    /// `if(condition, a, b)`.
    fn conditional(&mut self) -> Result<Id, Fault> {
        self.tokens.advance();
        let open = self.tokens.span().start;
        self.tokens.expect(Token::Open, "`(` after the name `if`, as in `if(x > 0, a, b)`")?;
        let (condition, mut branches) = (self.joined(false)?, [0; 2]);
        for (branch, is_true) in branches.iter_mut().zip([true, false]) {
            self.tokens
                .expect(Token::Comma, "`,` and a value after the name `if`, as in `if(x > 0, a, b)`")?;
            *branch = self.given(condition, is_true, Self::expression)?;
        }
        self.tokens.close(open, "`)` after the last argument of `if`")?;
        if branches.iter().any(|&branch| self.tape.constant(branch).is_some_and(f64::is_infinite)) {
            return Err(Fault { span: open..self.tokens.span().start, cause: ONLY_A_BOUND.into() });
        }
        Ok(choose(self.tape, condition, branches[0], branches[1]))
    }

    /// Conditions joined by `and` if it `needs_all`, and otherwise such conjunctions joined by `or`.
    fn joined(&mut self, needs_all: bool) -> Result<Id, Fault> {
        let (word, operation) = if needs_all { ("and", Operation::Min) } else { ("or", Operation::Max) };
        let operand = |this: &mut Self| if needs_all { this.comparison() } else { this.joined(true) };
        let mut left = operand(self)?;
        while self.tokens.take_word(word) {
            let right = self.given(left, needs_all, operand)?;
            left = push(self.tape, operation, left, right);
        }
        Ok(left)
    }

    fn comparison(&mut self) -> Result<Id, Fault> {
        let left = self.expression()?;
        let relation = match self.tokens.next {
            Token::Less => Relation::Less,
            Token::AtMost => Relation::AtMost,
            Token::Equals => Relation::Equal,
            Token::Unequal => Relation::Unequal,
            Token::AtLeast => Relation::AtLeast,
            Token::Greater => Relation::Greater,
            _ => return Err(self.tokens.unexpected("a comparison, such as `<` or `>=`")),
        };
        self.tokens.advance();
        let right = self.expression()?;
        Ok(compare(self.tape, left, relation, right))
    }

    /// Parses what is used only where the condition is true, or false.
    fn given(
        &mut self,
        condition: Id,
        is_true: bool,
        parse: impl FnOnce(&mut Self) -> Result<Id, Fault>,
    ) -> Result<Id, Fault> {
        let outer = self.premise;
        self.premise = assuming(self.tape, outer, condition, is_true);
        parse(self).inspect(|_| self.premise = outer)
    }

    /// Refuses what would be undefined at every point. `start` is where to show the fault.
    pub fn apply(&mut self, operation: Operation, arguments: [Id; 2], start: usize) -> Result<Id, Fault> {
        let id = guarded(self.tape, self.premise, operation, arguments);
        let [a, b] = arguments.map(|argument| self.tape.constant(argument));
        let cause = match self.tape.constant(id) {
            _ if operation == Operation::Divide && b == Some(0.0) && self.premise.is_none() => {
                "this divides by zero"
            }
            Some(value) if value.is_nan() => "this has no real value",
            None if [a, b].into_iter().flatten().any(f64::is_infinite) => ONLY_A_BOUND,
            _ => return Ok(id),
        };
        Err(Fault { span: start..self.tokens.span().start, cause: cause.into() })
    }

    pub fn unknown_name(&self, name: &str) -> Fault {
        let known = self
            .names
            .keys()
            .map(String::as_str)
            .chain(FUNCTIONS.map(|(name, _)| name))
            .chain(["var", "free", "let"]);
        let hint = match (name, nearest(name, known)) {
            _ if self.tokens.rest().starts_with('[') => "there are no arrays, so write `x[1]` as `x1`".into(),
            _ if self
                .tokens
                .rest()
                .strip_prefix('.')
                .is_some_and(|rest| rest.starts_with(char::is_alphabetic)) =>
            {
                format!("write functions and `pi` without `{name:.60}.`, as in `sin(x)`")
            }
            ("soft" | "group", _) => format!("write `{name} NAME: ...`"),
            ("ln", _) => "the natural logarithm is `log`".into(),
            ("pow" | "power", _) => "write a power as `x^2`".into(),
            ("subject", _) if self.tokens.rest().starts_with(" to ") => "leave out `subject to`".into(),
            ("var" | "free" | "let", _) => "a declaration needs a line of its own".into(),
            (_, Some(near)) => format!("did you mean `{near}`?"),
            (_, None) => "declare it above with `var`, `free` or `let`".into(),
        };
        self.tokens.fault(format!("unknown name `{name:.60}`; {hint}"))
    }
}
