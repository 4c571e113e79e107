//! The scaling taken at the present point, in which each equation is measured against its own terms.

use super::{Descent, Plan};
use crate::search::rounding::Rounding;

/// The fixed scaling is stale once a column's length in it is off by this factor.
const STALE: f64 = 1e4;
/// The weight of measurements beside exact equations, which must not give way to them.
const DEFERENCE: f64 = 1e-4;
/// A value that has shrunk to this share of its largest may be on its way to a multiple root at zero.
const DWINDLED: f64 = 1e-7;

pub(super) fn rounding(descent: &mut Descent<'_, '_>) -> Rounding {
    let (x, in_support) = (&descent.at.x, &descent.in_support);
    let wanted: Vec<usize> = (0..x.len()).filter(|&j| in_support[j] || x[j] != 0.0).collect();
    descent.linear.fetch_entries(&mut descent.meter, x, &wanted);
    let (meter, site) = descent.site();
    Rounding::at(meter, site)
}

pub(super) fn has_stale_scaling(descent: &mut Descent<'_, '_>) -> bool {
    descent.fetch_support();
    descent
        .support
        .iter()
        .map(|&j| descent.linear.full_length(j))
        .any(|length| length > STALE || (length > 0.0 && length < 1.0 / STALE))
}

/// Far from a root, an equation's weight is one over its terms. Near one it is one over what
/// rounding allows, so that an equation with a large constant cannot spoil the exact ones.
pub(super) fn use_local_scaling(descent: &mut Descent<'_, '_>, rounding: &Rounding, plan: &Plan) {
    let n = descent.at.x.len();
    if plan.count > 0 {
        descent.linear.fetch_entries(&mut descent.meter, &descent.at.x, &descent.problem.all);
    }
    let (f, allowed) = (&descent.at.f, &rounding.allowed);
    let mut sizes: Vec<f64> = f.iter().zip(&rounding.reach).map(|(f, reach)| f.abs() + reach).collect();
    let off = (0..f.len())
        .filter(|&i| f[i].abs() > allowed[i] && !descent.problem.is_measured(i))
        .map(|i| f[i].abs() / sizes[i]);
    let level = off.fold(f64::EPSILON, f64::max);
    sizes.iter_mut().zip(allowed).for_each(|(size, allowed)| *size += allowed / level);
    descent.problem.measurements.iter().for_each(|&(i, sd)| sizes[i] = sizes[i].max(sd));
    // An equation whose terms are all zero keeps its fixed weight.
    let empty = sizes.iter_mut().zip(&descent.scaling.weights).filter(|(size, _)| **size == 0.0);
    empty.for_each(|(size, weight)| *size = weight.recip());
    let mut weights: Vec<f64> = match descent.problem.tolerance {
        Some(_) => vec![reciprocal(descent.at.residual); f.len()],
        None => sizes.into_iter().map(reciprocal).collect(),
    };
    let measured = &descent.problem.measurements;
    let typical = measured.iter().map(|&(i, sd)| weights[i] * sd).fold(f64::INFINITY, f64::min);
    measured.iter().for_each(|&(i, sd)| weights[i] = DEFERENCE * typical / sd);

    let mut scratch = Vec::new();
    let scale = |j: usize| {
        let length = descent.linear.jacobian().column(j).length(&weights, &mut scratch);
        let unit = Some(length.recip()).filter(|unit| unit.is_normal());
        let unit = unit.unwrap_or(descent.scaling.steps[j]);
        if plan.by_factors.get(j) == Some(&true) && descent.at.x[j] != 0.0 {
            unit.min(1e3 * descent.at.x[j].abs())
        } else {
            unit
        }
    };
    let scales: Vec<f64> = (0..n).map(scale).collect();
    descent.use_scaling(&weights, &scales);
}

/// Zeroes the values that have dwindled since their `peaks`, if that lowers the residual.
pub(super) fn sweep_to_zero(descent: &mut Descent<'_, '_>, peaks: &mut [f64]) {
    descent.trial.x.copy_from_slice(&descent.at.x);
    let mut any = false;
    for &j in &descent.support {
        let size = descent.at.x[j].abs();
        peaks[j] = peaks[j].max(size);
        if size > 0.0 && size < DWINDLED * peaks[j] && descent.problem.clamp(j, 0.0) == 0.0 {
            (descent.trial.x[j], any) = (0.0, true);
        }
    }
    if any && descent.evaluate_trial() < 1e-3 * descent.at.norm {
        descent.accept_trial();
    }
}

fn reciprocal(size: f64) -> f64 {
    size.clamp(1e-300, 1e300).recip()
}
