//! S. Bahmani, B. Raj and P. T. Boufounos, *Greedy sparsity-constrained optimization*, JMLR 14 (2013).

use std::collections::HashSet;

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use serde::{Deserialize, Serialize};

use crate::objective::{INNER_STEPS, Objective, largest, validate};

/// Gradient support pursuit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Grasp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most rounds: 100.
    pub max_iterations: usize,
    /// The support is joined with this many times n entries of the gradient: 2.
    pub widening: f64,
    /// Refits after each thresholding, the paper's debiasing: true.
    pub debias: bool,
}

impl Grasp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 100, widening: 2.0, debias: true }
    }
}

impl Default for Grasp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Grasp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        Error::require(self.widening.is_finite() && self.widening > 0.0, "widening", "be a positive number")
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let mut seen = HashSet::new();
        let count = (self.widening * objective.sparsity as f64).ceil() as usize;
        for _ in 0..self.max_iterations {
            let mut joined = largest(&objective.gradient(&point)?, count);
            joined.extend(point.support());
            joined.sort_unstable();
            joined.dedup();
            let wide = objective.minimize(point, &joined, INNER_STEPS)?;
            let narrow = objective.threshold(&wide.x);
            let support = narrow.support();
            point = if self.debias { objective.minimize(narrow, &support, INNER_STEPS)? } else { narrow };
            if objective.report(&point)? {
                return Ok(());
            }
            if !seen.insert(support) {
                return Err(Status::Stalled);
            }
        }
        Err(Status::IterationLimit)
    }
}
