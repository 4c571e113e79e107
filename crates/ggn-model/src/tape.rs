//! All of a model's expressions as one list, in which equal subexpressions are one node.

use std::collections::HashMap;

use crate::operation::Operation;

/// A node's place on the tape. Its arguments come before it.
pub(crate) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a number.
    Number(u64),
    Variable(usize),
    /// A function of one argument repeats it.
    Apply(Operation, [Id; 2]),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    pub nodes: Vec<Node>,
    /// Each node's value at the latest point.
    pub values: Vec<f64>,
    /// Whether each node depends on a variable.
    pub varies: Vec<bool>,
    known: HashMap<Node, Id>,
}

impl Tape {
    pub fn number(&mut self, value: f64) -> Id {
        self.push(Node::Number(value.to_bits()))
    }

    pub fn push(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            let (value, varies) = match node {
                Node::Number(bits) => (f64::from_bits(bits), false),
                Node::Variable(_) => (f64::NAN, true),
                Node::Apply(operation, [a, b]) => {
                    (operation.value(self.values[a], self.values[b]), self.varies[a] || self.varies[b])
                }
            };
            self.nodes.push(node);
            self.values.push(value);
            self.varies.push(varies);
            self.nodes.len() - 1
        })
    }

    /// Frees what only building needs.
    pub fn finish(&mut self) {
        self.known = HashMap::new();
    }

    pub fn constant(&self, id: Id) -> Option<f64> {
        (!self.varies[id]).then(|| self.values[id])
    }

    pub fn evaluate(&mut self, x: &[f64]) {
        for (id, node) in self.nodes.iter().enumerate() {
            match *node {
                Node::Variable(j) => self.values[id] = x[j],
                Node::Apply(operation, [a, b]) if self.varies[id] => {
                    self.values[id] = operation.value(self.values[a], self.values[b])
                }
                _ => {}
            }
        }
    }

    pub fn arguments(&self, id: Id) -> &[Id] {
        match &self.nodes[id] {
            Node::Apply(operation, arguments) => &arguments[..operation.arity()],
            _ => &[],
        }
    }

    /// The derivative of node `id` in one of its arguments, at the latest point.
    pub fn slope(&self, id: Id, argument: usize) -> f64 {
        match self.nodes[id] {
            Node::Apply(operation, [a, b]) => {
                operation.slope(argument, self.values[a], self.values[b], self.values[id])
            }
            _ => 0.0,
        }
    }

    /// For each node, its rounding error over the precision of a float: the root of the summed squares
    /// of what each number and operation on the way to it adds.
    pub fn term_sizes(&self) -> Vec<f64> {
        let mut sizes = Vec::<f64>::with_capacity(self.nodes.len());
        for (id, &node) in self.nodes.iter().enumerate() {
            let mut parts = [self.values[id].abs(), 0.0, 0.0];
            if let Node::Apply(operation, [a, b]) = node {
                parts[0] = operation.rounding(self.values[a], self.values[b], self.values[id]);
                let has_exact_exponent =
                    operation == Operation::Power && self.constant(b).is_some_and(|b| b.fract() == 0.0);
                for (i, &argument) in
                    self.arguments(id).iter().enumerate().take(if has_exact_exponent { 1 } else { 2 })
                {
                    parts[i + 1] = Some(self.slope(id, i).abs() * sizes[argument])
                        .filter(|_| {
                            f64::EPSILON * sizes[argument]
                                <= operation.straight_for(i, self.values[argument], self.values[b])
                        })
                        .filter(|size| size.is_finite())
                        .unwrap_or(0.0);
                }
            }
            let plain = parts.iter().map(|part| part * part).sum::<f64>();
            sizes.push(if plain.is_normal() {
                plain.sqrt()
            } else {
                parts[0].hypot(parts[1]).hypot(parts[2])
            });
        }
        sizes
    }
}
