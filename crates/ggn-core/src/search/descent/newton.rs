//! The step that is best in the linear model, within the bounds and with the inequalities that it would break.

use super::Descent;
use crate::{linalg::norm, search::meter::Progress};

/// The most times that one step takes on other rows and bounds.
const PASSES: usize = 12;
const HALVINGS: i32 = 12;

/// A step in the making.
pub(super) struct Newton {
    /// For every variable, in its scale. Its negative is the move.
    pub step: Vec<f64>,
    /// The values that the linear model expects of it, and their weighted violations. They are kept up
    /// only while bounds or inequalities may call for another pass.
    values: Vec<f64>,
    pub left: Vec<f64>,
}

impl Descent<'_, '_> {
    /// Whether a bound stops variable `j` from moving in this direction.
    pub(super) fn is_blocked(&self, j: usize, direction: f64) -> bool {
        let (low, high) = self.problem.bounds[j];
        (direction < 0.0 && self.at.x[j] <= low) || (direction > 0.0 && self.at.x[j] >= high)
    }

    fn is_pressed(&self, j: usize) -> bool {
        let (low, high) = self.problem.bounds[j];
        (self.at.x[j] <= low || self.at.x[j] >= high) && self.is_blocked(j, -self.linear.dot(j, &self.at.r))
    }

    /// Factors the support's columns, but for those that the gradient presses against a bound.
    pub(super) fn factor_support(&mut self) -> Newton {
        self.fetch_support();
        let (pressed, moving): (Vec<usize>, Vec<usize>) =
            self.support.iter().partition(|&&j| self.is_pressed(j));
        // A change that is pressed against its own reference has not been made, and need not count.
        for c in pressed.iter().filter_map(|&j| self.problem.change_of(j)) {
            let variables = &self.problem.changes[c].variables;
            if variables.iter().all(|&j| self.offset(j) == 0.0 && self.is_pressed(j)) {
                variables.iter().for_each(|&j| self.in_support[j] = false);
            }
        }
        self.support.retain(|&j| self.in_support[j]);
        self.linear.factor(&moving);
        Newton { step: vec![0.0; self.at.x.len()], values: self.at.values.clone(), left: self.at.r.clone() }
    }

    /// The entries of a solve with the factors, by variable.
    pub(super) fn spread(&self, entries: &[f64]) -> Vec<f64> {
        let mut step = vec![0.0; self.at.x.len()];
        self.linear.factored().iter().zip(entries).for_each(|(&j, &p)| step[j] = p);
        step
    }

    /// Takes `newton` on to the least of the linear model. The factors end up with the rows that are active
    /// there, and without the variables that have met a bound. Those that move `by_factors` meet none.
    pub(super) fn complete(&mut self, newton: &mut Newton, by_factors: &[bool]) -> Progress {
        let problem = self.problem;
        for pass in 0..PASSES {
            let (increment, factored) = (self.linear.solve(&newton.left), self.linear.factored());
            let scales = self.linear.scales();
            // The step with this share of the increment, and the variables that stay clear of their bounds.
            let advanced = |share: f64| {
                let (mut step, mut clear) = (newton.step.clone(), Vec::with_capacity(factored.len()));
                for (&j, p) in factored.iter().zip(&increment) {
                    step[j] += share * p;
                    let (value, end) = (self.at.x[j], self.at.x[j] - step[j] * scales[j]);
                    if problem.clamp(j, end) == end || (value != 0.0 && by_factors.get(j) == Some(&true)) {
                        clear.push(j);
                    } else {
                        // A little beyond, so that rounding cannot leave it short of the bound.
                        step[j] = (value - problem.clamp(j, end)) / scales[j] * (1.0 + 1e-14);
                    }
                }
                (step, clear)
            };
            let (step, clear) = advanced(1.0);
            if clear.len() == factored.len() && !problem.has_inequalities {
                if problem.has_bounds {
                    (newton.values, newton.left) = self.expect(&step);
                }
                newton.step = step;
                return Ok(());
            }

            let before = norm(&newton.left);
            let tries = (0..HALVINGS).map(|halvings| {
                let (step, clear) = advanced(0.5_f64.powi(halvings));
                (halvings, self.expect(&step), step, clear)
            });
            let mut tries = tries.filter(|(_, (_, left), ..)| norm(left) < before);
            let (halvings, moving) = match tries.next() {
                Some((halvings, (values, left), step, clear)) => {
                    *newton = Newton { step, values, left };
                    (halvings, clear)
                }
                // Even a short step is spoilt by a bound that is already met.
                None => (0, advanced(0.5_f64.powi(HALVINGS)).1),
            };
            let has_met_bound = moving.len() < factored.len();
            if norm(&newton.left) <= 1e-14 * self.at.norm || pass + 1 == PASSES {
                break;
            }
            let has_other_rows = Self::activate(problem, &mut *self.linear, &newton.values);
            if !has_other_rows && !has_met_bound && halvings == 0 {
                break;
            }
            self.meter.charge_refactoring(self.linear.active_rows(), moving.len())?;
            self.linear.fetch(&mut self.meter, &self.at.x, &self.support);
            self.linear.factor(&moving);
        }
        Ok(())
    }

    /// The values after `step` in the linear model, and their weighted violations.
    pub(super) fn expect(&self, step: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (problem, weights) = (self.problem, self.linear.weights());
        let moves: Vec<f64> = step.iter().zip(self.linear.scales()).map(|(p, scale)| -p * scale).collect();
        let mut changes = vec![0.0; weights.len()];
        self.linear.jacobian().times(&moves, &mut changes);
        let values: Vec<f64> =
            changes.iter().zip(&self.at.values).map(|(change, value)| value + change).collect();
        let violation = |i: usize| match problem.ranges[i] {
            (low, high) if low == high => self.at.f[i] + changes[i],
            _ => problem.violation(i, values[i]),
        };
        let left = (0..weights.len()).map(|i| weights[i] * violation(i)).collect();
        (values, left)
    }
}
