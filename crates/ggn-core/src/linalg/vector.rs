//! Vector kernels, dispatched at run time.

use faer::MatRef;
use pulp::{Simd, WithSimd};

/// Compiles `kernel` once per instruction set, and runs the best for this processor.
#[inline(always)]
pub(crate) fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// aᵀb and aᵀa, in one pass over a.
#[inline(always)]
fn dot_and_square<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> (f64, f64) {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let (mut dot, mut square) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
    for (&a, &b) in a.iter().zip(b) {
        (dot, square) = (simd.mul_add_e_f64s(a, b, dot), simd.mul_add_e_f64s(a, a, square));
    }
    let sums = (simd.reduce_sum_f64s(dot), simd.reduce_sum_f64s(square));
    a_rest.iter().zip(b_rest).fold(sums, |(dot, square), (a, b)| (dot + a * b, square + a * a))
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        dot_and_square(simd, self.0, self.1).0
    }
}

/// aᵀb, for slices of one length.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    pulp::Arch::new().dispatch(Dot(a, b))
}

struct WeightedSquares<'a>(&'a [f64], &'a [f64]);

impl WithSimd for WeightedSquares<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (a, a_rest) = S::as_simd_f64s(self.0);
        let (weights, weights_rest) = S::as_simd_f64s(self.1);
        // Two sums, so that an addition need not wait for the last.
        let mut sums = [simd.splat_f64s(0.0); 2];
        for (&a, &weight) in a.iter().zip(weights) {
            sums = [sums[1], simd.mul_add_e_f64s(simd.mul_f64s(a, a), weight, sums[0])];
        }
        let sum = simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]));
        a_rest.iter().zip(weights_rest).fold(sum, |sum, (a, weight)| sum + a * a * weight)
    }
}

/// Σ wᵢaᵢ², for slices of one length.
#[inline]
pub fn weighted_squares(a: &[f64], weights: &[f64]) -> f64 {
    pulp::Arch::new().dispatch(WeightedSquares(a, weights))
}

struct EachColumn<'a, F>(MatRef<'a, f64>, &'a [f64], F);

impl<F: FnMut(usize, f64, f64)> WithSimd for EachColumn<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for (j, column) in self.0.col_iter().filter_map(|column| column.try_as_col_major()).enumerate() {
            let (dot, square) = dot_and_square(simd, column.as_slice(), self.1);
            self.2(j, dot, square);
        }
    }
}

/// Calls `visit(j, aᵀb, aᵀa)` for each column a of a column-major matrix.
#[inline]
pub(crate) fn for_each_column(matrix: MatRef<'_, f64>, b: &[f64], visit: impl FnMut(usize, f64, f64)) {
    pulp::Arch::new().dispatch(EachColumn(matrix, b, visit));
}

/// ‖a‖, safe from overflow and underflow.
#[inline]
pub fn norm(a: &[f64]) -> f64 {
    norm_from_square(a, dot(a, a))
}

/// ‖a‖ from aᵀa, recomputed with scaling where the square is out of range.
#[inline]
pub(crate) fn norm_from_square(a: &[f64], square: f64) -> f64 {
    if square.is_nan() || (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    let largest = a.iter().fold(0.0_f64, |largest, v| largest.max(v.abs()));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * a.iter().map(|v| (v / largest).powi(2)).sum::<f64>().sqrt()
}

/// y ← y + αx, for slices of one length.
#[inline]
pub fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    vectorized(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x),
    );
}
