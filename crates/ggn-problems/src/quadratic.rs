//! The paper's quadratic family.

use ggn_core::{
    Access, Error, Evaluation, Mat, MatMut, MatRef, System,
    faer::{ColRef, reborrow::ReborrowMut},
    linalg::{add_scaled, multiply, range_basis},
};
use serde::{Deserialize, Serialize};

use crate::{
    Family, Instance, Size, TestSystem,
    dense::{column, product, scatter_rows},
    random::Draws,
};

/// fᵢ(x) = aᵢᵀd + ½ dᵀHᵢd with d = x − x̄, where x̄ has n + s nonzeros and lies in an
/// s-dimensional plane of roots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Quadratic {
    /// The dimension of the plane of roots: 2.
    pub s: usize,
    /// The planted entries are uniform within ± this: 1.
    pub amplitude: f64,
    /// Puts the unknowns in random order, where the paper has the planted ones first: false.
    pub shuffle: bool,
}

impl Default for Quadratic {
    fn default() -> Self {
        Self { s: 2, amplitude: 1.0, shuffle: false }
    }
}

impl Family for Quadratic {
    fn validate(&self, size: Size) -> Result<(), Error> {
        size.validate(self.s, self.amplitude)
    }

    fn bytes(&self, Size { unknowns, m, n }: Size) -> f64 {
        let (unknowns, planted) = (unknowns as f64, n as f64 + self.s as f64);
        8.0 * (m as f64 + LANES as f64) * (unknowns * (unknowns + 7.0) / 2.0 + 2.0 * planted * planted)
    }

    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        self.validate(size)?;
        let Size { unknowns, m, n } = size;
        let k = n + self.s;
        let mut draws = Draws::new(1, size, seed, run);
        let places = draws.places(unknowns, self.shuffle);
        let planted = draws.planted(unknowns, &places[..k], self.amplitude);
        let q = range_basis(draws.uniform(k, k).as_ref());
        let (q1, q2) = q.split_at_col(n);

        let mut system = Expansion::zeros(m, unknowns);
        let a = product(draws.uniform(m, n).as_ref(), q1.transpose());
        let block = planted_block(&mut draws, m, q1);
        for j in 0..unknowns {
            let linear = &mut system.linear.col_as_slice_mut(places[j])[..m];
            if j < k {
                linear.copy_from_slice(a.col_as_slice(j))
            } else {
                draws.fill_uniform(linear)
            }
            for l in 0..=j {
                let entries = &mut system.hessians.col_as_slice_mut(pair(places[j], places[l]))[..m];
                if j < k {
                    entries.copy_from_slice(block.col_as_slice(pair(j, l)))
                } else {
                    draws.fill_uniform(entries)
                }
            }
        }
        system.move_origin_from(&planted);
        Ok(Instance {
            system: Box::new(system),
            planted,
            root_directions: scatter_rows(q2, &places[..k], unknowns),
        })
    }
}

/// The column that holds entry (j, l) of every symmetric Hᵢ.
#[inline(always)]
fn pair(j: usize, l: usize) -> usize {
    let (high, low) = (j.max(l), j.min(l));
    high * (high + 1) / 2 + low
}

/// Q₁TᵢQ₁ᵀ for m random symmetric Tᵢ, in the layout of [`pair`].
fn planted_block(draws: &mut Draws, m: usize, q1: MatRef<'_, f64>) -> Mat<f64> {
    let (k, n) = q1.shape();
    let packed = draws.uniform(m, pair(n, 0));
    let mut stacked = Mat::zeros(m * n, n);
    for j in 0..n {
        for (l, entries) in stacked.col_as_slice_mut(j).chunks_mut(m).enumerate() {
            entries.copy_from_slice(packed.col_as_slice(pair(j, l)));
        }
    }
    let half = product(stacked.as_ref(), q1.transpose());
    let mut block = Mat::zeros(m, pair(k, 0));
    for j in 0..k {
        let slab = MatRef::from_column_major_slice(half.col_as_slice(j), m, n);
        multiply(block.subcols_mut(pair(j, 0), j + 1), slab, q1.subrows(0, j + 1).transpose());
    }
    block
}

/// Rows are padded to a multiple of this, so that the contraction needs no remainder loop.
const LANES: usize = 8;

