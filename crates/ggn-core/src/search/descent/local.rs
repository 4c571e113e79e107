//! Units taken at the present point, in which each equation is measured against its own terms.

use super::{Descent, Plan};
use crate::search::rounding::Rounding;

/// Fixed units are stale once a column's length in them is off by this factor.
const STALE: f64 = 1e4;
/// The weight of measurements beside exact equations, which must not give way to them.
const DEFERENCE: f64 = 1e-4;
/// A value that has shrunk to this share of its largest may be on its way to a multiple root at zero.
const DWINDLED: f64 = 1e-7;

impl Descent<'_, '_> {
    pub(super) fn rounding(&mut self) -> Rounding {
        let (x, in_support) = (&self.at.x, &self.in_support);
        let wanted: Vec<usize> = (0..x.len()).filter(|&j| in_support[j] || x[j] != 0.0).collect();
        self.linear.fetch_slopes(&mut self.meter, x, &wanted);
        let (meter, site) = self.site();
        Rounding::at(meter, site)
    }

    pub(super) fn has_stale_units(&mut self) -> bool {
        self.fetch_support();
        self.support
            .iter()
            .map(|&j| self.linear.full_length(j))
            .any(|length| length > STALE || (length > 0.0 && length < 1.0 / STALE))
    }

    /// Far from a root, an equation's weight is one over its terms. Near one it is one over what
    /// rounding allows, so that an equation with a large constant cannot spoil the exact ones.
    pub(super) fn use_local_units(&mut self, rounding: &Rounding, plan: &Plan) {
        let n = self.at.x.len();
        if plan.count > 0 {
            self.linear.fetch_slopes(&mut self.meter, &self.at.x, &self.problem.all);
        }
        let (f, allowed) = (&self.at.f, &rounding.allowed);
        let mut sizes: Vec<f64> = f.iter().zip(&rounding.reach).map(|(f, reach)| f.abs() + reach).collect();
        let off = (0..f.len())
            .filter(|&i| f[i].abs() > allowed[i] && !self.problem.is_measured(i))
            .map(|i| f[i].abs() / sizes[i]);
        let level = off.filter(|_| !plan.by_rounding).fold(f64::EPSILON, f64::max);
        sizes.iter_mut().zip(allowed).for_each(|(size, allowed)| *size += allowed / level);
        self.problem.measurements.iter().for_each(|&(i, sd)| sizes[i] = sizes[i].max(sd));
        self.size_empty_equations(&mut sizes);
        let mut weights: Vec<f64> = match self.problem.tolerance {
            Some(_) => vec![reciprocal(self.at.residual); f.len()],
            None => sizes.into_iter().map(reciprocal).collect(),
        };
        let measured = &self.problem.measurements;
        let typical = measured.iter().map(|&(i, sd)| weights[i] * sd).fold(f64::INFINITY, f64::min);
        measured.iter().for_each(|&(i, sd)| weights[i] = DEFERENCE * typical / sd);

        let mut scratch = Vec::new();
        let scale = |j: usize| {
            let length = self.linear.jacobian().column(j).length(&weights, &mut scratch);
            let unit = Some(length.recip()).filter(|unit| unit.is_normal());
            let unit = unit.unwrap_or(self.units.steps[j]);
            if plan.by_factors.get(j) == Some(&true) && self.at.x[j] != 0.0 {
                unit.min(1e3 * self.at.x[j].abs())
            } else {
                unit
            }
        };
        let scales: Vec<f64> = (0..n).map(scale).collect();
        self.use_units(&weights, &scales);
    }

    /// An equation whose terms are all zero takes its size from the moves that its variables would
    /// have to make to matter elsewhere.
    fn size_empty_equations(&self, sizes: &mut [f64]) {
        let empty: Vec<usize> = (0..sizes.len()).filter(|&i| sizes[i] == 0.0).collect();
        if empty.is_empty() {
            return;
        }
        let mut moves = vec![0.0; self.at.x.len()];
        for (j, distance) in moves.iter_mut().enumerate() {
            let slopes = self.linear.jacobian().column(j).entries();
            let least =
                slopes.map(|(i, slope)| sizes[i] / slope.abs()).filter(|d| d.is_normal()).reduce(f64::min);
            *distance = least.unwrap_or(self.units.steps[j]);
        }
        let mut reach = vec![0.0; sizes.len()];
        self.linear.jacobian().times_absolute(&moves, &mut reach);
        for i in empty {
            sizes[i] = if reach[i] > 0.0 { reach[i] } else { self.units.weights[i].recip() };
        }
    }

    /// Zeroes the values that have dwindled since their `peaks`, if that lowers the residual.
    pub(super) fn sweep_to_zero(&mut self, peaks: &mut [f64]) {
        self.trial.x.copy_from_slice(&self.at.x);
        let mut any = false;
        for &j in &self.support {
            let size = self.at.x[j].abs();
            peaks[j] = peaks[j].max(size);
            if size > 0.0 && size < DWINDLED * peaks[j] && self.problem.clamp(j, 0.0) == 0.0 {
                (self.trial.x[j], any) = (0.0, true);
            }
        }
        if any && self.evaluate_trial() < 1e-3 * self.at.norm {
            self.accept_trial();
        }
    }
}

fn reciprocal(size: f64) -> f64 {
    size.clamp(1e-300, 1e300).recip()
}
