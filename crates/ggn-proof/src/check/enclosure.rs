//! Encloses every node of a graph.

use std::collections::BTreeMap;

use ggn_graph::{
    Arithmetic, Constant, Constants, Graph, Id, Node, Operation, Operation::*, Statement, Variable,
};

use super::allowance::{ROUNDING, uncertainty, uncertainty_of_start};
use crate::{
    arithmetic::{
        doubles::{Doubles, is_exact},
        interval::{End, Interval, Precision, apply, closed_domain},
    },
    effort::Stop,
};

/// That a point is a solution.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub x: &'a [f64],
    /// Of this the check takes the bounds, the starts and the tolerance.
    pub statement: &'a Statement,
    pub stop: Stop<'a>,
}

/// An interval for each node, or `None` where it may be undefined.
pub(crate) type Enclosure<E> = Vec<Option<Interval<E>>>;

/// What a node is computed with, in place of the true value.
#[derive(Clone, Copy)]
pub(crate) enum Pin {
    /// Argument 0 or 1 is this.
    Argument(usize, f64),
    /// In sinh(a) or cosh(a), the term exp(−|a|) is this.
    LesserExponential(f64),
}

/// The nodes to enclose, with some of them pinned.
pub(crate) struct Scope<'a> {
    pub graph: &'a Graph,
    pub is_needed: Vec<bool>,
    pub pins: BTreeMap<Id, Pin>,
}

impl<'a> Scope<'a> {
    /// These nodes as they are.
    pub fn of(graph: &'a Graph, nodes: impl IntoIterator<Item = Id>) -> Self {
        Self { graph, is_needed: graph.within(nodes), pins: BTreeMap::new() }
    }

    /// At the point `x`.
    pub fn at<P: Precision>(&self, precision: &mut P, x: impl Iterator<Item = P::End>) -> Enclosure<P::End> {
        let x: Enclosure<P::End> = x.map(|value| Some(Interval::point(value))).collect();
        self.graph.evaluate(&mut Encloser { scope: self, precision, blurs: None }, &x)
    }

    /// Over the rounding of the claimed point, within its bounds, and over that of the constants that no float equals.
    /// A whole number has none.
    /// If the `constants` are rounded, also over their uncertainty, and that of a start or bound that the point is at.
    pub fn around<P: Precision>(
        &self,
        precision: &mut P,
        claim: &Claim<'_>,
        constants: Constants,
    ) -> Enclosure<P::End> {
        let around =
            |(&value, &Variable { start, bounds: (low, high), is_integer, .. }): (&f64, &Variable)| {
                if is_integer {
                    return Some(Interval::point(P::End::exactly(value)));
                }
                let extra = if [low, high].contains(&value) {
                    uncertainty(value, constants)
                } else if value == start {
                    uncertainty_of_start(value, constants)
                } else {
                    0.0
                };
                Some(blurred(value, extra)?.clamped((low - extra, high + extra)))
            };
        let x: Enclosure<P::End> = claim.x.iter().zip(&claim.statement.variables).map(around).collect();
        self.graph.evaluate(&mut Encloser { scope: self, precision, blurs: Some(constants) }, &x)
    }

    /// Over the rounding of `x` and of the constants, whatever the bounds are.
    pub fn around_unbounded(&self, x: &[f64]) -> Enclosure<f64> {
        let x: Enclosure<f64> = x.iter().map(|&value| blurred(value, 0.0)).collect();
        let blurs = Some(Constants::AsWritten);
        self.graph.evaluate(&mut Encloser { scope: self, precision: &mut Doubles, blurs }, &x)
    }

    /// The needed operations, with their arguments.
    pub fn operations(&self) -> impl Iterator<Item = (Id, Operation, [Id; 2])> {
        self.graph.nodes().iter().enumerate().filter_map(|(id, node)| match *node {
            Node::Apply(operation, arguments) if self.is_needed[id] => Some((id, operation, arguments)),
            _ => None,
        })
    }

    /// The quotients and the negative powers, each with its divisor, unless that is a constant.
    pub fn divisions(&self) -> impl Iterator<Item = (Id, Id)> {
        let divisions = self.operations().filter_map(|(id, operation, [a, b])| match operation {
            Divide => Some((id, b)),
            Power if self.graph.constant(b).is_some_and(|exponent| exponent < 0.0) => Some((id, a)),
            _ => None,
        });
        divisions.filter(|&(_, divisor)| self.graph.constant(divisor).is_none())
    }

    /// The nodes whose argument reaches an edge of their domain, each with that argument and that edge.
    pub fn edges_in(&self, values: &Enclosure<f64>) -> Vec<(Id, Id, f64)> {
        let edge = |(id, operation, [a, b]): (Id, Operation, [Id; 2])| {
            let (low, high) = closed_domain(operation, values[b].as_ref()?)?;
            Some((
                id,
                a,
                [low, high]
                    .into_iter()
                    .find(|&end| end.is_finite() && values[a].is_some_and(|a| a.holds(end)))?,
            ))
        };
        self.operations().filter_map(edge).collect()
    }

