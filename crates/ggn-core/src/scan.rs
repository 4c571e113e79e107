//! Measures columns of the Jacobian against the support, for a column rule to score.

use std::ops::Range;

use faer::{Mat, MatMut};
use rayon::prelude::*;

use crate::{
    Candidate,
    linalg::{Qr, add_scaled, dot, for_each_column, multiply, norm_from_square, padded},
};

/// Columns per task. It is fixed, so that results do not depend on the number of threads.
const CHUNK: usize = 128;
/// Jacobians with fewer entries than this are not worth a second thread.
const PARALLEL_FROM: usize = 1 << 19;
/// Below this share of ‖a‖², the difference ‖a‖² − ‖Qᵀa‖² has lost too many digits.
const CANCELLATION: f64 = 1e-6;

pub(crate) struct Scanner {
    /// r = (I − LL⁺)f.
    pub residual: Vec<f64>,
    /// One for each column of the matrix that is measured.
    pub candidates: Vec<Candidate>,
    /// Its first `width` columns are an orthonormal basis of L's span or of the complement,
    /// whichever is smaller.
    basis: Mat<f64>,
    width: usize,
    projection: Projection,
    coordinates: Vec<f64>,
    /// A column with less than this share of its length outside L's span lies within it.
    span_tolerance: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Projection {
    None,
    OntoSpan,
    OntoComplement,
    /// Of so many leading rows onto their span, which gives a lower bound.
    Leading(usize),
}

impl Scanner {
    pub fn new(equations: usize, unknowns: usize, span_tolerance: f64, projecting: bool) -> Self {
        let widest = if projecting { (equations / 2).min(unknowns).max(1) } else { 0 };
        Self {
            residual: vec![0.0; equations],
            candidates: Vec::with_capacity(unknowns),
            basis: Mat::with_capacity(padded(equations), widest),
            width: 0,
            projection: Projection::None,
            coordinates: Vec::with_capacity(unknowns * widest.max(1)),
            span_tolerance,
        }
    }

    /// Says which variable each column of the matrix belongs to.
    pub fn label(&mut self, variables: impl Iterator<Item = usize>) {
        self.candidates.clear();
        self.candidates.extend(variables.map(|index| Candidate {
            index,
            projected_norm: f64::NAN,
            ..Candidate::default()
        }));
    }

    /// Forms the basis that projected norms need. Call it after each change to `qr`.
    pub fn prepare_projection(&mut self, qr: &Qr) {
        let (m, rank) = (qr.rows(), qr.rank());
        let first;
        (self.projection, first, self.width) = if 2 * rank <= m {
            (Projection::OntoSpan, 0, rank)
        } else {
            (Projection::OntoComplement, rank, m - rank)
        };
        if self.basis.ncols() <= self.width {
            self.basis.resize_with(padded(m), self.width, |_, _| 0.0);
        }
        qr.columns_of_q(first, self.basis.subcols_mut(0, self.width));
    }

    /// After [`prepare_projection`](Self::prepare_projection) for a small support, makes the projected norms those of
    /// the rows that `leading` has room for. They are lower bounds.
    pub fn prepare_lower_bounds(&mut self, leading: &mut Qr) {
        let rows = leading.rows();
        leading.load(self.width).copy_from(self.basis.submatrix(0, 0, rows, self.width));
        leading.factor();
        (self.projection, self.width) = (Projection::Leading(rows), leading.rank());
        leading.columns_of_q(0, self.basis.submatrix_mut(0, 0, padded(rows), self.width));
    }

    /// Updates the measurements for `direction`, a unit vector orthogonal to L that joins its span.
    pub fn absorb(&mut self, columns: &Mat<f64>, direction: &[f64]) {
        let removed = dot(direction, &self.residual);
        add_scaled(&mut self.residual, -removed, direction);
        for_each_column(columns.as_ref(), direction, |j, along, square| {
            self.candidates[j].absorb(removed, along, square);
        });
    }

    /// Fills `candidates[range]` from the same range of `columns`.
    pub fn measure(&mut self, columns: &Mat<f64>, range: Range<usize>, qr: &mut Qr, in_support: &[bool]) {
        let (m, width) = (columns.nrows(), self.width);
        let stride = width.max(1);
        self.coordinates.resize(stride * range.len(), 0.0);
        let (residual, projection) = (&self.residual, self.projection);
        let clock = qr.clock().clone();
        let long = clock.could_overrun((m * range.len()) as f64 * m as f64);
        let is_late = || long && clock.check().is_err();
        let measure_chunk = |(chunk, (candidates, coordinates)): (usize, (&mut [Candidate], &mut [f64]))| {
            if is_late() {
                return;
            }
            let first = range.start + chunk * CHUNK;
            let block = columns.subcols(first, candidates.len());
            for_each_column(block, residual, |j, correlation, square| {
                candidates[j].correlation = correlation;
                candidates[j].norm = norm_from_square(columns.col_as_slice(first + j), square);
            });
            if projection == Projection::None {
                return;
            }
            let mut out = MatMut::from_column_major_slice_mut(
                &mut coordinates[..width * block.ncols()],
                width,
                block.ncols(),
            );
            let rows = if let Projection::Leading(rows) = projection { rows } else { m };
            if width > 0 {
                multiply(
                    out.as_mut(),
                    self.basis.submatrix(0, 0, rows, width).transpose(),
                    block.subrows(0, rows),
                );
            }
            for_each_column(out.as_ref(), &residual[..width], |j, _, projected| {
                let square = candidates[j].norm.powi(2);
                candidates[j].projected_norm = match projection {
                    Projection::OntoComplement => projected.sqrt(),
                    Projection::Leading(rows) => {
                        let leading = &columns.col_as_slice(first + j)[..rows];
                        (dot(leading, leading) - projected - CANCELLATION * square).max(0.0).sqrt()
                    }
                    _ if square - projected >= CANCELLATION * square => (square - projected).sqrt(),
                    _ => f64::NAN,
                };
            });
        };
        let candidates = &mut self.candidates[range.clone()];
        if m * candidates.len() >= PARALLEL_FROM {
            let chunks =
                candidates.par_chunks_mut(CHUNK).zip(self.coordinates.par_chunks_mut(CHUNK * stride));
            chunks.enumerate().for_each(measure_chunk);
        } else {
            let chunks = candidates.chunks_mut(CHUNK).zip(self.coordinates.chunks_mut(CHUNK * stride));
            chunks.enumerate().for_each(measure_chunk);
        }
        if projection == Projection::None {
            return;
        }
        for (candidate, slot) in candidates.iter_mut().zip(range) {
            if in_support[candidate.index] || is_late() {
                candidate.projected_norm = 0.0;
            } else if !candidate.projected_norm.is_finite() || !(1e-140..1e140).contains(&candidate.norm) {
                candidate.projected_norm = qr.distance_from_span(columns.col_as_slice(slot));
            }
            if candidate.projected_norm <= self.span_tolerance * candidate.norm {
                candidate.projected_norm = 0.0;
            }
        }
    }
}
