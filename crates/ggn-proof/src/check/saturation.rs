//! Operations that are within rounding of their limit, as in tanh(20) or 1 + exp(−40). Without one, a model
//! that holds to rounding is not on an asymptote.

use std::collections::BTreeMap;

use ggn_graph::{Graph, Id, Node, Operation, Operation::*};
use itertools::Itertools;

use super::{
    case::Case,
    enclosure::{Enclosure, Pin, Scope},
};
use crate::arithmetic::{
    big::Big,
    interval::{End, Interval},
};

/// A sum is saturated if its lesser term is within so many times its rounding.
const NEAR: f64 = 100.0;
/// What fades on the way to a limit is so earlier, since a coarser variable may hide the rest of its way.
const FADED: f64 = 1e7;
/// A pin holds it about this share of its rounding away from the limit.
const PINNED_GAP: f64 = 1e-16;
/// Two are equally deep if their gaps differ by less than this share.
const TIE: f64 = 1e-9;
/// Beyond this, higher precision cannot tell a from a + 1.
const LARGEST_ORDERED: f64 = 1e40;

pub(crate) struct Saturation {
    pub node: Id,
    operation: Operation,
    /// The argument that tells how near it is to its limit: its place, its node and its sign.
    place: usize,
    argument: Id,
    side: f64,
    /// How far a pin holds it from there.
    gap: f64,
    /// Whether it is nearer than that already. No precision could follow tanh(1e6).
    pub is_deep: bool,
    /// Whether it is known never to reach its limit.
    pub fades: bool,
}

impl Saturation {
    /// If what its sum absorbs is made of powers, as (a − 1)² + 2b² is, the pin that takes
    /// that away, and their bases. It reaches its limit where those are 0.
    pub fn vanishing(&self, graph: &Graph) -> Option<(Pin, Vec<Id>)> {
        if !matches!(self.operation, Add | Subtract) {
            return None;
        }
        let mut open = vec![self.argument];
        let mut bases = Vec::new();
        let is_positive = |id: Id| graph.constant(id).is_some_and(|value| value > 0.0);
        while let Some(id) = open.pop() {
            match graph.nodes()[id] {
                _ if open.len() + bases.len() > graph.unknowns() => return None,
                Node::Apply(Add, terms) => open.extend(terms),
                Node::Apply(Multiply, [factor, term] | [term, factor]) if is_positive(factor) => {
                    open.push(term)
                }
                Node::Apply(Power, [base, exponent]) if is_positive(exponent) => bases.push(base),
                _ => return None,
            }
        }
        Some((Pin::Argument(self.place, 0.0), bases))
    }

    fn pin(&self, share: f64) -> Pin {
        let gap = share * self.gap;
        match self.operation {
            Tanh => Pin::Argument(0, -0.5 * self.side * gap.ln()),
            Atan => Pin::Argument(0, self.side / gap),
            Sinh | Cosh => Pin::LesserExponential(gap),
            _ => Pin::Argument(self.place, self.side * gap),
        }
    }
}

/// Pins that hold each just short of its limit, and a deeper one a little nearer, so that tanh(a + 1) stays above
/// tanh(a). Also whether that order is known.
pub(crate) fn pins(saturations: &[Saturation], case: &mut Case<'_>) -> (BTreeMap<Id, Pin>, bool) {
    if saturations.len() < 2 {
        return (saturations.iter().map(|saturation| (saturation.node, saturation.pin(1.0))).collect(), true);
    }
    let x = case.claim.x.iter().map(|&value| case.bits.as_written(value)).collect_vec();
    let scope = Scope::of(case.graph, saturations.iter().map(|saturation| saturation.argument));
    let values = scope.at(&mut case.bits, x.into_iter());
    let mut unordered = 0;
    let mut depth = |saturation: &Saturation| {
        let size =
            values[saturation.argument].as_ref().map_or(Interval::point(Big::exactly(0.0)), Interval::abs);
        unordered += usize::from(size.low == Big::exactly(0.0) || size.high > Big::exactly(LARGEST_ORDERED));
        if matches!(saturation.operation, Add | Subtract) { size.negated() } else { size }
    };
    let depths = saturations.iter().map(|saturation| (depth(saturation), saturation));
    let mut pins = BTreeMap::new();
    let mut rank = 0.0;
    let mut last: Option<Big> = None;
    for (depth, saturation) in depths.sorted_by(|a, b| a.0.low.cmp(&b.0.low)) {
        let tie = depth.abs().high.min(Big::exactly(1.0)) * Big::exactly(TIE);
        rank += f64::from(last.is_none_or(|last| &depth.low - last > tie));
        last = Some(depth.high);
        pins.insert(saturation.node, saturation.pin(1.0 + 1.0 / rank));
    }
    (pins, unordered < 2)
}

pub(crate) fn saturations(scope: &Scope<'_>, near: &Enclosure<f64>) -> Vec<Saturation> {
    let graph = scope.graph;
    let varying = scope.operations().filter(|&(id, ..)| graph.constant(id).is_none());
    let is_inner = graph.within(scope.operations().map(|(id, ..)| id).filter(|&id| graph.bends(id)));
    let saturation = |(node, operation, [a, b]): (Id, _, [Id; 2])| {
        // What overflows within its rounding is saturated all the more.
        let rounding = near[node]?.width().min(f64::MAX);
        let place = usize::from(near[b]?.abs().high < near[a]?.abs().high);
        let argument = [a, b][place];
        let size = near[argument]?.abs();
        let logarithm_of_gap = match operation {
            // A row's own constant is data, however small.
            Add | Subtract if !is_inner[node] && graph.constant(argument).is_some() => return None,
            Add | Subtract if size.high < FADED * rounding => size.high.ln(),
            Tanh => -2.0 * size.low,
            Atan => -size.low.ln(),
            Sinh | Cosh => -size.low,
            _ => return None,
        };
        let depth = logarithm_of_gap - rounding.ln();
        let fades = !matches!(operation, Add | Subtract) || fades(graph, argument);
        let gap = PINNED_GAP * rounding;
        if depth >= if fades { FADED.ln() } else { NEAR.ln() } || !gap.is_normal() {
            return None;
        }
        let side = side_of(near[argument]?)?;
        Some(Saturation {
            node,
            operation,
            place,
            argument,
            side,
            gap,
            is_deep: depth < PINNED_GAP.ln(),
            fades,
        })
    };
    varying.filter_map(saturation).collect()
}

/// Whether a term is a multiple of an exponential, or of a reciprocal.
fn fades(graph: &Graph, mut id: Id) -> bool {
    loop {
        id = match graph.nodes()[id] {
            _ if graph.constant(id).is_some() => return false,
            Node::Apply(Exp, _) => return true,
            Node::Apply(Divide, [a, _]) if graph.constant(a).is_some() => return true,
            Node::Apply(Negate, [a, _]) => a,
            Node::Apply(Multiply | Divide, [a, b] | [b, a]) if graph.constant(b).is_some() => a,
            _ => return false,
        }
    }
}

/// The sign of a number, unless it may be 0 but for rounding.
fn side_of(value: Interval<f64>) -> Option<f64> {
    let has_sign = !value.holds(0.0) || (value.is_beyond_floats() && (value.low == 0.0 || value.high == 0.0));
    has_sign.then_some(if value.high > 0.0 { 1.0 } else { -1.0 })
}
