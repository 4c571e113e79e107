//! A point to begin at, where f is undefined at the start.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{
    descent::{Descent, Plan},
    linearization::Form,
    meter::{Meter, Progress},
};
use crate::{Options, problem::Problem};

const ATTEMPTS: usize = 400;
/// One attempt in this many follows the system's own account of its domain, if it has one.
const GUIDED_EVERY: usize = 8;
/// Arguments nest, and the outer ones come into view only as the inner ones are mended.
const MOST_LEVELS: usize = 6;
/// The steps that one level may take.
const STEPS: f64 = 40.0;
/// The ratio between the values that a scan of one variable tries, and the decades that it covers.
const SCAN_RATIO: f64 = 1.004;
const SCAN_DECADES: std::ops::Range<f64> = -4.0..8.0;

/// The start if f is defined there, and otherwise such a point with few moves, if `work` finds one.
pub(super) fn defined_start(
    meter: &mut Meter<'_, '_>,
    problem: &Problem,
    rng: &mut ChaCha8Rng,
    work: f64,
) -> Progress<Option<Vec<f64>>> {
    let start = problem.start();
    let mut explorer = Explorer { meter, problem, f: vec![0.0; problem.equations], until: work };
    if explorer.is_defined(&start)? {
        return Ok(Some(start));
    }
    let found = match explorer.wander(&start, rng)? {
        None => explorer.scan(&start)?,
        found => found,
    };
    let Some(mut point) = found else { return Ok(None) };
    explorer.until = explorer.meter.spent() + work;
    // Slacks go first, so that no constraint stays broken merely because it is undefined at the start.
    let own = problem.own_unknowns();
    for (j, value) in (own..start.len()).chain(0..own).map(|j| (j, start[j])) {
        let moved = std::mem::replace(&mut point[j], value);
        if moved != value && !(explorer.has_time() && explorer.is_defined(&point)?) {
            point[j] = moved;
        }
    }
    Ok(Some(point))
}

struct Explorer<'m, 'a, 'run> {
    meter: &'m mut Meter<'a, 'run>,
    problem: &'m Problem,
    f: Vec<f64>,
    until: f64,
}

impl Explorer<'_, '_, '_> {
    fn has_time(&self) -> bool {
        self.meter.spent() < self.until
    }

    fn is_defined(&mut self, x: &[f64]) -> Progress<bool> {
        self.meter.check()?;
        Ok(self.meter.residual(x, &mut self.f))
    }

    /// Tries random points over an ever wider range of scales.
    fn wander(&mut self, start: &[f64], rng: &mut ChaCha8Rng) -> Progress<Option<Vec<f64>>> {
        for attempt in 0..ATTEMPTS {
            let spread = if attempt == 0 {
                0.0
            } else {
                10.0_f64.powf(rng.random_range(-1.0..1.0) * attempt as f64 / 30.0)
            };
            // Logarithms and roots want positive arguments, so every other attempt moves upwards.
            let lowest = if attempt % 2 == 1 { 0.0 } else { -2.0 };
            let value = |j: usize| {
                let (low, high) = self.problem.bounds[j];
                let (low, high) = (low.max(start[j] + lowest * spread), high.min(start[j] + 2.0 * spread));
                self.problem.clamp(j, low + (high - low) * rng.random::<f64>())
            };
            let mut point: Vec<f64> = (0..start.len()).map(value).collect();
            if self.is_defined(&point)?
                || (attempt % GUIDED_EVERY == 0 && self.follow_domain(&mut point, rng)?)
            {
                return Ok(Some(point));
            }
            if !self.has_time() {
                break;
            }
        }
        Ok(None)
    }

    /// Drives the offending arguments into range, as the residuals of a system of their own.
    fn follow_domain(&mut self, point: &mut [f64], rng: &mut ChaCha8Rng) -> Progress<bool> {
        let own = self.problem.own_unknowns();
        for level in 0..MOST_LEVELS {
            let margin = 0.1 * rng.random::<f64>().powi(2 * level as i32);
            let Some(mut system) = self.meter.domain(point, margin) else { break };
            let options = Options {
                reference: point[..own].to_vec(),
                bounds: self.problem.bounds[..own].to_vec(),
                free: (0..own).collect(),
                ..Options::default()
            };
            let problem = Problem::new(system.equations(), own, &options).with_pattern(system.pattern());
            let work =
                STEPS * Form::of(self.problem).prices(self.problem, self.meter).step(point.len(), false);
            let inside = self.meter.nested(&mut *system, &options, &problem, work, |meter| {
                let mut descent = Descent::new(meter, &problem, &options.reference);
                // Wherever it ends may be inside, since the margin is only a wish.
                descent.descend(&Plan::local(Vec::new())).ok();
                descent.x().to_vec()
            })?;
            point[..own].copy_from_slice(&inside);
            if self.is_defined(point)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves one variable at a time, through a fine grid of distances.
    fn scan(&mut self, start: &[f64]) -> Progress<Option<Vec<f64>>> {
        let mut point = start.to_vec();
        let mut distance = 10.0_f64.powf(SCAN_DECADES.start);
        while distance.log10() < SCAN_DECADES.end {
            for (j, direction) in (0..start.len()).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
                point[j] = self.problem.clamp(j, start[j] + direction * distance);
                if !self.has_time() {
                    return Ok(None);
                }
                if self.is_defined(&point)? {
                    return Ok(Some(point));
                }
                point[j] = start[j];
            }
            distance *= SCAN_RATIO;
        }
        Ok(None)
    }
}
