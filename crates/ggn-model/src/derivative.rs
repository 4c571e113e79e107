//! The Jacobian by automatic differentiation, in time proportional to the model and its nonzeros.
//!
//! Shared nodes cut the tape into trees. One reverse sweep of each tree gives its root's gradient
//! in the variables and in earlier shared nodes. A short gradient is substituted where it is used
//! (forward mode, good for long recurrences in few variables). A long one is left for each equation
//! to expand (reverse mode, good for running sums of many).

use std::{collections::BinaryHeap, ops::Range};

use crate::tape::{Id, Node, Tape};

/// The longest gradient that is substituted.
const SHORT: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Differentiator {
    /// Whether a node is the root of a tree.
    is_root: Vec<bool>,
    /// The gradients of the roots, as ranges of `entries`.
    gradients: Vec<Range<usize>>,
    entries: Vec<(Id, f64)>,
    sums: Sums,
    stack: Vec<(Id, f64)>,
}

/// A sparse vector over the nodes, which gives up its latest node first.
#[derive(Clone, Debug)]
struct Sums {
    values: Vec<Option<f64>>,
    touched: BinaryHeap<Id>,
}

impl Sums {
    fn add(&mut self, id: Id, value: f64) {
        *self.values[id].get_or_insert_with(|| {
            self.touched.push(id);
            0.0
        }) += value;
    }

    fn add_scaled(&mut self, factor: f64, gradient: &[(Id, f64)]) {
        gradient.iter().for_each(|&(id, slope)| self.add(id, chain(factor, slope)));
    }

    fn pop(&mut self) -> Option<(Id, f64)> {
        let id = self.touched.pop()?;
        Some((id, self.values[id].take()?))
    }
}

/// A product in which zero beats infinity, so that x·sqrt(y) has slope 0 in y where x = 0.
fn chain(outer: f64, inner: f64) -> f64 {
    if outer == 0.0 || inner == 0.0 { 0.0 } else { outer * inner }
}

impl Differentiator {
    pub fn new(tape: &Tape, equations: &[Id]) -> Self {
        let count = tape.nodes.len();
        let mut uses = vec![0_usize; count];
        equations.iter().for_each(|&id| uses[id] = 2);
        for id in (0..count).rev() {
            if uses[id] > 0 {
                tape.arguments(id).iter().for_each(|&argument| uses[argument] += 1);
            }
        }
        Self {
            is_root: (0..count)
                .map(|id| uses[id] > 1 && tape.varies[id] && !tape.arguments(id).is_empty())
                .collect(),
            gradients: vec![0..0; count],
            entries: Vec::new(),
            sums: Sums { values: vec![None; count], touched: BinaryHeap::new() },
            stack: Vec::new(),
        }
    }

    /// Calls `visit(equation, variable, slope)` for each entry, at the tape's latest point.
    pub fn jacobian(&mut self, tape: &Tape, equations: &[Id], mut visit: impl FnMut(usize, usize, f64)) {
        self.entries.clear();
        for root in 0..tape.nodes.len() {
            if self.is_root[root] {
                self.sweep_tree(tape, root);
            }
        }
        for (i, &equation) in equations.iter().enumerate() {
            self.sums.add(equation, 1.0);
            while let Some((id, slope)) = self.sums.pop() {
                match tape.nodes[id] {
                    Node::Variable(j) => visit(i, j, slope),
                    _ => self.sums.add_scaled(slope, &self.entries[self.gradients[id].clone()]),
                }
            }
        }
    }

    fn sweep_tree(&mut self, tape: &Tape, root: Id) {
        self.stack.push((root, 1.0));
        while let Some((id, outer)) = self.stack.pop() {
            for (i, &argument) in tape.arguments(id).iter().enumerate().filter(|&(_, &a)| tape.varies[a]) {
                let slope = chain(outer, tape.slope(id, i));
                let gradient = &self.entries[self.gradients[argument].clone()];
                match tape.nodes[argument] {
                    Node::Apply(..) if !self.is_root[argument] => self.stack.push((argument, slope)),
                    Node::Apply(..) if gradient.len() <= SHORT => self.sums.add_scaled(slope, gradient),
                    _ => self.sums.add(argument, slope),
                }
            }
        }
        let first = self.entries.len();
        self.entries.extend(std::iter::from_fn(|| self.sums.pop()));
        self.gradients[root] = first..self.entries.len();
    }
}
