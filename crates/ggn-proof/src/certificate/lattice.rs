//! Nodes that take only whole multiples of a *step*, as 6a + 10b does of 2 if a and b are whole.

use dashu_int::ops::{Abs, Gcd};
use dashu_ratio::RBig;
use ggn_graph::{Graph, Node, Operation, Variable};

use crate::arithmetic::{
    doubles::Doubles,
    interval::{Interval, apply},
    rational::{Rationals, bits},
};

type Range = Interval<f64>;

/// A finer step would seldom move an end, and a longer fraction is not worked out.
const FINEST: f64 = 1e-7;
const MOST_BITS: usize = 256;

/// An interval around the step of each node that has one.
pub(super) fn steps(graph: &Graph, variables: &[Variable], rationals: &Rationals) -> Vec<Option<Range>> {
    let mut steps: Vec<Option<RBig>> = Vec::with_capacity(graph.nodes().len());
    for (id, &node) in graph.nodes().iter().enumerate() {
        let step = match (rationals.value(id), node) {
            (Some(constant), _) => Some(constant.clone().abs()),
            (None, Node::Variable(j)) if variables[j].is_integer => Some(RBig::ONE),
            (None, Node::Apply(operation, [a, b])) => {
                step_of(operation, [&steps[a], &steps[b]], rationals.value(b))
            }
            _ => None,
        };
        steps.push(
            step.filter(|step| bits(step.numerator()) + bits(step.denominator().as_ibig()) <= MOST_BITS),
        );
    }
    let enclosed = |(id, step): (usize, Option<RBig>)| {
        let step = step.filter(|_| rationals.value(id).is_none())?;
        let near = Some(step.to_f64().value()).filter(|&near| near >= FINEST)?;
        let is_exact = RBig::try_from(near).is_ok_and(|near| near == step);
        Some(if is_exact {
            Interval::point(near)
        } else {
            Interval { low: near.next_down(), high: near.next_up() }
        })
    };
    steps.into_iter().enumerate().map(enclosed).collect()
}

/// From those of its arguments, and the value of the second if that is a `constant`.
fn step_of(operation: Operation, [a, b]: [&Option<RBig>; 2], constant: Option<&RBig>) -> Option<RBig> {
    let a = a.as_ref()?;
    let b = b.as_ref()?;
    match operation {
        Operation::Add | Operation::Subtract | Operation::Min | Operation::Max => Some(gcd(a, b)),
        Operation::Negate | Operation::Abs => Some(a.clone()),
        Operation::Multiply => Some(a * b),
        Operation::Divide if !constant?.is_zero() => Some(a / b),
        Operation::Power if *constant? == RBig::from(2) => Some(a * a),
        _ => None,
    }
}

fn gcd(a: &RBig, b: &RBig) -> RBig {
    if a.is_zero() || b.is_zero() {
        return a + b;
    }
    let common = (a.numerator() * b.denominator()).gcd(b.numerator() * a.denominator());
    RBig::from_parts(common.into(), a.denominator() * b.denominator())
}

/// From the least multiple of the `step` in the `range` to the greatest, or None if there is none.
pub(super) fn rounded(range: Range, step: Range) -> Option<Range> {
    let inward = |range: Range| range.within(Interval { low: range.low.ceil(), high: range.high.floor() });
    if step == Interval::point(1.0) {
        return inward(range);
    }
    let Some(quotients) = apply(&mut Doubles, Operation::Divide, &range, &step) else { return Some(range) };
    let multiples = apply(&mut Doubles, Operation::Multiply, &inward(quotients)?, &step);
    multiples.map_or(Some(range), |multiples| range.within(multiples))
}
