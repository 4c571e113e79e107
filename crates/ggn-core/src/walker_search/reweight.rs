//! Rounds that move every variable, and let the small moves fade: sparse Bayesian learning on
//! the linearized equations. Unlike a greedy rule, it is not misled by nearly parallel columns.

use faer::Mat;
use rand::RngExt;

use super::{Progress, Searcher, walker::Walker};
use crate::linalg::{Cholesky, add_scaled, dot};

/// Every variance is raised by a floor, which falls by this factor with each update,
const FADE: f64 = 0.8;
/// and ends the round at this share of the mean squared move.
const LAST_FLOOR: f64 = 1e-3;
/// The first variances differ at random, by up to this many e-folds, so that rounds differ.
const JITTER: f64 = 2.0;
const MOST_STEPS: usize = 50;
/// A step may raise the weighted residual up to this, since it has to follow a curved set of roots.
const SLACK: f64 = 0.1;

impl Searcher<'_, '_> {
    pub(super) fn reweight(&mut self) -> Progress {
        let limit = self.limit();
        let walker = &mut self.walker;
        let (pinned, optional) = walker.partition();
        let mut point = walker.base.clone();
        let spread = walker.rng.random_range(-2.0..1.0_f64).exp() / (optional.len() as f64).sqrt();
        optional.iter().for_each(|&j| point[j] = walker.random_value(j, spread));
        if optional.is_empty() || !walker.jump(&point) {
            return Ok(());
        }
        let mut prior = Prior {
            variances: optional
                .iter()
                .map(|_| (JITTER * walker.rng.random_range(-1.0..1.0_f64)).exp())
                .collect(),
            floor: 1.0,
        };
        let mut rows = 0;
        for _ in 0..MOST_STEPS {
            let system = walker.reduced_system(&pinned, &optional)?;
            rows = system.nrows();
            let Some(offsets) = prior.update(&system) else { break };
            walker.budget.charge(2.0 * (rows * rows * optional.len()) as f64)?;
            if !walker.step_towards(&pinned, &optional, &offsets)? || prior.floor < LAST_FLOOR {
                break;
            }
        }
        let share = walker.rng.random_range(0.3..0.8);
        walker.keep_largest(((share * rows as f64).ceil() as usize).min(limit));
        let limit = limit.min(walker.counted().saturating_add(rows));
        if walker.descend_with(limit, 3, 0.0)? { self.record() } else { Ok(()) }
    }
}

/// How far each optional variable is expected to move.
struct Prior {
    variances: Vec<f64>,
    floor: f64,
}

impl Prior {
    /// The likeliest offsets d with Bd = c, for `system` = [B c]. MacKay's rule then refits the
    /// variances to them.
    fn update(&mut self, system: &Mat<f64>) -> Option<Vec<f64>> {
        let count = self.variances.len();
        let mut scaled = Mat::zeros(system.nrows(), count);
        for (c, variance) in self.variances.iter().enumerate() {
            add_scaled(scaled.col_as_slice_mut(c), variance.sqrt(), system.col_as_slice(c));
        }
        let factor = Cholesky::of_rows(scaled.as_ref(), 1e-12, &Default::default())?;
        let mut multipliers = system.col_as_slice(count).to_vec();
        factor.solve(&mut multipliers);
        factor.whiten(scaled.as_mut(), &Default::default());
        let offsets: Vec<f64> =
            (0..count).map(|c| self.variances[c] * dot(system.col_as_slice(c), &multipliers)).collect();
        let floor = self.floor * dot(&offsets, &offsets) / count as f64;
        for (c, variance) in self.variances.iter_mut().enumerate() {
            let determined = dot(scaled.col_as_slice(c), scaled.col_as_slice(c));
            *variance = offsets[c].powi(2) / determined.max(1e-12) + floor;
        }
        self.floor *= FADE;
        Some(offsets)
    }
}

impl Walker<'_, '_> {
    /// Moves the optional variables towards `offsets`, and the pinned ones, which must be factored,
    /// to match. False if no step is acceptable.
    fn step_towards(&mut self, pinned: &[usize], optional: &[usize], offsets: &[f64]) -> Progress<bool> {
        let mut step: Vec<(usize, f64)> =
            optional.iter().zip(offsets).map(|(&j, offset)| (j, offset - self.offset(j))).collect();
        let (mut left, mut rest) = (self.f.clone(), vec![0.0; pinned.len()]);
        step.iter().for_each(|&(j, p)| add_scaled(&mut left, p, self.jacobian.col_as_slice(j)));
        self.qr.solve(&left, &mut rest);
        step.extend(pinned.iter().zip(rest).map(|(&j, p)| (j, -p)));
        for halvings in 0..14 {
            for &(j, p) in &step {
                self.trial[j] =
                    self.run.clamp(j, self.x[j] + 0.5_f64.powi(halvings) * p * self.units.steps[j]);
            }
            let norms = self.evaluate_trial();
            if norms.0 < self.norm.max(SLACK) {
                self.accept_trial(norms);
                optional.iter().for_each(|&j| self.include(j));
                return self.observe().map(|()| true);
            }
        }
        Ok(false)
    }

    /// Resets all but the `count` most influential optional variables.
    fn keep_largest(&mut self, count: usize) {
        let mut kept = self.ranked();
        let removed = kept.split_off(count.min(kept.len()));
        kept.extend(self.support.iter().filter(|&&j| self.is_pinned(j)));
        self.trade(&removed, &kept);
    }
}
