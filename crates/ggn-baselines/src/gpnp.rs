//! S. Zhou, *Gradient projection Newton pursuit for sparsity constrained optimization*, Appl.
//! Comput. Harmon. Anal. 61 (2022).

use std::collections::HashMap;

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::objective::{Objective, Point, has_settled, validate};

/// A minimum that it has come back to so often is left for a random point.
const MOST_VISITS: usize = 4;

/// Gradient projection Newton pursuit: an IHT step, then a Newton step if the support stayed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Gpnp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most steps: 2000.
    pub max_iterations: usize,
}

impl Gpnp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 2000 }
    }
}

impl Default for Gpnp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for Gpnp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, mut point) = Objective::start(run, x, self.sparsity)?;
        let (mut alpha, mut visits) = (None, HashMap::new());
        let mut is_stuck = false;
        while !objective.is_root(&point) {
            if objective.run.iterations() >= self.max_iterations {
                return Err(Status::IterationLimit);
            }
            let (gradient, support) = (objective.gradient(&point)?, point.support());
            if std::mem::take(&mut is_stuck) {
                let visits = visits.entry(support).and_modify(|count| *count += 1).or_insert(0);
                (point, alpha) = (escape(&mut objective, &point, &gradient, *visits), None);
            } else {
                let mut next =
                    objective.projected_step(&point, &gradient, &mut alpha).unwrap_or_else(|| point.clone());
                if next.support() == support {
                    next = objective.newton_step(&next, &support)?.unwrap_or(next);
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
    let next = objective.project(point, gradient, beyond * weakest / steepest);
    if next.norm.is_finite() && visits < MOST_VISITS { next } else { objective.random_point() }
}
