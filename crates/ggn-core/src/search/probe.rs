//! Finite moves of one variable, for what derivatives cannot tell: the scale of a variable, and
//! the way out of a point where its column is zero.

use faer::Mat;
use rand::RngExt;

use super::{Progress, units::Units, walker::Walker};
use crate::{
    Status,
    linalg::{dot, norm},
};

/// Probes span at most this many powers of 4 either way: about 1e±42.
const RANGE: usize = 70;
const ATTEMPTS: usize = 400;

/// A move of one variable, and the change in the weighted residual.
struct Probe {
    distance: f64,
    change: Vec<f64>,
    size: f64,
}

impl Walker<'_, '_> {
    /// Moves variable `j` by `distance`, or as far as its bounds allow.
    fn probe(&mut self, j: usize, distance: f64) -> Probe {
        self.trial.copy_from_slice(&self.x);
        self.trial[j] = self.run.clamp(j, self.x[j] + distance);
        let defined = self.evaluate_trial().0.is_finite();
        let change: Vec<f64> =
            self.trial_f.iter().zip(&self.f).map(|(after, before)| after - before).collect();
        Probe {
            distance: self.trial[j] - self.x[j],
            size: if defined { norm(&change) } else { f64::INFINITY },
            change,
        }
    }

    /// The probe in this direction that changes the residual by about `wanted`. If none does, the
    /// shortest that does about all that can be done.
    fn calibrate(&mut self, j: usize, direction: f64, wanted: f64) -> Option<Probe> {
        let mut distance = direction * self.units.steps[j];
        let mut probe = self.probe(j, distance);
        for _ in 0..RANGE {
            if probe.size <= wanted {
                break;
            }
            distance /= 4.0;
            probe = self.probe(j, distance);
        }
        // Lengthen until it is enough, or the change levels off.
        for _ in 0..RANGE {
            distance *= 4.0;
            let longer = self.probe(j, distance);
            if longer.size > wanted && longer.size.is_finite() && probe.size > 0.0 {
                let share = (wanted / probe.size).ln() / (longer.size / probe.size).ln();
                let between = self.probe(j, probe.distance * (longer.distance / probe.distance).powf(share));
                return Some(if between.size.is_finite() && between.size > 0.0 { between } else { probe });
            }
            if longer.size > wanted
                || longer.distance == probe.distance
                || (probe.size > 1e-9 * wanted && longer.size < 1.5 * probe.size)
            {
                break;
            }
            probe = longer;
        }
        Some(probe).filter(|probe| probe.size.is_finite() && probe.size > 0.0)
    }

    /// Replaces the units that the start's Jacobian gave by those of finite moves. A variable that
    /// does nothing alone is probed again with the others displaced.
    pub fn measure_units_by_probing(&mut self) {
        if std::mem::replace(&mut self.units.probed, true) {
            return;
        }
        let (here, base, n) = (self.x.clone(), self.base.clone(), self.x.len());
        self.jump(&base);
        let (f, wanted) = (self.f.clone(), self.norm);
        let mut secants = Mat::zeros(f.len(), n);
        let mut distances = vec![0.0; n];
        for displaced in [false, true] {
            if displaced && (!distances.contains(&0.0) || !(0..10).any(|_| self.jump_at_random(0.5))) {
                break;
            }
            for j in 0..n {
                if distances[j] > 0.0 || self.run.check_time().is_err() {
                    continue;
                }
                // The shorter way is the one in which the variable acts sooner.
                let probes = [1.0, -1.0].map(|direction| self.calibrate(j, direction, wanted));
                let reach = |probe: &Probe| probe.distance.abs() / probe.size;
                if let Some(probe) = probes.into_iter().flatten().min_by(|a, b| reach(a).total_cmp(&reach(b)))
                {
                    distances[j] = probe.distance.abs();
                    self.units.steps[j] = distances[j];
                    for (i, change) in probe.change.iter().enumerate() {
                        secants[(i, j)] = change / self.units.weights[i] / probe.distance;
                    }
                }
            }
        }
        let plain: Vec<f64> = f.iter().zip(&self.units.weights).map(|(f, weight)| f / weight).collect();
        let balanced = Units::balancing(&secants, &plain, self.run.options.tolerance.is_some());
        // Weights from a Jacobian without gaps are better than those from long secants.
        if !self.units.complete {
            (self.units.weights, self.units.dense) = (balanced.weights, balanced.dense);
        }
        self.jump(&here);
    }

