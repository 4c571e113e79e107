//! Fits from other starts, since a nonlinear one may stop at a local minimum, or where every derivative is zero.

use itertools::Itertools;
use rand::{RngExt, seq::IteratorRandom};
use rand_chacha::ChaCha8Rng;

use crate::subsets::Subsets;

/// Each has this `size`. If there are no more such subsets than `tries`, it tries them all in turn, and otherwise
/// the best with one or two changes swapped at random.
pub(crate) fn restart(subsets: &mut Subsets<'_>, size: usize, tries: usize, rng: &mut ChaCha8Rng) {
    let problem = subsets.problem;
    let clock = subsets.clock;
    let all = (0..problem.changes.len()).combinations(size).take(tries + 1).collect_vec();
    for turn in (0..tries).take_while(|_| clock.check().is_ok()) {
        let Some((_, best)) = subsets.best.range(..=size).next_back() else { return };
        let changes = if all.len() <= tries {
            all[turn % all.len()].clone()
        } else {
            let kept = best.changes.iter().copied().sample(rng, size.saturating_sub(1 + turn % 2));
            let added =
                (0..problem.changes.len()).filter(|c| !kept.contains(c)).sample(rng, size - kept.len());
            [kept, added].concat()
        };
        let mut x = best.point.x.clone();
        let is_fresh = rng.random_bool(0.5);
        for j in subsets.columns(&changes) {
            if is_fresh || x[j] == problem.reference[j] {
                x[j] = random_value(problem.clamp(j, problem.reference[j]), problem.bounds[j], rng);
            }
        }
        subsets.attempt(&changes, &x);
    }
}

/// Anywhere between two bounds, or else off by a tenth to ten times the start, or 1.
fn random_value(start: f64, (low, high): (f64, f64), rng: &mut ChaCha8Rng) -> f64 {
    let radius = if start == 0.0 { 1.0 } else { start.abs() } * 10.0_f64.powf(rng.random_range(-1.0..1.0));
    let is_between = (high - low).is_finite() && rng.random_bool(0.5);
    let (low, high) =
        if is_between { (low, high) } else { (low.max(start - radius), high.min(start + radius)) };
    (low + (high - low) * rng.random::<f64>()).clamp(low, high)
}
