//! Finite differences: the fallback Jacobian, and a check of a user's own.

use std::cell::Cell;

use faer::{Mat, MatMut};

use crate::{Evaluation, EvaluationError, System};

/// The cube root of machine precision balances truncation against rounding.
const RELATIVE_STEP: f64 = 6e-6;

thread_local! {
    /// Kept between calls, since a provided trait method has no other place for a workspace.
    static SCRATCH: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// Central differences, one-sided where f is undefined on the other side.
pub(crate) fn central<S: System + ?Sized>(
    system: &mut S,
    x: &[f64],
    mut jacobian: MatMut<'_, f64>,
) -> Evaluation {
    let m = system.equations();
    let mut scratch = SCRATCH.take();
    scratch.resize(x.len() + 2 * m, 0.0);
    let (point, sides) = scratch.split_at_mut(x.len());
    let (above, below) = sides.split_at_mut(m);
    point.copy_from_slice(x);
    for (j, &centre) in x.iter().enumerate() {
        let mut side = |step: f64, f: &mut [f64]| {
            point[j] = centre + step;
            let defined = system.residual(point, f).is_ok() && f.iter().all(|v| v.is_finite());
            point[j] = centre;
            if defined { Ok(centre + step) } else { system.residual(point, f).map(|()| centre) }
        };
        let step = RELATIVE_STEP * centre.abs().max(1.0);
        let width = side(step, above)? - side(-step, below)?;
        for i in 0..m {
            jacobian[(i, j)] = (above[i] - below[i]) / width;
        }
    }
    SCRATCH.set(scratch);
    Ok(())
}

/// The entry in which a Jacobian differs most from finite differences.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct JacobianCheck {
    /// The difference, relative to the largest entry in its row. A right Jacobian of a smooth,
    /// well-scaled f gives less than 1e-6; a non-finite entry gives infinity.
    pub error: f64,
    /// The entry's row.
    pub equation: usize,
    /// The entry's column.
    pub unknown: usize,
    /// What the system gave.
    pub given: f64,
    /// What differences gave.
    pub estimated: f64,
}

/// Compares the system's Jacobian at `x` with central differences.
pub fn check_jacobian(system: &mut dyn System, x: &[f64]) -> Result<JacobianCheck, EvaluationError> {
    let (m, n) = (system.equations(), system.unknowns());
    if x.len() != n {
        return Err(format!("x has {} entries, but the system has {n} unknowns", x.len()).into());
    }
    let (mut given, mut estimated) = (Mat::zeros(m, n), Mat::zeros(m, n));
    system.jacobian(x, given.as_mut())?;
    central(system, x, estimated.as_mut())?;
    let mut worst = JacobianCheck::default();
    for equation in 0..m {
        let row = || (0..n).map(|j| (given[(equation, j)], estimated[(equation, j)]));
        let size = row().fold(f64::MIN_POSITIVE, |size, (a, b)| size.max(a.abs()).max(b.abs()));
        for (unknown, (given, estimated)) in row().enumerate() {
            let error = (given - estimated).abs() / size;
            let error = if error.is_nan() { f64::INFINITY } else { error };
            if error > worst.error {
                worst = JacobianCheck { error, equation, unknown, given, estimated };
            }
        }
    }
    Ok(worst)
}