/// f(x) = c + Ax + ½ [xᵀHᵢx]. Expanded about the origin, it does not hold the planted point,
/// and costs time only for the nonzeros of x.
struct Expansion {
    m: usize,
    constant: Vec<f64>,
    linear: Mat<f64>,
    hessians: Mat<f64>,
    nonzeros: Vec<(usize, f64)>,
    column: Vec<f64>,
}

impl Expansion {
    fn zeros(m: usize, unknowns: usize) -> Self {
        let rows = m.next_multiple_of(LANES);
        Self {
            m,
            constant: vec![0.0; m],
            linear: Mat::zeros(rows, unknowns),
            hessians: Mat::zeros(rows, pair(unknowns, 0)),
            nonzeros: Vec::with_capacity(unknowns),
            column: vec![0.0; rows],
        }
    }

    /// Turns an expansion in x − `centre` into one in x.
    fn move_origin_from(&mut self, centre: &[f64]) {
        let origin: Vec<f64> = centre.iter().map(|v| -v).collect();
        let mut constant = vec![0.0; self.m];
        self.evaluate(&origin, &mut constant);
        self.constant = constant;
        for l in 0..centre.len() {
            self.contract(l, self.nonzeros.len());
            self.linear.col_as_slice_mut(l).copy_from_slice(&self.column);
        }
    }

    fn find_nonzeros(&mut self, x: &[f64]) {
        self.nonzeros.clear();
        self.nonzeros.extend(x.iter().copied().enumerate().filter(|&(_, value)| value != 0.0));
    }

    /// `self.column` ← A(:, l) + Σ xⱼ H(:, j, l), over the first `terms` nonzeros.
    fn contract(&mut self, l: usize, terms: usize) {
        pulp::Arch::new().dispatch(Contraction {
            out: &mut self.column,
            start: self.linear.col_as_slice(l),
            hessians: &self.hessians,
            terms: &self.nonzeros[..terms],
            l,
        });
    }

    /// Symmetry halves the work: each pair of nonzeros is read once.
    fn evaluate(&mut self, x: &[f64], f: &mut [f64]) {
        self.find_nonzeros(x);
        f.copy_from_slice(&self.constant);
        for i in 0..self.nonzeros.len() {
            let (l, value) = self.nonzeros[i];
            self.nonzeros[i].1 = value / 2.0;
            self.contract(l, i + 1);
            self.nonzeros[i].1 = value;
            add_scaled(f, value, &self.column[..self.m]);
        }
    }

    fn write_columns(&mut self, x: &[f64], columns: impl Iterator<Item = usize>, mut out: MatMut<'_, f64>) {
        self.find_nonzeros(x);
        for (i, l) in columns.enumerate() {
            self.contract(l, self.nonzeros.len());
            out.rb_mut().col_mut(i).copy_from(ColRef::from_slice(&self.column[..self.m]));
        }
    }
}

struct Contraction<'a> {
    out: &'a mut [f64],
    start: &'a [f64],
    hessians: &'a Mat<f64>,
    terms: &'a [(usize, f64)],
    l: usize,
}

impl Contraction<'_> {
    /// Adds `COUNT` terms in one pass over the output.
    #[inline(always)]
    fn add<S: pulp::Simd, const COUNT: usize>(&mut self, simd: S, terms: &[(usize, f64); COUNT]) {
        let out = S::as_mut_simd_f64s(self.out).0;
        let mut sources = [(simd.splat_f64s(0.0), &[][..]); COUNT];
        for (source, &(j, value)) in sources.iter_mut().zip(terms) {
            let entries = S::as_simd_f64s(self.hessians.col_as_slice(pair(j, self.l))).0;
            *source = (simd.splat_f64s(value), &entries[..out.len()]);
        }
        for (i, sum) in out.iter_mut().enumerate() {
            for (weight, entries) in &sources {
                *sum = simd.mul_add_e_f64s(*weight, entries[i], *sum);
            }
        }
    }
}

impl pulp::WithSimd for Contraction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, simd: S) {
        self.out.copy_from_slice(self.start);
        let (groups, rest) = self.terms.as_chunks::<4>();
        for group in groups {
            self.add(simd, group);
        }
        for &term in rest {
            self.add(simd, &[term]);
        }
    }
}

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
