//! The tape in the form that runs fastest: its operations in runs of one kind, so that no loop has to branch.

use std::ops::Range;

use crate::{
    arithmetic::Arithmetic,
    operation::Operation,
    tape::{Node, Tape},
};

/// Only neighbours on the tape are regrouped, so that their values stay in the cache.
const NEIGHBOURS: usize = 4096;

/// A node, and its arguments.
type Step = (u32, [u32; 2]);

#[derive(Debug)]
pub(crate) struct Program {
    /// (node, unknown).
    variables: Vec<(u32, u32)>,
    steps: Vec<Step>,
    runs: Vec<(Operation, Range<usize>)>,
    /// The size of the terms of each constant node.
    constant_sizes: Vec<f64>,
    /// The square roots and fractional powers.
    roots: Vec<(Operation, Step)>,
    /// Whether each node is a whole constant, which as an exponent adds no error.
    is_whole: Vec<bool>,
}

/// Runs `$body` with `$operation` as a constant if it is a common one, so that the compiler folds its matches.
macro_rules! specialized {
    ($operation:ident, $body:expr) => {
        specialized!($operation, $body, Add, Subtract, Multiply, Divide, Power, Negate)
    };
    ($operation:ident, $body:expr, $($common:ident),*) => {
        match $operation {
            $(Operation::$common => {
                let $operation = Operation::$common;
                $body
            })*
            _ => $body,
        }
    };
}

impl Program {
    pub fn new(tape: &Tape) -> Self {
        let is_whole =
            (0..tape.nodes.len()).map(|id| tape.constant(id).is_some_and(|value| value.fract() == 0.0));
        let mut program = Self {
            variables: Vec::new(),
            steps: Vec::new(),
            runs: Vec::new(),
            constant_sizes: Vec::new(),
            roots: Vec::new(),
            is_whole: is_whole.collect(),
        };
        let mut sizes = vec![0.0; tape.nodes.len()];
        let mut depths = vec![0_u32; tape.nodes.len()];
        for (block, nodes) in tape.nodes.chunks(NEIGHBOURS).enumerate() {
            let first = block * NEIGHBOURS;
            let mut steps = Vec::with_capacity(nodes.len());
            for (id, &node) in (first..).zip(nodes) {
                match node {
                    Node::Number(_) | Node::Long(_) | Node::Pi => sizes[id] = tape.values[id].abs(),
                    Node::Variable(j) => program.variables.push((id as u32, j as u32)),
                    Node::Apply(operation, arguments) => {
                        let step = (id as u32, arguments.map(|argument| argument as u32));
                        if tape.varies[id] {
                            depths[id] = 1 + arguments
                                .map(|a| if a < first { 0 } else { depths[a] })
                                .into_iter()
                                .fold(0, u32::max);
                            steps.push((depths[id], operation, step));
                            let is_root = operation == Operation::Sqrt
                                || (operation == Operation::Power && !program.is_whole[arguments[1]]);
                            program.roots.extend(is_root.then_some((operation, step)));
                        } else {
                            sizes[id] = program.term_size(operation, step, &tape.values, &sizes);
                        }
                    }
                }
            }
            steps.sort_by_key(|&(depth, operation, _)| (depth, operation as u8));
            for run in steps.chunk_by(|a, b| a.1 == b.1) {
                program.runs.push((run[0].1, program.steps.len()..program.steps.len() + run.len()));
                program.steps.extend(run.iter().map(|&(.., step)| step));
            }
        }
        Self { constant_sizes: sizes, ..program }
    }

    fn runs(&self) -> impl Iterator<Item = (Operation, &[Step])> {
        self.runs.iter().map(|(operation, range)| (*operation, &self.steps[range.clone()]))
    }

