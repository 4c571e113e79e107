//! The Jacobian at one point, dense or sparse.

use std::sync::Arc;

use faer::Mat;
use itertools::Either;

use super::meter::Meter;
use crate::{
    linalg::{add_scaled, for_each_column, vectorized},
    pattern::Pattern,
};

/// One variable's derivatives.
#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    /// The equations that they are in, unless that is all of them.
    pub rows: Option<&'a [u32]>,
    pub derivatives: &'a [f64],
}

impl<'a> Column<'a> {
    pub fn dense(derivatives: &'a [f64]) -> Self {
        Self { rows: None, derivatives }
    }

    /// (equation, derivative), some of which may be zero.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        let derivatives = self.derivatives.iter().copied();
        match self.rows {
            Some(rows) => Either::Left(rows.iter().map(|&i| i as usize).zip(derivatives)),
            None => Either::Right(derivatives.enumerate()),
        }
    }

    pub fn get(self, i: usize) -> f64 {
        let place = self.rows.map_or(Some(i), |rows| rows.binary_search(&(i as u32)).ok());
        place.and_then(|place| self.derivatives.get(place).copied()).unwrap_or(0.0)
    }

    /// Its length with each equation multiplied by its weight.
    pub fn length(self, weights: &[f64], scratch: &mut Vec<f64>) -> f64 {
        scratch.clear();
        match self.rows {
            Some(rows) => {
                scratch.extend(self.derivatives.iter().zip(rows).map(|(s, &i)| s * weights[i as usize]))
            }
            None => scratch
                .extend(self.derivatives.iter().zip(weights).map(|(derivative, weight)| derivative * weight)),
        }
        crate::linalg::norm(scratch)
    }
}

pub(super) struct Jacobian {
    storage: Storage,
    /// The variables whose columns have been fetched.
    variables: Vec<usize>,
}

enum Storage {
    /// The columns in the order in which they came, and where each variable's is.
    Dense(Mat<f64>, Vec<Option<usize>>),
    /// All come at once.
    Sparse(Arc<Pattern>, Vec<f64>),
}

impl Jacobian {
    pub fn dense(equations: usize, unknowns: usize) -> Self {
        let storage = Storage::Dense(Mat::zeros(equations, unknowns), vec![None; unknowns]);
        Self { storage, variables: Vec::with_capacity(unknowns) }
    }

    pub fn sparse(pattern: Arc<Pattern>) -> Self {
        let derivatives = vec![0.0; pattern.entries()];
        Self { storage: Storage::Sparse(pattern, derivatives), variables: Vec::new() }
    }

    /// Call it when the point moves.
    pub fn forget(&mut self) {
        if let Storage::Dense(_, places) = &mut self.storage {
            self.variables.iter().for_each(|&j| places[j] = None);
        }
        self.variables.clear();
    }

    /// A column that is undefined becomes zero, so that finite moves take its place.
    pub fn fetch(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: impl Iterator<Item = usize>) {
        let first = self.variables.len();
        match &mut self.storage {
            Storage::Sparse(..) if first > 0 => {}
            Storage::Sparse(pattern, derivatives) => {
                self.variables.extend(0..x.len());
                let defined = meter.sparse_jacobian(x, pattern, derivatives);
                (0..x.len()).for_each(|j| clear_if_undefined(&mut derivatives[pattern.range(j)], defined));
            }
            Storage::Dense(columns, places) => {
                self.variables.extend(wanted.filter(|&j| places[j].is_none()));
                if self.variables.len() == first {
                    return;
                }
                if !meter.gives_columns() {
                    self.variables.clear();
                    self.variables.extend(0..x.len());
                }
                let count = self.variables.len() - first;
                let defined =
                    meter.derivatives(x, &self.variables[first..], columns.subcols_mut(first, count));
                let mut doubtful = Vec::new();
                for_each_column(
                    columns.subcols(first, count),
                    columns.col_as_slice(first),
                    |c, _, square| {
                        doubtful.extend((!defined || !square.is_finite()).then_some(first + c));
                    },
                );
                doubtful
                    .into_iter()
                    .for_each(|place| clear_if_undefined(columns.col_as_slice_mut(place), defined));
                self.variables.iter().enumerate().skip(first).for_each(|(place, &j)| places[j] = Some(place));
            }
        }
    }

    /// Column `j`, which is empty if it has not been fetched.
    #[inline]
    pub fn column(&self, j: usize) -> Column<'_> {
        match &self.storage {
            Storage::Dense(columns, places) => {
                Column::dense(places[j].map_or(&[], |place| columns.col_as_slice(place)))
            }
            Storage::Sparse(..) if self.variables.is_empty() => Column::dense(&[]),
            Storage::Sparse(pattern, derivatives) => {
                Column { rows: Some(pattern.rows_of(j)), derivatives: &derivatives[pattern.range(j)] }
            }
        }
    }

    /// All columns, which must have been fetched, in the order of the variables.
    pub fn all_columns(&self) -> Vec<Column<'_>> {
        (0..self.variables.len()).map(|j| self.column(j)).collect()
    }

    /// `out` ← Jv, over the fetched columns.
    pub fn times(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for &j in self.variables.iter().filter(|&&j| v[j] != 0.0) {
            match self.column(j) {
                Column { rows: None, derivatives } => add_scaled(out, v[j], derivatives),
                column => column.entries().for_each(|(i, derivative)| out[i] += v[j] * derivative),
            }
        }
    }

    /// `out` ← |J||v|, over the fetched columns.
    pub fn times_absolute(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        vectorized(
            #[inline(always)]
            || {
                for &j in self.variables.iter().filter(|&&j| v[j] != 0.0) {
                    match self.column(j) {
                        Column { rows: None, derivatives } => {
                            out.iter_mut()
                                .zip(derivatives)
                                .for_each(|(sum, derivative)| *sum += (derivative * v[j]).abs());
                        }
                        column => {
                            column.entries().for_each(|(i, derivative)| out[i] += (derivative * v[j]).abs())
                        }
                    }
                }
            },
        );
    }
}

fn clear_if_undefined(column: &mut [f64], defined: bool) {
    if !defined || !column.iter().all(|derivative| derivative.is_finite()) {
        column.fill(0.0);
    }
}
