//! When a descent has arrived, and what the system's check says to that.

use super::{Descent, local};
use crate::{
    Verdict,
    search::{meter::Progress, rounding::Rounding},
};

/// Without a check, an equation may be off by this much, or by this share of its terms at the start.
const FEASIBILITY_TOLERANCE: f64 = 1e-7;
const SHARE_OF_START: f64 = 1e-12;
/// Where a descent stalls, a check is asked if no equation is off by more than this, or this share of its terms.
const NEAR_MISS: f64 = 1e-8;
const NEAR_MISS_SHARE: f64 = 1e-9;
/// A value is next to nothing below this share of its variable's unit.
const ROUND_OFF: f64 = 1e-12;

impl Descent<'_, '_> {
    /// The most that each equation may be off, however large its terms grow. It must stand at the start.
    pub(super) fn tolerances_here(&mut self) -> Vec<f64> {
        let rounding = local::rounding(self);
        let own = |i: usize| {
            FEASIBILITY_TOLERANCE.max(SHARE_OF_START * (rounding.terms(i) + self.at.values[i].abs()))
        };
        let feasibility_tolerance = |i: usize| {
            self.problem.check.as_ref().map_or_else(|| own(i), |check| check.feasibility_tolerance(i))
        };
        (0..self.problem.equations).map(feasibility_tolerance).collect()
    }

    /// Each end of a range adds its own share, so that a far one does not loosen the other.
    fn feasibility_tolerance(&self, i: usize) -> f64 {
        self.tolerances[i].max(SHARE_OF_START * (self.at.values[i] - self.at.f[i]).abs())
    }

    /// Whether every equation holds here, as far as floats can tell.
    pub fn holds(&mut self) -> bool {
        if let Some(tolerance) = self.problem.tolerance {
            return self.at.residual <= tolerance && self.chi_square() <= self.fit_limit;
        }
        let mut rounding = local::rounding(self);
        self.is_explained_by(&mut rounding)
    }

    pub(super) fn is_explained_by(&mut self, rounding: &mut Rounding) -> bool {
        if self.problem.tolerance.is_some() {
            return self.holds();
        }
        if !self.is_within(|i| self.feasibility_tolerance(i)) {
            return false;
        }
        if self.problem.check.is_some() {
            return self.is_within(|i| rounding.allowed[i]);
        }
        let (meter, site) = self.site();
        rounding.explains(meter, site)
    }

    fn is_within(&self, allowed: impl Fn(usize) -> f64) -> bool {
        self.at.residual.is_finite()
            && self.at.f.iter().enumerate().all(|(i, f)| f.abs() <= allowed(i))
            && self.chi_square() <= self.fit_limit
    }

    /// Puts 0 in place of every value that is next to nothing, if the equations then hold. One whose terms all
    /// tend to 0, as a flux balance's may, holds in no other way.
    pub fn snap(&mut self) -> bool {
        let x = self.at.x.clone();
        let is_round_off = |j: usize| {
            self.in_support[j]
                && x[j].abs() < ROUND_OFF * self.scaling.steps[j]
                && self.problem.clamp(j, 0.0) == 0.0
        };
        let snapped: Vec<f64> = (0..x.len())
            .map(|j| if is_round_off(j) && x[j] != self.problem.reference[j] { 0.0 } else { x[j] })
            .collect();
        if snapped == x {
            return false;
        }
        self.move_to(&snapped);
        let holds = self.holds();
        if !holds {
            self.move_to(&x);
        }
        holds
    }

    /// Whether the check accepts a point at which a descent has stalled. Its rule is finer than floats can follow.
    pub(super) fn is_excused(&mut self) -> Progress<bool> {
        if self.problem.check.is_none() || self.problem.tolerance.is_some() {
            return Ok(false);
        }
        let rounding = local::rounding(self);
        let is_near = self.is_within(|i| NEAR_MISS.max(NEAR_MISS_SHARE * rounding.terms(i)));
        Ok(is_near && self.verdict()?.is_root)
    }

    /// The check's verdict on the present point. Without a check, the equations must [hold](Self::holds).
    pub fn verdict(&mut self) -> Progress<Verdict> {
        if let Some((_, verdict)) = self.judged.as_ref().filter(|(x, _)| *x == self.at.x) {
            return Ok(verdict.clone());
        }
        let Some(check) = &self.problem.check else {
            let mut verdict = Verdict::new(self.exceeded_limit().is_none());
            if verdict.is_root && self.problem.tolerance.is_none() && self.meter.needs_probing() {
                verdict.runaway = self.runaway()?;
                verdict.is_root = verdict.runaway.is_none() && !self.is_beside_pole()?;
            }
            // What is computed after the time is up means nothing.
            return self.meter.check_clock().map(|()| verdict);
        };
        let own = self.problem.own_unknowns();
        let verdict = self.meter.judge(&**check, &self.at.x[..own], &self.problem.broken(&self.at.x));
        if !verdict.is_root {
            self.meter.check_clock()?;
        }
        self.judged = Some((self.at.x.clone(), verdict.clone()));
        Ok(verdict)
    }

    /// Whether the present point may be a root, and the equations that are off by more than any rule excuses.
    pub fn misses(&mut self) -> Progress<(bool, Vec<usize>)> {
        if self.problem.check.is_some() {
            return self.verdict().map(|verdict| (verdict.is_root, verdict.missed));
        }
        let problem = self.problem;
        let rounding = local::rounding(self);
        let mut excused: Vec<f64> =
            (0..problem.equations).map(|i| problem.tolerance.unwrap_or(rounding.most_excused(i))).collect();
        problem.measurements.iter().for_each(|&(i, sd)| excused[i] = sd * problem.chi_square_limit.sqrt());
        let holds = self.holds();
        self.meter.check_clock()?;
        Ok((holds, (0..excused.len()).filter(|&i| self.at.f[i].abs() > excused[i]).collect()))
    }
}
