//! Linear compressed sensing.

use faer::reborrow::ReborrowMut;
use ggn_core::{Access, Error, Evaluation, Mat, MatMut, System};
use serde::{Deserialize, Serialize};

use crate::{
    Family, Instance, Size, TestSystem,
    dense::{column, times_sparse},
    random::Draws,
};

/// f(x) = Ax − b, with Gaussian A and n Gaussian nonzeros at random places.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Linear {
    /// The standard deviation of the planted entries: 1.
    pub amplitude: f64,
}

impl Default for Linear {
    fn default() -> Self {
        Self { amplitude: 1.0 }
    }
}

impl Family for Linear {
    fn validate(&self, size: Size) -> Result<(), Error> {
        size.validate(0, self.amplitude)
    }

    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        self.validate(size)?;
        let (a, planted) = Draws::new(4, size, seed, run).gaussian(size, self.amplitude);
        let mut right_side = vec![0.0; size.m];
        times_sparse(&a, &planted, &mut right_side);
        Ok(Instance::new(Affine { a, right_side }, planted))
    }
}

struct Affine {
    a: Mat<f64>,
    right_side: Vec<f64>,
}

impl System for Affine {
    fn equations(&self) -> usize {
        self.a.nrows()
    }

    fn unknowns(&self) -> usize {
        self.a.ncols()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        times_sparse(&self.a, x, f);
        f.iter_mut().zip(&self.right_side).for_each(|(f, b)| *f -= b);
        Ok(())
    }

    fn jacobian(&mut self, _: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
        jacobian.copy_from(&self.a);
        Ok(())
    }

    fn access(&self) -> Access {
        Access::Columns
    }

    fn jacobian_columns(&mut self, _: &[f64], columns: &[usize], mut out: MatMut<'_, f64>) -> Evaluation {
        columns.iter().enumerate().for_each(|(c, &j)| out.rb_mut().col_mut(c).copy_from(self.a.col(j)));
        Ok(())
    }
}

impl TestSystem for Affine {
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        vec![("A", self.a.clone()), ("b", column(&self.right_side))]
    }
}
