//! What counts as a root, and what a root says about sparser ones.

use super::{
    Progress,
    walker::{SPAN_TOLERANCE, Walker},
};
use crate::linalg::norm;

/// Each equation must hold to this share of its own terms,
const RELATIVE: f64 = 1e-10;
/// and to this share of the start's weighted residual, so that huge terms excuse nothing,
const REDUCTION: f64 = 1e-9;
/// unless the start's own terms round to more than that.
const ROUNDING: f64 = 1e-14;
/// In place of `RELATIVE` on a nearly full support of a larger dense system. So few directions are
/// left there that, in many rounds, greedy choices come within `RELATIVE` by luck.
const STRICT: f64 = 3e-13;
const STRICT_FROM: usize = 13;
/// Moves below this many units may be all that keeps an equation such as v = 0 from holding.
const DUST: f64 = 1e-7;

impl Walker<'_, '_> {
    /// The size of the terms that cancel in each weighted equation.
    pub fn term_sizes(&mut self) -> Vec<f64> {
        let mut sizes = vec![0.0; self.f.len()];
        self.run.system.term_sizes(&self.x, &mut sizes);
        for (size, weight) in sizes.iter_mut().zip(&self.units.weights) {
            *size = if size.is_finite() { *size * weight } else { 0.0 };
        }
        if self.run.options.reference.is_empty() {
            self.fetch_support()
        } else {
            self.fetch_all()
        }
        for j in (0..self.x.len()).filter(|&j| self.in_support[j] || self.x[j] != 0.0) {
            let size = self.x[j].abs().max(self.run.reference(j).abs()) / self.units.steps[j];
            sizes
                .iter_mut()
                .zip(self.jacobian.col_as_slice(j))
                .for_each(|(sum, slope)| *sum += size * slope.abs());
        }
        sizes
    }

    pub fn is_root(&mut self) -> bool {
        if let Some(tolerance) = self.run.options.tolerance {
            return self.residual <= tolerance;
        }
        let crowded =
            self.units.dense && self.x.len() >= STRICT_FROM && 4 * self.support.len() >= 3 * self.f.len();
        let relative = if crowded { STRICT } else { RELATIVE };
        let floors =
            self.base_sizes.iter().zip(&self.units.weights).map(|(size, weight)| ROUNDING * size * weight);
        self.norm.is_finite()
            && self.f.iter().zip(floors).all(|(f, floor)| f.abs() <= floor.max(REDUCTION))
            && self.term_sizes().iter().zip(&self.f).all(|(size, f)| f.abs() <= relative * size)
    }

    /// Like [`is_root`](Self::is_root), but also moves to a root that differs from `x` by dust. An
    /// equation whose terms all vanish holds either exactly or not at all.
    pub fn reaches_root(&mut self) -> bool {
        if self.is_root() {
            return true;
        }
        let is_dust = |j: usize| self.offset(j) != 0.0 && self.offset(j).abs() < DUST;
        if self.norm > REDUCTION || !self.support.iter().any(|&j| is_dust(j)) {
            return false;
        }
        let swept: Vec<f64> =
            (0..self.x.len()).map(|j| if is_dust(j) { self.at_offset(j, 0.0) } else { self.x[j] }).collect();
        let (x, support) = (self.x.clone(), self.support.clone());
        let found = self.jump(&swept) && self.is_root();
        if !found {
            self.return_to(&x, &support);
        }
        found
    }

    /// Whether the system is like the random ones, in which roots below the rank are no accident.
    /// With a sparse Jacobian or a tolerance they are common.
    pub fn is_generic(&self) -> bool {
        self.units.dense && self.run.options.tolerance.is_none()
    }

    /// Whether the support has fewer than m columns, and they span less than the Jacobian's.
    pub fn is_below_rank(&mut self) -> Progress<bool> {
        self.budget.charge_step(self.support.len(), false)?;
        self.fetch_all();
        self.qr.factor_columns(&self.jacobian, &self.support);
        let outside_span = |j: usize| {
            let column = self.jacobian.col_as_slice(j);
            !self.in_support[j] && self.qr.distance_from_span(column) > SPAN_TOLERANCE * norm(column)
        };
        Ok(self.support.len() < self.f.len() && (0..self.x.len()).any(outside_span))
    }
}
