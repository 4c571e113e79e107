//! Matrix helpers that the families share.

use std::ops::Mul;

use faer::ColMut;
use ggn_core::{Mat, MatRef, linalg::multiply};

pub(crate) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(left.nrows(), right.ncols());
    multiply(out.as_mut(), left, right);
    out
}

/// `out` ← Ax, at a cost in proportion to the nonzeros of x.
pub(crate) fn times_sparse(a: &Mat<f64>, x: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let mut terms = x
                .iter()
                .enumerate()
                .filter(|&(_, &value)| value != 0.0)
                .map(|(j, &value)| (value, a.col_as_slice(j)));
            // Two at a time, in order: the instances' last bits depend on that.
            while let Some((value, column)) = terms.next() {
                let (second_value, second) = terms.next().unwrap_or((0.0, column));
                for ((sum, entry), second) in out.iter_mut().zip(column).zip(second) {
                    *sum = *sum + value * entry + second_value * second;
                }
            }
        },
    );
}

/// Begins `out` with these columns of diag(`factors`)·B.
pub(crate) fn scale_rows<T: Copy + Mul<Output = T>>(
    b: &Mat<T>,
    factors: &[T],
    columns: impl Iterator<Item = usize>,
    out: &mut Mat<T>,
) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (c, j) in columns.enumerate() {
                let pairs = b.col_as_slice(j).iter().zip(factors);
                out.col_as_slice_mut(c)
                    .iter_mut()
                    .zip(pairs)
                    .for_each(|(out, (&b, &factor))| *out = b * factor);
            }
        },
    );
}

/// `column` ← `convert`(`entries`), by SIMD if the column is contiguous.
#[inline(always)]
pub(crate) fn write<T: Copy>(mut column: ColMut<'_, f64>, entries: &[T], convert: impl Fn(T) -> f64) {
    let set = |(target, &entry): (&mut f64, &T)| *target = convert(entry);
    match column.as_mut().try_as_col_major_mut() {
        Some(contiguous) => contiguous.as_slice_mut().iter_mut().zip(entries).for_each(set),
        None => column.iter_mut().zip(entries).for_each(set),
    }
}

pub(crate) fn column(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), 1, |i, _| values[i])
}

/// A matrix with `unknowns` rows, whose row `places[i]` is row `i` of `block`.
pub(crate) fn scatter_rows(block: MatRef<'_, f64>, places: &[usize], unknowns: usize) -> Mat<f64> {
    let mut out = Mat::zeros(unknowns, block.ncols());
    for (i, &place) in places.iter().enumerate() {
        out.row_mut(place).copy_from(block.row(i));
    }
    out
}
