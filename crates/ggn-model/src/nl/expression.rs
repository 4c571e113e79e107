//! Expressions, which are in prefix form. They may nest to any depth, so nothing here recurses.

use ggn_graph::{
    Id, Node,
    Operation::{self, *},
    Tape,
};

use super::source::{Form, Read, Source};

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
    Unsupported(&'static str),
}

use Operator::*;

/// The operator with this code, and its arguments, unless their count follows.
fn operator(code: i32) -> Option<(Operator, Option<usize>)> {
    const FUNCTIONS: [Operation; 17] = [
        Tanh, Tan, Sqrt, Sinh, Sin, Log10, Log, Exp, Cosh, Cos, Atanh, Atan2, Atan, Asinh, Asin, Acosh, Acos,
    ];
    let plain = |operation: Operation| (Plain(operation), Some(operation.arity()));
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
        4 => (Unsupported("`mod`"), Some(2)),
        13 => (Unsupported("`floor`"), Some(1)),
        14 => (Unsupported("`ceil`"), Some(1)),
        35 | 65 | 72 => (Unsupported("`if`"), Some(3)),
        55 => (Unsupported("`div`"), Some(2)),
        56..=58 => (Unsupported("rounding"), Some(2)),
        PIECEWISE => (Unsupported("a piecewise-linear term"), None),
        34 => (Unsupported(LOGIC), Some(1)),
        20..=24 | 28..=30 | 62 | 63 | 66..=69 | 73 => (Unsupported(LOGIC), Some(2)),
        59..=61 | 70 | 71 | 74 | 75 => (Unsupported(LOGIC), None),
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
}

impl Expressions {
    pub fn new(variables: usize, defined: usize) -> Self {
        Self { tape: Tape::default(), variables, defined: vec![None; defined] }
    }

    pub fn read(&mut self, source: &mut Source<'_>) -> Read<Term> {
        // Operators that wait for arguments, with where those begin and end among the `terms`.
        let (mut open, mut terms) = (Vec::<(Operator, usize, usize)>::new(), Vec::new());
        loop {
            match source.record()?.letter()? {
                b'o' => {
                    let code = source.integer()?;
                    let (operator, arity) = operator(code)
                        .ok_or_else(|| source.fault(format_args!("unknown operator {code}")))?;
                    let count = arity.map_or_else(|| source.record()?.count(), Ok)?;
                    open.push((
                        operator,
                        terms.len(),
                        terms.len() + count * if code == PIECEWISE { 2 } else { 1 },
                    ));
                }
                letter => terms.push(self.leaf(letter, source)?),
            }
            while let Some((operator, first, _)) = open.pop_if(|(_, _, end)| *end == terms.len()) {
                let term = self.combine(operator, &terms[first..]);
                terms.truncate(first);
                terms.push(term);
            }
            if open.is_empty() {
                return Ok(terms[0]);
            }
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
            _ => self.tape.push(Node::Apply(operation, [a, b])),
        }
    }

    fn combine(&mut self, operator: Operator, terms: &[Term]) -> Term {
        match operator {
            Unsupported(name) => Err(name),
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
