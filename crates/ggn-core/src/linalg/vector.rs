//! Vector kernels, dispatched at run time.

/// Compiles `kernel` once per instruction set, and runs the best for this processor.
#[inline(always)]
pub(crate) fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

struct DotAndSquare<'a, const SQUARE: bool>(&'a [f64], &'a [f64]);

impl<const SQUARE: bool> pulp::WithSimd for DotAndSquare<'_, SQUARE> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> (f64, f64) {
        let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let (mut dot, mut square) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        let rest = (simd.partial_load_f64s(a_rest), simd.partial_load_f64s(b_rest));
        for (a, b) in a.iter().copied().zip(b.iter().copied()).chain([rest]) {
            dot = simd.mul_add_e_f64s(a, b, dot);
            if SQUARE {
                square = simd.mul_add_e_f64s(a, a, square);
            }
        }
        (simd.reduce_sum_f64s(dot), simd.reduce_sum_f64s(square))
    }
}

/// aᵀb, for slices of one length.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    pulp::Arch::new().dispatch(DotAndSquare::<false>(a, b)).0
}

/// aᵀb and aᵀa, in one pass over a.
#[inline]
pub(crate) fn dot_and_square(a: &[f64], b: &[f64]) -> (f64, f64) {
    pulp::Arch::new().dispatch(DotAndSquare::<true>(a, b))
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