    /// Leaves a point where no derivative helps, by moving the most promising variable whose
    /// column is zero. False if there is none.
    pub fn kick(&mut self) -> Progress<bool> {
        self.fetch_all();
        let flat: Vec<usize> =
            (0..self.x.len()).filter(|&j| norm(self.jacobian.col_as_slice(j)) < 1e-12 * self.norm).collect();
        if flat.is_empty() {
            return Ok(false);
        }
        if !self.units.probed {
            let support = self.support.clone();
            self.measure_units_by_probing();
            support.into_iter().for_each(|j| self.include(j));
        }
        self.budget.charge_step(self.support.len(), true)?;
        self.factor_support();
        self.qr.project_out(&self.f, &mut self.scanner.residual);
        let mut best = (1e-6 * self.norm, None);
        for (j, direction) in flat.into_iter().flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            let probe = self.probe(j, direction * self.units.steps[j]);
            if probe.size.is_finite() {
                let length = self.qr.distance_from_span(&probe.change).max(1e-6 * probe.size);
                let score = -dot(&self.scanner.residual, &probe.change) / length;
                if score > best.0 {
                    // With no slope, the change grows as the square of the distance.
                    best = (score, Some((j, probe.distance * (score / length).sqrt().min(10.0))));
                }
            }
        }
        let Some((j, distance)) = best.1 else { return Ok(false) };
        self.trial.copy_from_slice(&self.x);
        self.trial[j] = self.run.clamp(j, self.x[j] + distance);
        let norms = self.evaluate_trial();
        self.accept_trial(norms);
        self.include(j);
        self.observe()?;
        Ok(true)
    }

    /// A random value of variable `j`, about `spread` units from its reference.
    pub fn random_value(&mut self, j: usize, spread: f64) -> f64 {
        let (low, high) = self.run.bounds(j);
        let (centre, radius) = (self.run.clamp(j, self.run.reference(j)), 2.0 * spread * self.units.steps[j]);
        let (low, high) = (low.max(centre - radius), high.min(centre + radius));
        self.run.clamp(j, low + (high - low) * self.rng.random::<f64>())
    }

    /// Moves every variable at random. False if f is undefined there.
    pub fn jump_at_random(&mut self, spread: f64) -> bool {
        let point: Vec<f64> = (0..self.x.len()).map(|j| self.random_value(j, spread)).collect();
        self.jump(&point)
    }

    /// Replaces a start where f is undefined by a point, with few moves, where it is defined.
    pub fn find_defined_base(&mut self) -> Result<(), Status> {
        let start = self.base.clone();
        let defined = (0..ATTEMPTS).any(|attempt| {
            let spread = 10.0_f64.powf(self.rng.random_range(-1.0..1.0) * attempt as f64 / 30.0);
            // Logarithms and roots want positive arguments, so every other attempt moves upwards.
            let mut point: Vec<f64> = (0..start.len()).map(|j| self.random_value(j, spread)).collect();
            for (j, value) in point.iter_mut().enumerate().filter(|_| attempt % 2 == 0) {
                *value = self.run.clamp(j, start[j] + (*value - start[j]).abs());
            }
            self.jump(&point)
        });
        if !defined {
            return Err(Status::EvaluationFailed);
        }
        let mut base = self.x.clone();
        for (j, &value) in start.iter().enumerate() {
            let moved = std::mem::replace(&mut base[j], value);
            if !self.jump(&base) {
                base[j] = moved;
            }
        }
        self.jump(&base);
        self.base = base;
        Ok(())
    }
}
