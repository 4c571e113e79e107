//! Columns of A·diag(g)·B in single precision, which takes half the time.

use ggn_core::{
    Mat, MatMut,
    faer::{Accum, Par, linalg::matmul::matmul},
};

use crate::dense::{scale_rows, write};

/// A and B, and room for the factors and the product.
pub(crate) struct Rough {
    a: Mat<f32>,
    b: Mat<f32>,
    growth: Vec<f32>,
    scaled: Mat<f32>,
    product: Mat<f32>,
}

impl Rough {
    pub fn new(a: &Mat<f64>, b: &Mat<f64>) -> Self {
        let [a, b] =
            [a, b].map(|exact| Mat::from_fn(exact.nrows(), exact.ncols(), |i, j| exact[(i, j)] as f32));
        Self { growth: vec![0.0; b.nrows()], scaled: b.clone(), product: a.clone(), a, b }
    }

    pub fn write_columns(&mut self, growth: &[f64], columns: &[usize], out: MatMut<'_, f64>) {
        // Against the largest, so that nothing overflows, and nothing is subnormal and slow.
        let largest = growth.iter().copied().fold(0.0, f64::max);
        for (rough, share) in self.growth.iter_mut().zip(growth.iter().map(|growth| growth / largest)) {
            *rough = if share > 1e-15 { share as f32 } else { 0.0 };
        }
        scale_rows(&self.b, &self.growth, columns.iter().copied(), &mut self.scaled);
        let (product, scaled) =
            (self.product.subcols_mut(0, columns.len()), self.scaled.subcols(0, columns.len()));
        matmul(product, Accum::Replace, &self.a, scaled, 1.0, Par::Seq);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (c, column) in out.col_iter_mut().enumerate() {
                    write(column, self.product.col_as_slice(c), |rough| largest * f64::from(rough));
                }
            },
        );
    }
}
