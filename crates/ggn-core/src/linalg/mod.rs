//! The kernels that the methods share. They run on one thread, with the widest SIMD
//! instructions that the processor has.

mod analysis;
mod augmented;
mod cholesky;
mod qr;
mod reflectors;
mod vector;

use faer::{Accum, MatMut, MatRef, Par};

use crate::clock::Clock;
pub(crate) use analysis::Analysis;
pub(crate) use augmented::{Augmented, LEAST_DAMPING};
pub(crate) use cholesky::Cholesky;
pub use qr::Qr;
pub use reflectors::padded;
pub use vector::{add_scaled, dot, norm, weighted_squares};
pub(crate) use vector::{for_each_column, norm_from_square, vectorized};

/// `out` ← `left` · `right`.
#[inline(never)] // One copy of faer's kernels serves every crate.
pub fn multiply(out: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    faer::linalg::matmul::matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
}

/// Like [`multiply`], in parts. Once the clock has run out, the result means nothing.
pub(crate) fn multiply_within(
    clock: &Clock,
    mut out: MatMut<'_, f64>,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
) {
    for (first, width) in clock.parts((left.nrows() * left.ncols()) as f64, right.ncols()) {
        multiply(out.as_mut().subcols_mut(first, width), left, right.subcols(first, width));
    }
}

/// The shortest p that minimizes ‖Ap − b‖.
pub fn least_squares(a: MatRef<'_, f64>, b: &[f64]) -> Vec<f64> {
    let mut p = vec![0.0; a.ncols()];
    Qr::of(a).solve(b, &mut p);
    p
}

/// Orthonormal columns that span the range of `a`; their number is its numerical rank.
pub fn range_basis(a: MatRef<'_, f64>) -> faer::Mat<f64> {
    let qr = Qr::of(a);
    let mut basis = faer::Mat::zeros(padded(a.nrows()), qr.rank());
    qr.columns_of_q(0, basis.as_mut());
    basis.truncate(a.nrows(), qr.rank());
    basis
}

/// The leading eigenvector of Aᵀ diag(`weights`) A, of length 1, by the power method. No weight may be negative.
pub fn leading_eigenvector(a: &faer::Mat<f64>, weights: &[f64]) -> Vec<f64> {
    const STEPS: usize = 100;
    let count = a.ncols();
    let weighted = faer::Mat::from_fn(a.nrows(), count, |i, j| weights[i] * a[(i, j)]);
    let mut gram = faer::Mat::zeros(count, count);
    multiply(gram.as_mut(), a.transpose(), weighted.as_ref());
    let heaviest = (0..count).max_by(|&j, &k| gram[(j, j)].total_cmp(&gram[(k, k)]));
    let mut vector: Vec<f64> = (0..count).map(|j| f64::from(Some(j) == heaviest)).collect();
    for _ in 0..STEPS {
        let product: Vec<f64> = (0..count).map(|j| dot(gram.col_as_slice(j), &vector)).collect();
        let length = norm(&product);
        if !length.is_normal() {
            break;
        }
        vector = product.into_iter().map(|entry| entry / length).collect();
    }
    vector
}
