//! Finite moves of one variable, for what derivatives cannot tell: the scale of a variable, and
//! the way out of a point where its column is zero.

use faer::Mat;
use rand::RngExt;

use super::{Progress, units::Units, walker::Walker};
use crate::{
    Status,
    linalg::{dot, norm},
};

/// A scan tries the powers of 4 up to this one and down to its inverse: about 1e±42.
const RANGE: i32 = 70;
/// A larger system is probed only if its Jacobian has a zero row or column.
const PROBE_ALL_UP_TO: usize = 150;
/// One round of probing stops at this share of the budget.
const PROBING_SHARE: f64 = 0.1;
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
        let mut telling = change.clone();
        self.units.silent.iter().for_each(|&i| telling[i] = 0.0);
        Probe {
            distance: self.trial[j] - self.x[j],
            size: if defined { norm(&telling) } else { f64::INFINITY },
            change,
        }
    }

    /// The probe in this direction that changes the residual by about `wanted`. If none does, the
    /// shortest that does half of what can be done.
    fn calibrate(&mut self, j: usize, direction: f64, wanted: f64) -> Progress<Option<Probe>> {
        let fits = |probe: &Probe| (0.9 * wanted..1.1 * wanted).contains(&probe.size);
        self.budget.charge(0.0)?;
        // Most variables act like a power of the distance, which two probes reveal.
        let mut last = self.probe(j, direction * self.units.steps[j]);
        let mut power = 1.5;
        for _ in 0..4 {
            if fits(&last) {
                return Ok(Some(last));
            }
            let next = self.probe(j, last.distance * (wanted / last.size).powf(1.0 / power));
            power = (next.size / last.size).ln() / (next.distance / last.distance).ln();
            if !(0.4..9.0).contains(&power) {
                break;
            }
            last = next;
        }

        let mut scan: Vec<Probe> = Vec::new();
        for exponent in -RANGE..=RANGE {
            let mut probe = self.probe(j, direction * 4.0_f64.powi(exponent));
            let (mut short, mut long) = (probe.distance / 4.0, probe.distance);
            if probe.size <= wanted {
                scan.push(probe);
                continue;
            }
            for _ in 0..20 {
                probe = self.probe(j, (short + long) / 2.0);
                if fits(&probe) {
                    return Ok(Some(probe));
                }
                *(if probe.size > wanted { &mut long } else { &mut short }) = probe.distance;
            }
            scan.push(self.probe(j, short));
            break;
        }
        let most = scan.iter().map(|probe| probe.size).filter(|size| size.is_finite()).fold(0.0, f64::max);
        Ok(scan.into_iter().find(|probe| probe.size > most / 2.0 && probe.size.is_finite()))
    }

    /// Replaces the units that the start's Jacobian gave by those of finite moves.
    pub fn measure_units_by_probing(&mut self) -> Progress {
        if std::mem::replace(&mut self.units.probed, true)
            || (self.units.complete && self.x.len() > PROBE_ALL_UP_TO)
        {
            return Ok(());
        }
        let (here, support) = (self.x.clone(), self.support.clone());
        self.jump(&self.base.clone());
        let plain: Vec<f64> = self.f.iter().zip(&self.units.weights).map(|(f, weight)| f / weight).collect();
        let secants = self.calibrate_all()?;
        // Weights from a Jacobian without gaps are better than those from long secants.
        if !self.units.complete {
            let balanced = Units::balancing(&secants, &plain, self.run.options.tolerance.is_some());
            (self.units.weights, self.units.dense) = (balanced.weights, balanced.dense);
            if self.run.options.tolerance.is_none() && !balanced.silent.is_empty() && self.jump_at_random(0.5)
            {
                for i in balanced.silent.into_iter().filter(|&i| self.f[i].is_normal()) {
                    self.units.weights[i] /= self.f[i].abs() * (plain.len() as f64).sqrt();
                }
            }
        }
        self.units.silent.clear();
        self.return_to(&here, &support);
        Ok(())
    }

    /// Sets each variable's unit, and returns the secants. One that does nothing alone is probed
    /// again with the calibrated ones displaced, and at last with all displaced.
    fn calibrate_all(&mut self) -> Progress<Mat<f64>> {
        let (n, wanted, before) = (self.x.len(), self.norm, self.budget.share_spent());
        let mut secants = Mat::zeros(self.f.len(), n);
        let mut known = vec![false; n];
        for pass in 0..4 {
            let displace = |_| {
                let value =
                    |j: usize| if known[j] || pass == 3 { self.random_value(j, 0.5) } else { self.base[j] };
                let point: Vec<f64> = (0..n).map(value).collect();
                self.jump(&point)
            };
            if pass > 0 && !(known.contains(&false) && (0..10).any(displace)) {
                break;
            }
            for j in 0..n {
                self.check_time()?;
                if known[j] || self.budget.share_spent() > before + PROBING_SHARE {
                    continue;
                }
                // The shorter way is the one in which the variable acts sooner.
                let probes = [self.calibrate(j, 1.0, wanted)?, self.calibrate(j, -1.0, wanted)?];
                let reach = |probe: &Probe| probe.distance.abs() / probe.size;
                if let Some(probe) = probes.into_iter().flatten().min_by(|a, b| reach(a).total_cmp(&reach(b)))
                {
                    (known[j], self.units.steps[j]) = (true, probe.distance.abs());
                    for (i, change) in probe.change.iter().enumerate() {
                        secants[(i, j)] = change / self.units.weights[i] / probe.distance;
                    }
                }
            }
        }
        Ok(secants)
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
        self.measure_units_by_probing()?;
        self.budget.charge_step(self.support.len(), true)?;
        self.factor_support();
        self.qr.project_out(&self.f, &mut self.scanner.residual);
        let mut best = (1e-6 * self.norm, None);
        let before = self.budget.share_spent();
        for (j, direction) in flat.into_iter().flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            if self.budget.share_spent() > before + PROBING_SHARE {
                break;
            }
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
