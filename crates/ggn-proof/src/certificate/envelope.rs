//! Linear inequalities that nonlinear terms meet, while their arguments stay in their intervals.

use std::sync::Arc;

use dashu_ratio::RBig;
use ggn_graph::{Bounds, Id, Node, Operation::*};

use super::{ProofGraph, convex::is_positive_semidefinite, line::Curve};
use crate::arithmetic::{
    interval::Interval,
    rational::{Form, shortest_decimal},
};

/// A product with more terms is not multiplied out.
const MOST_TERMS: usize = 400;

/// A linear inequality in a nonlinear term and its arguments. A product is p = a·b, and a quotient a = p/b is taken so too.
#[derive(Clone, Debug)]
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
    /// This product is the sum of the [pairs](ProofGraph::pair) of its factors' terms. For the pair of an equation and a
    /// variable, that is the reformulation-linearization technique, RLT.
    Expansion(Id),
    /// A tangent or a secant: a function of one argument, less a multiple of that, lies in a range.
    Line {
        /// The function.
        node: Id,
        /// The multiple.
        slope: f64,
        /// About where the function has that slope.
        near: f64,
        /// An interval that the argument lies in.
        over: Bounds,
    },
    /// The tangent plane of a constraint's [convex part](ProofGraph::convex_part), in pairs.
    Tangent {
        /// The constraint.
        row: usize,
        /// The value of each term there, by ascending term. One that is left out is 0.
        point: Arc<[(Id, f64)]>,
    },
}

impl ProofGraph {
    /// [p, a, b] with p = a·b, if the node is a product, a square, a quotient or a pair.
    pub fn factors(&self, node: Id) -> Option<[Id; 3]> {
        if let Some([a, b]) = self.members_of_pair(node) {
            return Some([node, a, b]);
        }
        match *self.graph().nodes().get(node)? {
            Node::Apply(Multiply, [a, b]) => Some([node, a, b]),
            Node::Apply(Power, [a, b]) if self.rationals().value(b) == Some(&RBig::from(2)) => {
                Some([node, a, a])
            }
            Node::Apply(Divide, [a, b]) => Some([a, node, b]),
            _ => None,
        }
    }

    /// The argument of a node that is a function of one alone.
    pub fn argument(&self, node: Id) -> Option<Id> {
        self.curve(node).map(|(argument, _)| argument)
    }

    fn curve(&self, node: Id) -> Option<(Id, Curve)> {
        if let Some([_, a, _]) = self.factors(node).filter(|&[product, a, b]| product == node && a == b) {
            return Some((a, Curve { operation: Power, place: 0, constant: Interval::point(2.0) }));
        }
        let Node::Apply(operation, arguments) = *self.graph().nodes().get(node)? else { return None };
        if operation.arity() == 1 {
            return Some((arguments[0], Curve { operation, place: 0, constant: Interval::point(0.0) }));
        }
        let place = (0..2).find(|&place| self.graph().constant(arguments[1 - place]).is_some())?;
        Some((arguments[place], Curve { operation, place, constant: self.constants()[arguments[1 - place]] }))
    }

    /// a·b of a product, multiplied out.
    fn expansion(&self, node: Id) -> Option<Form> {
        let [_, a, b] = self.factors(node)?;
        let [a, b] = [a, b].map(|node| self.form_of(node));
        if a.terms.len() * b.terms.len() > MOST_TERMS {
            return None;
        }
        let products =
            a.terms.iter().flat_map(|(u, c)| b.terms.iter().map(move |(v, d)| (self.pair(*u, *v), c * d)));
        let products = Form { constant: RBig::ZERO, terms: products.collect() };
        let multiples = [(&products, RBig::ONE), (&a, b.constant.clone()), (&b, a.constant.clone())];
        Some(Form::sum(-(&a.constant * &b.constant), multiples.into_iter(), RBig::ONE))
    }

