//! A tape's residuals as a system. Copies share all but the numbers of their latest point.

use std::{ops::ControlFlow, sync::Arc};

use ggn_core::{Evaluation, MatMut, System};

use crate::{
    derivative::{Direct, differentiate},
    domain::add_guards,
    program::Program,
    recording::Recording,
    tape::{Id, Tape},
};

#[derive(Debug)]
struct Compiled {
    tape: Tape,
    residuals: Vec<Id>,
    unknowns: usize,
    program: Program,
    recording: Option<Recording>,
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    compiled: Arc<Compiled>,
    /// The point that `values` holds, so that f and J share one evaluation.
    at: Vec<f64>,
    values: Vec<f64>,
    slopes: Vec<f64>,
    sizes: Vec<f64>,
}

impl Function {
    pub fn new(tape: Tape, residuals: Vec<Id>, unknowns: usize) -> Self {
        let (program, recording) = (Program::new(&tape), Recording::new(&tape, &residuals));
        Self {
            at: Vec::new(),
            values: tape.values.clone(),
            slopes: vec![0.0; 2 * tape.nodes.len()],
            sizes: Vec::new(),
            compiled: Arc::new(Compiled { tape, residuals, unknowns, program, recording }),
        }
    }

    /// The equation in which the Jacobian's entries pass this number, if they do.
    pub fn equation_beyond(&self, most: usize) -> Option<usize> {
        let Compiled { tape, residuals, recording, .. } = &*self.compiled;
        if let Some(recording) = recording {
            return recording.pattern().nth(most).map(|(i, _)| i);
        }
        let (mut count, mut last) = (0, 0);
        let note = |i, _, _| {
            (count, last) = (count + 1, i);
            if count > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        differentiate(tape, residuals, &mut Direct(&self.slopes, note)).is_break().then_some(last)
    }

    /// Calls `visit(equation, unknown, slope)` for each entry of the Jacobian that can be nonzero.
    pub fn jacobian_entries(&mut self, x: &[f64], mut visit: impl FnMut(usize, usize, f64)) -> Evaluation {
        self.move_to(x)?;
        let Compiled { tape, residuals, program, recording, .. } = &*self.compiled;
        program.slopes(&self.values, &mut self.slopes);
        match recording {
            Some(recording) => recording.play(&mut self.slopes, visit),
            None => {
                let visit = |i, j, slope| {
                    visit(i, j, slope);
                    ControlFlow::Continue(())
                };
                let _ = differentiate(tape, residuals, &mut Direct(&self.slopes, visit));
            }
        }
        Ok(())
    }

    fn move_to(&mut self, x: &[f64]) -> Evaluation {
        if x.len() != self.unknowns() {
            return Err(
                format!("x has {} entries, but the model has {} unknowns", x.len(), self.unknowns()).into()
            );
        }
        if !self.at.iter().map(|v| v.to_bits()).eq(x.iter().map(|v| v.to_bits())) {
            self.compiled.program.evaluate(x, &mut self.values);
            x.clone_into(&mut self.at);
        }
        Ok(())
    }
}

impl System for Function {
    fn equations(&self) -> usize {
        self.compiled.residuals.len()
    }

    fn unknowns(&self) -> usize {
        self.compiled.unknowns
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        self.move_to(x)?;
        f.iter_mut().zip(&self.compiled.residuals).for_each(|(f, &id)| *f = self.values[id]);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
        jacobian.fill(0.0);
        self.jacobian_entries(x, |i, j, slope| jacobian[(i, j)] = slope)
    }

    fn cost(&self) -> usize {
        // An interpreted node takes as long as about six vectorized multiply-adds.
        6 * self.values.len()
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        sizes.fill(0.0);
        if self.move_to(x).is_ok() {
            self.compiled.program.term_sizes(&self.values, &mut self.sizes);
            sizes.iter_mut().zip(&self.compiled.residuals).for_each(|(size, &id)| *size = self.sizes[id]);
        }
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        if let Some(recording) = &self.compiled.recording {
            return Some(recording.pattern().collect());
        }
        let mut entries = Vec::new();
        self.jacobian_entries(&vec![0.0; self.unknowns()], |i, j, _| entries.push((i, j))).ok()?;
        Some(entries)
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        let mut entries = entries.iter_mut();
        self.jacobian_entries(x, |_, _, slope| entries.next().into_iter().for_each(|entry| *entry = slope))
    }

    fn fork(&self) -> Option<Box<dyn System + Send>> {
        Some(Box::new(self.clone()))
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        let (mut here, mut tape) = (self.clone(), self.compiled.tape.clone());
        here.move_to(x).ok()?;
        tape.values = here.values;
        let guards = add_guards(&mut tape, margin);
        (!guards.is_empty()).then(|| Box::new(Self::new(tape, guards, x.len())) as Box<dyn System>)
    }
}
