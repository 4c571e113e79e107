//! Finite differences, for a system with no Jacobian of its own.

use std::{cell::Cell, sync::Arc};

use faer::{ColRef, MatMut};

use crate::{Clock, Evaluation, pattern::Pattern};

/// The cube root of machine precision balances truncation against rounding.
const RELATIVE_STEP: f64 = 6e-6;
/// The backward step over the forward one. Equal steps would hide rounding, and odd curvature.
const LOPSIDED: f64 = 0.618;
/// A step suits an equation if the derivatives on its two sides differ by less than this share.
const SUITS: f64 = 1e-4;
/// Beyond this share they say nothing.
const USELESS: f64 = 0.3;
/// The steps tried differ by this factor, and there are at most so many on each side of the first.
const RUNG: f64 = 1e3;
const RUNGS: i32 = 14;

thread_local! {
    /// Kept between calls, since a provided trait method has no other place for a workspace.
    static SCRATCH: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
    /// Those of the solve that is asking, which that method has no argument for.
    static LIMITS: Cell<Option<(Bounds, Clock)>> = const { Cell::new(None) };
}

/// An interval for every variable, or none.
pub type Bounds = Option<Arc<[(f64, f64)]>>;

/// Does `task`, in which differences do not leave these bounds, and fail once the clock has run out.
pub fn within<T>(bounds: &Bounds, clock: &Clock, task: impl FnOnce() -> T) -> T {
    let outer = LIMITS.replace(Some((bounds.clone(), clock.clone())));
    let outcome = task();
    LIMITS.set(outer);
    outcome
}

/// Writes f(x).
pub trait Residual: FnMut(&[f64], &mut [f64]) -> Evaluation {}
impl<F: FnMut(&[f64], &mut [f64]) -> Evaluation> Residual for F {}

/// Central differences, with a step for each entry that suits its variable's own scale.
pub fn central(residual: impl Residual, x: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
    with_estimator(jacobian.nrows(), residual, x, |estimator| {
        let all = 0..jacobian.nrows();
        for j in 0..x.len() {
            estimator.estimate(&[j], |_| all.clone());
            jacobian.as_mut().col_mut(j).copy_from(ColRef::from_slice(estimator.derivatives));
        }
    })
}

/// The same for the `listed` entries only. Variables that share no equation move together.
pub(crate) fn coloured(
    equations: usize,
    residual: impl Residual,
    x: &[f64],
    listed: &[(usize, usize)],
    entries: &mut [f64],
) -> Evaluation {
    let pattern = Pattern::new(equations, x.len(), listed)
        .ok_or("the pattern names an equation or an unknown that the system does not have")?;
    let rows = |j: usize| pattern.rows_of(j).iter().map(|&i| i as usize);
    let mut derivatives = vec![0.0; pattern.entries()];
    with_estimator(equations, residual, x, |estimator| {
        for group in pattern.colours() {
            estimator.estimate(&group, rows);
            for (place, i) in group.iter().flat_map(|&j| pattern.range(j).zip(rows(j))) {
                derivatives[place] = estimator.derivatives[i];
            }
        }
    })?;
    // Entries that repeat a position add up, so only the first gets the derivative.
    for (entry, &place) in entries.iter_mut().zip(pattern.places()) {
        *entry = std::mem::take(&mut derivatives[place as usize]);
    }
    Ok(())
}

fn with_estimator(
    m: usize,
    mut residual: impl Residual,
    x: &[f64],
    task: impl FnOnce(&mut Estimator<'_>),
) -> Evaluation {
    let mut scratch = SCRATCH.take();
    scratch.resize(2 * x.len() + 5 * m, 0.0);
    let (point, rest) = scratch.split_at_mut(x.len());
    let (steps, rest) = rest.split_at_mut(x.len());
    let mut parts = rest.chunks_mut(m.max(1));
    let [centre, above, below, derivatives, doubts] = [(); 5].map(|()| parts.next().unwrap_or_default());
    point.copy_from_slice(x);
    // They are not for any differences that f itself takes.
    let limits = LIMITS.take();
    let (bounds, clock) = limits.clone().unwrap_or_default();
    let bounds = bounds.as_deref().filter(|bounds| bounds.len() == x.len()).unwrap_or_default();
    let in_time = || -> Evaluation { clock.check().map_err(|status| status.to_string().into()) };
    let mut residual = |x: &[f64], f: &mut [f64]| in_time().and_then(|()| residual(x, f));
    let outcome = residual(x, centre).and_then(|()| {
        let residual = &mut residual;
        task(&mut Estimator { residual, x, bounds, point, steps, centre, above, below, derivatives, doubts });
        in_time()
    });
    LIMITS.set(limits);
    SCRATCH.set(scratch);
    outcome
}

/// Estimates the columns of a group of variables that share no equation.
struct Estimator<'a> {
    residual: &'a mut dyn Residual,
    x: &'a [f64],
    bounds: &'a [(f64, f64)],
    point: &'a mut [f64],
    /// What each variable is to try next, or 0 for nothing.
    steps: &'a mut [f64],
    centre: &'a [f64],
    above: &'a mut [f64],
    below: &'a mut [f64],
    /// For each equation, the best estimate so far, and how much its two sides differed.
    derivatives: &'a mut [f64],
    doubts: &'a mut [f64],
}

