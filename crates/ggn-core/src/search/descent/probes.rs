//! Where a system has no check, a few more evaluations tell a root from a point at which floats only seem to have one:
//! far out on an asymptote, or beside a removable pole.

use itertools::Itertools;

use super::{Descent, local};
use crate::search::{meter::Progress, rounding::noise};

/// Derivatives have faded if they explain less than this of the weighted residual, which is 1 at the start.
const FADED: f64 = 1e-6;
/// The most variables that are probed one by one.
const MOST_PROBED: usize = 8;
/// The residual is followed over three levels: the first this far above the least that shows, and these factors apart.
const ABOVE_NOISE: f64 = 30.0;
const LEVELS_APART: (f64, f64) = (10.0, 1e3);
/// Towards a root the distance from level to level shrinks by more than this, even at one of order 19.
const SHRINKS: f64 = 0.7;
/// A value is beside a short decimal, or 0, within this share of its size.
const BESIDE: f64 = 1e-6;
/// A pole is not removable if the weighted residual changes by more over that distance.
const STEEP: f64 = 1e-2;
/// Noise is measured over this span, at these distances from the point. Beside a pole it is this much larger.
const SPAN: f64 = 1e-11;
const DISTANCES: [f64; 2] = [1e-7, 1e-3];
const NOISIER: f64 = 300.0;

impl Descent<'_, '_> {
    /// The variable that runs away, if the equations hold here only because they are on their way to a limit.
    pub(super) fn runaway(&mut self) -> Progress<Option<usize>> {
        local::rounding(self);
        let problem = self.problem;
        let x = self.at.x.clone();
        let start = problem.start();
        let own = 0..problem.own_unknowns();
        let known = own.clone().filter(|&j| self.in_support[j] || x[j] != 0.0).collect_vec();
        let rows = self.exact_rows();
        let mut reaches = vec![0.0; problem.equations];
        let mut faded_columns = Vec::new();
        for &j in &known {
            let length = x[j].abs().max((x[j] - start[j]).abs()).max(self.scaling.steps[j]);
            let mut of_column = 0.0;
            for (i, slope) in self.linear.jacobian().column(j).entries() {
                reaches[i] += (slope * length * self.scaling.weights[i]).abs();
                of_column += (slope * (x[j] - start[j]) * self.scaling.weights[i]).abs();
            }
            faded_columns.extend((x[j] != start[j] && of_column < FADED).then_some(j));
        }
        for j in faded_columns.into_iter().take(MOST_PROBED) {
            let mut from = x.clone();
            from[j] = start[j];
            if self.decays(&from, &rows)? {
                return Ok(Some(j));
            }
        }
        // All variables go back together, since other equations may tie them. A start may be far out itself.
        let faded_rows = rows.into_iter().filter(|&i| reaches[i] < FADED).collect_vec();
        let origin = (0..x.len()).map(|j| problem.clamp(j, 0.0)).collect_vec();
        for from in [start, origin].iter().filter(|_| !faded_rows.is_empty()) {
            if self.decays(from, &faded_rows)? {
                return Ok(own.max_by_key(|&j| ((x[j] - from[j]) / self.scaling.steps[j]).abs().to_bits()));
            }
        }
        Ok(None)
    }

    /// Those that are neither broken nor measured.
    fn exact_rows(&self) -> Vec<usize> {
        let broken = self.problem.broken(&self.at.x);
        (0..self.problem.equations).filter(|i| !broken.contains(i) && !self.problem.is_measured(*i)).collect()
    }

    /// Whether, on the way here `from` another point, the residual of the `rows` takes as long for each factor that it
    /// falls by as for the one before.
    fn decays(&mut self, from: &[f64], rows: &[usize]) -> Progress<bool> {
        let x = self.at.x.clone();
        let mut residual = |share: f64| {
            let point = from.iter().zip(&x).map(|(from, to)| from + share * (to - from)).collect_vec();
            self.changes_at(&point, rows).map(|changes| largest(&changes))
        };
        let highest = residual(0.0)?.min(1.0);
        if highest < f64::MIN_POSITIVE {
            return Ok(false);
        }
        // Bisection of the bits finds a share of any size.
        let mut last_above = |level: f64| -> Progress<(f64, f64)> {
            let mut found = (0.0_f64, highest);
            let mut beyond = 1.0_f64;
            while found.0.next_up() < beyond {
                let middle = f64::from_bits(u64::midpoint(found.0.to_bits(), beyond.to_bits()));
                match residual(middle)? {
                    value if value > level => found = (middle, value),
                    _ => beyond = middle,
                }
            }
            Ok(found)
        };
        let first = ABOVE_NOISE * last_above(0.0)?.1;
        let factor = (highest / first).powf(0.45).min(LEVELS_APART.1);
        if factor < LEVELS_APART.0 {
            return Ok(false);
        }
        let near = last_above(first)?.0;
        let middle = last_above(first * factor)?.0;
        let far = last_above(first * factor * factor)?.0;
        Ok(middle > far && near - middle > SHRINKS * (middle - far))
    }

    fn try_point(&mut self, point: &[f64]) -> Progress {
        self.trial.x.copy_from_slice(point);
        self.evaluate_trial();
        self.meter.check_clock()
    }

