//! Linear inequalities that a product or a quotient meets while its factors stay in their intervals.

use dashu_ratio::RBig;
use ggn_graph::{Bounds, Id, Node, Operation::*};

use super::ProofGraph;
use crate::arithmetic::rational::{Form, shortest_decimal};

/// A linear inequality in a product p = a·b and its factors. A quotient a = p/b is taken so too.
#[derive(Clone, Copy, Debug)]
pub enum Cut {
    /// McCormick's: (a − an end of a)·(b − an end of b) has a known sign.
    Corner {
        /// The product or the quotient.
        node: Id,
        /// The end of each factor.
        ends: [f64; 2],
        /// Whether each is an upper one.
        is_upper: [bool; 2],
    },
    /// With one factor known the product is linear, and the other needs no bounds.
    KnownFactor {
        /// The product or the quotient.
        node: Id,
        /// 0 for a, and 1 for b.
        factor: usize,
        /// The factor is the shortest decimal that reads as this.
        value: f64,
    },
}

impl ProofGraph {
    /// [p, a, b] with p = a·b, if the node is a product, a square or a quotient.
    pub fn factors(&self, node: Id) -> Option<[Id; 3]> {
        match *self.graph().nodes().get(node)? {
            Node::Apply(Multiply, [a, b]) => Some([node, a, b]),
            Node::Apply(Power, [a, b]) if self.rationals().value(b) == Some(&RBig::from(2)) => {
                Some([node, a, a])
            }
            Node::Apply(Divide, [a, b]) => Some([a, node, b]),
            _ => None,
        }
    }
}

impl Cut {
    /// The product or the quotient.
    pub fn node(self) -> Id {
        match self {
            Self::Corner { node, .. } | Self::KnownFactor { node, .. } => node,
        }
    }

    /// What its left side lies in.
    pub fn range(self) -> Bounds {
        match self {
            Self::Corner { .. } => (0.0, f64::INFINITY),
            Self::KnownFactor { .. } => (0.0, 0.0),
        }
    }

    /// ±(a − s)(b − t) = ±(p − t·a − s·b + s·t).
    pub(super) fn form(self, graph: &ProofGraph) -> Option<Form> {
        let (s, t, sign) = match self {
            Self::Corner { ends: [s, t], is_upper, .. } => (
                RBig::try_from(s).ok()?,
                RBig::try_from(t).ok()?,
                if is_upper[0] == is_upper[1] { 1 } else { -1 },
            ),
            Self::KnownFactor { factor: 0, value, .. } => (shortest_decimal(value)?, RBig::ZERO, 1),
            Self::KnownFactor { factor: 1, value, .. } => (RBig::ZERO, shortest_decimal(value)?, 1),
            Self::KnownFactor { .. } => return None,
        };
        let forms = graph.factors(self.node())?.map(|node| graph.rationals().form(graph.graph(), node));
        Some(Form::sum(&s * &t, forms.iter().zip([RBig::ONE, -t, -s]), RBig::from(sign)))
    }
}
