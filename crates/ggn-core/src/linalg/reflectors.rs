//! Householder reflectors, laid out so that applying them needs no remainder loops.
//!
//! At the sizes of a sweep, faer's general routine spends more time on dispatch than on
//! arithmetic.

use std::ops::Range;

use faer::{ColMut, Mat, MatMut};
use pulp::{Simd, WithSimd};

use super::for_each_column;

/// Reflectors that one pass over a column applies.
pub(super) const PANEL: usize = 4;

/// The length of the columns that Householder reflectors act on: `rows`, then zeros up to a whole
/// number of the widest SIMD vectors.
pub fn padded(rows: usize) -> usize {
    rows.next_multiple_of(8)
}

/// Hᵢ = I − vᵢvᵢᵀ/τᵢ, where vᵢ is zero above entry i.
pub(super) struct Reflectors {
    vectors: Mat<f64>,
    inverse_taus: Vec<f64>,
    /// vᵢᵀvⱼ for each j before i in its panel, with which one pass applies them all.
    overlaps: Vec<[f64; PANEL]>,
    /// Whether it does.
    pub in_panels: bool,
}

impl Reflectors {
    pub fn new(rows: usize, capacity: usize) -> Self {
        let most = rows.min(capacity);
        Self {
            vectors: Mat::zeros(padded(rows), most),
            inverse_taus: vec![0.0; most],
            overlaps: vec![[0.0; PANEL]; most],
            in_panels: true,
        }
    }

    pub fn reserve(&mut self, rows: usize, capacity: usize) {
        self.vectors.resize_with(padded(rows), rows.min(capacity), |_, _| 0.0);
        self.inverse_taus.resize(rows.min(capacity), 0.0);
        self.overlaps.resize(rows.min(capacity), [0.0; PANEL]);
    }

    /// Sets Hᵢ from column `i` of faer's factors, which holds vᵢ below the diagonal.
    pub fn set(&mut self, i: usize, factored: &[f64], tau: f64) {
        let vector = self.vectors.col_as_slice_mut(i);
        vector[i] = 1.0;
        vector[i + 1..].copy_from_slice(&factored[i + 1..]);
        self.inverse_taus[i] = tau.recip();
        let earlier = self.vectors.get(.., i - i % PANEL..i);
        for_each_column(earlier, self.vectors.col_as_slice(i), |j, overlap, _| self.overlaps[i][j] = overlap);
    }

    /// Applies some reflectors to padded columns, first to last, as Qᵀ does.
    pub fn apply(&self, which: Range<usize>, columns: MatMut<'_, f64>) {
        pulp::Arch::new().dispatch(Reflection::<false> { reflectors: self, which, columns });
    }

    /// Applies them last to first, as Q does.
    pub fn undo(&self, which: Range<usize>, columns: MatMut<'_, f64>) {
        pulp::Arch::new().dispatch(Reflection::<true> { reflectors: self, which, columns });
    }
}

struct Reflection<'a, const BACKWARDS: bool> {
    reflectors: &'a Reflectors,
    which: Range<usize>,
    columns: MatMut<'a, f64>,
}

impl<const BACKWARDS: bool> WithSimd for Reflection<'_, BACKWARDS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        while !self.which.is_empty() {
            let Range { start, end } = self.which;
            let edge = if BACKWARDS { end } else { start };
            let is_panel = self.reflectors.in_panels && edge % PANEL == 0 && end - start >= PANEL;
            let count = if is_panel { PANEL } else { 1 };
            let first = if BACKWARDS { end - count } else { start };
            self.which = if BACKWARDS { start..first } else { first + count..end };
            if is_panel {
                Pass::<S, PANEL, BACKWARDS>::new(simd, self.reflectors, first).over(self.columns.as_mut());
            } else {
                Pass::<S, 1, BACKWARDS>::new(simd, self.reflectors, first).over(self.columns.as_mut());
            }
        }
    }
}

/// Consecutive reflectors, to be applied in one pass over a column.
struct Pass<'a, S: Simd, const COUNT: usize, const BACKWARDS: bool> {
    simd: S,
    /// They begin at row `top`, above which all are zero.
    vectors: [&'a [S::f64s]; COUNT],
    top: usize,
    inverse_taus: &'a [f64],
    overlaps: &'a [[f64; PANEL]],
}