    /// The pairs in the products of constraint `i`, with the sign that makes their sum never negative, if one does.
    pub(super) fn quadratic(&self, i: usize) -> Option<Form> {
        let is_product = |node: Id| self.factors(node).is_some_and(|[product, ..]| product == node);
        let products = self.form(i).terms.iter().filter(|(node, _)| is_product(*node));
        let expansions: Vec<_> =
            products.map(|(node, c)| Some((self.expansion(*node)?, c.clone()))).collect::<Option<_>>()?;
        let whole = Form::sum(RBig::ZERO, expansions.iter().map(|(form, c)| (form, c.clone())), RBig::ONE);
        let pairs = whole.terms.iter().filter_map(|(node, c)| Some((self.members_of_pair(*node)?, c)));
        // Mere squares have their own tangents.
        pairs.clone().find(|([u, v], _)| u != v)?;
        let signed = |sign: i8| pairs.clone().map(move |(pair, c)| (pair, c * RBig::from(sign)));
        let sign = [1, -1].into_iter().find(|&sign| is_positive_semidefinite(signed(sign)))?;
        Some(Form {
            constant: RBig::ZERO,
            terms: signed(sign).map(|([u, v], c)| (self.pair(u, v), c)).collect(),
        })
    }
}

impl Cut {
    /// The term whose equation it rests on. A tangent plane rests only on pairs.
    pub fn node(&self) -> Option<Id> {
        match *self {
            Self::Corner { node, .. }
            | Self::KnownFactor { node, .. }
            | Self::Expansion(node)
            | Self::Line { node, .. } => Some(node),
            Self::Tangent { .. } => None,
        }
    }

    /// Its left side, and what that lies in. None if it does not suit its node.
    pub(super) fn row(&self, graph: &ProofGraph) -> Option<(Form, Bounds)> {
        let exactly = |value: f64| RBig::try_from(value).ok();
        let at_least_zero = (0.0, f64::INFINITY);
        Some(match *self {
            Self::Corner { node, ends: [s, t], is_upper } => {
                let sign = if is_upper[0] == is_upper[1] { 1 } else { -1 };
                (shifted_product(graph, node, exactly(s)?, exactly(t)?, sign)?, at_least_zero)
            }
            Self::KnownFactor { node, factor, value } => {
                let mut shifts = [RBig::ZERO; 2];
                *shifts.get_mut(factor)? = shortest_decimal(value)?;
                let [s, t] = shifts;
                (shifted_product(graph, node, s, t, 1)?, (0.0, 0.0))
            }
            Self::Expansion(node) => {
                let sides = [graph.form_of(graph.factors(node)?[0]), graph.expansion(node)?];
                (Form::sum(RBig::ZERO, sides.iter().zip([RBig::ONE, RBig::NEG_ONE]), RBig::ONE), (0.0, 0.0))
            }
            Self::Line { node, slope, near, over: (low, high) } => {
                let (argument, curve) = graph.curve(node).filter(|_| low <= high && near.is_finite())?;
                let sides = [node, argument].map(|node| graph.form_of(node));
                let form = Form::sum(RBig::ZERO, sides.iter().zip([RBig::ONE, -exactly(slope)?]), RBig::ONE);
                (form, curve.less_line(slope, near, Interval { low, high })?.into())
            }
            Self::Tangent { row, ref point } => {
                let at = |term: Id| {
                    point
                        .binary_search_by_key(&term, |&(term, _)| term)
                        .map_or(Some(RBig::ZERO), |k| exactly(point[k].1))
                };
                let shifted = |(pair, c): &(Id, RBig)| {
                    let [u, v] = graph.members_of_pair(*pair)?;
                    Some((shifted_product(graph, *pair, at(u)?, at(v)?, 1)?, c.clone()))
                };
                let terms: Vec<_> =
                    graph.convex_form(row)?.terms.iter().map(shifted).collect::<Option<_>>()?;
                (
                    Form::sum(RBig::ZERO, terms.iter().map(|(form, c)| (form, c.clone())), RBig::ONE),
                    at_least_zero,
                )
            }
        })
    }
}

/// ±(a − s)(b − t) = ±(p − t·a − s·b + s·t).
fn shifted_product(graph: &ProofGraph, node: Id, s: RBig, t: RBig, sign: i8) -> Option<Form> {
    let forms = graph.factors(node)?.map(|node| graph.form_of(node));
    Some(Form::sum(&s * &t, forms.iter().zip([RBig::ONE, -t, -s]), RBig::from(sign)))
}
