//! Measures the Jacobian's columns against the support, for a column rule to score.

use std::ops::Range;

use faer::{Mat, MatMut};
use rayon::prelude::*;

use crate::{
    Candidate,
    linalg::{Qr, dot, dot_and_square, multiply, norm_from_square},
};

/// Columns per task. It is fixed, so that results do not depend on the number of threads.
const CHUNK: usize = 256;
/// Jacobians with fewer entries than this are not worth a second thread.
const PARALLEL_FROM: usize = 1 << 19;
/// Below this share of ‖a‖², the difference ‖a‖² − ‖Qᵀa‖² has lost too many digits.
const CANCELLATION: f64 = 1e-6;

pub(crate) struct Scanner {
    /// r = (I − LL⁺)f.
    pub residual: Vec<f64>,
    pub candidates: Vec<Candidate>,
    /// An orthonormal basis of L's span or of its complement, whichever is smaller.
    basis: Vec<f64>,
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
}

impl Scanner {
    pub fn new(equations: usize, unknowns: usize, span_tolerance: f64, projecting: bool) -> Self {
        let widest = if projecting { (equations / 2).min(unknowns).max(1) } else { 0 };
        Self {
            residual: vec![0.0; equations],
            candidates: (0..unknowns)
                .map(|index| Candidate { index, projected_norm: f64::NAN, ..Candidate::default() })
                .collect(),
            basis: Vec::with_capacity(equations * widest),
            projection: Projection::None,
            coordinates: Vec::with_capacity(unknowns * widest),
            span_tolerance,
        }
    }

    /// Forms the basis that projected norms need. Call it after each change to `qr`.
    pub fn prepare_projection(&mut self, qr: &mut Qr) {
        let (m, rank) = (qr.rows(), qr.rank());
        let (first, width);
        (self.projection, first, width) = if 2 * rank <= m {
            (Projection::OntoSpan, 0, rank)
        } else {
            (Projection::OntoComplement, rank, m - rank)
        };
        self.basis.resize(m * width, 0.0);
        qr.columns_of_q(first, MatMut::from_column_major_slice_mut(&mut self.basis, m, width));
    }

    /// Fills `candidates[range]`. Columns for which `in_support` holds are not worth a
    /// recomputation.
    pub fn measure(&mut self, jacobian: &Mat<f64>, range: Range<usize>, qr: &mut Qr, in_support: &[bool]) {
        let m = jacobian.nrows();
        let width = self.basis.len() / m;
        let stride = width.max(1);
        self.coordinates.resize(stride * range.len(), 0.0);
        let basis = faer::MatRef::from_column_major_slice(&self.basis, m, width);
        let (residual, projection) = (&self.residual, self.projection);
        let measure_chunk = |(candidates, coordinates): (&mut [Candidate], &mut [f64])| {
            if width > 0 {
                let out = MatMut::from_column_major_slice_mut(coordinates, width, candidates.len());
                multiply(out, basis.transpose(), jacobian.subcols(candidates[0].index, candidates.len()));
            }
            for (candidate, coordinates) in candidates.iter_mut().zip(coordinates.chunks(stride)) {
                let column = jacobian.col_as_slice(candidate.index);
                let (correlation, square) = dot_and_square(column, residual);
                candidate.correlation = correlation;
                candidate.norm = norm_from_square(column, square);
                let projected = || dot(&coordinates[..width], &coordinates[..width]);
                candidate.projected_norm = match projection {
                    Projection::None => continue,
                    _ if in_support[candidate.index] => 0.0,
                    Projection::OntoComplement => projected().sqrt(),
                    Projection::OntoSpan => Some(square - projected())
                        .filter(|&rest| rest >= CANCELLATION * square)
                        .map_or(f64::NAN, f64::sqrt),
                };
            }
        };
        let candidates = &mut self.candidates[range];
        if m * candidates.len() >= PARALLEL_FROM {
            candidates
                .par_chunks_mut(CHUNK)
                .zip(self.coordinates.par_chunks_mut(CHUNK * stride))
                .for_each(measure_chunk);
        } else {
            candidates
                .chunks_mut(CHUNK)
                .zip(self.coordinates.chunks_mut(CHUNK * stride))
                .for_each(measure_chunk);
        }
        if projection != Projection::None {
            for candidate in candidates {
                if !candidate.projected_norm.is_finite() {
                    candidate.projected_norm = qr.distance_from_span(jacobian.col_as_slice(candidate.index));
                }
                if candidate.projected_norm <= self.span_tolerance * candidate.norm {
                    candidate.projected_norm = 0.0;
                }
            }
        }
    }
}
