//! Operations that are within rounding of their limit, as in tanh(20) or 1 + exp(−40). Without one, a model
//! that holds to rounding is not on an asymptote.

use ggn_graph::{Graph, Id, Node, Operation::*};

use super::enclosure::{Enclosure, Pin, Scope};
use crate::arithmetic::interval::Interval;

/// An operation is saturated within so many times its rounding of its limit.
const NEAR: f64 = 100.0;
/// A pin holds it about this share of its rounding away from the limit.
const PINNED_GAP: f64 = 1e-16;

pub(crate) struct Saturation {
    pub node: Id,
    /// Holds it just short of its limit.
    pub pin: Pin,
    /// Whether it is nearer than that already. No precision could follow tanh(1e6).
    pub is_deep: bool,
}

impl Saturation {
    /// If what its sum absorbs is made of powers, as (a − 1)² + 2b² is, the pin that takes
    /// that away, and their bases. It reaches its limit where those are 0.
    pub fn vanishing(&self, graph: &Graph) -> Option<(Pin, Vec<Id>)> {
        let (Node::Apply(Add | Subtract, arguments), Pin::Argument(lesser, _)) =
            (graph.nodes()[self.node], self.pin)
        else {
            return None;
        };
        let (mut open, mut bases) = (vec![arguments[lesser]], Vec::new());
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
        Some((Pin::Argument(lesser, 0.0), bases))
    }
}

pub(crate) fn saturations(scope: &Scope<'_>, near: &Enclosure<f64>) -> Vec<Saturation> {
    let graph = scope.graph;
    let varying = scope.operations().filter(|&(id, ..)| graph.constant(id).is_none());
    let is_inner = graph.within(scope.operations().map(|(id, ..)| id).filter(|&id| graph.bends(id)));
    let saturation = |(node, operation, [a, b]): (Id, _, [Id; 2])| {
        // What overflows within its rounding is saturated all the more.
        let (arguments, rounding) = ([near[a]?, near[b]?], near[node]?.width().min(f64::MAX));
        let lesser = usize::from(arguments[1].abs().high < arguments[0].abs().high);
        let size = arguments[lesser].abs();
        let logarithm_of_gap = match operation {
            // A row's own constant is data, however small.
            Add | Subtract if !is_inner[node] && graph.constant([a, b][lesser]).is_some() => return None,
            Add | Subtract if size.high < NEAR * rounding => size.high.ln(),
            Tanh => -2.0 * size.low,
            Atan => -size.low.ln(),
            Sinh | Cosh => -size.low,
            _ => return None,
        };
        let depth = Some(logarithm_of_gap - rounding.ln()).filter(|&depth| depth < NEAR.ln())?;
        // A deeper one gets a little less, so that two of them keep their order.
        let gap = Some(PINNED_GAP * rounding * (1.0 + 1.0 / (NEAR - depth))).filter(|gap| gap.is_normal())?;
        let side = side_of(arguments[lesser])?;
        let pin = match operation {
            Tanh => Pin::Argument(0, -0.5 * side * gap.ln()),
            Atan => Pin::Argument(0, side / gap),
            Sinh | Cosh => Pin::LesserExponential(gap),
            _ => Pin::Argument(lesser, side * gap),
        };
        Some(Saturation { node, pin, is_deep: depth < PINNED_GAP.ln() })
    };
    varying.filter_map(saturation).collect()
}

/// The sign of a number, unless it may be 0 but for rounding.
fn side_of(value: Interval<f64>) -> Option<f64> {
    let has_sign = !value.holds(0.0) || (value.is_beyond_floats() && (value.low == 0.0 || value.high == 0.0));
    has_sign.then_some(if value.high > 0.0 { 1.0 } else { -1.0 })
}
