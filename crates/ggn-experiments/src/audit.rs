//! Tries a family of one's own before any run, since a faulty one would only score 0%.

use anyhow::Result;
use ggn_core::{System, linalg::add_scaled};
use itertools::Itertools;

use crate::{Definition, family, instance::Instance, meter::Entry};

/// The lengths of central differences. Some suit single precision, and others a kink nearby.
const STEPS: [f64; 7] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];
/// A derivative may be off by this share of the terms of its row, and by so many times what the noise of f explains.
const SHARE: f64 = 1e-3;
const DOUBT: f64 = 10.0;
/// f itself may be off by this share, as in single precision.
const ROUNDING: f64 = 1e-6;

const DISAGREES: &str = "its Jacobian disagrees with differences of f";

struct Mismatch {
    equation: usize,
    given: f64,
    estimated: f64,
}

impl Definition {
    /// Checks the first instance of each such family, at each value of its parameters. Returns what is only worth a
    /// warning.
    pub(crate) fn audit(&self) -> Result<String> {
        let own = self
            .samples()
            .filter(|cell| cell.model.is_none() && family::built_in(&cell.problem.family).is_none());
        let mut warnings = Vec::new();
        for cell in own.unique_by(|cell| {
            (cell.problem.family.clone(), cell.unknowns(), cell.problem.given().to_string())
        }) {
            let fault = |cause: String| {
                self.family_error(&cell.problem, format_args!("is faulty in run 0 of {cell}: {cause}"))
            };
            let mut instance = self.instance_with_noise(&cell, 0, 0.0)?;
            let gib = cell.dense_solver_bytes() / f64::from(1 << 30);
            if gib > self.memory_gib && instance.system.pattern().is_none() {
                return Err(fault(format!(
                    "its dense Jacobian needs about {gib:.1} GiB on each thread; the limit, `memory_limit`, is {}",
                    self.memory_gib
                )));
            }
            match instance.planted_fault() {
                // Such a study may well have data that its planted point only nearly fits.
                Some(cause) if self.extensions.rule.is_some() => {
                    warnings.push(format!("Warning: in `{}`, {cause}.\n", cell.problem.family));
                }
                Some(cause) => {
                    return Err(fault(format!(
                        "{cause}. For noisy data use `noise`, or a rule for success of your own"
                    )));
                }
                None => {}
            }
            if let Some(cause) = instance.jacobian_fault() {
                return Err(fault(cause));
            }
        }
        Ok(warnings.into_iter().take(1).collect())
    }
}

impl Instance {
    fn planted_fault(&mut self) -> Option<String> {
        let planted = self.planted.clone();
        if planted.is_empty() || self.solves(&planted, &[]).is_some() {
            return None;
        }
        if let Some(j) = self.outside_bounds(&planted) {
            return Some(format!("the planted point is outside its bounds at index {j}"));
        }
        let residual = self.residual(&planted, &[]);
        // It may be a root but for the digits that single precision lacks.
        let is_rounded = residual < 1e-6 * self.initial && self.root_near(&planted).is_some();
        (!is_rounded).then(|| {
            format!(
                "the planted point is no root: ‖f‖ is {residual:.1e} there, and {:.1e} at the start",
                self.initial
            )
        })
    }

