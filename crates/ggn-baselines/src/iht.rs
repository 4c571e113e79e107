//! A. Beck and Y. C. Eldar, *Sparsity constrained nonlinear optimization: optimality conditions
//! and algorithms*, SIAM J. Optim. 23 (2013).

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use serde::{Deserialize, Serialize};

use crate::objective::{Backtracking, INNER_STEPS, Objective, first_length, validate, validate_step};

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
    /// A constant α, which the paper calls 1/L. Without one, α comes from backtracking.
    pub step: Option<f64>,
    /// Backtracking multiplies a step by this: 0.5.
    pub shrink: f64,
    /// It ends when ‖f‖² has fallen by this times ‖Δx‖² / α: 1e-4.
    pub sufficient_decrease: f64,
}

impl Iht {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 1000, step: None, shrink: 0.5, sufficient_decrease: 1e-4 }
    }

    fn backtracking(&self) -> Backtracking {
        Backtracking { shrink: self.shrink, sufficient_decrease: self.sufficient_decrease }
    }
}

impl Default for Iht {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Iht {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        self.step.map_or(Ok(()), validate_step)?;
        self.backtracking().validate()
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let mut alpha = None;
        let mut steady = 0;
        while !objective.is_root(&point)
            && steady < STEADY
            && objective.run.iterations() < self.max_iterations
        {
            let gradient = objective.gradient(&point)?;
            let first = first_length(&point, &gradient, alpha);
            let found = match self.step {
                Some(step) => Some((objective.project(&point, &gradient, step), step)),
                None => objective.projected_step(&point, &gradient, first, self.backtracking()),
            };
            let Some((next, length)) = found.filter(|(next, _)| next.norm.is_finite()) else { break };
            alpha = Some(length);
            steady = if next.support() == point.support() { steady + 1 } else { 0 };
            point = next;
            objective.report(&point)?;
        }
        let support = point.support();
        let point = objective.minimize(point, &support, INNER_STEPS)?;
        match objective.report(&point)? {
            true => Ok(()),
            false if objective.run.iterations() > self.max_iterations => Err(Status::IterationLimit),
            false => Err(Status::Stalled),
        }
    }
}