impl Estimator<'_> {
    fn estimate<R: Iterator<Item = usize>>(&mut self, group: &[usize], rows: impl Fn(usize) -> R + Copy) {
        self.derivatives.fill(0.0);
        self.doubts.fill(f64::INFINITY);
        let x = self.x;
        let is_small = |j: usize| (f64::MIN_POSITIVE.sqrt()..0.01).contains(&x[j].abs());
        let first = |j: usize| RELATIVE_STEP * if is_small(j) { x[j].abs() } else { x[j].abs().max(1.0) };
        // A small value may be an accident, in a variable whose scale is 1.
        self.try_steps(group, rows, USELESS, |_, j| is_small(j).then_some(RELATIVE_STEP));
        self.try_steps(group, rows, f64::INFINITY, |_, j| Some(first(j)));
        for rung in 1..=RUNGS {
            let shorter = |this: &Self, j: usize| {
                let step = (this.steps[j] != 0.0).then(|| first(j) / RUNG.powi(rung));
                step.filter(|&step| step > 1e-13 * x[j].abs())
            };
            if !self.try_steps(group, rows, f64::INFINITY, shorter) {
                break;
            }
        }
        for rung in 1..=RUNGS / 2 {
            let longer = |this: &Self, j: usize| {
                rows(j).all(|i| this.doubts[i] > SUITS).then(|| first(j) * RUNG.powi(rung * rung.min(2)))
            };
            if !self.try_steps(group, rows, 100.0 * SUITS, longer) {
                break;
            }
        }
    }

    /// Keeps the estimates that these steps better, with a doubt below `most`. A variable keeps its step
    /// only if that moves an equation that no step has suited. False if there are no steps.
    fn try_steps<R: Iterator<Item = usize>>(
        &mut self,
        group: &[usize],
        rows: impl Fn(usize) -> R,
        most: f64,
        step: impl Fn(&Self, usize) -> Option<f64>,
    ) -> bool {
        for &j in group {
            self.steps[j] =
                step(self, j).filter(|_| rows(j).next().is_some()).map_or(0.0, |step| step.min(self.room(j)));
        }
        if group.iter().all(|&j| self.steps[j] == 0.0) {
            return false;
        }
        for side in 0..2 {
            group.iter().for_each(|&j| self.point[j] = self.samples(j)[side]);
            let f = if side == 0 { &mut *self.above } else { &mut *self.below };
            if (self.residual)(self.point, f).is_err() {
                f.fill(f64::NAN);
            }
        }
        for &j in group {
            self.point[j] = self.x[j];
            if self.steps[j] != 0.0 && !self.compare(j, rows(j), most) {
                self.steps[j] = 0.0;
            }
        }
        true
    }

    /// The longest step that variable `j` can take.
    fn room(&self, j: usize) -> f64 {
        self.bounds.get(j).map_or(f64::INFINITY, |(low, high)| (high - self.x[j]).max(self.x[j] - low))
    }

    /// The two values that variable `j` tries: one on each side, or both on one if a bound is in the way.
    fn samples(&self, j: usize) -> [f64; 2] {
        let (low, high) = self.bounds.get(j).copied().unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let value = self.x[j];
        let step = self.steps[j];
        let sides = match (value - LOPSIDED * step >= low, value + step <= high) {
            (true, true) => [1.0, -LOPSIDED],
            _ if high - value > value - low => [1.0, 1.0 - LOPSIDED],
            _ => [-1.0, LOPSIDED - 1.0],
        };
        sides.map(|side| (value + side * step).clamp(low, high))
    }

    /// True if variable `j`'s step has moved an equation that no step has suited.
    fn compare(&mut self, j: usize, rows: impl Iterator<Item = usize>, most: f64) -> bool {
        let value = self.x[j];
        let step = self.steps[j];
        let [up, down] = self.samples(j).map(|sample| sample - value);
        let mut unsettled = false;
        for i in rows {
            let forward = (self.above[i] - self.centre[i]) / up;
            let backward = (self.below[i] - self.centre[i]) / down;
            let (derivative, doubt) = match (forward.is_finite(), backward.is_finite()) {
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
            // Among useless estimates, the first stands. Opposite derivatives mean a minimum or a kink.
            if doubt < self.doubts[i].min(most) && (doubt < USELESS || self.doubts[i] > 1.0) {
                // A longer step has less rounding, so its estimate stays if this one only confirms it.
                let confirms = (derivative - self.derivatives[i]).abs() < SUITS / 2.0 * derivative.abs();
                if step >= RELATIVE_STEP || !confirms {
                    self.derivatives[i] =
                        if forward * backward < 0.0 && doubt == 1.0 { 0.0 } else { derivative };
                }
                self.doubts[i] = doubt;
            }
            unsettled |= self.doubts[i] > SUITS;
        }
        unsettled
    }
}
