//! A finished tape, and the nodes that are its rows.

use std::ops::{Add, ControlFlow, Mul};

use rustc_hash::FxHashSet;

use crate::{
    arithmetic::{Arithmetic, Floats},
    derivative::{Direct, Stored, differentiate},
    operation::Operation,
    program::Program,
    recording::Recording,
    tape::{Id, Node, Tape},
};

/// Expressions in some unknowns. Each *row* is one of them.
#[derive(Debug)]
pub struct Graph {
    pub(crate) tape: Tape,
    pub(crate) program: Program,
    pub(crate) recording: Option<Recording>,
    rows: Vec<Id>,
    unknowns: usize,
}

impl Graph {
    /// The tape must name only variables below `unknowns`.
    pub fn new(mut tape: Tape, rows: Vec<Id>, unknowns: usize) -> Self {
        tape.finish();
        Self { program: Program::new(&tape), recording: Recording::new(&tape, &rows), tape, rows, unknowns }
    }

    /// The node of each row.
    pub fn rows(&self) -> &[Id] {
        &self.rows
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// All nodes. Each comes after its arguments.
    pub fn nodes(&self) -> &[Node] {
        &self.tape.nodes
    }

    /// The nodes that a node is computed from.
    pub fn arguments(&self, id: Id) -> &[Id] {
        self.tape.arguments(id)
    }

    /// Whether each node is one of these, or has a part in one.
    pub fn within(&self, nodes: impl IntoIterator<Item = Id>) -> Vec<bool> {
        self.tape.within(nodes)
    }

    /// The same as a set. The time depends only on its size.
    pub fn nodes_within(&self, nodes: impl IntoIterator<Item = Id>) -> FxHashSet<Id> {
        let mut found = FxHashSet::default();
        let mut waiting = Vec::from_iter(nodes);
        while let Some(id) = waiting.pop() {
            if found.insert(id) {
                waiting.extend(self.arguments(id));
            }
        }
        found
    }

    /// The unknowns that these nodes depend on, in ascending order.
    pub fn unknowns_within(&self, nodes: impl IntoIterator<Item = Id>) -> Vec<usize> {
        let mut unknowns: Vec<usize> =
            self.nodes_within(nodes).into_iter().filter_map(|id| self.unknown(id)).collect();
        unknowns.sort_unstable();
        unknowns
    }

    /// The index of the unknown that a node is, if it is one.
    pub fn unknown(&self, id: Id) -> Option<usize> {
        match self.nodes()[id] {
            Node::Variable(j) => Some(j),
            _ => None,
        }
    }

    /// Whether each node is one of these, or is computed from one.
    pub fn dependents(&self, nodes: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut depends = vec![false; self.nodes().len()];
        let mut first = usize::MAX;
        nodes.into_iter().for_each(|id| (depends[id], first) = (true, first.min(id)));
        for id in first..depends.len() {
            depends[id] |= self.arguments(id).iter().any(|&argument| depends[argument]);
        }
        depends
    }

    /// The graph of these nodes alone, in the `unknowns` alone, which must ascend. Any other is a constant, with its
    /// value in `x`. The time depends only on the size of the part.
    pub fn part(&self, mut nodes: Vec<Id>, unknowns: &[usize], x: &[f64]) -> Self {
        let leaf = |j: usize| {
            unknowns.binary_search(&j).map_or_else(|_| Node::Number(x[j].to_bits()), Node::Variable)
        };
        Self::new(self.tape.pruned_with(&mut nodes, leaf), nodes, unknowns.len())
    }

    /// The graph, in so many `unknowns`, of the rows that `edit` makes of these.
    pub fn edited(&self, unknowns: usize, edit: impl FnOnce(&mut Tape, &mut Vec<Id>)) -> Self {
        let mut tape = self.tape.clone();
        let mut rows = self.rows.clone();
        edit(&mut tape, &mut rows);
        Self::new(tape.pruned(&mut rows), rows, unknowns)
    }

    /// A node's value in floats, unless it depends on an unknown.
    pub fn constant(&self, id: Id) -> Option<f64> {
        self.tape.constant(id)
    }

    /// Whether each row is a constant plus multiples of the unknowns, by the way that it is written.
    pub fn linear_rows(&self) -> Vec<bool> {
        let is_bent = self.dependents((0..self.nodes().len()).filter(|&id| self.bends(id)));
        self.rows.iter().map(|&id| !is_bent[id]).collect()
    }

    /// Whether every row is.
    pub fn is_linear(&self) -> bool {
        self.linear_rows().into_iter().all(|is_linear| is_linear)
    }

    /// Whether a node is a nonlinear function of its arguments that vary.
    pub fn bends(&self, id: Id) -> bool {
        let varies = &self.tape.varies;
        match self.nodes()[id] {
            Node::Apply(Operation::Add | Operation::Subtract | Operation::Negate, _) => false,
            Node::Apply(Operation::Multiply, [a, b]) => varies[a] && varies[b],
            Node::Apply(Operation::Divide, [_, b]) => varies[b],
            Node::Apply(..) => varies[id],
            _ => false,
        }
    }

    /// The unknowns in which every row has the period 2π, by the way that it is written.
    pub fn angles(&self) -> Vec<usize> {
        use Operation::*;
        // Whether a whole turn of a node changes no row.
        let mut may_turn = vec![true; self.nodes().len()];
        self.rows.iter().for_each(|&id| may_turn[id] = false);
        let is_whole = |id: Id| {
            let unsigned = if let Node::Apply(Negate, [a, _]) = self.nodes()[id] { a } else { id };
            matches!(self.nodes()[unsigned], Node::Number(bits) if f64::from_bits(bits).fract() == 0.0)
        };
        for (id, &node) in self.nodes().iter().enumerate().rev() {
            let passes = match node {
                Node::Apply(Sin | Cos | Tan, _) => true,
                Node::Apply(Add | Subtract | Negate, _) => may_turn[id],
                Node::Apply(Multiply, [a, b]) => may_turn[id] && (is_whole(a) || is_whole(b)),
                _ => false,
            };
            self.arguments(id).iter().for_each(|&argument| may_turn[argument] &= passes);
        }
        let angle = |(node, may_turn): (&Node, bool)| match *node {
            Node::Variable(j) if may_turn => Some(j),
            _ => None,
        };
        self.nodes().iter().zip(may_turn).filter_map(angle).collect()
    }

    /// The value of every node at `x`, which has an entry for each unknown.
    pub fn evaluate<A: Arithmetic>(&self, arithmetic: &mut A, x: &[A::Number]) -> Vec<A::Number> {
        let mut values = Vec::with_capacity(self.nodes().len());
        for (id, &node) in self.nodes().iter().enumerate() {
            values.push(match (node, self.tape.written(id)) {
                (_, Some(constant)) => arithmetic.constant(id, constant),
                (Node::Apply(operation, [a, b]), _) if !self.tape.varies[id] => {
                    arithmetic.apply(id, operation, &values[a], &values[b])
                }
                _ => A::Number::default(),
            });
        }
        self.program.evaluate(arithmetic, x, &mut values);
        values
    }

    /// The same in floats.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.tape.values.clone();
        self.program.evaluate(&mut Floats, x, &mut values);
        values
    }

