//! How far to go along a Gauss-Newton step, and what to try if it fails.

use std::mem::swap;

use super::{Descent, newton};
use crate::linalg::{dot, norm};

const HALVINGS: i32 = 4;
const SHORTENINGS: i32 = 35;
/// A trial must leave less than this share of the residual to count as lower.
const LOWER: f64 = 1.0 - 1e-12;
/// One that leaves more than this is worth improving on.
const WEAK: f64 = 0.9;
/// A step that cancels a value to this share of itself lands on zero, which v = 0 needs exactly.
const CANCELLED: f64 = 1e-12;
/// The most e-folds that a variable moves by in one step.
const MOST_FOLDS: f64 = 12.0;
/// The largest support of which each variable is tried on an edge.
const MOST_PROJECTED: usize = 30;
/// Multiple roots and exponentials call for longer steps than Newton's.
const LONGER: [f64; 10] = [2.0, 3.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0];

/// The Gauss-Newton step, halved a few times if need be, and then ever more damped ones. False if
/// none is lower.
pub(super) fn step(descent: &mut Descent<'_, '_>, step: &[f64]) -> bool {
    let goal = LOWER * descent.at.norm;
    descent.best.norm = goal;
    if !(0..HALVINGS).any(|halvings| attempt_corrected(descent, step, 0.5_f64.powi(halvings), &[]) < goal) {
        damp(descent, 1e-3, 6.0, goal, &[]);
    }
    accept_best(descent, goal)
}

/// Like [`step`], at more cost, where f is far from linear.
pub(super) fn careful_step(descent: &mut Descent<'_, '_>, step: &[f64], by_factors: &[bool]) -> bool {
    let goal = LOWER * descent.at.norm;
    descent.best.norm = goal;
    let mut last = attempt_corrected(descent, step, 1.0, by_factors);
    if last >= goal {
        shorten(descent, step, by_factors);
        if last.is_infinite() {
            approach_edge(descent, step, by_factors);
        }
        let is_callback = descent.problem.check.is_none() && descent.meter.needs_probing();
        if is_callback && (last.is_infinite() || attempt(descent, step, -1.0, by_factors).is_infinite()) {
            project_onto_edge(descent, step);
        }
    } else if last > 0.01 * descent.at.norm {
        for length in LONGER {
            let next = attempt(descent, step, length, by_factors);
            if next >= WEAK * last {
                break;
            }
            last = next;
        }
    }
    if descent.best.norm > WEAK * descent.at.norm {
        damp(descent, 1e-9, 30.0, WEAK * descent.at.norm, by_factors);
    }
    accept_best(descent, goal)
}

/// The longest part of the Gauss-Newton step whose effect the linear model gets about right. Such
/// steps follow Newton's flow, which crosses no pole and no ridge.
pub(super) fn cautious_step(descent: &mut Descent<'_, '_>, step: &[f64]) -> bool {
    let effect: Vec<f64> = descent
        .at
        .r
        .iter()
        .zip(newton::expect(descent, step).1)
        .map(|(before, after)| before - after)
        .collect();
    (0..SHORTENINGS).map(|k| 0.4_f64.powi(k)).any(|length| {
        descent.best.norm = descent.at.norm;
        attempt(descent, step, length, &[]) < descent.at.norm && {
            let surprise = |i: usize| descent.best.r[i] - descent.at.r[i] + length * effect[i];
            norm(&(0..effect.len()).map(surprise).collect::<Vec<_>>()) < 0.5 * length * norm(&effect)
        }
    }) && accept_best(descent, descent.at.norm)
}

/// Looks for a length between one that does harm and one that does nothing, which may be many
/// orders of magnitude apart at the foot of an exponential.
fn shorten(descent: &mut Descent<'_, '_>, step: &[f64], by_factors: &[bool]) {
    let mut short = 0.5_f64;
    let mut long = 1.0_f64;
    let harmless = descent.at.norm / LOWER;
    for tries in 1.. {
        if attempt_corrected(descent, step, short, by_factors) <= harmless {
            break;
        }
        long = short;
        short *= 0.5_f64.powi(1 << (tries / 2));
        if short < 1e-200 {
            return;
        }
    }
    while descent.best.norm > WEAK * descent.at.norm && long > 1.5 * short {
        let middle = short.sqrt() * long.sqrt();
        let least = descent.best.norm / LOWER.powi(2);
        *(if attempt(descent, step, middle, by_factors) <= least { &mut short } else { &mut long }) = middle;
    }
}

/// Bisects a step that leaves f's domain, for as long as f falls towards the edge. At a root on the edge, as of
/// sqrt(a − b) = 0, Newton's step is twice too long.
fn approach_edge(descent: &mut Descent<'_, '_>, step: &[f64], by_factors: &[bool]) {
    let mut inside = 0.0;
    let mut outside = 1.0;
    let mut least = descent.at.norm;
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(inside, outside);
        match attempt(descent, step, middle, by_factors) {
            f64::INFINITY if middle > 0.01 => outside = middle,
            norm if norm < least => (inside, least) = (middle, norm),
            _ => return,
        }
    }
}

