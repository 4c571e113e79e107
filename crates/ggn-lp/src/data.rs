//! The numbers of a program, by columns.

use crate::outcome::{Failure, Solution};

/// A closed interval. Its ends may be infinite.
pub type Bounds = (f64, f64);

pub struct Column {
    pub cost: f64,
    pub bounds: Bounds,
    pub is_integer: bool,
}

pub struct Data {
    pub ranges: Vec<Bounds>,
    pub columns: Vec<Column>,
    /// Those of column j are `entries[starts[j]..starts[j + 1]]`. Each names one of the rows.
    entries: Vec<(usize, f64)>,
    starts: Vec<usize>,
}

impl Data {
    pub fn new(ranges: Vec<Bounds>) -> Self {
        Self { ranges, columns: Vec::new(), entries: Vec::new(), starts: vec![0] }
    }

    pub fn push(&mut self, column: Column, entries: impl IntoIterator<Item = (usize, f64)>) -> usize {
        let rows = self.ranges.len();
        self.entries.extend(entries.into_iter().inspect(|&(i, _)| assert!(i < rows, "there is no row {i}")));
        self.starts.push(self.entries.len());
        self.columns.push(column);
        self.columns.len() - 1
    }

    pub fn entries(&self, column: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[column]..self.starts[column + 1]]
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    pub fn has_integers(&self) -> bool {
        self.columns.iter().any(|column| column.is_integer)
    }

    /// Spares the engines what they would panic at, or each take in its own way.
    pub fn validate(&self) -> Result<(), Failure> {
        let mut numbers =
            self.columns.iter().map(|column| column.cost).chain(self.entries.iter().map(|entry| entry.1));
        let mut intervals = self.columns.iter().map(|column| &column.bounds).chain(&self.ranges);
        let has_ends = |&(low, high): &Bounds| low < f64::INFINITY && high > f64::NEG_INFINITY;
        if !numbers.all(f64::is_finite) || !intervals.clone().all(has_ends) {
            return Err(Failure::Failed);
        }
        if intervals.any(|(low, high)| low > high) {
            return Err(Failure::Infeasible { ray: None });
        }
        Ok(())
    }

    /// Every row is then 0.
    pub fn solution_without_columns(&self) -> Result<Solution, Failure> {
        let mut multipliers = vec![0.0; self.ranges.len()];
        let Some(i) = self.ranges.iter().position(|&(low, high)| low > 0.0 || high < 0.0) else {
            return Ok(Solution { x: Vec::new(), multipliers });
        };
        multipliers[i] = self.ranges[i].1.signum();
        Err(Failure::Infeasible { ray: Some(multipliers) })
    }
}