impl<'a, S: Simd, const COUNT: usize, const BACKWARDS: bool> Pass<'a, S, COUNT, BACKWARDS> {
    #[inline(always)]
    fn new(simd: S, reflectors: &'a Reflectors, first: usize) -> Self {
        let top = first - first % S::F64_LANES;
        let mut vectors: [&[S::f64s]; COUNT] = [&[]; COUNT];
        for (vector, i) in vectors.iter_mut().zip(first..) {
            *vector = S::as_simd_f64s(&reflectors.vectors.col_as_slice(i)[top..]).0;
        }
        let (inverse_taus, overlaps) =
            (&reflectors.inverse_taus[first..][..COUNT], &reflectors.overlaps[first..][..COUNT]);
        Self { simd, vectors, top, inverse_taus, overlaps }
    }

    /// Takes as many columns at a time as the registers hold sums for.
    #[inline(always)]
    fn over(&self, columns: MatMut<'_, f64>) {
        let mut columns = columns.get_mut(self.top.., ..).col_iter_mut();
        loop {
            match columns.len() {
                0 => return,
                4.. if S::REGISTER_COUNT >= 32 => self.reflect(self.take::<4>(&mut columns)),
                2.. => self.reflect(self.take::<2>(&mut columns)),
                1 => self.reflect(self.take::<1>(&mut columns)),
            }
        }
    }

    #[inline(always)]
    fn take<'c, const WIDTH: usize>(
        &self,
        columns: &mut impl Iterator<Item = ColMut<'c, f64>>,
    ) -> [&'c mut [S::f64s]; WIDTH] {
        let mut taken: [&mut [S::f64s]; WIDTH] = std::array::from_fn(|_| Default::default());
        for slot in &mut taken {
            let column = columns.next().and_then(|column| column.try_as_col_major_mut());
            *slot = &mut S::as_mut_simd_f64s(column.map(|column| column.as_slice_mut()).unwrap_or_default())
                .0[..self.vectors[0].len()];
        }
        taken
    }

    #[inline(always)]
    fn reflect<const WIDTH: usize>(&self, mut columns: [&mut [S::f64s]; WIDTH]) {
        let (simd, mut vectors, rows) = (self.simd, self.vectors, self.vectors[0].len());
        for vector in &mut vectors {
            *vector = &vector[..rows]; // So the loops need no bounds checks.
        }
        let mut scales = [[simd.splat_f64s(0.0); COUNT]; WIDTH];
        for row in 0..rows {
            for (scales, column) in scales.iter_mut().zip(&columns) {
                for (scale, vector) in scales.iter_mut().zip(vectors) {
                    *scale = simd.mul_add_e_f64s(vector[row], column[row], *scale);
                }
            }
        }
        self.turn_into_amounts(&mut scales);
        for row in 0..rows {
            let mut entries = [simd.splat_f64s(0.0); COUNT];
            for (entry, vector) in entries.iter_mut().zip(vectors) {
                *entry = vector[row];
            }
            for (scales, column) in scales.iter().zip(&mut columns) {
                let mut sum = column[row];
                for (&scale, entry) in scales.iter().zip(entries) {
                    sum = simd.mul_add_e_f64s(entry, scale, sum);
                }
                column[row] = sum;
            }
        }
    }

    /// From each vector's product with a column, how much of it to add. Those applied earlier change that product.
    #[inline(always)]
    fn turn_into_amounts<const WIDTH: usize>(&self, scales: &mut [[S::f64s; COUNT]; WIDTH]) {
        let place = |turn: usize| if BACKWARDS { COUNT - 1 - turn } else { turn };
        let mut amounts = [[0.0; COUNT]; WIDTH];
        for turn in 0..COUNT {
            let i = place(turn);
            for (amounts, scales) in amounts.iter_mut().zip(&mut *scales) {
                let mut product = self.simd.reduce_sum_f64s(scales[i]);
                for j in (0..turn).map(place) {
                    product += amounts[j] * self.overlaps[i.max(j)][i.min(j)];
                }
                amounts[i] = product * -self.inverse_taus[i];
                scales[i] = self.simd.splat_f64s(amounts[i]);
            }
        }
    }
}
