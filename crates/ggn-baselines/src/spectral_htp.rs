//! J.-F. Cai, J. Li, X. Lu and J. You, *Sparse signal recovery from phaseless measurements via hard thresholding
//! pursuit*, Appl. Comput. Harmon. Anal. 56 (2022).

use documented::DocumentedFields;
use ggn_core::{
    Error, Mat, Run, Solver, Status,
    linalg::{add_scaled, dot, leading_eigenvector, norm, weighted_squares},
};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::objective::{INNER_STEPS, Objective, largest, validate, validate_step};

/// For phase retrieval, f(x) = (Ax)² − b: a spectral start, then hard thresholding pursuit on the amplitudes |Ax|.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SpectralHtp {
    /// n, the most nonzeros allowed: 1.
    pub sparsity: usize,
    /// The most rounds: 100.
    pub max_iterations: usize,
    /// μ, for columns of length 1 on average: 0.75.
    pub step: f64,
}

impl SpectralHtp {
    /// The method for at most `sparsity` nonzeros.
    pub fn new(sparsity: usize) -> Self {
        Self { sparsity, max_iterations: 100, step: 0.75 }
    }
}

impl Default for SpectralHtp {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Solver for SpectralHtp {
    fn validate(&self) -> Result<(), Error> {
        validate(self.sparsity)?;
        validate_step(self.step)
    }

    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let (mut objective, origin) = Objective::at_origin(run, x, self.sparsity)?;
        if objective.is_root(&origin) {
            return Ok(());
        }
        // Noise can make an intensity negative.
        let intensities: Vec<f64> = origin.f.iter().map(|f| (-f).max(0.0)).collect();
        let (diagonal, mean_square) = read_matrix(&mut objective, &intensities)?;
        let mut support = largest(&diagonal, objective.sparsity);
        let mut values = spectral_start(&objective.columns(&support), &intensities);
        let mut last_amplitudes = Vec::new();
        let mut end = Status::IterationLimit;
        for _ in 0..self.max_iterations {
            let a = &objective.jacobian;
            let mut image = vec![0.0; a.nrows()];
            support
                .iter()
                .zip(&values)
                .for_each(|(&j, &value)| add_scaled(&mut image, value, a.col_as_slice(j)));
            let amplitudes: Vec<f64> =
                image.iter().zip(&intensities).map(|(z, b)| b.sqrt().copysign(*z)).collect();
            let misfit: Vec<f64> = amplitudes.iter().zip(&image).map(|(y, z)| y - z).collect();
            let mut stepped: Vec<f64> =
                (0..a.ncols()).map(|j| self.step / mean_square * dot(a.col_as_slice(j), &misfit)).collect();
            support.iter().zip(&values).for_each(|(&j, value)| stepped[j] += value);
            let next = largest(&stepped, objective.sparsity);
            if next == support && amplitudes == last_amplitudes {
                end = Status::Stalled;
                break;
            }
            values = objective.run.least_squares(objective.columns(&next).as_ref(), &amplitudes)?;
            support = next;
            last_amplitudes = amplitudes;
            let point = objective.on(&support, values.iter().copied());
            if objective.report(&point)? {
                return Ok(());
            }
        }
        // A has the rounding of its reading, and noise lies on the intensities.
        let point = objective.on(&support, values);
        let point = objective.minimize(point, &support, INNER_STEPS)?;
        if objective.report(&point)? { Ok(()) } else { Err(end) }
    }
}

/// Leaves A in the objective's Jacobian, up to the signs of its rows: J(y) = 2 diag(Ay) A, and J(y)y = 2(Ay)².
/// Returns the diagonal of Aᵀ diag(b) A, and the mean square of the columns' lengths.
fn read_matrix(objective: &mut Objective<'_, '_>, intensities: &[f64]) -> Result<(Vec<f64>, f64), Status> {
    let Objective { run, rng, jacobian: a, .. } = objective;
    let y: Vec<f64> = (0..a.ncols()).map(|_| rng.random_range(-1.0..1.0)).collect();
    run.jacobian(&y, a.as_mut())?;
    let mut factors = vec![0.0; a.nrows()];
    y.iter().enumerate().for_each(|(j, &y)| add_scaled(&mut factors, 2.0 * y, a.col_as_slice(j)));
    if !factors.iter().all(|square| square.is_finite() && *square >= 0.0) {
        return Err(run.fail(Status::SubproblemFailed, "f is not of the form (Ax)² − b"));
    }
    factors.iter_mut().filter(|square| **square > 0.0).for_each(|square| *square = square.sqrt().recip());
    let mut diagonal = Vec::new();
    let mut total = 0.0;
    for j in 0..a.ncols() {
        let column = a.col_as_slice_mut(j);
        column.iter_mut().zip(&factors).for_each(|(entry, factor)| *entry *= factor);
        diagonal.push(weighted_squares(column, intensities));
        total += dot(column, column);
    }
    Ok((diagonal, total / a.ncols() as f64))
}

/// The leading eigenvector of Aᵀ diag(b) A on these `columns`, with the length at which ‖Ax‖² = Σb.
fn spectral_start(columns: &Mat<f64>, intensities: &[f64]) -> Vec<f64> {
    let direction = leading_eigenvector(columns, intensities);
    let mut image = vec![0.0; columns.nrows()];
    direction
        .iter()
        .enumerate()
        .for_each(|(c, &entry)| add_scaled(&mut image, entry, columns.col_as_slice(c)));
    let length = intensities.iter().sum::<f64>().sqrt() / norm(&image).max(f64::MIN_POSITIVE);
    direction.into_iter().map(|entry| entry * length).collect()
}
