//! Rounds that move every variable, and let the small moves fade.

use faer::Mat;
use rand::RngExt;

use super::{Progress, Searcher, p, walker::Walker};
use crate::linalg::{Cholesky, add_scaled, dot, multiply, norm, padded};

impl Searcher<'_, '_> {
    pub(super) fn reweight(&mut self) -> Progress {
        let limit = self.limit();
        let walker = &mut self.walker;
        let optional: Vec<usize> = walker.optional().collect();
        let spread = p("spread", 0.3) * walker.rng.random::<f64>() / (optional.len() as f64).sqrt();
        let mut point = walker.base.clone();
        optional.iter().for_each(|&j| point[j] = walker.random_value(j, spread));
        if optional.is_empty() || !walker.jump(&point) {
            return Ok(());
        }
        let mut variances: Vec<f64> =
            optional.iter().map(|_| (p("jit", 1.0) * walker.rng.random_range(-1.0..1.0)).exp()).collect();
        let mut floor = 1.0;
        let mut rank = 0;
        for _ in 0..p("steps", 40.0) as usize {
            let (length, rows) = walker.reweighted_step(&optional, &mut variances, floor)?;
            rank = rows;
            if length == 0.0 {
                break;
            }
            if length >= p("full", 0.5) {
                floor *= p("shrink", 0.7);
            }
            if floor < p("end", 1e-3) {
                break;
            }
        }
        walker.keep_largest(((p("rk", 0.7) * rank as f64) as usize).min(limit));
        if walker.descend_with(limit, p("rb", 3.0) as usize, 0.0)? {
            self.record()?;
        }
        Ok(())
    }
}

impl Walker<'_, '_> {
    /// Resets all but the `count` most influential variables.
    pub fn keep_largest(&mut self, count: usize) {
        let ranked = self.ranked();
        let removed = &ranked[count.min(ranked.len())..];
        let kept: Vec<usize> = self.support.iter().copied().filter(|j| !removed.contains(j)).collect();
        self.trade(removed, &kept);
    }

    fn reweighted_step(
        &mut self,
        optional: &[usize],
        variances: &mut [f64],
        floor: f64,
    ) -> Progress<(f64, usize)> {
        let m = self.f.len();
        self.budget.charge_step(m, true)?;
        self.fetch_all();
        let pinned: Vec<usize> = (0..self.x.len()).filter(|&j| self.is_pinned(j)).collect();
        self.qr.factor_columns(&self.jacobian, &pinned);
        let rows = m - self.qr.rank();
        // [J, Jd − f], without the directions that the pinned variables take care of.
        let count = optional.len();
        let mut system = Mat::zeros(m, count + 1);
        for (c, &j) in optional.iter().enumerate() {
            system.col_as_slice_mut(c).copy_from_slice(self.jacobian.col_as_slice(j));
            add_scaled(system.col_as_slice_mut(count), self.offset(j), self.jacobian.col_as_slice(j));
        }
        add_scaled(system.col_as_slice_mut(count), -1.0, &self.f);
        if rows < m {
            let mut complement = Mat::zeros(padded(m), rows);
            self.qr.columns_of_q(m - rows, complement.as_mut());
            let mut reduced = Mat::zeros(rows, count + 1);
            multiply(reduced.as_mut(), complement.subrows(0, m).transpose(), system.as_ref());
            system = reduced;
        }
        let mut offsets = vec![0.0; count];
        let mut scaled = Mat::zeros(rows, count);
        for _ in 0..p("inner", 1.0) as usize {
            for (c, variance) in variances.iter().enumerate() {
                let deviation = variance.sqrt();
                scaled
                    .col_as_slice_mut(c)
                    .iter_mut()
                    .zip(system.col_as_slice(c))
                    .for_each(|(s, a)| *s = a * deviation);
            }
            let Some(factor) =
                Cholesky::of_rows(scaled.as_ref(), p("ridge", 1e-10) + p("lam", 0.0) * self.norm * self.norm)
            else {
                return Ok((0.0, rows));
            };
            let mut multipliers = system.col_as_slice(count).to_vec();
            factor.solve(&mut multipliers);
            for c in 0..count {
                offsets[c] = variances[c] * dot(system.col_as_slice(c), &multipliers);
            }
            let mean = dot(&offsets, &offsets) / count as f64;
            if p("sbl", 0.0) > 0.0 {
                factor.whiten(scaled.as_mut());
                for c in 0..count {
                    let determined = norm(scaled.col_as_slice(c)).powi(2).max(1e-12);
                    variances[c] = offsets[c].powi(2) / determined + floor * mean * p("fl", 1.0);
                }
            } else {
                for c in 0..count {
                    variances[c] = (offsets[c].powi(2) + floor * mean * p("fl", 1.0)).powf(p("pow", 1.0));
                }
            }
        }
        let mut step: Vec<(usize, f64)> =
            optional.iter().zip(&offsets).map(|(&j, offset)| (j, offset - self.offset(j))).collect();
        if !pinned.is_empty() {
            let mut left = self.f.clone();
            step.iter().for_each(|&(j, p)| add_scaled(&mut left, p, self.jacobian.col_as_slice(j)));
            let mut rest = vec![0.0; pinned.len()];
            self.qr.solve(&left, &mut rest);
            step.extend(pinned.iter().zip(rest).map(|(&j, p)| (j, -p)));
        }
        let mut length = 1.0;
        while length > 1e-4 {
            for &(j, p) in &step {
                self.trial[j] = self.run.clamp(j, self.x[j] + length * p * self.units.steps[j]);
            }
            let norms = self.evaluate_trial();
            if norms.0 < self.norm.max(p("slack", 0.1)) {
                self.accept_trial(norms);
                optional.iter().for_each(|&j| self.include(j));
                self.observe()?;
                return Ok((length, rows));
            }
            length /= 2.0;
        }
        Ok((0.0, rows))
    }
}
