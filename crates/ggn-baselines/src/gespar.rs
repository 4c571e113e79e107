//! Y. Shechtman, A. Beck and Y. C. Eldar, *GESPAR: efficient phase retrieval of sparse signals*,
//! IEEE Trans. Signal Process. 62 (2014).

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::objective::{INNER_STEPS, Objective, validate};

/// Local search by swaps from random supports, each solved by damped Gauss-Newton.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Gespar {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most swaps, across restarts: 1000.
    pub max_swaps: usize,
    /// The most steps of Gauss-Newton on one support: 100.
    pub inner_steps: usize,
    /// Weighs each equation's square by 1 or 2, drawn anew at each restart, as the paper does: false.
    pub random_weights: bool,
}

impl Gespar {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_swaps: 1000, inner_steps: INNER_STEPS, random_weights: false }
    }
}

impl Default for Gespar {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Gespar {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, start) = Objective::start(run, x, self.sparsity)?;
        if objective.is_root(&start) {
            return Ok(());
        }
        let mut swaps = 0;
        while swaps < self.max_swaps {
            if self.random_weights {
                let weight = |_| f64::sqrt(objective.rng.random_range(1..=2).into());
                objective.weights = (0..start.f.len()).map(weight).collect();
            }
            let mut trial = objective.random_point();
            let mut support = trial.support();
            let mut lowest = f64::INFINITY;
            while swaps < self.max_swaps {
                swaps += 1;
                let point = objective.minimize(trial, &support, self.inner_steps)?;
                if objective.report(&point)? {
                    return Ok(());
                }
                if point.norm >= lowest {
                    break;
                }
                lowest = point.norm;
                let gradient = objective.gradient(&point)?;
                let outside = (0..gradient.len()).filter(|j| !support.contains(j));
                let steepest = outside.max_by(|&a, &b| gradient[a].abs().total_cmp(&gradient[b].abs()));
                let weakest =
                    support.iter_mut().min_by(|a, b| point.x[**a].abs().total_cmp(&point.x[**b].abs()));
                let (Some(steepest), Some(weakest)) = (steepest, weakest) else { break };
                let mut x = point.x;
                x[std::mem::replace(weakest, steepest)] = 0.0;
                trial = objective.at(x);
            }
            objective.run.count_restart();
        }
        Err(Status::IterationLimit)
    }
}
