//! Gauss-Newton within the bounds, on a support that grows when it cannot do the job.

use faer::Mat;
use rand::RngExt;

use super::{Progress, walker::Walker};
use crate::linalg::{Cholesky, dot, multiply, norm};

/// The support grows while it leaves more than this share of the residual in the linear model.
const UNEXPLAINED: f64 = 0.1;
/// A step is slow if it adds no column and leaves more than this share of the residual.
const SLOW: f64 = 0.9;
/// A descent ends after this many in a row.
const SLOW_STEPS: usize = 4;
/// The move, in units, beyond which a column's promise is discounted.
const TRUSTED_MOVE: f64 = 3.0;
const MOST_STEPS: usize = 100;
const HALVINGS: usize = 4;

impl Walker<'_, '_> {
    /// Descends towards a root on the present support. True if it arrives.
    pub fn descend(&mut self) -> Progress<bool> {
        self.descend_with(0, 1, 0.0)
    }

    /// Like [`descend`](Self::descend), growing the support to at most `limit` counted variables:
    /// `batch` at a time, by scores that are off by up to the share `noise`.
    pub fn descend_with(&mut self, limit: usize, batch: usize, noise: f64) -> Progress<bool> {
        let (mut slow, mut steps, mut kicks) = (0, 0, 0);
        while self.norm.is_finite() && steps < MOST_STEPS {
            if self.reaches_root() {
                return Ok(true);
            }
            self.factor_support();
            let room = limit.saturating_sub(self.counted());
            self.qr.project_out(&self.f, &mut self.scanner.residual);
            let unexplained = norm(&self.scanner.residual) / self.norm;
            let scan = room > 0 && (unexplained > UNEXPLAINED || slow > 0);
            self.budget.charge_step(self.moving.len(), scan)?;
            let grew = scan && self.add_columns(batch.min(room), noise);

            let before = self.norm;
            let moved = self.step();
            if moved {
                self.observe()?;
            }
            // Near a minimum that is no root, the linear model itself promises nothing.
            let hopeless = !moved || unexplained > SLOW;
            slow = if grew || self.norm < SLOW * before {
                0
            } else if hopeless {
                SLOW_STEPS
            } else {
                slow + 1
            };
            steps += usize::from(!grew);
            if slow >= SLOW_STEPS {
                kicks += 1;
                if room == 0 || kicks > self.f.len() || !self.kick()? {
                    break;
                }
                slow = 0;
            }
        }
        Ok(self.reaches_root())
    }

    /// Takes a root on to the accuracy that rounding allows.
    pub fn polish(&mut self) -> Progress {
        for _ in 0..SLOW_STEPS {
            let (root, before) = (self.x.clone(), self.norm);
            if before < 1e-15 {
                break;
            }
            self.factor_support();
            let step = self.gauss_newton_step();
            if !self.try_step(&step, 1.0) {
                break;
            }
            if !self.is_root() {
                self.jump(&root);
                break;
            }
            self.observe()?;
            if self.norm > 0.5 * before || self.norm < 1e-14 {
                break;
            }
        }
        Ok(())
    }

    /// Whether a bound stops variable `j` from moving in this direction.
    fn is_blocked(&self, j: usize, direction: f64) -> bool {
        let (low, high) = self.run.bounds(j);
        (direction < 0.0 && self.x[j] <= low) || (direction > 0.0 && self.x[j] >= high)
    }

    /// Factors the support's columns, but for those that the gradient presses against a bound.
    pub fn factor_support(&mut self) {
        self.fetch_support();
        self.moving.clone_from(&self.support);
        if !self.run.options.bounds.is_empty() {
            let pressed = |j: usize| self.is_blocked(j, -dot(self.jacobian.col_as_slice(j), &self.f));
            self.moving = self.support.iter().copied().filter(|&j| !pressed(j)).collect();
            // One that is pressed against its own reference has not moved, and need not count.
            for j in self.support.clone() {
                self.in_support[j] = self.is_pinned(j) || self.offset(j) != 0.0 || self.moving.contains(&j);
            }
            self.support.retain(|&j| self.in_support[j]);
        }
        self.qr.factor_columns(&self.jacobian, &self.moving);
    }

