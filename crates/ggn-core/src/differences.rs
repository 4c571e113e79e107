//! Finite differences: the fallback Jacobian, and a check of a user's own.

use std::cell::Cell;

use faer::{ColRef, Mat, MatMut};

use crate::{Evaluation, EvaluationError, System};

/// The cube root of machine precision balances truncation against rounding.
const RELATIVE_STEP: f64 = 6e-6;
/// The backward step over the forward one. Equal steps would hide rounding, and odd curvature.
const LOPSIDED: f64 = 0.618;
/// A step suits an equation if the slopes on its two sides differ by less than this share.
const SUITS: f64 = 1e-4;
/// Beyond this share they say nothing.
const USELESS: f64 = 0.3;
/// The steps tried differ by this factor, and there are at most so many on each side of the first.
const RUNG: f64 = 1e3;
const RUNGS: i32 = 14;

thread_local! {
    /// Kept between calls, since a provided trait method has no other place for a workspace.
    static SCRATCH: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// Central differences, with a step for each entry that suits its variable's own scale.
pub(crate) fn central<S: System + ?Sized>(
    system: &mut S,
    x: &[f64],
    mut jacobian: MatMut<'_, f64>,
) -> Evaluation {
    let m = system.equations();
    let mut scratch = SCRATCH.take();
    scratch.resize(x.len() + 5 * m, 0.0);
    let (point, rest) = scratch.split_at_mut(x.len());
    let mut parts = rest.chunks_mut(m.max(1));
    let [centre, above, below, slopes, doubts] = [(); 5].map(|()| parts.next().unwrap_or_default());
    point.copy_from_slice(x);
    system.residual(x, centre)?;
    let mut column = Column { system, point, centre, above, below, slopes, doubts };
    for j in 0..x.len() {
        column.estimate(j);
        jacobian.as_mut().col_mut(j).copy_from(ColRef::from_slice(column.slopes));
    }
    SCRATCH.set(scratch);
    Ok(())
}

/// The best estimate so far of each entry of one column, and how much its two sides differed.
struct Column<'a, S: ?Sized> {
    system: &'a mut S,
    point: &'a mut [f64],
    centre: &'a [f64],
    above: &'a mut [f64],
    below: &'a mut [f64],
    slopes: &'a mut [f64],
    doubts: &'a mut [f64],
}

impl<S: System + ?Sized> Column<'_, S> {
    fn estimate(&mut self, j: usize) {
        self.slopes.fill(0.0);
        self.doubts.fill(f64::INFINITY);
        let size = self.point[j].abs();
        let is_small = (f64::MIN_POSITIVE.sqrt()..0.01).contains(&size);
        let first = RELATIVE_STEP * if is_small { size } else { size.max(1.0) };
        // A small value may be an accident, in a variable whose scale is 1.
        if is_small {
            self.try_step(j, RELATIVE_STEP, USELESS);
        }
        let mut unsettled = self.try_step(j, first, f64::INFINITY);
        for rung in 1..=RUNGS {
            let step = first / RUNG.powi(rung);
            unsettled = unsettled && step > 1e-13 * size && self.try_step(j, step, f64::INFINITY);
        }
        for rung in 1..=RUNGS / 2 {
            if self.doubts.iter().all(|&doubt| doubt > SUITS) {
                self.try_step(j, first * RUNG.powi(rung * rung.min(2)), 100.0 * SUITS);
            }
        }
    }

    /// Keeps the estimates that this step betters, with a doubt below `most`. True if it moves an
    /// equation that no step has suited.
    fn try_step(&mut self, j: usize, step: f64, most: f64) -> bool {
        let value = self.point[j];
        let [up, down] = [(step, &mut *self.above), (-LOPSIDED * step, &mut *self.below)].map(|(step, f)| {
            self.point[j] = value + step;
            if self.system.residual(self.point, f).is_err() {
                f.fill(f64::NAN);
            }
            self.point[j] - value
        });
        self.point[j] = value;
        let mut unsettled = false;
        for i in 0..self.centre.len() {
            let (forward, backward) =
                ((self.above[i] - self.centre[i]) / up, (self.below[i] - self.centre[i]) / down);
            let (slope, doubt) = match (forward.is_finite(), backward.is_finite()) {
                _ if forward == 0.0 && backward == 0.0 => continue,
                (true, true) => (
                    (up * backward - down * forward) / (up - down),
                    (forward - backward).abs() / (forward.abs() + backward.abs()),
                ),
                // At the edge of f's domain there is one side only.
                (true, false) => (forward, USELESS),
                (false, true) => (backward, USELESS),
                (false, false) => (f64::NAN, 2.0),
            };
            // Among useless estimates, the first stands. Opposite slopes mean a minimum or a kink.
            if doubt < self.doubts[i].min(most) && (doubt < USELESS || self.doubts[i] > 1.0) {
                // A longer step has less rounding, so its estimate stays if this one only confirms it.
                let confirms = (slope - self.slopes[i]).abs() < SUITS / 2.0 * slope.abs();
                if step >= RELATIVE_STEP || !confirms {
                    self.slopes[i] = if forward * backward < 0.0 && doubt == 1.0 { 0.0 } else { slope };
                }
                self.doubts[i] = doubt;
            }
            unsettled |= self.doubts[i] > SUITS;
        }
        unsettled
    }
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
