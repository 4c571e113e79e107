//! How far the constraints of a conflict are from holding. It is why two solvers can disagree.

use ggn_proof::{Conflict, Verifier, Work};
use itertools::Itertools;

use super::Explanation;
use crate::{
    budget::{Budget, Settings},
    pipeline,
    provers::work_of_one_pass,
};

/// Bisection takes so many steps between these powers of 10, each with this much work besides one pass.
const STEPS: usize = 15;
const EXPONENTS: (f64, f64) = (-30.0, 30.0);
const WORK: Work = 4e6;

/// A linear certificate tells it. Otherwise it is the most by which the constraints are proved to conflict even so.
/// None if no miss would help, or none is proved not to.
pub(super) fn of(conflict: &Conflict, verifier: &Verifier, budget: &Budget) -> Option<f64> {
    if conflict.least_miss().is_some() {
        return conflict.least_miss();
    }
    let own = verifier.subsystem(&conflict.members().keys().copied().collect_vec()).verifier;
    let work = WORK + work_of_one_pass(own.problem());
    let remains =
        |exponent: f64| pipeline::refute(widened(&own, 10_f64.powf(exponent)), work, budget).is_refuted();
    let (mut low, mut high) = EXPONENTS;
    if own.problem().constraints.is_empty() || remains(high) {
        return None;
    }
    for _ in 0..STEPS {
        let middle = f64::midpoint(low, high);
        if remains(middle) { low = middle } else { high = middle }
    }
    (low > EXPONENTS.0).then(|| 10_f64.powf(low))
}

/// Whether a solution is found and verified if each constraint may miss by that much.
pub(super) fn is_within_usual_tolerance(
    least_miss: Option<f64>,
    verifier: &Verifier,
    settings: &Settings,
    budget: &Budget,
) -> bool {
    let usual = Explanation::USUAL_TOLERANCE;
    least_miss.is_some_and(|miss| miss <= usual)
        && pipeline::solve_quietly(widened(verifier, usual), settings, budget)
            .is_some_and(|state| state.incumbent().is_some())
}

fn widened(verifier: &Verifier, miss: f64) -> Verifier {
    verifier.edited(|statement| {
        for constraint in &mut statement.constraints {
            let (low, high) = constraint.range;
            constraint.range = ((low - miss).next_down(), (high + miss).next_up());
        }
    })
}
