//! A scaling from other points, for what the derivatives at the start cannot tell.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{descent::Descent, jacobian::Column, meter::Progress, scaling::Scaling, squares};
use crate::{linalg::norm, problem::Problem};

/// A scan tries the powers of 4 up to this one and down to its inverse: about 1e±42.
const RANGE: i32 = 70;
/// A point nearby is up to this many units away in each variable.
const NEARBY: f64 = 0.1;
/// Secants are kept in a dense table.
const MOST_SECANT_ENTRIES: usize = 1_000_000;

/// A move of one variable, and the change in the weighted residual.
struct Probe {
    distance: f64,
    change: Vec<f64>,
    size: f64,
}

/// Mends the scaling that the descent has taken at `base`, with at most `work`, and leaves it there. Returns a
/// point near a sparse root, if that turns up on the way.
pub(super) fn rescale(
    descent: &mut Descent<'_, '_>,
    problem: &Problem,
    base: &[f64],
    rng: &mut ChaCha8Rng,
    work: f64,
) -> Progress<Option<Vec<f64>>> {
    descent.meter.check()?;
    let Scaling { complete, dense, flat, .. } = *descent.scaling();
    if complete && (descent.is_generic() || problem.is_mostly_free()) {
        return Ok(None);
    }
    if flat && !descent.holds() {
        let found = squares::sparse_root(descent, problem, base, rng.clone());
        descent.place(base);
        if let Some((lead, scaling)) = found? {
            descent.set_scaling(scaling);
            return Ok(Some(lead));
        }
    }
    let fits = problem.equations.saturating_mul(problem.unknowns()) <= MOST_SECANT_ENTRIES;
    let scaling = match !complete && (dense || flat) && fits && !descent.holds() {
        true => Some(by_secants(descent, problem, base, rng, work)?),
        false => by_derivatives_nearby(descent, problem, base, rng),
    };
    scaling.into_iter().for_each(|scaling| descent.set_scaling(scaling));
    descent.place(base);
    Ok(None)
}

/// From the derivatives at a random point, where none vanishes by accident. None if f is undefined there.
fn by_derivatives_nearby(
    descent: &mut Descent<'_, '_>,
    problem: &Problem,
    base: &[f64],
    rng: &mut ChaCha8Rng,
) -> Option<Scaling> {
    let f = descent.residuals().to_vec();
    let value = |j: usize| {
        let (low, high) = problem.bounds[j];
        let reach = NEARBY * descent.scaling().steps[j].min(high - low) * rng.random_range(0.5..1.0);
        let moved = base[j] + if rng.random() { reach } else { -reach };
        if (low..=high).contains(&moved) { moved } else { problem.clamp(j, 2.0 * base[j] - moved) }
    };
    let point: Vec<f64> = (0..base.len()).map(value).collect();
    descent.place(&point).then(|| descent.balanced(&f))
}

/// From finite moves of each variable.
fn by_secants(
    descent: &mut Descent<'_, '_>,
    problem: &Problem,
    base: &[f64],
    rng: &mut ChaCha8Rng,
    work: f64,
) -> Progress<Scaling> {
    let f = descent.residuals().to_vec();
    let secants = calibrate_all(descent, base, rng, descent.meter.spent() + work)?;
    let columns: Vec<Column<'_>> =
        secants.iter().map(|secant| Column::dense(secant.as_deref().unwrap_or_default())).collect();
    let mut scaling =
        Scaling { steps: descent.scaling().steps.clone(), ..Scaling::balancing(&columns, &f, problem) };
    // An equation that no single move changes is weighed by its residual where all have moved.
    if !scaling.silent.is_empty() && problem.tolerance.is_none() && descent.place_at_random(rng, 0.5) {
        let f = descent.residuals();
        for &i in scaling.silent.iter().filter(|&&i| f[i].is_normal() && !problem.is_measured(i)) {
            scaling.weights[i] = (f[i].abs() * (f.len() as f64).sqrt()).recip();
        }
    }
    Ok(scaling)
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
