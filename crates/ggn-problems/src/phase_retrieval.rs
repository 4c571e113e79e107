//! Real sparse phase retrieval.

use faer::{ColRef, reborrow::ReborrowMut, unzip, zip};
use ggn_core::{Access, Error, Evaluation, Mat, MatMut, System};
use serde::{Deserialize, Serialize};

use crate::{
    Family, Instance, Size, TestSystem,
    dense::{column, times_sparse},
    random::Draws,
};

/// f(x) = (Ax)² − b elementwise, with Gaussian A and n Gaussian nonzeros at random places.
/// The Jacobian is zero at the origin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PhaseRetrieval {
    /// The standard deviation of the planted entries: 1.
    pub amplitude: f64,
}

impl Default for PhaseRetrieval {
    fn default() -> Self {
        Self { amplitude: 1.0 }
    }
}

impl Family for PhaseRetrieval {
    fn validate(&self, size: Size) -> Result<(), Error> {
        size.validate(0, self.amplitude)
    }

    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        self.validate(size)?;
        let (a, planted) = Draws::new(3, size, seed, run).gaussian(size, self.amplitude);
        let mut image = vec![0.0; size.m];
        times_sparse(&a, &planted, &mut image);
        let system = Intensities { a, measured: image.iter().map(|v| v * v).collect(), image };
        Ok(Instance { is_even: true, ..Instance::new(system, planted) })
    }
}

struct Intensities {
    a: Mat<f64>,
    measured: Vec<f64>,
    /// Room for Ax.
    image: Vec<f64>,
}

impl Intensities {
    fn write_columns(&mut self, x: &[f64], columns: impl Iterator<Item = usize>, mut out: MatMut<'_, f64>) {
        times_sparse(&self.a, x, &mut self.image);
        let image = ColRef::from_slice(&self.image);
        for (i, j) in columns.enumerate() {
            zip!(out.rb_mut().col_mut(i), self.a.col(j), image)
                .for_each(|unzip!(entry, a, image)| *entry = 2.0 * a * image);
        }
    }
}

impl System for Intensities {
    fn equations(&self) -> usize {
        self.a.nrows()
    }

    fn unknowns(&self) -> usize {
        self.a.ncols()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        times_sparse(&self.a, x, f);
        f.iter_mut().zip(&self.measured).for_each(|(f, b)| *f = *f * *f - b);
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

impl TestSystem for Intensities {
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        vec![("A", self.a.clone()), ("b", column(&self.measured))]
    }
}
