//! A check of a user's own Jacobian.

use faer::Mat;

use crate::{EvaluationError, System, differences::central};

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
    central(|x, f| system.residual(x, f), x, estimated.as_mut())?;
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
