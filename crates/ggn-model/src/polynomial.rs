//! Sums of terms of degree two at most, as LP and MPS files have them.

use std::collections::BTreeMap;

use ggn_graph::{Graph, Id, Node, Operation, Tape};
use itertools::Itertools;

use crate::MAX_NONZEROS;

/// Equal terms add up.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Polynomial {
    pub constant: f64,
    /// A variable and its coefficient.
    pub terms: Vec<(usize, f64)>,
    /// Two variables and the coefficient of their product.
    pub products: Vec<([usize; 2], f64)>,
}

impl Polynomial {
    /// The node multiplied out, unless it is of a higher degree or no polynomial.
    pub fn of(graph: &Graph, id: Id) -> Option<Self> {
        Self::expanded(graph, id, true)
    }

    fn expanded(graph: &Graph, id: Id, admits_products: bool) -> Option<Self> {
        let mut sum = Self::default();
        // Later nodes come first, so a node that is shared has its whole weight when its turn comes.
        let mut weights = BTreeMap::from([(id, 1.0)]);
        while let Some((id, weight)) = weights.pop_last() {
            let mut pass = |to: Id, share: f64| *weights.entry(to).or_default() += share;
            let (operation, a, b) = match (graph.nodes()[id], graph.constant(id)) {
                (_, Some(value)) => {
                    sum.constant += weight * value;
                    continue;
                }
                (Node::Variable(j), _) => {
                    sum.terms.push((j, weight));
                    continue;
                }
                (Node::Apply(operation, [a, b]), _) => (operation, a, b),
                _ => return None,
            };
            match (operation, graph.constant(a), graph.constant(b)) {
                (Operation::Add | Operation::Subtract, ..) => {
                    pass(a, weight);
                    pass(b, if operation == Operation::Add { weight } else { -weight });
                }
                (Operation::Negate, ..) => pass(a, -weight),
                (Operation::Multiply, Some(factor), _) => pass(b, weight * factor),
                (Operation::Multiply, _, Some(factor)) => pass(a, weight * factor),
                (Operation::Divide, _, Some(divisor)) => pass(a, weight / divisor),
                (Operation::Power, _, Some(1.0)) => pass(a, weight),
                (Operation::Multiply, ..) if admits_products => sum.add_product(graph, [a, b], weight)?,
                (Operation::Power, _, Some(2.0)) if admits_products => {
                    sum.add_product(graph, [a, a], weight)?
                }
                _ => return None,
            }
        }
        Some(sum.collected()).filter(Self::is_finite)
    }

    fn add_product(&mut self, graph: &Graph, [a, b]: [Id; 2], weight: f64) -> Option<()> {
        let first = Self::expanded(graph, a, false)?;
        let second = Self::expanded(graph, b, false)?;
        if self.products.len() + first.terms.len() * second.terms.len() > MAX_NONZEROS {
            return None;
        }
        self.constant += weight * first.constant * second.constant;
        for (factor, other) in [(&first, &second), (&second, &first)] {
            self.terms.extend(factor.terms.iter().map(|&(j, a)| (j, weight * a * other.constant)));
        }
        let pairs = first.terms.iter().cartesian_product(&second.terms);
        self.products.extend(pairs.map(|(&(j, a), &(k, b))| ([j, k], weight * a * b)));
        Some(())
    }

    /// With each term once, in the order of the variables, and none that is 0.
    pub fn collected(self) -> Self {
        fn added<K: Ord + Copy>(terms: impl IntoIterator<Item = (K, f64)>) -> Vec<(K, f64)> {
            let sorted = terms.into_iter().sorted_by_key(|&(key, _)| key);
            let sums = sorted.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
            sums.filter(|&(_, coefficient)| coefficient != 0.0).collect()
        }
        let products = self.products.into_iter().map(|([j, k], a)| ([j.min(k), j.max(k)], a));
        Self { constant: self.constant, terms: added(self.terms), products: added(products) }
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.monomials().all(|(coefficient, _)| coefficient.is_finite())
    }

    /// Each coefficient with its one or two variables.
    pub fn monomials(&self) -> impl Iterator<Item = (f64, &[usize])> {
        let terms = self.terms.iter().map(|(j, a)| (*a, std::slice::from_ref(j)));
        terms.chain(self.products.iter().map(|(pair, a)| (*a, &pair[..])))
    }

    /// The node of all but the constant.
    pub fn push_onto(&self, tape: &mut Tape) -> Id {
        let mut sum = None;
        for (coefficient, variables) in self.monomials().filter(|&(coefficient, _)| coefficient != 0.0) {
            let factor = tape.number(coefficient);
            let mut term = tape.push(Node::Variable(variables[0]));
            if let [j, k] = *variables {
                let (operation, other) = if j == k {
                    (Operation::Power, tape.number(2.0))
                } else {
                    (Operation::Multiply, tape.push(Node::Variable(k)))
                };
                term = tape.push(Node::Apply(operation, [term, other]));
            }
            if coefficient != 1.0 {
                term = tape.push(Node::Apply(Operation::Multiply, [factor, term]));
            }
            sum = Some(sum.map_or(term, |sum| tape.push(Node::Apply(Operation::Add, [sum, term]))));
        }
        sum.unwrap_or_else(|| tape.number(0.0))
    }
}
