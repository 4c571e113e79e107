//! A few equations of a quadratic map, whose Jacobian fits the first cache.
//!
//! Reading the Hessians is the cost. Most of their entries are plain draws, which 32 bits hold exactly.

use ggn_core::Mat;
use pulp::{Simd, WithSimd};

use crate::random::{STEP, uniform_of};

/// Rows are padded to a multiple of this, so that the contraction needs no remainder loop.
pub(crate) const LANES: usize = 8;
pub(crate) const MOST_ROWS: usize = 4 * LANES;

/// The place of entry (j, l) of a symmetric matrix.
#[inline(always)]
pub(crate) fn pair(j: usize, l: usize) -> usize {
    let (high, low) = (j.max(l), j.min(l));
    high * (high + 1) / 2 + low
}

/// A nonzero variable, and its value.
pub(crate) type Term = (usize, f64);

#[derive(Clone, Copy)]
pub(crate) enum Columns<'a> {
    OfNonzeros,
    /// Of these variables, which are zero.
    Of(&'a [usize]),
    /// Of every variable, in one pass through memory. These are their terms, zeros included.
    All(&'a [Term]),
}

pub(crate) struct Band {
    rows: usize,
    /// The Hessians' entries among this many first variables are `doubles`, and the others `draws`.
    leading: usize,
    /// Each is one column, since faer aligns those, with `rows` entries for each pair or variable.
    doubles: Mat<f64>,
    draws: Mat<i32>,
    linear: Mat<f64>,
    jacobian: Mat<f64>,
}

impl Band {
    pub fn zeros(rows: usize, leading: usize, unknowns: usize) -> Self {
        let rows = rows.next_multiple_of(LANES);
        Self {
            rows,
            leading,
            doubles: Mat::zeros(rows * pair(leading, 0), 1),
            draws: Mat::full(rows * (pair(unknowns, 0) - pair(leading, 0)), 1, 0),
            linear: Mat::zeros(rows * unknowns, 1),
            jacobian: Mat::zeros(rows * unknowns, 1),
        }
    }

    pub fn set_doubles(&mut self, j: usize, l: usize, entries: &[f64]) {
        self.doubles.col_as_slice_mut(0)[pair(j, l) * self.rows..][..entries.len()].copy_from_slice(entries);
    }

    pub fn set_draws(&mut self, j: usize, l: usize, entries: &[i32]) {
        let first = (pair(j, l) - pair(self.leading, 0)) * self.rows;
        self.draws.col_as_slice_mut(0)[first..][..entries.len()].copy_from_slice(entries);
    }

    pub fn set_linear(&mut self, l: usize, entries: &[f64]) {
        self.linear.col_as_slice_mut(0)[l * self.rows..][..entries.len()].copy_from_slice(entries);
    }

    pub fn hessian(&self, i: usize, j: usize, l: usize) -> f64 {
        match pair(j, l).checked_sub(pair(self.leading, 0)) {
            None => self.doubles[(pair(j, l) * self.rows + i, 0)],
            Some(place) => uniform_of(self.draws[(place * self.rows + i, 0)]),
        }
    }

    #[inline(always)]
    pub fn linear(&self, l: usize) -> &[f64] {
        &self.linear.col_as_slice(0)[l * self.rows..][..self.rows]
    }

    /// Column `l` of the Jacobian, as it was last computed.
    #[inline(always)]
    pub fn column(&self, l: usize) -> &[f64] {
        &self.jacobian.col_as_slice(0)[l * self.rows..][..self.rows]
    }

    /// f ← f + ½ (A + J)x, once the `nonzeros` of x have their columns.
    pub fn add_values(&self, nonzeros: &[Term], f: &mut [f64]) {
        pulp::Arch::new().dispatch(Values { band: self, nonzeros, f });
    }

    /// Computes some columns of the Jacobian. The `nonzeros` must ascend.
    pub fn contract(&mut self, nonzeros: &[Term], columns: Columns<'_>) {
        let arch = pulp::Arch::new();
        match self.rows / LANES {
            1 => arch.dispatch(Contraction::<LANES> { band: self, nonzeros, columns }),
            2 => arch.dispatch(Contraction::<{ 2 * LANES }> { band: self, nonzeros, columns }),
            3 => arch.dispatch(Contraction::<{ 3 * LANES }> { band: self, nonzeros, columns }),
            _ => arch.dispatch(Contraction::<MOST_ROWS> { band: self, nonzeros, columns }),
        }
    }
}

struct Values<'a> {
    band: &'a Band,
    nonzeros: &'a [Term],
    f: &'a mut [f64],
}

