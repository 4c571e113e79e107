//! S. Zhou, N. Xiu and H.-D. Qi, *Global and quadratic convergence of Newton hard-thresholding pursuit*, JMLR 22 (2021).

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status, linalg::dot};
use serde::{Deserialize, Serialize};

use crate::objective::{Backtracking, Objective, Point, has_settled, validate, validate_step};

/// The lengths that a line search tries.
const TRIALS: i32 = 6;

/// Newton hard-thresholding pursuit: the support of Hₙ(x − ηg), a Newton step there, and a line search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Nhtp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most steps: 2000.
    pub max_iterations: usize,
    /// The first η, for columns of length 1: 2.
    pub step: f64,
    /// η is divided by this after every ten steps: 1.05.
    pub step_decay: f64,
    /// The line search multiplies a step by this, the paper's β: 0.5.
    pub shrink: f64,
    /// Armijo's constant, the paper's σ: 5e-5.
    pub sufficient_decrease: f64,
}

impl Nhtp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self {
            sparsity,
            max_iterations: 2000,
            step: 2.0,
            step_decay: 1.05,
            shrink: 0.5,
            sufficient_decrease: 5e-5,
        }
    }
}

impl Default for Nhtp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Nhtp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        validate_step(self.step)?;
        Error::require(self.step_decay.is_finite() && self.step_decay >= 1.0, "step_decay", "be at least 1")?;
        Backtracking { shrink: self.shrink, sufficient_decrease: self.sufficient_decrease }.validate()
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        while !objective.is_root(&point) {
            let iterations = objective.run.iterations();
            if iterations >= self.max_iterations {
                return Err(Status::IterationLimit);
            }
            let eta = self.step / self.step_decay.powf((iterations / 10) as f64);
            let gradient = objective.gradient(&point)?;
            let (support, _) = objective.normalized_step(&point, &gradient, eta);
            let next = self.newton_step(&mut objective, &point, &gradient, &support)?;
            let is_stationary = next.support() == point.support() && has_settled(&point, &next);
            if !objective.report(&next)? && (is_stationary || !next.norm.is_finite()) {
                return Err(Status::Stalled);
            }
            point = next;
        }
        Ok(())
    }
}

impl Nhtp {
    /// Entries outside the `support` go to 0 at any length, so no length may satisfy Armijo's rule. The best is then taken.
    fn newton_step(
        &self,
        objective: &mut Objective<'_, '_>,
        point: &Point,
        gradient: &[f64],
        support: &[usize],
    ) -> Result<Point, Status> {
        let target = objective.linearized_fit(point, support)?;
        let along = |alpha: f64| {
            support.iter().zip(&target).map(move |(&j, target)| point.x[j] + alpha * (target - point.x[j]))
        };
        let mut best = objective.on(support, along(1.0));
        let slope = dot(gradient, &best.x) - dot(gradient, &point.x);
        for alpha in (0..TRIALS).map(|trial| self.shrink.powi(trial)) {
            let change = (best.norm.powi(2) - point.norm.powi(2)) / 2.0;
            if change <= self.sufficient_decrease * alpha * slope {
                break;
            }
            let trial = objective.on(support, along(alpha * self.shrink));
            if trial.norm < best.norm {
                best = trial;
            }
        }
        Ok(best)
    }
}