    /// Measures every column against the factored ones.
    pub fn scan(&mut self) {
        self.fetch_all();
        self.scanner.prepare_projection(&self.qr);
        self.scanner.measure(&self.jacobian, 0..self.x.len(), &mut self.qr, &self.in_support);
    }

    /// Adds up to `count` columns by the MD rule. False if none helps.
    fn add_columns(&mut self, count: usize, noise: f64) -> bool {
        self.scan();
        for added in 0..count {
            // A sparse Jacobian has columns nearly in the span, whose huge moves the model cannot foresee.
            let caution = if self.units.dense { 0.0 } else { norm(&self.scanner.residual) / TRUSTED_MOVE };
            let mut best = (1e-6 * self.norm, None);
            for j in 0..self.x.len() {
                let candidate = &self.scanner.candidates[j];
                let mut score = if candidate.projected_norm > 0.0 {
                    candidate.correlation.abs()
                        / (candidate.projected_norm.powi(2) + caution * caution).sqrt()
                } else {
                    0.0
                };
                if score > best.0 && !self.in_support[j] && !self.is_blocked(j, -candidate.correlation) {
                    score *= if noise > 0.0 { 1.0 - noise * self.rng.random::<f64>() } else { 1.0 };
                    best = if score > best.0 { (score, Some(j)) } else { best };
                }
            }
            let Some(j) = best.1 else { return added > 0 };
            if added + 1 < count {
                let direction = &mut self.trial_f;
                self.qr.project_out(self.jacobian.col_as_slice(j), direction);
                let length = norm(direction);
                direction.iter_mut().for_each(|v| *v /= length);
                self.scanner.absorb(&self.jacobian, direction);
            }
            self.qr.push(self.jacobian.col_as_slice(j));
            self.moving.push(j);
            self.include(j);
        }
        true
    }

    /// L⁺f, whose negative is the step, after holding back what it would push through a bound.
    fn gauss_newton_step(&mut self) -> Vec<f64> {
        loop {
            let mut step = vec![0.0; self.moving.len()];
            self.qr.solve(&self.f, &mut step);
            let blocked = |(&j, p): (&usize, &f64)| self.is_blocked(j, -p);
            if !self.moving.iter().zip(&step).any(blocked) {
                return step;
            }
            self.moving =
                self.moving.iter().zip(&step).filter(|&pair| !blocked(pair)).map(|(&j, _)| j).collect();
            self.qr.factor_columns(&self.jacobian, &self.moving);
        }
    }

    /// The Gauss-Newton step, halved a few times if need be, and then ever more damped ones.
    fn step(&mut self) -> bool {
        let mut step = self.gauss_newton_step();
        if (0..HALVINGS).any(|halvings| self.try_step(&step, 0.5_f64.powi(halvings as i32))) {
            return true;
        }
        let count = self.moving.len();
        let columns = Mat::from_fn(self.f.len(), count, |i, c| self.qr.column(c)[i]);
        let gradient: Vec<f64> = (0..count).map(|c| dot(self.qr.column(c), &self.f)).collect();
        let mut gram = Mat::zeros(count, count);
        multiply(gram.as_mut(), columns.transpose(), columns.as_ref());
        let mut damping = 1e-3;
        while damping < 1e30 && count > 0 {
            let Some(factor) = Cholesky::new(gram.clone(), damping, &Default::default()) else { break };
            step.copy_from_slice(&gradient);
            factor.solve(&mut step);
            if dot(&step, &gradient) < 1e-12 * self.norm * self.norm {
                break;
            }
            if self.try_step(&step, 1.0) {
                return true;
            }
            damping *= 6.0;
        }
        false
    }

    /// Moves by −`length`·`step`, clamped to the bounds, if that lowers the residual.
    fn try_step(&mut self, step: &[f64], length: f64) -> bool {
        self.trial.copy_from_slice(&self.x);
        for (&j, p) in self.moving.iter().zip(step) {
            self.trial[j] = self.run.clamp(j, self.x[j] - length * p * self.units.steps[j]);
        }
        let norms = self.evaluate_trial();
        let lower = norms.0 < (1.0 - 1e-12) * self.norm;
        if lower {
            self.accept_trial(norms);
        }
        lower
    }
}
