//! The Jacobian at one point, fetched as its columns are wanted.

use faer::Mat;

use super::meter::Meter;
use crate::linalg::{add_scaled, for_each_column, vectorized};

pub(super) struct Jacobian {
    /// The columns in the order in which they came.
    columns: Mat<f64>,
    variables: Vec<usize>,
    places: Vec<Option<usize>>,
}

impl Jacobian {
    pub fn new(equations: usize, unknowns: usize) -> Self {
        Self {
            columns: Mat::zeros(equations, unknowns),
            variables: Vec::with_capacity(unknowns),
            places: vec![None; unknowns],
        }
    }

    /// Call it when the point moves.
    pub fn forget(&mut self) {
        self.variables.drain(..).for_each(|j| self.places[j] = None);
    }

    /// A column that is undefined becomes zero, so that finite moves take its place.
    pub fn fetch(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: impl Iterator<Item = usize>) {
        let first = self.variables.len();
        self.variables.extend(wanted.filter(|&j| self.places[j].is_none()));
        if self.variables.len() == first {
            return;
        }
        if !meter.gives_columns() {
            self.variables.clear();
            self.variables.extend(0..x.len());
        }
        let count = self.variables.len() - first;
        let defined = meter.slopes(x, &self.variables[first..], self.columns.subcols_mut(first, count));
        let mut doubtful = Vec::new();
        for_each_column(
            self.columns.subcols(first, count),
            self.columns.col_as_slice(first),
            |c, _, square| {
                doubtful.extend((!defined || !square.is_finite()).then_some(first + c));
            },
        );
        for place in doubtful {
            let column = self.columns.col_as_slice_mut(place);
            if !defined || !column.iter().all(|slope| slope.is_finite()) {
                column.fill(0.0);
            }
        }
        self.variables.iter().enumerate().skip(first).for_each(|(place, &j)| self.places[j] = Some(place));
    }

    /// Column `j`, or nothing if it has not been fetched.
    pub fn column(&self, j: usize) -> &[f64] {
        self.places[j].map_or(&[], |place| self.columns.col_as_slice(place))
    }

    /// All columns, which must have been fetched, in the order of the variables.
    pub fn all_columns(&self) -> Vec<&[f64]> {
        (0..self.places.len()).map(|j| self.column(j)).collect()
    }

    /// `out` ← Jv, over the fetched columns.
    pub fn times(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.variables.iter().filter(|&&j| v[j] != 0.0).for_each(|&j| add_scaled(out, v[j], self.column(j)));
    }

    /// `out` ← |J||v|, over the fetched columns.
    pub fn times_absolute(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        vectorized(
            #[inline(always)]
            || {
                for &j in self.variables.iter().filter(|&&j| v[j] != 0.0) {
                    out.iter_mut().zip(self.column(j)).for_each(|(sum, slope)| *sum += (slope * v[j]).abs());
                }
            },
        );
    }
}