    /// The Jacobian of these nodes as (place among them, unknown, entry), in any kind of number. `partial(node, k)` is the derivative of a
    /// node in its argument k.
    pub fn jacobian<N>(
        &self,
        nodes: &[Id],
        one: N,
        partial: impl FnMut(Id, usize) -> N,
    ) -> Vec<(usize, usize, N)>
    where
        N: Clone,
        for<'a> &'a N: Add<Output = N> + Mul<Output = N>,
    {
        let mut stored = Stored { partial, numbers: vec![one], entries: Vec::new() };
        let _ = differentiate(&self.tape, nodes, &mut stored);
        stored.entries
    }

    /// (row, unknown) for each entry of the Jacobian that can be nonzero, row by row.
    pub fn pattern(&self) -> Vec<(usize, usize)> {
        let mut entries = Vec::new();
        let _ = self.visit_pattern(|i, j| {
            entries.push((i, j));
            ControlFlow::Continue(())
        });
        entries
    }

    /// The row in which the Jacobian's entries pass this number, if they do.
    pub fn row_beyond(&self, most: usize) -> Option<usize> {
        let mut count = 0;
        let mut last = 0;
        let note = |i, _| {
            count += 1;
            last = i;
            if count > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.visit_pattern(note).is_break().then_some(last)
    }

    fn visit_pattern(&self, mut visit: impl FnMut(usize, usize) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Some(recording) = &self.recording {
            return recording.pattern().try_for_each(|(i, j)| visit(i, j));
        }
        let partials = vec![0.0; 2 * self.tape.nodes.len()];
        differentiate(&self.tape, &self.rows, &mut Direct(&partials, |i, j, _| visit(i, j)))
    }
}
