//! The local linear model, in weighted equations and scaled variables. It has a dense and a sparse form
//! behind one [seam](Linearization), and the rest of the search cannot tell them apart.

mod columns;
mod complement;
mod dense;
mod frame;
mod matching;
mod prices;
mod seam;
mod sparse;
mod structure;

use std::sync::Arc;

pub(super) use prices::Prices;
pub(super) use seam::{Functional, Linearization};

use super::meter::Meter;
use crate::problem::Problem;
use structure::Structure;

/// A Jacobian is stored sparsely if it has this many places, and entries in at most this share of them.
const SPARSE_FROM: usize = 15_000;
const SPARSE_UP_TO: f64 = 0.1;

/// Which form suits a problem, with what all of its linearizations share.
#[derive(Clone)]
pub(super) struct Form(Option<Arc<Structure>>);

impl Form {
    pub fn of(problem: &Problem) -> Self {
        let places = problem.equations.saturating_mul(problem.unknowns());
        let sparse = problem.pattern.clone().filter(|pattern| {
            places >= SPARSE_FROM && pattern.entries() as f64 <= SPARSE_UP_TO * places as f64
        });
        Self(sparse.map(|pattern| Arc::new(Structure::new(pattern))))
    }

    pub fn prices(&self, problem: &Problem, meter: &Meter<'_, '_>) -> Prices {
        Prices {
            equations: problem.equations as f64,
            unknowns: problem.unknowns() as f64,
            evaluation: meter.evaluation,
            entries: self.0.as_ref().map(|structure| structure.pattern.entries() as f64),
        }
    }

    pub fn linearization(&self, problem: &Problem, meter: &Meter<'_, '_>) -> Box<dyn Linearization> {
        match &self.0 {
            Some(structure) => Box::new(sparse::Sparse::new(structure.clone(), meter)),
            None => Box::new(dense::Dense::new(problem.equations, problem.unknowns(), meter)),
        }
    }
}
