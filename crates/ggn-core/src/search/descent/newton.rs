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

/// Whether a bound stops variable `j` from moving in this direction.
pub(super) fn is_blocked(descent: &Descent<'_, '_>, j: usize, direction: f64) -> bool {
    let (low, high) = descent.problem.bounds[j];
    (direction < 0.0 && descent.at.x[j] <= low) || (direction > 0.0 && descent.at.x[j] >= high)
}

fn is_pressed(descent: &Descent<'_, '_>, j: usize) -> bool {
    let (low, high) = descent.problem.bounds[j];
    (descent.at.x[j] <= low || descent.at.x[j] >= high)
        && is_blocked(descent, j, -descent.linear.dot(j, &descent.at.r))
}

/// Factors the support's columns, but for those that the gradient presses against a bound.
pub(super) fn factor_support(descent: &mut Descent<'_, '_>) -> Newton {
    descent.fetch_support();
    let (pressed, moving): (Vec<usize>, Vec<usize>) =
        descent.support.iter().partition(|&&j| is_pressed(descent, j));
    // A change that is pressed against its own reference has not been made, and need not count.
    for c in pressed.iter().filter_map(|&j| descent.problem.change_of(j)) {
        let variables = &descent.problem.changes[c].variables;
        if variables.iter().all(|&j| descent.offset(j) == 0.0 && is_pressed(descent, j)) {
            variables.iter().for_each(|&j| descent.in_support[j] = false);
        }
    }
    descent.support.retain(|&j| descent.in_support[j]);
    descent.linear.factor(&moving);
    Newton {
        step: vec![0.0; descent.at.x.len()],
        values: descent.at.values.clone(),
        left: descent.at.r.clone(),
    }
}

/// The entries of a solve with the factors, by variable.
pub(super) fn spread(descent: &Descent<'_, '_>, entries: &[f64]) -> Vec<f64> {
    let mut step = vec![0.0; descent.at.x.len()];
    descent.linear.factored().iter().zip(entries).for_each(|(&j, &p)| step[j] = p);
    step
}

/// Takes `newton` on to the least of the linear model. The factors end up with the rows that are active
/// there, and without the variables that have met a bound. Those that move `by_factors` meet none.
pub(super) fn complete(descent: &mut Descent<'_, '_>, newton: &mut Newton, by_factors: &[bool]) -> Progress {
    let problem = descent.problem;
    for pass in 0..PASSES {
        let (increment, factored) = (descent.linear.solve(&newton.left), descent.linear.factored());
        let scales = descent.linear.scales();
        // The step with this share of the increment, and the variables that stay clear of their bounds.
        let advanced = |share: f64| {
            let (mut step, mut clear) = (newton.step.clone(), Vec::with_capacity(factored.len()));
            for (&j, p) in factored.iter().zip(&increment) {
                step[j] += share * p;
                let (value, end) = (descent.at.x[j], descent.at.x[j] - step[j] * scales[j]);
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
                (newton.values, newton.left) = expect(descent, &step);
            }
            newton.step = step;
            return Ok(());
        }

        let before = norm(&newton.left);
        let tries = (0..HALVINGS).map(|halvings| {
            let (step, clear) = advanced(0.5_f64.powi(halvings));
            (halvings, expect(descent, &step), step, clear)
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
        if norm(&newton.left) <= 1e-14 * descent.at.norm || pass + 1 == PASSES {
            break;
        }
        let has_other_rows = Descent::activate(problem, &mut *descent.linear, &newton.values);
        if !has_other_rows && !has_met_bound && halvings == 0 {
            break;
        }
        descent.meter.charge(descent.prices.refactoring(descent.linear.active_rows(), moving.len()))?;
        descent.linear.fetch(&mut descent.meter, &descent.at.x, &descent.support);
        descent.linear.factor(&moving);
    }
    Ok(())
}

/// The values after `step` in the linear model, and their weighted violations.
pub(super) fn expect(descent: &Descent<'_, '_>, step: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (problem, weights) = (descent.problem, descent.linear.weights());
    let moves: Vec<f64> = step.iter().zip(descent.linear.scales()).map(|(p, scale)| -p * scale).collect();
    let mut changes = vec![0.0; weights.len()];
    descent.linear.jacobian().times(&moves, &mut changes);
    let values: Vec<f64> =
        changes.iter().zip(&descent.at.values).map(|(change, value)| value + change).collect();
    let violation = |i: usize| match problem.ranges[i] {
        (low, high) if low == high => descent.at.f[i] + changes[i],
        _ => problem.violation(i, values[i]),
    };
    let left = (0..weights.len()).map(|i| weights[i] * violation(i)).collect();
    (values, left)
}