/// Takes the whole step, but for one variable, which goes right onto the edge of f's domain. Differences fail beside
/// the edge, so no step would follow it exactly.
fn project_onto_edge(descent: &mut Descent<'_, '_>, step: &[f64]) {
    let moves: Vec<f64> = (0..step.len()).map(|j| -step[j] * descent.linear.scales()[j]).collect();
    let radius = 4.0 * moves.iter().fold(0.0_f64, |most, change| most.max(change.abs()));
    let whole: Vec<f64> =
        (0..step.len()).map(|j| descent.problem.clamp(j, descent.at.x[j] + moves[j])).collect();
    if descent.support.len() > MOST_PROJECTED {
        return;
    }
    for j in descent.support.clone() {
        let ends = [-radius, radius].map(|change| descent.problem.clamp(j, whole[j] + change));
        let mut norm_with = |value: f64| {
            descent.trial.x.copy_from_slice(&whole);
            descent.trial.x[j] = value;
            keep_lowest(descent)
        };
        let (mut inside, mut outside, mut least) = match ends.map(&mut norm_with) {
            [norm, f64::INFINITY] if norm.is_finite() => (ends[0], ends[1], norm),
            [f64::INFINITY, norm] if norm.is_finite() => (ends[1], ends[0], norm),
            _ => continue,
        };
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = f64::midpoint(inside, outside);
            match norm_with(middle) {
                _ if middle == inside || middle == outside => break,
                f64::INFINITY => outside = middle,
                // f must fall towards the edge.
                norm if norm <= least => {
                    inside = middle;
                    least = norm;
                }
                _ => break,
            }
        }
    }
}

/// Tries steps with ever more damping, until one is below `goal` or they promise too little.
fn damp(descent: &mut Descent<'_, '_>, mut damping: f64, factor: f64, goal: f64, by_factors: &[bool]) {
    newton::factor_support(descent);
    let gradient: Vec<f64> =
        descent.linear.factored().iter().map(|&j| descent.linear.dot(j, &descent.at.r)).collect();
    while damping < 1e30 && !gradient.is_empty() {
        let Some(step) = descent.linear.solve_damped(&descent.at.r, damping) else { return };
        let promise = dot(&step, &gradient);
        let achieved =
            (descent.at.norm.powi(2) - descent.best.norm.powi(2)).max(1e-12 * descent.at.norm.powi(2));
        if 2.0 * promise < achieved
            || attempt(descent, &newton::spread(descent, &step), 1.0, by_factors) < goal
        {
            return;
        }
        damping *= factor;
    }
}

/// Like [`attempt`], and then bends the step back into a curved valley, by further
/// solves with the same factors.
fn attempt_corrected(descent: &mut Descent<'_, '_>, step: &[f64], length: f64, by_factors: &[bool]) -> f64 {
    let mut last = attempt(descent, step, length, by_factors);
    let mut bent: Vec<f64> = step.iter().map(|p| length * p).collect();
    for _ in 0..2 {
        if !last.is_finite() || last < (1.0 - length / 2.0) * descent.at.norm || length < 1e-3 {
            break;
        }
        let tried = if last == descent.best.norm { &descent.best } else { &descent.trial };
        let correction = descent.linear.solve(&tried.r);
        let mut correction = newton::spread(descent, &correction);
        descent.linear.factored().iter().for_each(|&j| correction[j] -= (1.0 - length) * step[j]);
        if norm(&correction) > norm(&bent) {
            break;
        }
        bent.iter_mut().zip(correction).for_each(|(p, c)| *p += c);
        let next = attempt(descent, &bent, 1.0, by_factors);
        if next >= last {
            break;
        }
        last = next;
    }
    last
}

/// The weighted residual after moving by −`length`·`step`, within the bounds. The lowest is kept.
pub(super) fn attempt(descent: &mut Descent<'_, '_>, step: &[f64], length: f64, by_factors: &[bool]) -> f64 {
    descent.trial.x.copy_from_slice(&descent.at.x);
    for &j in descent.support.iter().filter(|&&j| step[j] != 0.0) {
        let value = descent.at.x[j];
        let change = -length * step[j] * descent.linear.scales()[j];
        let moved = match value + change {
            _ if by_factors.get(j) == Some(&true) && value != 0.0 => {
                value + value * (change / value).clamp(-MOST_FOLDS, MOST_FOLDS).exp_m1()
            }
            moved if moved.abs() <= CANCELLED * value.abs() => 0.0,
            moved => moved,
        };
        descent.trial.x[j] = descent.problem.clamp(j, moved);
    }
    keep_lowest(descent)
}

/// The weighted residual at the trial point.
fn keep_lowest(descent: &mut Descent<'_, '_>) -> f64 {
    let norm = descent.evaluate_trial();
    if norm < descent.best.norm {
        swap(&mut descent.best, &mut descent.trial);
    }
    norm
}

pub(super) fn accept_best(descent: &mut Descent<'_, '_>, goal: f64) -> bool {
    let lower = descent.best.norm < goal;
    if lower {
        swap(&mut descent.best, &mut descent.trial);
        descent.accept_trial();
    }
    lower
}