    /// Compares J with differences of f along one direction, which takes a few calls at any size.
    fn jacobian_fault(&mut self) -> Option<String> {
        if self.system.has_no_jacobian() {
            return None;
        }
        let start = self.start();
        let planted = if self.planted.is_empty() { start.clone() } else { self.planted.clone() };
        let largest_move = planted.iter().zip(&start).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
        let size = if largest_move > 0.0 { largest_move } else { 1.0 };
        // Irregular numbers, so that no error cancels. The point avoids the zeros and kinks of the start and the root.
        let irregular = |j: usize, shift: f64| (j as f64 * 1.618_033_988_75 + shift).fract().midpoint(1.0);
        let spread = size / (start.len() as f64).sqrt();
        let mut x = Vec::new();
        let mut direction = Vec::new();
        for j in 0..start.len() {
            let (low, high) = self.options.bounds_of(j);
            let length = (0.1 * spread).min((high - low) / 4.0) * irregular(j, 0.3);
            let centre = (0.3 * start[j] + 0.7 * planted[j]).clamp(low, high);
            x.push(if centre + 2.0 * length <= high { centre + length } else { centre - length });
            direction.push(10.0 * length * irregular(j * j, 0.7).copysign(irregular(3 * j * j, 0.1) - 0.75));
        }
        let (entries, outcome) = self.system.entries(&x);
        outcome.ok()?;
        let mut mismatch = self.mismatch(&x, &direction, &entries)?;

        // Bisection finds a variable that is to blame.
        let mut suspects = 0..x.len();
        while suspects.len() > 1 {
            let middle = suspects.start.midpoint(suspects.end);
            let found = [suspects.start..middle, middle..suspects.end].into_iter().find_map(|half| {
                let part =
                    (0..x.len()).map(|j| if half.contains(&j) { direction[j] } else { 0.0 }).collect_vec();
                Some((half, self.mismatch(&x, &part, &entries)?))
            });
            let Some(found) = found else {
                return Some(format!("{DISAGREES} in row {}", mismatch.equation));
            };
            (suspects, mismatch) = found;
        }
        let j = suspects.start;
        Some(format!(
            "{DISAGREES}: entry [{}, {j}] is {:.4e} where they give {:.4e}",
            mismatch.equation,
            mismatch.given / direction[j],
            mismatch.estimated / direction[j]
        ))
    }

    /// The first equation in which J times the `direction` is surely wrong.
    fn mismatch(&mut self, x: &[f64], direction: &[f64], entries: &[Entry]) -> Option<Mismatch> {
        let m = self.system.equations();
        let mut given = vec![0.0; m];
        let mut terms = vec![0.0_f64; m];
        for &(i, j, entry) in entries {
            given[i] += entry * direction[j];
            terms[i] = terms[i].hypot(entry * direction[j]);
        }
        let at_x = self.values(x)?;
        let at_start = self.values(&self.start()).unwrap_or_else(|| at_x.clone());
        let mut difference = |step: f64| {
            let [ahead, behind] = [step, -step].map(|step| {
                let mut point = x.to_vec();
                add_scaled(&mut point, step, direction);
                self.values(&point)
            });
            Some(
                ahead?
                    .iter()
                    .zip(behind?)
                    .map(|(ahead, behind)| (ahead - behind) / (2.0 * step))
                    .collect_vec(),
            )
        };
        let differences = STEPS.into_iter().filter_map(|step| Some((step, difference(step)?))).collect_vec();
        (0..m).find_map(|equation| {
            let estimates = differences.iter().map(|(step, row)| (*step, row[equation]));
            let estimates = estimates.filter(|(_, estimate)| estimate.is_finite()).collect_vec();
            // If all are 0, f may only lack the digits.
            let &(longest, _) =
                estimates.first().filter(|_| estimates.iter().any(|(_, value)| *value != 0.0))?;
            // What f is off by shows where a difference changes with its length.
            let jumps = estimates.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs() * pair[1].0);
            let size = at_x[equation].abs() + at_start[equation].abs();
            let noise = DOUBT * jumps.fold(0.0, f64::max) + ROUNDING * size;
            let allowed = SHARE * terms[equation] + noise / longest;
            let given = given[equation];
            let agrees = estimates.iter().any(|(_, estimate)| (estimate - given).abs() <= allowed);
            (!agrees).then_some(Mismatch { equation, given, estimated: estimates[estimates.len() / 3].1 })
        })
    }

    fn values(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let mut f = vec![0.0; self.system.equations()];
        self.system.residual(x, &mut f).ok().map(|()| f)
    }
}
