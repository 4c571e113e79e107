//! All of a model's expressions as one list, in which equal subexpressions are one node.

use std::{f64::consts::PI, sync::Arc};

use rustc_hash::FxHashMap;

use crate::{arithmetic::Constant, operation::Operation};

/// A node's place on the tape. Its arguments come before it.
pub type Id = usize;

/// One step of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Node {
    /// The bits of a float. It stands for the shortest decimal that reads as that float.
    Number(u64),
    /// A number with more digits than that, by its place among those of the tape.
    Long(usize),
    /// π.
    Pi,
    /// The unknown with this index.
    Variable(usize),
    /// An operation on earlier nodes. A function of one argument repeats it.
    Apply(Operation, [Id; 2]),
}

/// Expressions in the making, for a [`Graph`](crate::Graph).
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub(crate) nodes: Vec<Node>,
    /// Each node's value, if it is constant.
    pub(crate) values: Vec<f64>,
    /// Whether each node depends on a variable.
    pub(crate) varies: Vec<bool>,
    long: Vec<Arc<str>>,
    /// The first operation that has each node as its later argument. Most nodes have no other, so `known` stays small.
    first_users: Vec<Option<Id>>,
    /// The places of all other nodes.
    known: FxHashMap<Node, Id>,
    known_long: FxHashMap<Arc<str>, usize>,
}

impl Tape {
    /// The node of a number.
    pub fn number(&mut self, value: f64) -> Id {
        self.push(Node::Number(value.to_bits()))
    }

    /// The node of a decimal without a sign, such as `1.5e-3`, unless it is outside the range of a float.
    pub fn decimal(&mut self, text: &str) -> Option<Id> {
        let value = text.parse::<f64>().ok()?;
        let digits = significant(text);
        if !value.is_finite() || (value == 0.0 && digits.clone().next().is_some()) {
            return None;
        }
        if text.len() <= f64::DIGITS as usize || digits.eq(significant(&format!("{value:e}"))) {
            return Some(self.number(value));
        }
        let node = self.long(text);
        Some(self.push(node))
    }

    fn long(&mut self, text: &str) -> Node {
        Node::Long(*self.known_long.entry(text.into()).or_insert_with_key(|text| {
            self.long.push(text.clone());
            self.long.len() - 1
        }))
    }

    /// The place of `node`, which is added unless it is there.
    pub fn push(&mut self, node: Node) -> Id {
        let next = self.nodes.len();
        self.first_users.resize(next, None);
        let first = match node {
            Node::Apply(_, [a, b]) => Some(*self.first_users[a.max(b)].get_or_insert(next)),
            _ => None,
        };
        let id = first
            .filter(|&id| id == next || self.nodes[id] == node)
            .unwrap_or_else(|| *self.known.entry(node).or_insert(next));
        if id == next {
            self.append(node);
        }
        id
    }

    fn append(&mut self, node: Node) {
        let (value, varies) = match node {
            Node::Number(bits) => (f64::from_bits(bits), false),
            Node::Long(place) => (self.long[place].parse().unwrap_or(f64::NAN), false),
            Node::Pi => (PI, false),
            Node::Variable(_) => (f64::NAN, true),
            Node::Apply(operation, [a, b]) => {
                (operation.value(self.values[a], self.values[b]), self.varies[a] || self.varies[b])
            }
        };
        self.nodes.push(node);
        self.values.push(value);
        self.varies.push(varies);
    }

    /// A tape with only what the `roots` need. It renumbers them.
    pub fn pruned(&self, roots: &mut [Id]) -> Self {
        self.pruned_with(roots, Node::Variable)
    }

    /// Likewise, with `leaf(j)` in place of each variable j.
    pub(crate) fn pruned_with(&self, roots: &mut [Id], leaf: impl Fn(usize) -> Node) -> Self {
        let mut places = FxHashMap::default();
        let mut waiting = roots.to_vec();
        while let Some(id) = waiting.pop() {
            if places.insert(id, 0).is_none() {
                waiting.extend(self.arguments(id));
            }
        }
        let mut tape = Self::default();
        let mut needed = Vec::from_iter(places.keys().copied());
        needed.sort_unstable();
        for id in needed {
            let node = match self.nodes[id] {
                Node::Apply(operation, arguments) => {
                    Node::Apply(operation, arguments.map(|old| places[&old]))
                }
                Node::Variable(j) => leaf(j),
                Node::Long(place) => tape.long(&self.long[place]),
                number => number,
            };
            places.insert(id, tape.push(node));
        }
        roots.iter_mut().for_each(|id| *id = places[id]);
        tape
    }

    pub(crate) fn within(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|id| is_needed[id] = true);
        for id in (0..is_needed.len()).rev() {
            let is_parent_needed = is_needed[id];
            self.arguments(id).iter().for_each(|&argument| is_needed[argument] |= is_parent_needed);
        }
        is_needed
    }

    /// Frees what only building needs. A node that is pushed later may repeat one from before.
    pub(crate) fn finish(&mut self) {
        (self.first_users, self.known, self.known_long) = Default::default();
    }

    /// The node at this place.
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id]
    }

    /// Its value, unless it depends on a variable.
    pub fn constant(&self, id: Id) -> Option<f64> {
        (!self.varies[id]).then(|| self.values[id])
    }

    /// The number that a node was written as, if it is one.
    pub(crate) fn written(&self, id: Id) -> Option<Constant<'_>> {
        match self.nodes[id] {
            Node::Number(_) => Some(Constant::Shortest(self.values[id])),
            Node::Long(place) => Some(Constant::Digits(self.values[id], &self.long[place])),
            Node::Pi => Some(Constant::Pi),
            Node::Variable(_) | Node::Apply(..) => None,
        }
    }

    pub(crate) fn arguments(&self, id: Id) -> &[Id] {
        match &self.nodes[id] {
            Node::Apply(operation, arguments) => &arguments[..operation.arity()],
            _ => &[],
        }
    }
}

/// The digits of a decimal, from the first that is not 0 to the last.
fn significant(text: &str) -> impl Iterator<Item = u8> + Clone {
    let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
    mantissa.trim_matches(['0', '.']).bytes().filter(u8::is_ascii_digit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_is_added_once_whatever_else_shares_its_arguments() {
        let mut tape = Tape::default();
        let mut pushed: Vec<Node> = (0..3).map(Node::Variable).collect();
        for (a, b) in (0..6).flat_map(|a| (0..6).map(move |b| (b, a))) {
            pushed.extend(
                [Operation::Add, Operation::Multiply].map(|operation| Node::Apply(operation, [a, b])),
            );
        }
        for _ in 0..2 {
            let places: Vec<Id> = pushed.iter().map(|&node| tape.push(node)).collect();
            assert_eq!(places, Vec::from_iter(0..pushed.len()));
        }
        assert_eq!(tape.nodes, pushed);
    }

    #[test]
    fn a_finished_tape_can_be_extended() {
        let mut tape = Tape::default();
        let product = Node::Apply(Operation::Multiply, [tape.number(2.0), tape.number(3.0)]);
        tape.finish();
        let id = tape.push(product);
        assert_eq!((tape.push(product), tape.constant(id)), (id, Some(6.0)));
    }
}
