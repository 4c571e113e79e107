//! The paper's exponential family.

use faer::Side;
use ggn_core::{
    Access, Error, Evaluation, GreedySettings, Mat, MatMut, MatRef, System,
    linalg::{dot, multiply},
};
use serde::{Deserialize, Serialize};

use crate::{
    Family, Instance, Size, TestSystem,
    dense::{column, product, scale_rows, scatter_rows, times_sparse},
    random::Draws,
    rough::Rough,
};

/// f(x) = A·exp(Bx) − b, where A has rank m − p, and the n + s columns of B under the planted
/// point have rank n.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Exponential {
    /// The dimension of the plane of roots: 4.
    pub s: usize,
    /// How far the rank of A falls short of m: 2.
    pub p: usize,
    /// The planted entries are uniform within ± this: 1.
    pub amplitude: f64,
    /// Puts the unknowns in random order, where the paper has the planted ones first: false.
    pub shuffle: bool,
}

impl Default for Exponential {
    fn default() -> Self {
        Self { s: 4, p: 2, amplitude: 1.0, shuffle: false }
    }
}

impl Family for Exponential {
    fn validate(&self, size: Size) -> Result<(), Error> {
        size.validate(self.s, self.amplitude)?;
        Error::require(
            self.p < size.m,
            "p",
            format_args!("be below m, but p = {} and m = {}", self.p, size.m),
        )
    }

    fn bytes(&self, size: Size) -> f64 {
        32.0 * (size.unknowns as f64 + size.m as f64).powi(2)
    }

    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        self.validate(size)?;
        let Size { unknowns, m, n } = size;
        let k = n + self.s;
        let mut draws = Draws::new(2, size, seed, run);
        let places = draws.places(unknowns, self.shuffle);
        let planted = draws.planted(unknowns, &places[..k], self.amplitude);
        let a = truncate(draws.uniform(unknowns, m).as_ref(), self.p)?.0.transpose().to_owned();
        let (block, null_space) = truncate(draws.uniform(unknowns, k).as_ref(), self.s)?;
        let mut b = Mat::zeros(unknowns, unknowns);
        for (j, &place) in places.iter().enumerate() {
            let entries = b.col_as_slice_mut(place);
            if j < k { entries.copy_from_slice(block.col_as_slice(j)) } else { draws.fill_uniform(entries) }
        }
        let mut system = Exponentials {
            right_side: vec![0.0; m],
            at: vec![f64::NAN; unknowns],
            growth: vec![0.0; unknowns],
            scaled: Mat::zeros(unknowns, unknowns),
            rough: None,
            a_rows: a.transpose().to_owned(),
            a,
            b,
        };
        let mut right_side = vec![0.0; m];
        system.evaluate(&planted, &mut right_side);
        system.right_side = right_side;
        let root_directions = scatter_rows(null_space.as_ref(), &places[..k], unknowns);
        Ok(Instance { root_directions, ..Instance::new(system, planted) })
    }

    fn greedy_settings(&self, size: Size) -> GreedySettings {
        let mut settings = GreedySettings::default();
        settings.restart_density = ((2.0 + size.m as f64 / 10.0) / 100.0).min(1.0);
        settings.restart_above = 1e3;
        settings
    }
}

/// The truncated SVD of `matrix` without its `dropped` smallest singular values, and their right
/// singular vectors. These come from the Gram matrix, which is faster than an SVD, and the
/// projection makes the rank exact whatever their error.
fn truncate(matrix: MatRef<'_, f64>, dropped: usize) -> Result<(Mat<f64>, Mat<f64>), Error> {
    let Ok(eigen) = product(matrix.transpose(), matrix).self_adjoint_eigen(Side::Lower) else {
        return Err(Error::Invalid {
            name: "seed",
            requirement: "give a matrix whose eigenvalues converge".into(),
        });
    };
    let directions = eigen.U().subcols(0, dropped);
    let removed = product(product(matrix, directions).as_ref(), directions.transpose());
    Ok((matrix - removed, directions.to_owned()))
}

struct Exponentials {
    a: Mat<f64>,
    /// The transpose, for Ax by dot products.
    a_rows: Mat<f64>,
    b: Mat<f64>,
    right_side: Vec<f64>,
    /// `growth` is exp(B·`at`), which f and J share.
    at: Vec<f64>,
    growth: Vec<f64>,
    /// Room for diag(`growth`)·B.
    scaled: Mat<f64>,
    rough: Option<Rough>,
}

impl Exponentials {
    fn move_to(&mut self, x: &[f64]) {
        if self.at != x {
            self.at.copy_from_slice(x);
            times_sparse(&self.b, x, &mut self.growth);
            self.growth.iter_mut().for_each(|v| *v = v.exp());
        }
    }

    fn evaluate(&mut self, x: &[f64], f: &mut [f64]) {
        self.move_to(x);
        for (i, f) in f.iter_mut().enumerate() {
            *f = dot(self.a_rows.col_as_slice(i), &self.growth) - self.right_side[i];
        }
    }

    fn write_columns(&mut self, x: &[f64], columns: impl Iterator<Item = usize>, out: MatMut<'_, f64>) {
        self.move_to(x);
        scale_rows(&self.b, &self.growth, columns, &mut self.scaled);
        let scaled = self.scaled.subcols(0, out.ncols());
        multiply(out, self.a.as_ref(), scaled);
    }
}

impl System for Exponentials {
    fn equations(&self) -> usize {
        self.a.nrows()
    }

    fn unknowns(&self) -> usize {
        self.b.ncols()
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

    fn rough_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> bool {
        self.move_to(x);
        self.rough.get_or_insert_with(|| Rough::new(&self.a, &self.b)).write_columns(
            &self.growth,
            columns,
            out,
        );
        true
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.move_to(x);
        // The entries of A are within ±1, and the partial sums round too.
        let terms = 3.0 * ggn_core::linalg::norm(&self.growth);
        sizes.iter_mut().zip(&self.right_side).for_each(|(size, right)| *size = terms.hypot(*right));
    }
}

impl TestSystem for Exponentials {
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        vec![("A", self.a.clone()), ("B", self.b.clone()), ("b", column(&self.right_side))]
    }
}
