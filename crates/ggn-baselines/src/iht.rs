//! A. Beck and Y. C. Eldar, *Sparsity constrained nonlinear optimization: optimality conditions
//! and algorithms*, SIAM J. Optim. 23 (2013).

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use serde::{Deserialize, Serialize};

use crate::objective::{Objective, validate};

/// Gradient steps converge only linearly, so a support that lasts this long is finished by Gauss-Newton.
const STEADY: usize = 50;

/// Iterative hard thresholding: x ← Hₙ(x − αg), with α by backtracking.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Iht {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most gradient steps: 1000.
    pub max_iterations: usize,
}

impl Iht {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 1000 }
    }
}

impl Default for Iht {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Iht {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let (mut alpha, mut steady) = (None, 0);
        while !objective.is_root(&point)
            && steady < STEADY
            && objective.run.iterations() < self.max_iterations
        {
            let gradient = objective.gradient(&point)?;
            let Some(next) = objective.projected_step(&point, &gradient, &mut alpha) else { break };
            steady = if next.support() == point.support() { steady + 1 } else { 0 };
            point = next;
            objective.report(&point)?;
        }
        let support = point.support();
        let point = objective.minimize(point, &support)?;
        match objective.report(&point)? {
            true => Ok(()),
            false if objective.run.iterations() > self.max_iterations => Err(Status::IterationLimit),
            false => Err(Status::Stalled),
        }
    }
}
