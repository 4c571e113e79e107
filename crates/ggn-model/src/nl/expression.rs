//! Expressions, which are in prefix form. They may nest to any depth, so nothing here recurses.

use std::collections::HashSet;

use ggn_graph::{
    Id, Node,
    Operation::{self, *},
    Tape,
};

use super::source::{Form, Read, Source};
use crate::conditional::{Premise, Relation, assuming, choose, compare, guarded, not};

/// A node, or the name of what it would need. That is no fault in an objective, which is ignored.
pub(super) type Term = Result<Id, &'static str>;

#[derive(Clone, Copy)]
enum Operator {
    Plain(Operation),
    /// Joins any number of arguments.
    Listed(Operation),
    Square,
    /// max(a − b, 0).
    Less,
    /// 1 / (1 + exp(−a)).
    Logistic,
    /// |a|^b, with the sign of a.
    SignedPower,
    Compare(Relation),
    Not,
    /// `and` if all must hold, and otherwise `or`.
    Joined {
        needs_all: bool,
    },
    If,
    Unsupported(&'static str),
}

use Operator::*;

/// The operator with this code, and its arguments, unless their count follows.
fn operator(code: i32) -> Option<(Operator, Option<usize>)> {
    const FUNCTIONS: [Operation; 17] = [
        Tanh, Tan, Sqrt, Sinh, Sin, Log10, Log, Exp, Cosh, Cos, Atanh, Atan2, Atan, Asinh, Asin, Acosh, Acos,
    ];
    let plain = |operation: Operation| (Plain(operation), Some(operation.arity()));
    let compared = |relation| (Compare(relation), Some(2));
    Some(match code {
        0..=3 => plain([Add, Subtract, Multiply, Divide][code as usize]),
        5 | 76 | 78 => plain(Power),
        6 => (Less, Some(2)),
        11 => (Listed(Min), None),
        12 => (Listed(Max), None),
        15 => plain(Abs),
        16 => plain(Negate),
        37..=53 => plain(FUNCTIONS[code as usize - 37]),
        54 => (Listed(Add), None),
        77 => (Square, Some(1)),
        79 => (Logistic, Some(1)),
        80 => (SignedPower, Some(2)),
        20 | 21 => (Joined { needs_all: code == 21 }, Some(2)),
        22..=24 => compared([Relation::Less, Relation::AtMost, Relation::Equal][code as usize - 22]),
        28..=30 => compared([Relation::AtLeast, Relation::Greater, Relation::Unequal][code as usize - 28]),
        34 => (Not, Some(1)),
        35 | 65 | 72 => (If, Some(3)),
        70 | 71 => (Joined { needs_all: code == 70 }, None),
        4 => (Unsupported("`mod`"), Some(2)),
        13 => (Unsupported("`floor`"), Some(1)),
        14 => (Unsupported("`ceil`"), Some(1)),
        55 => (Unsupported("`div`"), Some(2)),
        56..=58 => (Unsupported("rounding"), Some(2)),
        PIECEWISE => (Unsupported("a piecewise-linear term"), None),
        62 | 63 | 66..=69 | 73 => (Unsupported(LOGIC), Some(2)),
        59..=61 | 74 | 75 => (Unsupported(LOGIC), None),
        _ => return None,
    })
}

const PIECEWISE: i32 = 64;
const LOGIC: &str = "a logical operator";

pub(super) struct Expressions {
    pub tape: Tape,
    variables: usize,
    /// The defined variables that have been read.
    pub defined: Vec<Option<Term>>,
    premise: Premise,
    /// The nodes that are known to be 1 or 0.
    conditions: HashSet<Id>,
}

/// An operator that waits for its arguments.
struct Open {
    operator: Operator,
    /// Where those begin and end among the terms.
    first: usize,
    end: usize,
    premise: Premise,
}

impl Expressions {
    pub fn new(variables: usize, defined: usize) -> Self {
        Self {
            tape: Tape::default(),
            variables,
            defined: vec![None; defined],
            premise: None,
            conditions: HashSet::new(),
        }
    }

    pub fn read(&mut self, source: &mut Source<'_>) -> Read<Term> {
        let (mut open, mut terms) = (Vec::<Open>::new(), Vec::new());
        loop {
            match source.record()?.letter()? {
                b'o' => {
                    let code = source.integer()?;
                    let (operator, arity) = operator(code)
                        .ok_or_else(|| source.fault(format_args!("unknown operator {code}")))?;
                    let count = arity.map_or_else(|| source.record()?.count(), Ok)?;
                    let (first, count) = (terms.len(), count * if code == PIECEWISE { 2 } else { 1 });
                    open.push(Open { operator, first, end: first + count, premise: self.premise });
                }
                letter => terms.push(self.leaf(letter, source)?),
            }
            while let Some(Open { operator, first, premise, .. }) =
                open.pop_if(|open| open.end == terms.len())
            {
                self.premise = premise;
                let term = self.combine(operator, &terms[first..]);
                self.conditions
                    .extend(term.ok().filter(|_| matches!(operator, Compare(_) | Not | Joined { .. })));
                terms.truncate(first);
                terms.push(term);
            }
            let Some(innermost) = open.last() else { return Ok(terms[0]) };
            self.premise = self.premise_after(innermost, &terms[innermost.first..]);
        }
    }

