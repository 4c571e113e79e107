//! A problem at one size, or a model file.

use std::{fmt, sync::Arc};

use ggn_problems::{Family, Size};
use serde::{Deserialize, Serialize};

use crate::problem::Problem;

/// Which shard gets an instance follows from their order, so that must not change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub problem: Arc<Problem>,
    /// The path of a model file from the definition's folder, and its unknowns. Its n is 0.
    pub model: Option<(Arc<str>, usize)>,
    pub m: usize,
    pub n: usize,
}

impl Cell {
    pub fn new(problem: Arc<Problem>, m: usize, n: usize) -> Self {
        Self { problem, model: None, m, n }
    }

    pub fn of_model(name: &str, unknowns: usize, m: usize) -> Self {
        Self { model: Some((name.into(), unknowns)), ..Self::new(Arc::new(Problem::suite()), m, 0) }
    }

    pub fn model(&self) -> Option<&str> {
        self.model.as_ref().map(|(name, _)| &**name)
    }

    /// n, where a family has planted a root.
    pub fn sparsity(&self) -> Option<usize> {
        self.model.is_none().then_some(self.n)
    }

    /// It comes before all cells of the problem.
    pub fn first_of(problem: &Problem) -> Self {
        Self::new(Arc::new(problem.clone()), 0, 0)
    }

    pub fn unknowns(&self) -> usize {
        self.model.as_ref().map_or(self.problem.unknowns, |&(_, unknowns)| unknowns)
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
            "n" => self.sparsity().map(|n| n.to_string()).unwrap_or_default(),
            "model" => self.model().unwrap_or_default().into(),
            _ => self.problem.parameter(name).into(),
        }
    }

    /// The memory for an instance and its solver, as far as that is known beforehand.
    pub fn bytes(&self, family: &dyn Family) -> f64 {
        if family.may_be_sparse() { 0.0 } else { family.bytes(self.size()) + self.dense_solver_bytes() }
    }

    /// It holds a few matrices of J's size, and some of m × m.
    pub fn dense_solver_bytes(&self) -> f64 {
        48.0 * self.m as f64 * (self.unknowns() + self.m) as f64
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.model() {
            Some(name) => f.write_str(name),
            None => write!(f, "{}, m = {}, n = {}", self.problem, self.m, self.n),
        }
    }
}