    /// Brings `values`, which hold those of the constant nodes, to the point `x`.
    pub fn evaluate<A: Arithmetic>(&self, arithmetic: &mut A, x: &[A::Number], values: &mut [A::Number]) {
        self.variables.iter().for_each(|&(id, j)| values[id as usize] = x[j as usize].clone());
        for (operation, steps) in self.runs() {
            specialized!(
                operation,
                for &(id, [a, b]) in steps {
                    values[id as usize] =
                        arithmetic.apply(id as usize, operation, &values[a as usize], &values[b as usize]);
                }
            );
        }
    }

    /// Writes each varying node's derivatives in its two arguments, at twice its place and the next.
    pub fn partials(&self, values: &[f64], partials: &mut [f64]) {
        for (operation, steps) in self.runs() {
            specialized!(
                operation,
                for &(id, [a, b]) in steps {
                    let id = id as usize;
                    let a = values[a as usize];
                    let is_fixed = self.is_whole[b as usize];
                    let b = values[b as usize];
                    partials[2 * id] = operation.partial(0, a, b, values[id]);
                    if operation.arity() == 2 && !(operation == Operation::Power && is_fixed) {
                        partials[2 * id + 1] = operation.partial(1, a, b, values[id]);
                    }
                }
            );
        }
    }

    /// Where terms cancel to 0 under a root, puts the derivative at their rounding in place of an infinite one.
    pub fn temper_partials(&self, values: &[f64], sizes: &mut Vec<f64>, partials: &mut [f64]) {
        let on_edge = self.roots.iter().filter(|(_, (_, [a, _]))| values[*a as usize] == 0.0);
        for (k, &(operation, (id, [a, b]))) in on_edge.enumerate() {
            if k == 0 {
                self.term_sizes(values, sizes);
            }
            let a = f64::EPSILON * sizes[a as usize];
            let b = values[b as usize];
            partials[2 * id as usize] = operation.partial(0, a, b, operation.value(a, b));
        }
    }

    /// For each node, its rounding error over the precision of a float. `sizes` is empty, or from an earlier call.
    pub fn term_sizes(&self, values: &[f64], sizes: &mut Vec<f64>) {
        if sizes.is_empty() {
            sizes.clone_from(&self.constant_sizes);
        }
        self.variables.iter().for_each(|&(id, _)| sizes[id as usize] = values[id as usize].abs());
        for (operation, steps) in self.runs() {
            specialized!(
                operation,
                for &step in steps {
                    sizes[step.0 as usize] = self.term_size(operation, step, values, sizes);
                }
            );
        }
    }

    /// The root of the summed squares of what the operation and each of its arguments add.
    #[inline(always)]
    fn term_size(&self, operation: Operation, (id, arguments): Step, values: &[f64], sizes: &[f64]) -> f64 {
        let [a, b] = arguments.map(|argument| values[argument as usize]);
        let value = values[id as usize];
        let has_exact_exponent = operation == Operation::Power && self.is_whole[arguments[1] as usize];
        let second = if operation.arity() == 2 && !has_exact_exponent {
            inherited(operation, 1, [a, b], value, sizes[arguments[1] as usize])
        } else {
            0.0
        };
        let parts = [
            operation.rounding(a, b, value),
            inherited(operation, 0, [a, b], value, sizes[arguments[0] as usize]),
            second,
        ];
        let plain = parts[0] * parts[0] + parts[1] * parts[1] + parts[2] * parts[2];
        if plain.is_normal() || parts == [0.0; 3] {
            plain.sqrt()
        } else {
            parts[0].hypot(parts[1]).hypot(parts[2])
        }
    }
}

/// What argument `i`, with terms of this `size`, adds to those of the operation. As a closure it would not be inlined.
#[inline(always)]
fn inherited(operation: Operation, i: usize, [a, b]: [f64; 2], value: f64, size: f64) -> f64 {
    let part = operation.partial(i, a, b, value).abs() * size;
    let is_straight = f64::EPSILON * size <= operation.straight_for(i, [a, b][i], b);
    if is_straight && part.is_finite() { part } else { 0.0 }
}
