//! Columns of A·diag(g)·B in single precision, which takes half the time.

use faer::{Accum, Par, linalg::matmul::matmul};
use ggn_core::{Mat, MatMut};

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
        let [a, b] = [a, b].map(rounded);
        Self { growth: vec![0.0; b.nrows()], scaled: room_like(&b), product: room_like(&a), a, b }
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

fn room_like<T>(matrix: &Mat<T>) -> Mat<f32> {
    Mat::zeros(matrix.nrows(), matrix.ncols())
}

fn rounded(exact: &Mat<f64>) -> Mat<f32> {
    let mut rough = room_like(exact);
    for j in 0..exact.ncols() {
        let pairs = rough.col_as_slice_mut(j).iter_mut().zip(exact.col_as_slice(j));
        pairs.for_each(|(rough, &exact)| *rough = exact as f32);
    }
    rough
}
