//! What a model is made of, whatever its file's format.

use std::{ops::Range, sync::Arc};

use ggn_graph::{Id, Node, Operation, Tape, UNBOUNDED};

use crate::{
    optimization::Optimization,
    token::{Token, Tokens},
};

pub(crate) const IGNORED_OBJECTIVE: &str =
    "The objective is ignored: ggn looks for the fewest changes that meet the constraints.";

/// An unknown.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its name in the file.
    pub name: String,
    /// The line that declares it, counted from 1, or 0 in an .nl file.
    pub line: usize,
    /// The value from which its move is counted.
    pub start: f64,
    /// The closed interval that it must lie in.
    pub bounds: (f64, f64),
    /// Whether it goes uncounted.
    pub free: bool,
    /// What moving it costs, unless it is in a group.
    pub cost: f64,
    /// The values that the file declares it to take, whether or not integers are [relaxed](LoadOptions::relax_integers).
    pub integrality: Integrality,
    /// Whether it is a [named constant that may move](crate::Model::with_parameters).
    pub is_parameter: bool,
}

impl Variable {
    /// A real one that starts at 0, and has no bounds.
    pub(crate) fn new(name: impl Into<String>, line: usize) -> Self {
        Self {
            name: name.into(),
            line,
            start: 0.0,
            bounds: UNBOUNDED,
            free: false,
            cost: 1.0,
            integrality: Integrality::Real,
            is_parameter: false,
        }
    }
}

/// A `let` of a .ggn file that depends on no variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedConstant {
    /// Its name.
    pub name: String,
    /// The line that defines it.
    pub line: usize,
    /// Its value in floats.
    pub value: f64,
}

/// The values that a variable takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrality {
    /// Any number.
    #[default]
    Real,
    /// Whole numbers.
    Integer,
    /// 0 and 1, even in a repair.
    Binary,
}

/// Where an equation came from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Equation {
    /// Its first line, counted from 1, or 0 in an .nl file.
    pub line: usize,
    /// Its text, on one line and without comments. It is empty in an .nl file.
    pub text: String,
    /// Its label, if it has one.
    pub label: Option<String>,
    /// The interval that its residual must lie in.
    pub range: (f64, f64),
    /// Its standard deviation, if it is a measurement.
    pub deviation: Option<f64>,
}

impl Equation {
    /// Its label, or else its line.
    pub fn name(&self) -> String {
        self.label.clone().unwrap_or_else(|| format!("line {}", self.line))
    }

    /// The expressions of its text: two, or three for a range, or none if it has no text.
    pub fn sides(&self) -> Vec<&str> {
        self.spans().into_iter().map(|span| &self.text[span]).collect()
    }

    /// Where those are in the text.
    pub(crate) fn spans(&self) -> Vec<Range<usize>> {
        let mut tokens = Tokens::new(&self.text);
        let mut spans = vec![Vec::new()];
        let mut depth = 0;
        while tokens.next != Token::End {
            depth += i32::from(tokens.next == Token::Open) - i32::from(tokens.next == Token::Close);
            match tokens.next {
                Token::Colon => spans = vec![Vec::new()],
                Token::Equals | Token::AtMost | Token::AtLeast if depth == 0 => spans.push(Vec::new()),
                _ => spans.last_mut().into_iter().for_each(|side| side.push(tokens.span())),
            }
            tokens.advance();
        }
        if let Some(last) = spans.last_mut().filter(|_| self.deviation.is_some()) {
            last.truncate(
                last.iter().rposition(|span| &self.text[span.clone()] == "sd").unwrap_or(last.len()),
            );
        }
        spans.into_iter().filter_map(|side| Some(side.first()?.start..side.last()?.end)).collect()
    }
}

/// Variables, or the equations of a soft constraint, that make one change.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedGroup {
    /// Its name or label in the file.
    pub name: String,
    /// The indices of the variables or equations.
    pub members: Vec<usize>,
    /// What the change costs.
    pub cost: f64,
}

/// How to read a model file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Admits bounds and ranges whose ends are crossed. A repair can relax those, and any solver refuses them.
    pub to_repair: bool,
    /// Takes integer variables as real ones. They are still written as integers.
    pub relax_integers: bool,
}

impl LoadOptions {
    pub(crate) fn crossed(&self) -> Crossed {
        if self.to_repair { Crossed::Admit } else { Crossed::Refuse }
    }
}

/// What a reader does with a lower bound that is above its upper bound.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Crossed {
    Refuse,
    Admit,
}

#[derive(Default)]
pub(crate) struct Parts {
    pub tape: Tape,
    pub variables: Vec<Variable>,
    pub equations: Vec<Equation>,
    /// Each equation's left side minus its right side, or the middle of a range.
    pub residuals: Vec<Id>,
    pub groups: Vec<NamedGroup>,
    pub soft: Vec<NamedGroup>,
    pub named_constants: Vec<NamedConstant>,
    pub optimization: Optimization,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Whether programs write files of this format, and round its constants.
    pub is_generated: bool,
    /// That of a .ggn file, which may have come through a pipe.
    pub text: Option<Arc<str>>,
}

impl Parts {
    /// Adds `low ≤ body ≤ high`. As in a model file, a single right side is subtracted.
    pub fn add_row(&mut self, body: Id, (low, high): (f64, f64), line: usize, label: Option<String>) {
        let side = match (low.is_finite(), high.is_finite()) {
            (true, false) => low,
            (false, true) => high,
            (true, true) if low == high => low,
            _ => 0.0,
        };
        let right = self.tape.number(side);
        self.residuals.push(if side == 0.0 {
            body
        } else {
            self.tape.push(Node::Apply(Operation::Subtract, [body, right]))
        });
        self.equations.push(Equation {
            line,
            text: String::new(),
            label,
            range: (low - side, high - side),
            deviation: None,
        });
    }
}