impl WithSimd for Values<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut sums = [0.0; MOST_ROWS];
        sums[..self.f.len()].copy_from_slice(self.f);
        for &(l, value) in self.nonzeros {
            let columns =
                S::as_simd_f64s(self.band.linear(l)).0.iter().zip(S::as_simd_f64s(self.band.column(l)).0);
            for (sum, (&a, &j)) in S::as_mut_simd_f64s(&mut sums).0.iter_mut().zip(columns) {
                *sum = simd.add_f64s(*sum, simd.mul_f64s(simd.splat_f64s(0.5 * value), simd.add_f64s(a, j)));
            }
        }
        self.f.copy_from_slice(&sums[..self.f.len()]);
    }
}

/// With a fixed number of rows, a column stays in registers. Each adds its terms in ascending order, which the
/// instances' last bits depend on.
struct Contraction<'a, const ROWS: usize> {
    band: &'a mut Band,
    nonzeros: &'a [Term],
    columns: Columns<'a>,
}

struct Hessians<'a, const ROWS: usize> {
    leading: usize,
    doubles: &'a [[f64; ROWS]],
    draws: &'a [[i32; ROWS]],
}

impl<const ROWS: usize> Hessians<'_, ROWS> {
    /// Calls `visit` with each of the `terms`, and its entries in column `l` as a power of 2 and a vector.
    #[inline(always)]
    fn for_each(&self, l: usize, terms: &[Term], mut visit: impl FnMut(Term, f64, &[f64; ROWS])) {
        let count = if l < self.leading { terms.partition_point(|term| term.0 < self.leading) } else { 0 };
        for &term in &terms[..count] {
            visit(term, 1.0, &self.doubles[pair(term.0, l)]);
        }
        for &term in &terms[count..] {
            let (draws, mut entries) = (&self.draws[pair(term.0, l) - self.doubles.len()], [0.0; ROWS]);
            for i in 0..ROWS {
                entries[i] = f64::from(draws[i]) + 0.5;
            }
            visit(term, STEP, &entries);
        }
    }
}

#[inline(always)]
fn add_scaled<S: Simd, const ROWS: usize>(
    simd: S,
    sum: &mut [f64; ROWS],
    weight: f64,
    entries: &[f64; ROWS],
) {
    for (sum, &entries) in S::as_mut_simd_f64s(sum).0.iter_mut().zip(S::as_simd_f64s(entries).0) {
        *sum = simd.mul_add_e_f64s(simd.splat_f64s(weight), entries, *sum);
    }
}

impl<const ROWS: usize> Hessians<'_, ROWS> {
    /// Adds the `terms`' share of column `l` to `sum`.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, l: usize, terms: &[Term], mut sum: [f64; ROWS]) -> [f64; ROWS] {
        self.for_each(
            l,
            terms,
            #[inline(always)]
            |(_, value), scale, entries| add_scaled(simd, &mut sum, scale * value, entries),
        );
        sum
    }

    /// Does so for the last of the `terms`, and in the same pass adds its share to the others' columns.
    #[inline(always)]
    fn exchange<S: Simd>(&self, simd: S, terms: &[Term], mut sum: [f64; ROWS], jacobian: &mut [[f64; ROWS]]) {
        let (l, own) = terms[terms.len() - 1];
        self.for_each(
            l,
            terms,
            #[inline(always)]
            |(j, value), scale, entries| {
                add_scaled(simd, &mut sum, scale * value, entries);
                add_scaled(simd, &mut jacobian[j], scale * own, entries);
            },
        );
        jacobian[l] = sum;
    }
}

impl<const ROWS: usize> WithSimd for Contraction<'_, ROWS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Band { leading, doubles, draws, linear, jacobian, .. } = self.band;
        let (doubles, draws) = (doubles.col_as_slice(0).as_chunks().0, draws.col_as_slice(0).as_chunks().0);
        let hessians = Hessians::<ROWS> { leading: *leading, doubles, draws };
        let linear = linear.col_as_slice(0).as_chunks().0;
        let jacobian = jacobian.col_as_slice_mut(0).as_chunks_mut().0;
        let nonzeros = self.nonzeros;
        match self.columns {
            Columns::OfNonzeros => {
                for (count, &(l, _)) in nonzeros.iter().enumerate() {
                    hessians.exchange(simd, &nonzeros[..=count], linear[l], jacobian);
                }
            }
            Columns::Of(zeros) => {
                for &l in zeros {
                    jacobian[l] = hessians.gather(simd, l, nonzeros, linear[l]);
                }
            }
            Columns::All(terms) => {
                let mut count = 0;
                for &(l, value) in terms {
                    if value == 0.0 {
                        jacobian[l] = hessians.gather(simd, l, &nonzeros[..count], linear[l]);
                    } else {
                        hessians.exchange(simd, &terms[..=l], linear[l], jacobian);
                        count += 1;
                    }
                }
            }
        }
    }
}
