//! The paper's small problem.

use ggn_core::{Evaluation, MatMut, System};

/// Five equations in eight unknowns, with the root −0.1·e₅ + 0.05·e₆.
#[derive(Clone, Copy, Debug, Default)]
pub struct Small;

const LINEAR: [[f64; 8]; 5] = [
    [-3.933, 0.107, 0.126, 0.0, -9.99, 0.0, -48.83, -7.64],
    [0.0, -0.987, 0.0, -22.95, 0.0, -28.37, 0.0, 0.0],
    [0.0002, 0.0, -0.235, 0.0, 5.67, 0.0, -0.921, -6.51],
    [0.0, 1.0, 0.0, -1.0, 0.0, -0.168, 0.0, 0.0],
    [0.0, 0.0, -1.0, 0.0, -0.196, 0.0, -0.0071, 0.0],
];

/// The terms c·xⱼ·xₖ as (equation, c, j, k), counted from 1 as in the paper.
const PRODUCTS: [(usize, f64, usize, usize); 12] = [
    (1, -0.727, 2, 3),
    (1, 8.39, 3, 4),
    (1, -684.4, 4, 5),
    (1, 63.5, 4, 7),
    (2, 0.949, 1, 2),
    (2, -1.578, 1, 4),
    (2, -1.132, 4, 7),
    (3, -0.716, 1, 2),
    (3, -1.578, 1, 4),
    (3, 1.132, 4, 7),
    (4, -1.0, 1, 5),
    (5, 1.0, 1, 4),
];

const RIGHT_SIDE: [f64; 5] = [0.999, -1.4185, -0.5670, -0.0084, 0.0196];

impl System for Small {
    fn equations(&self) -> usize {
        5
    }

    fn unknowns(&self) -> usize {
        8
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        for (i, row) in LINEAR.iter().enumerate() {
            f[i] = row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>() - RIGHT_SIDE[i];
        }
        for (i, c, j, k) in PRODUCTS {
            f[i - 1] += c * x[j - 1] * x[k - 1];
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
        jacobian.copy_from(ggn_core::MatRef::from_row_major_array(&LINEAR));
        for (i, c, j, k) in PRODUCTS {
            jacobian[(i - 1, j - 1)] += c * x[k - 1];
            jacobian[(i - 1, k - 1)] += c * x[j - 1];
        }
        Ok(())
    }
}
