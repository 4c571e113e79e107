//! Householder reflectors, laid out so that applying them needs no remainder loops.
//!
//! At the sizes of a sweep, faer's general routine spends more time on dispatch than on
//! arithmetic.

use faer::{Mat, MatMut};
use pulp::{Simd, WithSimd};

use super::dot;

/// Columns reflected in one pass over a reflector.
pub(super) const PANEL: usize = 4;

/// The length of the columns that [`Reflectors`] acts on: `rows`, then zeros up to a whole
/// number of the widest SIMD vectors.
pub(crate) fn padded(rows: usize) -> usize {
    rows.next_multiple_of(8)
}

/// Hᵢ = I − vᵢvᵢᵀ/τᵢ, where vᵢ is zero above entry i.
pub(super) struct Reflectors {
    vectors: Mat<f64>,
    inverse_taus: Vec<f64>,
    /// vᵢᵀvᵢ₋₁ for odd i, with which one pass applies both.
    overlaps: Vec<f64>,
    /// Whether it does.
    pub in_pairs: bool,
}

impl Reflectors {
    pub fn new(rows: usize, capacity: usize) -> Self {
        let most = rows.min(capacity);
        Self {
            vectors: Mat::zeros(padded(rows), most),
            inverse_taus: vec![0.0; most],
            overlaps: vec![0.0; most],
            in_pairs: true,
        }
    }

    pub fn reserve(&mut self, rows: usize, capacity: usize) {
        self.vectors.resize_with(padded(rows), rows.min(capacity), |_, _| 0.0);
        self.inverse_taus.resize(rows.min(capacity), 0.0);
        self.overlaps.resize(rows.min(capacity), 0.0);
    }

    /// Sets Hᵢ from column `i` of faer's factors, which holds vᵢ below the diagonal.
    pub fn set(&mut self, i: usize, factored: &[f64], tau: f64) {
        let vector = self.vectors.col_as_slice_mut(i);
        vector[i] = 1.0;
        vector[i + 1..].copy_from_slice(&factored[i + 1..]);
        self.inverse_taus[i] = tau.recip();
        if i % 2 == 1 {
            self.overlaps[i] = dot(self.vectors.col_as_slice(i), self.vectors.col_as_slice(i - 1));
        }
    }

    /// Applies the reflectors to one padded column, in the given order.
    pub fn apply(&self, order: impl Iterator<Item = usize>, column: &mut [f64]) {
        pulp::Arch::new().dispatch(Reflection { reflectors: self, order, columns: [column] });
    }

    /// Like [`apply`](Self::apply), for at most [`PANEL`] columns.
    pub fn apply_to_panel(&self, order: impl Iterator<Item = usize> + Clone, panel: MatMut<'_, f64>) {
        let width = panel.ncols();
        let mut columns = panel.col_iter_mut().filter_map(|c| Some(c.try_as_col_major_mut()?.as_slice_mut()));
        if width == PANEL {
            let columns = [(); PANEL].map(|()| columns.next().unwrap_or_default());
            pulp::Arch::new().dispatch(Reflection { reflectors: self, order, columns });
        } else {
            columns.for_each(|column| self.apply(order.clone(), column));
        }
    }
}

struct Reflection<'a, I, const WIDTH: usize> {
    reflectors: &'a Reflectors,
    order: I,
    columns: [&'a mut [f64]; WIDTH],
}

impl<I: Iterator<Item = usize>, const WIDTH: usize> WithSimd for Reflection<'_, I, WIDTH> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut columns = self.columns.map(|column| S::as_mut_simd_f64s(column).0);
        let mut order = self.order.peekable();
        while let Some(i) = order.next() {
            match order.next_if(|&next| next == i ^ 1 && self.reflectors.in_pairs) {
                Some(twin) => reflect(simd, self.reflectors, [i, twin], &mut columns),
                None => reflect(simd, self.reflectors, [i], &mut columns),
            }
        }
    }
}

/// Applies one reflector, or an even one and the next in either order.
#[inline(always)]
fn reflect<S: Simd, const COUNT: usize, const WIDTH: usize>(
    simd: S,
    reflectors: &Reflectors,
    which: [usize; COUNT],
    columns: &mut [&mut [S::f64s]; WIDTH],
) {
    let first = which[0].min(which[COUNT - 1]) / (size_of::<S::f64s>() / size_of::<f64>());
    let rows = columns[0].len() - first;
    let mut vectors: [&[S::f64s]; COUNT] = [&[]; COUNT];
    for (vector, i) in vectors.iter_mut().zip(which) {
        *vector = &S::as_simd_f64s(reflectors.vectors.col_as_slice(i)).0[first..][..rows];
    }
    let mut tails: [&mut [S::f64s]; WIDTH] = std::array::from_fn(|_| Default::default());
    for (tail, column) in tails.iter_mut().zip(columns) {
        *tail = &mut column[first..][..rows];
    }

    let mut scales = [[simd.splat_f64s(0.0); COUNT]; WIDTH];
    for row in 0..rows {
        for (scales, tail) in scales.iter_mut().zip(&tails) {
            for (scale, vector) in scales.iter_mut().zip(vectors) {
                *scale = simd.mul_add_e_f64s(vector[row], tail[row], *scale);
            }
        }
    }
    for scales in &mut scales {
        // What the first reflector adds to the second's product.
        let mut carried = 0.0;
        for (scale, i) in scales.iter_mut().zip(which) {
            let amount = -(simd.reduce_sum_f64s(*scale) + carried) * reflectors.inverse_taus[i];
            carried = if COUNT > 1 { amount * reflectors.overlaps[i | 1] } else { 0.0 };
            *scale = simd.splat_f64s(amount);
        }
    }
    for row in 0..rows {
        let mut entries = [simd.splat_f64s(0.0); COUNT];
        for (entry, vector) in entries.iter_mut().zip(vectors) {
            *entry = vector[row];
        }
        for (scales, tail) in scales.iter().zip(&mut tails) {
            let mut sum = tail[row];
            for (&scale, entry) in scales.iter().zip(entries) {
                sum = simd.mul_add_e_f64s(entry, scale, sum);
            }
            tail[row] = sum;
        }
    }
}
