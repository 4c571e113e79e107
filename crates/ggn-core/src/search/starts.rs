//! Random starts on a given support. The later the attempt, the wider they range.

use std::ops::Range;

use itertools::{Combinations, Itertools};
use rand::RngExt;
use statrs::function::factorial::binomial;

use super::{descent::Plan, meter::Progress, round::Round};
use crate::problem::Problem;

/// The most decades by which a scattered value differs from its variable's usual size.
const MOST_DECADES: f64 = 40.0;
/// Sizes with more supports than this are not gone through.
const MOST_SUPPORTS: f64 = 5000.0;

/// Values within some units of the reference.
pub(super) fn spread(round: &mut Round<'_, '_, '_>, support: &[usize], attempt: usize) -> Vec<f64> {
    let mut point = round.problem.start();
    let width = 1.0 + (attempt.min(150) as f64).sqrt() / 1.5;
    let (common, varied) = (width * round.rng.random_range(-0.7..1.0), round.rng.random_bool(0.3));
    for &j in support {
        let own = if varied { width * round.rng.random_range(-0.7..0.7) } else { 0.0 };
        point[j] = round.descent.random_value(round.rng, j, (common + own).exp());
    }
    point
}

/// The variables that look like amounts: their bounds or their start give them a sign.
pub(super) fn signed_variables(problem: &Problem) -> Vec<bool> {
    problem
        .bounds
        .iter()
        .zip(&problem.reference)
        .map(|(&(low, high), &start)| low >= 0.0 || high <= 0.0 || start != 0.0)
        .collect()
}

/// Values of any order of magnitude, and a plan that moves most of them by factors. That straightens
/// power laws and mass action.
pub(super) fn scattered(
    round: &mut Round<'_, '_, '_>,
    support: &[usize],
    attempt: usize,
) -> (Vec<f64>, Plan) {
    let (problem, rng) = (round.problem, &mut *round.rng);
    let (mut point, mut by_factors) = (problem.start(), signed_variables(problem));
    let decades = (attempt as f64 / 2.0).min(MOST_DECADES) * rng.random::<f64>().powi(2);
    let (common, own) = (decades * rng.random_range(-1.0..1.0), 0.5 + decades * rng.random::<f64>().powi(2));
    let [kept, flipped, switched] = [0.6, 0.5, 1.0].map(|most| most * rng.random::<f64>().powi(2));
    let from_scaling = rng.random_bool(0.3);
    for &j in support {
        let (base, (low, high)) = (round.base[j], problem.bounds[j]);
        let usual = match base {
            _ if from_scaling => round.descent.scaling().steps[j],
            0.0 => 1.0,
            _ => base.abs(),
        };
        let is_negative = high <= 0.0 || (low < 0.0 && (base < 0.0) != rng.random_bool(flipped));
        let size = usual * 10.0_f64.powf(common + own * rng.random_range(-1.0..1.0));
        point[j] = match if is_negative { -size } else { size } {
            _ if rng.random_bool(kept) => base,
            value if (low..=high).contains(&value) => value,
            _ if (high - low).is_finite() => low + (high - low) * rng.random::<f64>(),
            _ => problem.clamp(j, if low.is_finite() { low + size } else { high - size }),
        };
        by_factors[j] ^= rng.random_bool(switched);
    }
    (point, Plan::local(by_factors))
}

pub(super) type Supports = Combinations<Range<usize>>;

/// Every set of `size` optional changes, unless there are too many.
pub(super) fn supports(problem: &Problem, size: usize) -> Option<Supports> {
    let all = problem.changes.len();
    (binomial(all as u64, size as u64) <= MOST_SUPPORTS).then(|| (0..all).combinations(size))
}

/// Descends on these changes and the pinned variables. The first attempts start at the reference and at
/// the best root, and the rest at random.
pub(super) fn try_support(round: &mut Round<'_, '_, '_>, changes: &[usize], attempt: usize) -> Progress {
    let support = [&round.problem.pinned[..], &round.problem.variables_of(changes)].concat();
    let on_support = |values: &[f64]| {
        let mut point = round.problem.start();
        support.iter().for_each(|&j| point[j] = values[j]);
        point
    };
    let (point, plan) = match (attempt, round.pool.incumbent()) {
        (0, _) => (on_support(round.base), Plan::default()),
        (1, Some(best)) => (on_support(&best.x), Plan::default()),
        (3, _) => (on_support(round.base), Plan::local(signed_variables(round.problem))),
        _ if attempt % 4 == 3 => scattered(round, &support, attempt),
        _ => (spread(round, &support, attempt), Plan::default()),
    };
    round.descent.place_on(&point, &support);
    round.descend(&plan).map(drop)
}
