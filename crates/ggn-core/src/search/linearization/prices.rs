//! What a step on the linear model costs, in multiply-adds.

use crate::search::meter::{ENTRY, OVERHEAD};

/// What a look at a dense column costs however short it is.
const COLUMN_OVERHEAD: f64 = 100.0;
/// What all of a sparse step costs for each entry, as a rule.
const SPARSE_STEP: f64 = 600.0;

#[derive(Clone, Copy)]
pub(in crate::search) struct Prices {
    pub(super) equations: f64,
    pub(super) unknowns: f64,
    /// Of one evaluation of f.
    pub(super) evaluation: f64,
    /// Those of a sparse Jacobian, whose algebra counts most of its work as it goes.
    pub(super) entries: Option<f64>,
}

impl Prices {
    /// All of one step on this many columns, with or without a look at the others.
    pub fn step(&self, columns: usize, scanned: bool) -> f64 {
        let Self { equations: m, unknowns: n, evaluation, entries } = *self;
        if let Some(entries) = entries {
            return OVERHEAD + 5.0 * evaluation + SPARSE_STEP * entries;
        }
        let (columns, looks) = (columns as f64, if scanned { n } else { 0.0 });
        let per_column = (m * (columns.min(m) + 10.0)).max(COLUMN_OVERHEAD);
        OVERHEAD + 2.0 * evaluation + m * n + (looks + columns) * per_column
    }

    /// The part of a step that has to be charged for.
    pub fn uncounted(&self, columns: usize, scanned: bool) -> f64 {
        self.entries.map_or_else(|| self.step(columns, scanned), |entries| OVERHEAD + ENTRY * entries)
    }

    /// The same for factoring a Jacobian again, with other rows or columns.
    pub fn refactoring(&self, rows: usize, columns: usize) -> f64 {
        let dense = ((rows * (columns.min(rows) + 10)) as f64 + 4.0 * self.equations) * columns as f64;
        OVERHEAD + self.entries.map_or(dense, |entries| ENTRY * entries)
    }
}
