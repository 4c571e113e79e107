//! A scaling from finite moves of each variable, for what the derivatives at the start cannot tell.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{descent::Descent, jacobian::Column, meter::Progress, problem::Problem, scaling::Scaling};
use crate::linalg::norm;

/// A scan tries the powers of 4 up to this one and down to its inverse: about 1e±42.
const RANGE: i32 = 70;
/// A point nearby is up to this many units away in each variable.
const NEARBY: f64 = 0.1;

/// A move of one variable, and the change in the weighted residual.
struct Probe {
    distance: f64,
    change: Vec<f64>,
    size: f64,
}

/// Gives the descent a new scaling, measured around `base` with at most `work`, and leaves it there.
pub(super) fn survey(
    descent: &mut Descent<'_, '_>,
    problem: &Problem,
    base: &[f64],
    rng: &mut ChaCha8Rng,
    work: f64,
) -> Progress {
    descent.place(base);
    if problem.sparse_pattern().is_some() {
        return survey_jacobian(descent, problem, base, rng);
    }
    let f = descent.residuals().to_vec();
    let secants = calibrate_all(descent, base, rng, descent.meter.spent() + work)?;
    let mut scaling = descent.scaling().clone();
    scaling.silent.clear();
    // Weights from a Jacobian without gaps are better than those from long secants.
    if !scaling.complete {
        let columns: Vec<Column<'_>> =
            secants.iter().map(|secant| Column::dense(secant.as_deref().unwrap_or_default())).collect();
        let balanced = Scaling::balancing(&columns, &f, problem);
        (scaling.weights, scaling.dense, scaling.coherent) =
            (balanced.weights, balanced.dense, balanced.coherent);
        if !balanced.silent.is_empty() && descent.place_at_random(rng, 0.5) {
            weigh_silent(descent, problem, &balanced.silent, &mut scaling.weights);
        }
    }
    descent.set_scaling(scaling);
    descent.place(base);
    Ok(())
}

/// A large sparse system cannot afford to move each variable. It takes the scales that it lacks from the
/// derivatives at a random point nearby.
fn survey_jacobian(
    descent: &mut Descent<'_, '_>,
    problem: &Problem,
    base: &[f64],
    rng: &mut ChaCha8Rng,
) -> Progress {
    let (mut scaling, pattern) = (descent.scaling().clone(), descent.pattern());
    if (0..10).any(|_| descent.place_at_random(rng, 0.5)) {
        let lengths = descent.column_lengths();
        for (j, length) in lengths.into_iter().enumerate().filter(|&(j, _)| pattern[j].is_empty()) {
            // With no derivative at the start, the effect grows about as the square of the move.
            scaling.steps[j] /= Some(length.sqrt()).filter(|root| root.is_normal()).unwrap_or(1.0);
        }
        weigh_silent(descent, problem, &std::mem::take(&mut scaling.silent), &mut scaling.weights);
        descent.set_scaling(scaling);
    }
    descent.place(base);
    descent.meter.check()
}

/// Weighs the `silent` equations by their residuals where the descent stands.
fn weigh_silent(descent: &Descent<'_, '_>, problem: &Problem, silent: &[usize], weights: &mut [f64]) {
    let f = descent.residuals();
    for &i in
        silent.iter().filter(|&&i| f[i].is_normal() && problem.tolerance.is_none() && !problem.is_measured(i))
    {
        weights[i] = (f[i].abs() * (f.len() as f64).sqrt()).recip();
    }
}

