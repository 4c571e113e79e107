//! Random systems for the tests.

use std::ops::ControlFlow;

use ggn_core::{Access, Evaluation, Iteration, Mat, MatMut, Options, Report, Solver, System};
use rand::{RngExt, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn random_matrix(rng: &mut ChaCha8Rng, rows: usize, columns: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0))
}

/// f(x) = Ax + Bx² − b, with x² taken elementwise.
#[derive(Clone)]
pub struct Bent {
    pub a: Mat<f64>,
    pub b: Mat<f64>,
    pub data: Vec<f64>,
    pub access: Access,
}

impl Bent {
    /// With a root that has `nonzeros` entries, none of them small.
    pub fn planted(seed: u64, m: usize, n: usize, nonzeros: usize, bend: f64) -> Self {
        let mut rng = rng(seed);
        let (a, b) = (random_matrix(&mut rng, m, n), random_matrix(&mut rng, m, n) * bend);
        let mut system = Self { a, b, data: vec![0.0; m], access: Access::Whole };
        let mut root = vec![0.0; n];
        for j in index::sample(&mut rng, n, nonzeros) {
            root[j] = rng.random_range(0.3..1.0) * if rng.random() { 1.0 } else { -1.0 };
        }
        system.data = system.at(&root);
        system
    }

    pub fn at(&self, x: &[f64]) -> Vec<f64> {
        let row = |i: usize| {
            x.iter().enumerate().map(|(j, x)| (self.a[(i, j)] + self.b[(i, j)] * x) * x).sum::<f64>()
        };
        (0..self.data.len()).map(|i| row(i) - self.data[i]).collect()
    }

    pub fn slope(&self, x: &[f64], i: usize, j: usize) -> f64 {
        self.a[(i, j)] + 2.0 * self.b[(i, j)] * x[j]
    }
}

impl System for Bent {
    fn equations(&self) -> usize {
        self.a.nrows()
    }

    fn unknowns(&self) -> usize {
        self.a.ncols()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        f.copy_from_slice(&self.at(x));
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Evaluation {
        assert_eq!(self.access, Access::Whole, "the whole Jacobian should not be needed");
        self.jacobian_columns(x, &(0..x.len()).collect::<Vec<_>>(), out)
    }

    fn access(&self) -> Access {
        self.access
    }

    fn jacobian_columns(&mut self, x: &[f64], columns: &[usize], mut out: MatMut<'_, f64>) -> Evaluation {
        assert!(
            self.access != Access::MatrixFree || columns.len() <= self.data.len(),
            "only the support is needed"
        );
        out.copy_from(Mat::from_fn(out.nrows(), columns.len(), |i, c| self.slope(x, i, columns[c])));
        Ok(())
    }

    fn jacobian_products(
        &mut self,
        x: &[f64],
        r: &[f64],
        products: &mut [f64],
        norms: &mut [f64],
    ) -> Evaluation {
        for j in 0..x.len() {
            products[j] = (0..r.len()).map(|i| self.slope(x, i, j) * r[i]).sum();
            norms[j] = (0..r.len()).map(|i| self.slope(x, i, j).powi(2)).sum::<f64>().sqrt();
        }
        Ok(())
    }
}

pub struct Iterate {
    pub x: Vec<f64>,
    pub residual: f64,
    pub support: Vec<usize>,
}

pub fn iterates(solver: &dyn Solver, system: &mut dyn System, options: &Options) -> (Vec<Iterate>, Report) {
    let mut seen = Vec::new();
    let mut observer = |at: &Iteration<'_>| {
        seen.push(Iterate { x: at.x.to_vec(), residual: at.residual, support: at.support.to_vec() });
        ControlFlow::Continue(())
    };
    let report = solver.solve_observed(system, options, &mut observer).unwrap();
    (seen, report)
}
