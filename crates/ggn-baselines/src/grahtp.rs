//! X.-T. Yuan, P. Li and T. Zhang, *Gradient hard thresholding pursuit*, JMLR 18 (2018).

use std::collections::HashSet;

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use serde::{Deserialize, Serialize};

use crate::objective::{INNER_STEPS, Objective, validate, validate_step};

/// Gradient hard thresholding pursuit: the support of Hₙ(x − ηg), then the minimum of F there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Grahtp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most rounds: 500.
    pub max_iterations: usize,
    /// η, for columns of length 1: 1.
    pub step: f64,
    /// The most steps of Gauss-Newton on one support: 100.
    pub inner_steps: usize,
}

impl Grahtp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 500, step: 1.0, inner_steps: INNER_STEPS }
    }
}

impl Default for Grahtp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Grahtp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        validate_step(self.step)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let mut seen = HashSet::new();
        while !objective.is_root(&point) {
            if objective.run.iterations() >= self.max_iterations {
                return Err(Status::IterationLimit);
            }
            let gradient = objective.gradient(&point)?;
            let (support, values) = objective.normalized_step(&point, &gradient, self.step);
            // A long step can leave values from which Gauss-Newton does not come back, so the better start is taken.
            let stepped = objective.on(&support, values);
            let kept = objective.on(&support, support.iter().map(|&j| point.x[j]));
            let start = if stepped.norm < kept.norm { stepped } else { kept };
            point = objective.minimize(start, &support, self.inner_steps)?;
            let is_stuck = !point.norm.is_finite() || !seen.insert(support);
            if !objective.report(&point)? && is_stuck {
                return Err(Status::Stalled);
            }
        }
        Ok(())
    }
}
