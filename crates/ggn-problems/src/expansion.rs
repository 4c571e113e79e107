//! A dense quadratic map, evaluated at sparse points.

use ggn_core::{Access, Evaluation, Mat, MatMut, System, faer::ColRef};
use pulp::{Simd, WithSimd};

use crate::{TestSystem, dense::column};

/// Rows are padded to a multiple of this, so that the contraction needs no remainder loop.
pub(crate) const LANES: usize = 8;

/// The column that holds entry (j, l) of every symmetric Hᵢ.
#[inline(always)]
pub(crate) fn pair(j: usize, l: usize) -> usize {
    let (high, low) = (j.max(l), j.min(l));
    high * (high + 1) / 2 + low
}

/// f(x) = c + Ax + ½ [xᵀHᵢx]. Expanded about the origin, it does not hold the planted point,
/// and costs time only for the nonzeros of x.
///
/// Reading H is the cost. One pass over the pairs of nonzeros gives f and their columns of J.
pub(crate) struct Expansion {
    m: usize,
    constant: Vec<f64>,
    pub linear: Mat<f64>,
    pub hessians: Mat<f64>,
    /// The latest point, its nonzeros, and its Jacobian, of which their columns are always valid.
    at: Vec<f64>,
    nonzeros: Vec<(usize, f64)>,
    jacobian: Mat<f64>,
}

impl Expansion {
    pub fn zeros(m: usize, unknowns: usize) -> Self {
        let rows = m.next_multiple_of(LANES);
        Self {
            m,
            constant: vec![0.0; m],
            linear: Mat::zeros(rows, unknowns),
            hessians: Mat::zeros(rows, pair(unknowns, 0)),
            at: vec![f64::NAN; unknowns],
            nonzeros: Vec::with_capacity(unknowns),
            jacobian: Mat::zeros(rows, unknowns),
        }
    }

    /// Turns an expansion in x − `centre` into one in x.
    pub fn move_origin_from(&mut self, centre: &[f64]) {
        let origin: Vec<f64> = centre.iter().map(|v| -v).collect();
        let mut constant = vec![0.0; self.m];
        self.evaluate(&origin, &mut constant);
        let mut linear = Mat::zeros(self.linear.nrows(), centre.len());
        self.write_columns(&origin, 0..centre.len(), linear.subrows_mut(0, self.m));
        (self.constant, self.linear) = (constant, linear);
        self.at.fill(f64::NAN);
    }

    fn move_to(&mut self, x: &[f64]) {
        if self.at != x {
            self.at.copy_from_slice(x);
            self.nonzeros.clear();
            self.nonzeros.extend(x.iter().copied().enumerate().filter(|&(_, value)| value != 0.0));
            pulp::Arch::new().dispatch(NonzeroColumns(self));
        }
    }

    /// f(x) = c + ½ (A + J(x))x.
    fn evaluate(&mut self, x: &[f64], f: &mut [f64]) {
        self.move_to(x);
        f.copy_from_slice(&self.constant);
        for &(l, value) in &self.nonzeros {
            let columns = self.linear.col_as_slice(l).iter().zip(self.jacobian.col_as_slice(l));
            f.iter_mut().zip(columns).for_each(|(f, (a, j))| *f += 0.5 * value * (a + j));
        }
    }

    fn write_columns(
        &mut self,
        x: &[f64],
        columns: impl Iterator<Item = usize> + Clone,
        mut out: MatMut<'_, f64>,
    ) {
        self.move_to(x);
        pulp::Arch::new().dispatch(ZeroColumns(self, columns.clone().filter(|&l| x[l] == 0.0)));
        for (i, l) in columns.enumerate() {
            let column = &self.jacobian.col_as_slice(l)[..self.m];
            match out.as_mut().col_mut(i).try_as_col_major_mut() {
                Some(contiguous) => contiguous.as_slice_mut().copy_from_slice(column),
                None => out.as_mut().col_mut(i).copy_from(ColRef::from_slice(column)),
            }
        }
    }
}

