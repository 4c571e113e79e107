//! Regularized normal equations, for steps that need not be exact.

use faer::{
    Accum, Mat, MatMut, MatRef, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{
        cholesky::llt,
        matmul::triangular::{self, BlockStructure},
        triangular_solve,
    },
};

use crate::clock::Clock;

/// The factor L of G + λI = LLᵀ.
pub(crate) struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Factors `gram` + λI, where λ is `ridge` times the mean of the diagonal, unless the clock runs out.
    pub fn new(gram: Mat<f64>, ridge: f64, clock: &Clock) -> Option<Self> {
        clock.race((gram.nrows() as f64).powi(3) / 6.0, move || Self::factor(gram, ridge)).ok()?
    }

    fn factor(mut gram: Mat<f64>, ridge: f64) -> Option<Self> {
        let n = gram.nrows();
        let shift = ridge * (0..n).map(|i| gram[(i, i)]).sum::<f64>() / n as f64;
        (0..n).for_each(|i| gram[(i, i)] += shift);
        let mut scratch =
            MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        llt::factor::cholesky_in_place(
            gram.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        Some(Self(gram))
    }

    /// Factors AAᵀ + λI.
    pub fn of_rows(a: MatRef<'_, f64>, ridge: f64, clock: &Clock) -> Option<Self> {
        let mut gram = Mat::zeros(a.nrows(), a.nrows());
        // Only the lower triangle is read.
        for (first, width) in clock.parts(a.nrows().pow(2) as f64 / 2.0, a.ncols()) {
            let (part, full) = (a.subcols(first, width), BlockStructure::Rectangular);
            let lower = BlockStructure::TriangularLower;
            triangular::matmul(
                gram.as_mut(),
                lower,
                Accum::Add,
                part,
                full,
                part.transpose(),
                full,
                1.0,
                Par::Seq,
            );
        }
        Self::new(gram, ridge, clock)
    }

    /// B ← L⁻¹B.
    pub fn whiten(&self, mut b: MatMut<'_, f64>, clock: &Clock) {
        for (first, width) in clock.parts((self.0.nrows() as f64).powi(2) / 2.0, b.ncols()) {
            triangular_solve::solve_lower_triangular_in_place(
                self.0.as_ref(),
                b.as_mut().subcols_mut(first, width),
                Par::Seq,
            );
        }
    }

    /// b ← (LLᵀ)⁻¹b.
    pub fn solve(&self, b: &mut [f64]) {
        let n = b.len();
        self.whiten(MatMut::from_column_major_slice_mut(b, n, 1), &Clock::default());
        triangular_solve::solve_upper_triangular_in_place(
            self.0.transpose(),
            MatMut::from_column_major_slice_mut(b, n, 1),
            Par::Seq,
        );
    }
}
