//! A problem at one size.

use std::{fmt, sync::Arc};

use ggn_problems::{Family, Size};

use crate::problem::Problem;

/// Which shard gets an instance follows from their order, so that must not change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cell {
    pub problem: Arc<Problem>,
    pub m: usize,
    pub n: usize,
}

impl Cell {
    pub fn new(problem: Arc<Problem>, m: usize, n: usize) -> Self {
        Self { problem, m, n }
    }

    /// It comes before all cells of the problem.
    pub fn first_of(problem: &Problem) -> Self {
        Self::new(Arc::new(problem.clone()), 0, 0)
    }

    pub fn unknowns(&self) -> usize {
        self.problem.unknowns
    }

    pub fn size(&self) -> Size {
        self.problem.size(self.m, self.n)
    }

    /// What a column of the tables holds for it.
    pub fn column(&self, name: &str) -> String {
        match name {
            "family" => self.problem.family.clone(),
            "unknowns" => self.unknowns().to_string(),
            "m" => self.m.to_string(),
            "n" => self.n.to_string(),
            _ => self.problem.parameter(name).into(),
        }
    }

    /// The memory for an instance and its solver, which holds a few matrices of J's size and some of m × m.
    pub fn bytes(&self, family: &dyn Family) -> f64 {
        let (m, unknowns) = (self.m as f64, self.unknowns() as f64);
        family.bytes(self.size()) + 48.0 * m * (unknowns + m)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, m = {}, n = {}", self.problem, self.m, self.n)
    }
}