/// `out` += Σ xⱼ H(:, j, l) over the terms (j, xⱼ), in one pass over `out`.
#[inline(always)]
fn accumulate<S: Simd, const COUNT: usize>(
    simd: S,
    out: &mut [S::f64s],
    hessians: &Mat<f64>,
    l: usize,
    terms: &[(usize, f64); COUNT],
) {
    let mut sources = [(simd.splat_f64s(0.0), &[][..]); COUNT];
    for (source, &(j, value)) in sources.iter_mut().zip(terms) {
        *source =
            (simd.splat_f64s(value), &S::as_simd_f64s(hessians.col_as_slice(pair(j, l))).0[..out.len()]);
    }
    for (i, sum) in out.iter_mut().enumerate() {
        for (weight, entries) in &sources {
            *sum = simd.mul_add_e_f64s(*weight, entries[i], *sum);
        }
    }
}

/// Computes the Jacobian's columns of the nonzero variables.
struct NonzeroColumns<'a>(&'a mut Expansion);

impl WithSimd for NonzeroColumns<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Expansion { linear, hessians, nonzeros, jacobian, .. } = self.0;
        for (count, &(l, value)) in nonzeros.iter().enumerate() {
            jacobian.col_as_slice_mut(l).copy_from_slice(linear.col_as_slice(l));
            let (mut earlier, mut own) = jacobian.split_at_col_mut(l);
            let own = vectors::<S>(own.as_mut(), 0);
            let own_weight = simd.splat_f64s(value);
            for &(j, value) in &nonzeros[..count] {
                let (weight, entries) =
                    (simd.splat_f64s(value), S::as_simd_f64s(hessians.col_as_slice(pair(j, l))).0);
                for ((own, other), &entry) in
                    own.iter_mut().zip(vectors::<S>(earlier.as_mut(), j)).zip(entries)
                {
                    *own = simd.mul_add_e_f64s(weight, entry, *own);
                    *other = simd.mul_add_e_f64s(own_weight, entry, *other);
                }
            }
            accumulate(simd, own, hessians, l, &[(l, value)]);
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(matrix: MatMut<'_, f64>, j: usize) -> &mut [S::f64s] {
    matrix
        .col_mut(j)
        .try_as_col_major_mut()
        .map_or(&mut [], |column| S::as_mut_simd_f64s(column.as_slice_mut()).0)
}

/// Computes the given columns of the Jacobian, whose variables are zero.
struct ZeroColumns<'a, I>(&'a mut Expansion, I);

impl<I: Iterator<Item = usize>> WithSimd for ZeroColumns<'_, I> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Expansion { linear, hessians, nonzeros, jacobian, .. } = self.0;
        let (groups, rest) = nonzeros.as_chunks::<GROUP>();
        for l in self.1 {
            jacobian.col_as_slice_mut(l).copy_from_slice(linear.col_as_slice(l));
            let out = vectors::<S>(jacobian.as_mut(), l);
            for group in groups {
                accumulate(simd, out, hessians, l, group);
            }
            for &term in rest {
                accumulate(simd, out, hessians, l, &[term]);
            }
        }
    }
}

/// Terms added in one pass over a column.
const GROUP: usize = 4;

impl System for Expansion {
    fn equations(&self) -> usize {
        self.m
    }

    fn unknowns(&self) -> usize {
        self.linear.ncols()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        self.evaluate(x, f);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        self.write_columns(x, 0..x.len(), jacobian);
        Ok(())
    }

    fn access(&self) -> Access {
        Access::Columns
    }

    fn jacobian_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> Evaluation {
        self.write_columns(x, columns.iter().copied(), out);
        Ok(())
    }
}

impl TestSystem for Expansion {
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        let n = self.unknowns();
        let hessians = Mat::from_fn(self.m, n * n, |i, entry| self.hessians[(i, pair(entry / n, entry % n))]);
        vec![("c", column(&self.constant)), ("A", self.linear.subrows(0, self.m).to_owned()), ("H", hessians)]
    }
}
