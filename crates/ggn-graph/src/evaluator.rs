//! A graph's values and derivatives in floats. Copies share all but the numbers of their latest point.

use std::{ops::ControlFlow, sync::Arc};

use crate::{
    Graph,
    arithmetic::Floats,
    derivative::{Direct, differentiate},
    domain::add_guards,
};

/// A graph at a point, so that its values and derivatives there share one evaluation.
#[derive(Clone, Debug)]
pub struct Evaluator {
    graph: Arc<Graph>,
    at: Vec<f64>,
    values: Vec<f64>,
    partials: Vec<f64>,
    sizes: Vec<f64>,
}

impl Evaluator {
    /// It stands nowhere until it is [moved](Self::move_to).
    pub fn new(graph: Arc<Graph>) -> Self {
        let values = graph.tape.values.clone();
        Self { at: Vec::new(), partials: vec![0.0; 2 * values.len()], values, sizes: Vec::new(), graph }
    }

    /// What it evaluates.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// Goes to `x`, which must have an entry for each unknown.
    pub fn move_to(&mut self, x: &[f64]) {
        if !self.at.iter().map(|v| v.to_bits()).eq(x.iter().map(|v| v.to_bits())) {
            self.graph.program.evaluate(&mut Floats, x, &mut self.values);
            x.clone_into(&mut self.at);
        }
    }

    /// The value of each row.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.graph.rows().iter().map(|&id| self.values[id])
    }

    /// For each row, about what rounding leaves in its value, over the precision of a float.
    pub fn term_sizes(&mut self) -> impl Iterator<Item = f64> {
        self.graph.program.term_sizes(&self.values, &mut self.sizes);
        self.graph.rows().iter().map(|&id| self.sizes[id])
    }

    /// Calls `visit(row, unknown, partial)` for each entry of the [pattern](Graph::pattern).
    pub fn jacobian(&mut self, mut visit: impl FnMut(usize, usize, f64)) {
        self.graph.program.partials(&self.values, &mut self.partials);
        self.graph.program.temper_partials(&self.values, &mut self.sizes, &mut self.partials);
        match &self.graph.recording {
            Some(recording) => recording.play(&mut self.partials, visit),
            None => {
                let visit = |i, j, partial| {
                    visit(i, j, partial);
                    ControlFlow::Continue(())
                };
                let _ =
                    differentiate(&self.graph.tape, self.graph.rows(), &mut Direct(&self.partials, visit));
            }
        }
    }

    /// Rows whose roots lead from here into the graph's domain, by the share `margin` of how far outside it is.
    pub fn domain(&self, margin: f64) -> Option<Graph> {
        let mut tape = self.graph.tape.clone();
        tape.values.clone_from(&self.values);
        let guards = add_guards(&mut tape, margin);
        (!guards.is_empty()).then(|| Graph::new(tape, guards, self.graph.unknowns()))
    }
}