    /// How the weighted residual of each of the `rows` differs at another point. It is NaN where f is undefined.
    fn changes_at(&mut self, point: &[f64], rows: &[usize]) -> Progress<Vec<f64>> {
        self.try_point(point)?;
        Ok(rows.iter().map(|&i| (self.trial.f[i] - self.at.f[i]) * self.scaling.weights[i]).collect())
    }

    /// Whether the equations hold here only as they would at a point beside it, where one is 0/0.
    pub(super) fn is_beside_pole(&mut self) -> Progress<bool> {
        let rows = self.exact_rows();
        Ok(self.is_beside_undefined_decimal(&rows)? || self.is_amid_cancellation(&rows)?)
    }

    /// A root that happens to lie there is one that f crosses cleanly, as log(x) = −20 does beside 0.
    fn is_beside_undefined_decimal(&mut self, rows: &[usize]) -> Progress<bool> {
        let x = self.at.x.clone();
        let tidy = |j: usize| {
            let size = x[j].abs().max(self.scaling.steps[j]).max(self.problem.reference[j].abs());
            let short = format!("{:.4e}", x[j]).parse().unwrap_or(x[j]);
            let is_beside =
                |value: &f64| (value - x[j]).abs() < BESIDE * if *value == 0.0 { size } else { x[j].abs() };
            let has_moved = j < self.problem.own_unknowns() && x[j] != self.problem.reference[j];
            [0.0, short]
                .into_iter()
                .find(is_beside)
                .filter(|_| has_moved)
                .map_or((x[j], size), |value| (value, size))
        };
        let (pole, sizes): (Vec<f64>, Vec<f64>) = (0..x.len()).map(tidy).unzip();
        // Bounds may be there to keep f from being called at it.
        let is_allowed = (0..x.len()).all(|j| self.problem.clamp(j, pole[j]) == pole[j]);
        if pole == x || !is_allowed {
            return Ok(false);
        }
        let undefined = rows.iter().zip(self.changes_at(&pole, rows)?).filter(|(_, change)| change.is_nan());
        let undefined = undefined.map(|(&i, _)| i).collect_vec();
        if undefined.is_empty() {
            return Ok(false);
        }
        let problem = self.problem;
        let offset =
            |j: usize| if x[j] == pole[j] { 0.0 } else { (BESIDE * sizes[j]).copysign(x[j] - pole[j]) };
        let outside = (0..x.len()).map(|j| problem.clamp(j, x[j] + offset(j))).collect_vec();
        if largest(&self.changes_at(&outside, &undefined)?) > STEEP {
            return Ok(false);
        }
        let mut profile = Vec::new();
        for factor in [0.5, 1.001, 1.01, 1.1, 1.5, 3.0, 10.0, 100.0] {
            let point =
                (0..x.len()).map(|j| problem.clamp(j, pole[j] + factor * (x[j] - pole[j]))).collect_vec();
            self.try_point(&point)?;
            profile.push(undefined.iter().map(|&i| self.trial.f[i]).collect_vec());
        }
        let is_crossed = |row: usize| {
            let rises = profile[1..].iter().tuple_windows().all(|(a, b)| b[row] / a[row] > 1.0);
            let is_straight = (1..3).all(|k| (profile[k + 1][row] / profile[k][row] - 10.0).abs() < 2.0);
            rises && is_straight && profile[0][row] * profile[1][row] < 0.0
        };
        Ok(!(0..undefined.len()).any(is_crossed))
    }

    /// Whether an equation has far more noise here than its slope explains, and than it has a little way off.
    fn is_amid_cancellation(&mut self, rows: &[usize]) -> Progress<bool> {
        let [near, far] = DISTANCES;
        let (meter, site) = self.site();
        let equations = site.f.len();
        let mut inner = vec![0.0; equations];
        let mut outer = vec![0.0; equations];
        meter.check_clock()?;
        meter.residual(&site.nudged(near, 0), &mut inner);
        meter.residual(&site.nudged(2.0 * near, 0), &mut outer);
        let here = noise(meter, |share| site.nudged(near + share * SPAN, 0), equations);
        let is_noisy = |&&i: &&usize| here[i] > NOISIER * f64::EPSILON * (outer[i] - inner[i]).abs() / near;
        let is_tight = |&&i: &&usize| {
            let (low, high) = site.problem.ranges[i];
            (site.values[i] - low).min(high - site.values[i]) <= NOISIER * here[i]
        };
        let noisy = rows.iter().filter(is_noisy).filter(is_tight).collect_vec();
        if noisy.is_empty() {
            return Ok(false);
        }
        let there = noise(meter, |share| site.nudged(far + share * SPAN, 0), equations);
        meter.check_clock()?;
        Ok(noisy.into_iter().any(|&i| there[i] > 0.0 && here[i] > NOISIER * there[i]))
    }
}

/// It is infinite if one is NaN.
fn largest(changes: &[f64]) -> f64 {
    changes
        .iter()
        .map(|change| if change.is_nan() { f64::INFINITY } else { change.abs() })
        .fold(0.0, f64::max)
}
