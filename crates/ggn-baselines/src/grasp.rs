//! S. Bahmani, B. Raj and P. T. Boufounos, *Greedy sparsity-constrained optimization*, JMLR 14 (2013).

use std::collections::HashSet;

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use serde::{Deserialize, Serialize};

use crate::objective::{Objective, largest, validate};

/// Gradient support pursuit, with the paper's optional refit after each thresholding.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Grasp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most rounds: 100.
    pub max_iterations: usize,
}

impl Grasp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 100 }
    }
}

impl Default for Grasp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Grasp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let mut seen = HashSet::new();
        for _ in 0..self.max_iterations {
            let mut joined = largest(&objective.gradient(&point)?, 2 * objective.sparsity);
            joined.extend(point.support());
            joined.sort_unstable();
            joined.dedup();
            let wide = objective.minimize(point, &joined)?;
            let narrow = objective.threshold(&wide.x);
            let support = narrow.support();
            point = objective.minimize(narrow, &support)?;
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
