//! The sweeps that give the Jacobian, as a flat list of multiply-adds.

use std::ops::ControlFlow;

use crate::{
    derivative::{Accumulator, chain, differentiate},
    operation::Operation,
    tape::{Id, Node, Tape},
};

/// A longer list would take too much memory, so such a model makes its sweeps anew each time.
const MOST_STEPS: usize = 20_000_000;
/// The places of 0 and 1, in the derivatives of the first node. That is never an operation.
const ZERO: u32 = 0;
const ONE: u32 = 1;

/// Its numbers are the nodes' derivatives, and then the result of each step.
#[derive(Debug)]
pub(crate) struct Recording {
    partials: usize,
    /// The places of [sum, outer, inner].
    steps: Vec<[u32; 3]>,
    /// [equation, unknown, place].
    entries: Vec<[u32; 3]>,
}

struct Recorder<'a>(&'a Tape, Recording);

impl Accumulator for Recorder<'_> {
    type Number = u32;

    const ONE: u32 = ONE;

    fn partial(&mut self, id: Id, argument: usize) -> u32 {
        match (self.0.nodes[id], argument) {
            (Node::Apply(Operation::Add, _), _) | (Node::Apply(Operation::Subtract, _), 0) => ONE,
            _ => (2 * id + argument) as u32,
        }
    }

    fn add_product(&mut self, sum: Option<u32>, outer: u32, inner: u32) -> u32 {
        let Recording { partials, steps, .. } = &mut self.1;
        match (sum, outer, inner) {
            (None, ONE, other) | (None, other, ONE) => other,
            _ => {
                steps.extend((steps.len() < MOST_STEPS).then_some([sum.unwrap_or(ZERO), outer, inner]));
                (*partials + steps.len() - 1) as u32
            }
        }
    }

    fn entry(&mut self, equation: usize, unknown: usize, place: u32) -> ControlFlow<()> {
        self.1.entries.push([equation as u32, unknown as u32, place]);
        let is_full = self.1.steps.len() + self.1.entries.len() >= MOST_STEPS;
        if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Recording {
    /// `None` if it would be too long.
    pub fn new(tape: &Tape, equations: &[Id]) -> Option<Self> {
        let mut recorder =
            Recorder(tape, Self { partials: 2 * tape.nodes.len(), steps: Vec::new(), entries: Vec::new() });
        differentiate(tape, equations, &mut recorder).is_continue().then_some(recorder.1)
    }

    /// (equation, unknown) for each entry.
    pub fn pattern(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.entries.iter().map(|&[i, j, _]| (i as usize, j as usize))
    }

    /// Calls `visit(equation, unknown, partial)` for each entry. `numbers` must begin with the nodes' derivatives.
    pub fn play(&self, numbers: &mut Vec<f64>, mut visit: impl FnMut(usize, usize, f64)) {
        // A graph without rows has no first node.
        numbers.resize((self.partials + self.steps.len()).max(2), 0.0);
        numbers[ZERO as usize] = 0.0;
        numbers[ONE as usize] = 1.0;
        for (place, step) in (self.partials..).zip(&self.steps) {
            let [sum, outer, inner] = step.map(|from| numbers[from as usize]);
            numbers[place] = sum + chain(outer, inner);
        }
        self.entries
            .iter()
            .for_each(|&[i, j, place]| visit(i as usize, j as usize, numbers[place as usize] + 0.0));
    }
}