    fn leaf(&mut self, letter: u8, source: &mut Source<'_>) -> Read<Term> {
        let number = match letter {
            b'n' => source.real()?,
            b'l' => source.integer()?.into(),
            b's' => source.short()?.into(),
            b'v' => return self.variable(source),
            b'h' if source.form == Form::Text => return Ok(Err("a string")),
            b'h' => return source.name().map(|_| Err("a string")),
            b'f' => return Err(source.fault("imported functions are not supported")),
            _ => {
                return Err(source
                    .fault(format_args!("expected an expression, but found `{}`", letter.escape_ascii())));
            }
        };
        Ok(if number.is_finite() { Ok(self.tape.number(number)) } else { Err("an infinite constant") })
    }

    fn variable(&mut self, source: &mut Source<'_>) -> Read<Term> {
        let j = source.index(self.variables + self.defined.len(), "variable")?;
        let Some(place) = j.checked_sub(self.variables) else {
            return Ok(Ok(self.tape.push(Node::Variable(j))));
        };
        self.defined[place]
            .ok_or_else(|| source.fault(format_args!("variable {j} is used before it is defined")))
    }

    /// Reads `count` pairs of a variable and its coefficient, and returns their sum.
    pub fn read_linear(&mut self, count: usize, source: &mut Source<'_>) -> Read<Term> {
        let mut sum = Ok(self.tape.number(0.0));
        for _ in 0..count {
            let (variable, coefficient) = (self.variable(source.record()?)?, source.finite()?);
            if coefficient != 0.0 {
                let factor = self.tape.number(coefficient);
                let term = if coefficient == 1.0 {
                    variable
                } else {
                    variable.map(|id| self.apply(Multiply, factor, id))
                };
                sum = self.sum(sum, term);
            }
        }
        Ok(sum)
    }

    pub fn sum(&mut self, a: Term, b: Term) -> Term {
        Ok(self.apply(Add, a?, b?))
    }

    pub fn apply(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        match (operation, self.tape.constant(a), self.tape.constant(b)) {
            (Add | Subtract, _, Some(0.0)) => a,
            (Add, Some(0.0), _) => b,
            _ => guarded(&mut self.tape, self.premise, operation, [a, b]),
        }
    }

    /// Any number but 0 is true.
    fn condition(&mut self, id: Id) -> Id {
        if self.conditions.contains(&id) {
            return id;
        }
        let zero = self.tape.number(0.0);
        compare(&mut self.tape, id, Relation::Unequal, zero)
    }

    /// What holds where the operator's next argument is used, after these `earlier` ones.
    fn premise_after(&mut self, open: &Open, earlier: &[Term]) -> Premise {
        let (outer, condition, is_true) = match (open.operator, earlier) {
            (If, &[Ok(condition), ..]) => (open.premise, condition, earlier.len() == 1),
            (Joined { needs_all }, &[.., Ok(condition)]) => (self.premise, condition, needs_all),
            _ => return self.premise,
        };
        let condition = self.condition(condition);
        assuming(&mut self.tape, outer, condition, is_true)
    }

    fn combine(&mut self, operator: Operator, terms: &[Term]) -> Term {
        match operator {
            Unsupported(name) => Err(name),
            Compare(relation) => Ok(compare(&mut self.tape, terms[0]?, relation, terms[1]?)),
            Not => Ok(self.condition(terms[0]?)).map(|condition| not(&mut self.tape, condition)),
            Joined { needs_all } => {
                let (operation, empty) =
                    (if needs_all { Min } else { Max }, self.tape.number(needs_all.into()));
                terms.iter().try_fold(empty, |joined, &term| {
                    let condition = self.condition(term?);
                    Ok(self.apply(operation, joined, condition))
                })
            }
            If => {
                let condition = self.condition(terms[0]?);
                Ok(choose(&mut self.tape, condition, terms[1]?, terms[2]?))
            }
            Logistic => {
                // By tanh the left tail would lose its digits.
                let (one, opposite) = (self.tape.number(1.0), self.apply(Negate, terms[0]?, terms[0]?));
                let odds = self.apply(Exp, opposite, opposite);
                let sum = self.apply(Add, one, odds);
                Ok(self.apply(Divide, one, sum))
            }
            SignedPower => {
                let (base, [minus, zero, plus]) = (terms[0]?, [-1.0, 0.0, 1.0].map(|n| self.tape.number(n)));
                let is_positive = compare(&mut self.tape, base, Relation::AtLeast, zero);
                let (sign, size) =
                    (choose(&mut self.tape, is_positive, plus, minus), self.apply(Abs, base, base));
                let power = self.apply(Power, size, terms[1]?);
                Ok(self.apply(Multiply, sign, power))
            }
            Plain(operation) => Ok(self.apply(operation, terms[0]?, terms[terms.len() - 1]?)),
            Listed(Add) if terms.is_empty() => Ok(self.tape.number(0.0)),
            Listed(operation) => {
                let joined = terms.iter().copied().reduce(|a, b| Ok(self.apply(operation, a?, b?)));
                joined.unwrap_or(Err("an empty `min` or `max`"))
            }
            Square => {
                let two = self.tape.number(2.0);
                Ok(self.apply(Power, terms[0]?, two))
            }
            Less => {
                let (difference, zero) = (self.apply(Subtract, terms[0]?, terms[1]?), self.tape.number(0.0));
                Ok(self.apply(Max, difference, zero))
            }
        }
    }
}
