//! S. Foucart, *Hard thresholding pursuit: an algorithm for compressive sensing*, SIAM J. Numer. Anal. 49 (2011).

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use serde::{Deserialize, Serialize};

use crate::objective::{Objective, has_settled, validate, validate_step};

/// Hard thresholding pursuit: the support of Hₙ(x − μg), then least squares there, on the linearized equations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Htp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most rounds: 500.
    pub max_iterations: usize,
    /// μ, for columns of length 1: 1.
    pub step: f64,
}

impl Htp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 500, step: 1.0 }
    }
}

impl Default for Htp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Htp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        validate_step(self.step)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        while !objective.is_root(&point) {
            if objective.run.iterations() >= self.max_iterations {
                return Err(Status::IterationLimit);
            }
            let gradient = objective.gradient(&point)?;
            let (support, _) = objective.normalized_step(&point, &gradient, self.step);
            let values = objective.linearized_fit(&point, &support)?;
            let next = objective.on(&support, values);
            let is_stuck = next.support() == point.support() && has_settled(&point, &next);
            if !objective.report(&next)? && (is_stuck || !next.norm.is_finite()) {
                return Err(Status::Stalled);
            }
            point = next;
        }
        Ok(())
    }
}
