//! S. Zhou, *Gradient projection Newton pursuit for sparsity constrained optimization*, Appl.
//! Comput. Harmon. Anal. 61 (2022).

use std::collections::HashMap;

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status, linalg::norm};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::objective::{Backtracking, Objective, Point, first_length, has_settled, validate, validate_step};

/// Gradient projection Newton pursuit: an IHT step, then a Newton step if the support stayed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Gpnp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most steps: 2000.
    pub max_iterations: usize,
    /// The α from which each line search starts, the paper's τ. Without one, it starts from four times the last.
    pub step: Option<f64>,
    /// Backtracking multiplies a step by this: 0.5.
    pub shrink: f64,
    /// It ends when ‖f‖² has fallen by this times ‖Δx‖² / α: 1e-4.
    pub sufficient_decrease: f64,
    /// A gradient shorter than this brings a Newton step even on a new support, the paper's ε: 0.
    pub newton_below: f64,
    /// A minimum that it has come back to so often is left for a random point: 4.
    pub most_visits: usize,
}

impl Gpnp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self {
            sparsity,
            max_iterations: 2000,
            step: None,
            shrink: 0.5,
            sufficient_decrease: 1e-4,
            newton_below: 0.0,
            most_visits: 4,
        }
    }

    fn backtracking(&self) -> Backtracking {
        Backtracking { shrink: self.shrink, sufficient_decrease: self.sufficient_decrease }
    }
}

impl Default for Gpnp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Gpnp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        self.step.map_or(Ok(()), validate_step)?;
        self.backtracking().validate()
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let mut alpha = None;
        let mut visits = HashMap::new();
        let mut is_stuck = false;
        while !objective.is_root(&point) {
            if objective.run.iterations() >= self.max_iterations {
                return Err(Status::IterationLimit);
            }
            let gradient = objective.gradient(&point)?;
            let support = point.support();
            if std::mem::take(&mut is_stuck) {
                let visits = *visits.entry(support).and_modify(|count| *count += 1).or_insert(0);
                point = escape(&mut objective, &point, &gradient, visits);
                if !point.norm.is_finite() || visits >= self.most_visits {
                    point = objective.random_point();
                }
                alpha = None;
            } else {
                let first = self.step.unwrap_or_else(|| first_length(&point, &gradient, alpha));
                let found = objective.projected_step(&point, &gradient, first, self.backtracking());
                alpha = found.as_ref().map(|(_, length)| *length).or(alpha);
                let mut next = found.map_or_else(|| point.clone(), |(next, _)| next);
                let new_support = next.support();
                if new_support == support || norm(&gradient) < self.newton_below {
                    next = objective.newton_step(&next, &new_support)?.unwrap_or(next);
                    is_stuck = has_settled(&point, &next);
                }
                point = next;
            }
            objective.report(&point)?;
        }
        Ok(())
    }
}

/// Raises α until an index changes, and a random way beyond: the further, the more often it has come back to
/// this minimum.
fn escape(objective: &mut Objective<'_, '_>, point: &Point, gradient: &[f64], visits: usize) -> Point {
    objective.run.count_restart();
    let weakest = point.support().iter().map(|&j| point.x[j].abs()).fold(f64::INFINITY, f64::min);
    let steepest =
        (0..gradient.len()).filter(|&j| point.x[j] == 0.0).map(|j| gradient[j].abs()).fold(0.0, f64::max);
    let beyond = objective.rng.random_range(0.0..2.0 + visits as f64).exp();
    objective.project(point, gradient, beyond * weakest / steepest)
}
