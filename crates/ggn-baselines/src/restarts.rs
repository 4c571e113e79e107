//! The paper's MD from random starts: what more time alone buys.

use documented::DocumentedFields;
use ggn_core::{Error, Greedy, GreedySettings, Run, Solver, Status};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::objective::validate;

/// Runs MD from the origin and then from random sparse points, and keeps the sparsest root. It is
/// told n only so that it can stop.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MdRestarts {
    /// A root with at most this many nonzeros ends the run: 1.
    pub sparsity: usize,
    /// The most runs of MD: 200.
    pub starts: usize,
}

impl MdRestarts {
    /// The method that stops at `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, starts: 200 }
    }
}

impl Default for MdRestarts {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for MdRestarts {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let defaults = GreedySettings::default();
        let mut rng = run.rng();
        let mut point = x.to_vec();
        let mut outcome = Err(Status::IterationLimit);
        for _ in 0..self.starts {
            let mut md = Greedy::md();
            md.settings.max_iterations += run.iterations();
            match md.iterate(run, &mut point) {
                Ok(()) if outcome.is_err() || run.moved(&point).len() < run.moved(x).len() => {
                    x.copy_from_slice(&point);
                    outcome = Ok(());
                }
                Err(status @ (Status::TimeLimit | Status::Interrupted)) => return outcome.or(Err(status)),
                _ => {}
            }
            if outcome.is_ok() && run.moved(x).len() <= self.sparsity {
                break;
            }
            run.count_restart();
            point.fill_with(|| {
                if rng.random_bool(defaults.restart_density) { rng.random_range(-1.0..1.0) } else { 0.0 }
            });
            let j = rng.random_range(0..point.len());
            point[j] = rng.random_range(-1.0..1.0);
        }
        outcome
    }
}
