//! The kinds of number that a graph can be evaluated in.

use crate::{Id, Operation};

/// A number as the model has it, before any rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant<'a> {
    /// The shortest decimal that reads as this float, such as 0.1.
    Shortest(f64),
    /// The nearest float, and a decimal with more digits than that has.
    Digits(f64, &'a str),
    /// π.
    Pi,
}

impl Constant<'_> {
    /// The nearest float.
    pub fn rounded(self) -> f64 {
        match self {
            Self::Shortest(value) | Self::Digits(value, _) => value,
            Self::Pi => std::f64::consts::PI,
        }
    }
}

/// How to compute: in floats, in intervals, or in anything else.
pub trait Arithmetic {
    /// The value of a node. The default is never computed with.
    type Number: Clone + Default;

    /// The value of node `id`, which is a constant.
    fn constant(&mut self, id: Id, constant: Constant<'_>) -> Self::Number;

    /// The value of node `id`, from those of its arguments. A function of one argument ignores `b`.
    fn apply(&mut self, id: Id, operation: Operation, a: &Self::Number, b: &Self::Number) -> Self::Number;
}

pub(crate) struct Floats;

impl Arithmetic for Floats {
    type Number = f64;

    fn constant(&mut self, _: Id, constant: Constant<'_>) -> f64 {
        constant.rounded()
    }

    #[inline(always)]
    fn apply(&mut self, _: Id, operation: Operation, a: &f64, b: &f64) -> f64 {
        operation.value(*a, *b)
    }
}
