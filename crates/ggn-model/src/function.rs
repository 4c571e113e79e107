//! A graph's rows as a system.

use std::sync::Arc;

use ggn_core::{Check, Evaluation, MatMut, System};
use ggn_graph::{Evaluator, Graph};
use ggn_proof::ExactCheck;

/// A model's equations, without its names and options.
#[derive(Clone, Debug)]
pub struct Function {
    evaluator: Evaluator,
    check: Option<Arc<ExactCheck>>,
}

impl Function {
    pub(crate) fn new(graph: Arc<Graph>, check: Option<ExactCheck>) -> Self {
        Self { evaluator: Evaluator::new(graph), check: check.map(Arc::new) }
    }

    /// The expressions.
    pub fn graph(&self) -> &Arc<Graph> {
        self.evaluator.graph()
    }

    /// The [check](System::check), as what it is.
    pub fn exact_check(&self) -> &ExactCheck {
        self.check.as_deref().expect("only the guards of a domain have no check, and they are boxed")
    }

    /// These `rows` in these `unknowns`, which must ascend, with the others held at their values in `x`.
    pub fn part(&self, rows: &[usize], unknowns: &[usize], x: &[f64]) -> Self {
        let graph =
            Arc::new(self.graph().part(rows.iter().map(|&i| self.graph().rows()[i]).collect(), unknowns, x));
        Self::new(graph.clone(), Some(self.exact_check().part(graph, rows)))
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
        self.graph().linear_rows().into_iter().all(|is_linear| is_linear)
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
        Some(self.check.clone()?)
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        let mut here = self.clone();
        here.move_to(x).ok()?;
        Some(Box::new(Self::new(here.evaluator.domain(margin)?.into(), None)))
    }
}