    /// Whether no argument reaches beyond a closed domain.
    pub fn stays_inside(&self, values: &Enclosure<f64>) -> bool {
        self.operations().all(|(_, operation, [a, b])| {
            let domain = values[b].and_then(|b| closed_domain(operation, &b));
            values[a].is_some_and(|a| domain.is_none_or(|domain| a.clamped(domain) == a))
        })
    }
}

/// An interval around each row's values within these bounds, if it has a value all over them.
pub fn enclose_rows(graph: &Graph, bounds: &[(f64, f64)]) -> Vec<Option<(f64, f64)>> {
    let x: Enclosure<f64> = bounds.iter().map(|&(low, high)| Some(Interval { low, high })).collect();
    let values = graph.evaluate(&mut Everywhere, &x);
    graph.rows().iter().map(|&id| values[id].map(|value| (value.low, value.high))).collect()
}

/// Encloses a node if it has a value all over the intervals of its arguments.
pub(crate) struct Everywhere;

impl Arithmetic for Everywhere {
    type Number = Option<Interval<f64>>;

    fn constant(&mut self, _: Id, constant: Constant<'_>) -> Self::Number {
        Doubles.constant(constant)
    }

    fn apply(&mut self, _: Id, operation: Operation, a: &Self::Number, b: &Self::Number) -> Self::Number {
        apply(&mut Doubles, operation, a.as_ref()?, b.as_ref()?)
    }
}

fn blurred<E: End>(value: f64, extra: f64) -> Option<Interval<E>> {
    let radius = ROUNDING * value.abs() + extra;
    let low = value - radius;
    let high = value + radius;
    (low.is_finite() && high.is_finite()).then(|| Interval { low: E::exactly(low), high: E::exactly(high) })
}

struct Encloser<'a, P> {
    scope: &'a Scope<'a>,
    precision: &'a mut P,
    /// Whether constants are taken over their rounding, and which.
    blurs: Option<Constants>,
}

impl<P: Precision> Arithmetic for Encloser<'_, P> {
    type Number = Option<Interval<P::End>>;

    fn constant(&mut self, id: Id, constant: Constant<'_>) -> Self::Number {
        match self.blurs {
            _ if !self.scope.is_needed[id] => None,
            Some(constants) if !is_exact(constant) => {
                blurred(constant.rounded(), uncertainty(constant.rounded(), constants))
            }
            _ => self.precision.constant(constant),
        }
    }

    #[inline]
    fn apply(&mut self, id: Id, operation: Operation, a: &Self::Number, b: &Self::Number) -> Self::Number {
        let a = a.as_ref().filter(|_| self.scope.is_needed[id])?;
        let b = b.as_ref()?;
        let exactly = |value: f64| Interval::point(P::End::exactly(value));
        match self.scope.pins.get(&id) {
            None => self.within_domain(operation, a, b),
            Some(&Pin::Argument(0, value)) => self.within_domain(operation, &exactly(value), b),
            Some(&Pin::Argument(_, value)) => self.within_domain(operation, a, &exactly(value)),
            Some(&Pin::LesserExponential(lesser)) => {
                let greater = apply(self.precision, Exp, &a.abs(), a)?;
                let sum = apply(
                    self.precision,
                    if operation == Cosh { Add } else { Subtract },
                    &greater,
                    &exactly(lesser),
                )?;
                let is_negative = operation == Sinh && a.low < P::End::exactly(0.0);
                apply(self.precision, Multiply, &sum, &exactly(if is_negative { -0.5 } else { 0.5 }))
            }
        }
    }
}

impl<P: Precision> Encloser<'_, P> {
    /// For the part of `a` that lies in a closed domain.
    #[inline]
    fn within_domain(
        &mut self,
        operation: Operation,
        a: &Interval<P::End>,
        b: &Interval<P::End>,
    ) -> Option<Interval<P::End>> {
        match closed_domain(operation, b) {
            None => apply(self.precision, operation, a, b),
            Some(domain) => {
                apply(self.precision, operation, &a.meets(domain).then(|| a.clone().clamped(domain))?, b)
            }
        }
    }
}

/// Why a node has no enclosure.
pub(crate) fn why_undefined(graph: &Graph, values: &Enclosure<f64>, mut id: Id) -> &'static str {
    while let Some(&argument) = graph.arguments(id).iter().find(|&&argument| values[argument].is_none()) {
        id = argument;
    }
    match graph.nodes()[id] {
        Node::Apply(Divide, [a, _]) if values[a].is_some_and(|a| a.holds(0.0)) => "0/0",
        Node::Apply(Divide, _) => "a division by 0",
        Node::Apply(Log | Log10, _) => "the logarithm of a number that is not positive",
        Node::Apply(Sqrt, _) => "the square root of a negative number",
        Node::Apply(Power, _) => "a power without a real value",
        Node::Apply(Tan, _) => "a pole of tan",
        Node::Apply(Atan2, _) => "the jump of atan2",
        Node::Apply(Asin | Acos | Acosh | Atanh, _) => "an inverse function outside its domain",
        _ => "a number beyond the range of floats",
    }
}
