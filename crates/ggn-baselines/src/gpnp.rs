//! S. Zhou, *Gradient projection Newton pursuit for sparsity constrained optimization*, Appl.
//! Comput. Harmon. Anal. 61 (2022).

use documented::DocumentedFields;
use ggn_core::{Error, Run, Solver, Status};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::objective::{Objective, Point, has_settled, validate};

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
        let mut alpha = None;
        for _ in 0..self.max_iterations {
            let gradient = objective.gradient(&point)?;
            let mut next =
                objective.projected_step(&point, &gradient, &mut alpha).unwrap_or_else(|| point.clone());
            let support = next.support();
            if support == point.support() {
                next = objective.newton_step(&next, &support)?.unwrap_or(next);
                if has_settled(&point, &next) && !objective.is_root(&next) {
                    objective.report(&next)?;
                    next = escape(&mut objective, &next)?;
                    alpha = None;
                }
            }
            point = next;
            if objective.report(&point)? {
                return Ok(());
            }
        }
        Err(Status::IterationLimit)
    }
}

/// Raises α until an index changes, and a random way beyond, so that the same minimum is left by
/// another way the next time.
fn escape(objective: &mut Objective<'_, '_>, point: &Point) -> Result<Point, Status> {
    objective.run.count_restart();
    let gradient = objective.gradient(point)?;
    let support = point.support();
    let weakest = support.iter().map(|&j| point.x[j].abs()).fold(f64::INFINITY, f64::min);
    let steepest =
        (0..gradient.len()).filter(|&j| point.x[j] == 0.0).map(|j| gradient[j].abs()).fold(0.0, f64::max);
    let beyond = objective.rng.random_range(0.0..2.0_f64).exp();
    let next = objective.project(point, &gradient, beyond * weakest / steepest);
    Ok(if next.norm.is_finite() { next } else { objective.random_point() })
}
