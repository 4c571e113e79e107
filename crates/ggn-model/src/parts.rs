//! What a model is made of, whatever its file's format.

use ggn_graph::{Id, Tape};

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
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Whether programs write files of this format, and round its constants.
    pub is_generated: bool,
}