/// Sets each variable's unit, and returns the secants. One that does nothing alone is probed again
/// with the calibrated ones displaced, and at last with all displaced.
fn calibrate_all(
    descent: &mut Descent<'_, '_>,
    base: &[f64],
    rng: &mut ChaCha8Rng,
    until: f64,
) -> Progress<Vec<Option<Vec<f64>>>> {
    let (n, wanted) = (base.len(), norm(descent.weighted()));
    let mut secants: Vec<Option<Vec<f64>>> = vec![None; n];
    for pass in 0..4 {
        let displace = |_| {
            let value = |j: usize| {
                if secants[j].is_some() || pass == 3 { descent.random_value(rng, j, 0.5) } else { base[j] }
            };
            let point: Vec<f64> = (0..n).map(value).collect();
            descent.place(&point)
        };
        if pass > 0 && !(secants.contains(&None) && (0..10).any(displace)) {
            break;
        }
        let mut scaling = descent.scaling().clone();
        for (j, secant) in secants.iter_mut().enumerate().filter(|(_, secant)| secant.is_none()) {
            if descent.meter.spent() > until {
                break;
            }
            // The shorter way is the one in which the variable acts sooner.
            let probes = [calibrate(descent, j, 1.0, wanted)?, calibrate(descent, j, -1.0, wanted)?];
            let reach = |probe: &Probe| probe.distance.abs() / probe.size;
            if let Some(probe) = probes.into_iter().flatten().min_by(|a, b| reach(a).total_cmp(&reach(b))) {
                scaling.steps[j] = probe.distance.abs();
                *secant = Some(
                    probe
                        .change
                        .iter()
                        .zip(&scaling.weights)
                        .map(|(change, w)| change / w / probe.distance)
                        .collect(),
                );
            }
        }
        descent.set_scaling(scaling);
    }
    Ok(secants)
}

/// The probe in this direction that changes the residual by about `wanted`. If none does, the
/// shortest that does half of what can be done.
fn calibrate(
    descent: &mut Descent<'_, '_>,
    j: usize,
    direction: f64,
    wanted: f64,
) -> Progress<Option<Probe>> {
    let fits = |probe: &Probe| (0.9 * wanted..1.1 * wanted).contains(&probe.size);
    // Most variables act like a power of the distance, which two probes reveal.
    let mut last = probe(descent, j, direction * descent.scaling().steps[j])?;
    let mut power = 1.5;
    for _ in 0..4 {
        if fits(&last) {
            return Ok(Some(last));
        }
        let next = probe(descent, j, last.distance * (wanted / last.size).powf(1.0 / power))?;
        power = (next.size / last.size).ln() / (next.distance / last.distance).ln();
        if !(0.4..9.0).contains(&power) {
            break;
        }
        last = next;
    }

    let mut scan: Vec<Probe> = Vec::new();
    for exponent in -RANGE..=RANGE {
        let far = probe(descent, j, direction * 4.0_f64.powi(exponent))?;
        let (mut short, mut long) = (far.distance / 4.0, far.distance);
        if far.size <= wanted {
            scan.push(far);
            continue;
        }
        for _ in 0..20 {
            let middle = probe(descent, j, (short + long) / 2.0)?;
            if fits(&middle) {
                return Ok(Some(middle));
            }
            *(if middle.size > wanted { &mut long } else { &mut short }) = middle.distance;
        }
        scan.push(probe(descent, j, short)?);
        break;
    }
    let most = scan.iter().map(|probe| probe.size).filter(|size| size.is_finite()).fold(0.0, f64::max);
    Ok(scan.into_iter().find(|probe| probe.size > most / 2.0 && probe.size.is_finite()))
}

fn probe(descent: &mut Descent<'_, '_>, j: usize, distance: f64) -> Progress<Probe> {
    descent.meter.check()?;
    let (distance, change) = descent.probe(j, distance);
    let mut telling = change.clone();
    descent.scaling().silent.iter().for_each(|&i| telling[i] = 0.0);
    let size = if norm(&change).is_finite() { norm(&telling) } else { f64::INFINITY };
    Ok(Probe { distance, change, size })
}

/// Takes the scaling from the derivatives at a random point near `base`, where none vanishes by accident, and goes back.
pub(super) fn nearby(descent: &mut Descent<'_, '_>, problem: &Problem, base: &[f64], rng: &mut ChaCha8Rng) {
    descent.place(base);
    let f = descent.residuals().to_vec();
    let value = |j: usize| {
        let (low, high) = problem.bounds[j];
        let reach = NEARBY * descent.scaling().steps[j].min(high - low) * rng.random_range(0.5..1.0);
        let moved = base[j] + if rng.random() { reach } else { -reach };
        if (low..=high).contains(&moved) { moved } else { problem.clamp(j, 2.0 * base[j] - moved) }
    };
    let point: Vec<f64> = (0..base.len()).map(value).collect();
    if descent.place(&point) {
        let scaling = Scaling { complete: descent.scaling().complete, ..descent.balanced(&f) };
        descent.set_scaling(scaling);
    }
    descent.place(base);
}
