//! A graph's rows as a system.

use std::{fmt, sync::Arc};

use ggn_core::{Check, Evaluation, MatMut, System};
use ggn_graph::{Evaluator, Graph};
use ggn_proof::Verifier;

use crate::check::ExactCheck;

/// A graph's rows, without names and options.
#[derive(Clone)]
pub struct Function {
    evaluator: Evaluator,
    check: Option<Arc<dyn Check>>,
}

impl Function {
    pub(crate) fn unchecked(graph: Arc<Graph>) -> Self {
        Self { evaluator: Evaluator::new(graph), check: None }
    }

    /// That of the verifier's problem, with its check. A callback has none.
    pub fn of(verifier: &Verifier) -> Option<Self> {
        let checker = verifier.checker()?.clone();
        let evaluator = Evaluator::new(checker.graph().clone());
        let check = ExactCheck { checker, constants: verifier.problem().constants };
        Some(Self { evaluator, check: Some(Arc::new(check)) })
    }

    /// The expressions.
    pub fn graph(&self) -> &Arc<Graph> {
        self.evaluator.graph()
    }

    pub(crate) fn with_check(self, check: Arc<dyn Check>) -> Self {
        Self { check: Some(check), ..self }
    }

    /// Calls `visit(equation, unknown, derivative)` for each entry of the Jacobian that can be nonzero.
    pub(crate) fn jacobian_entries(&mut self, x: &[f64], visit: impl FnMut(usize, usize, f64)) -> Evaluation {
        self.move_to(x).map(|()| self.evaluator.jacobian(visit))
    }

    fn move_to(&mut self, x: &[f64]) -> Evaluation {
        if x.len() != self.unknowns() {
            return Err(
                format!("x has {} entries, but the model has {} unknowns", x.len(), self.unknowns()).into()
            );
        }
        self.evaluator.move_to(x);
        Ok(())
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.evaluator.fmt(f)
    }
}

impl System for Function {
    fn equations(&self) -> usize {
        self.graph().rows().len()
    }

    fn unknowns(&self) -> usize {
        self.graph().unknowns()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        self.move_to(x)?;
        f.iter_mut().zip(self.evaluator.values()).for_each(|(f, value)| *f = value);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
        jacobian.fill(0.0);
        self.jacobian_entries(x, |i, j, derivative| jacobian[(i, j)] = derivative)
    }

    fn cost(&self) -> usize {
        // An interpreted node takes as long as about six vectorized multiply-adds.
        6 * self.graph().nodes().len()
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        sizes.fill(0.0);
        if self.move_to(x).is_ok() {
            sizes.iter_mut().zip(self.evaluator.term_sizes()).for_each(|(size, found)| *size = found);
        }
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        Some(self.graph().pattern())
    }

    fn is_linear(&self) -> bool {
        self.graph().is_linear()
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        let mut entries = entries.iter_mut();
        self.jacobian_entries(x, |_, _, derivative| {
            entries.next().into_iter().for_each(|entry| *entry = derivative)
        })
    }

    fn fork(&self) -> Option<Box<dyn System + Send>> {
        Some(Box::new(self.clone()))
    }

    fn check(&self) -> Option<Arc<dyn Check>> {
        self.check.clone()
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        let mut here = self.clone();
        here.move_to(x).ok()?;
        Some(Box::new(Self::unchecked(here.evaluator.domain(margin)?.into())))
    }
}
