//! A conflict of a linear problem with integers, on the engine's word. A tree may then prove what it could not of the whole.

use ggn_graph::Limit;
use ggn_lp::Failure;
use ggn_proof::{Verifier, Work};
use itertools::Itertools;

use crate::{
    budget::Budget,
    linear::mixed_point,
    shrink::{Outcome, shrink},
};

/// What the engine may take in all, and for each part as a multiple of the whole.
const WORK: Work = 2e10;
const TIMES_THE_WHOLE: f64 = 3.0;
const LEAST_WORK: Work = 1e7;

/// Those of the `limits` that the engine needs to find them infeasible. None unless it does.
pub(super) fn conflict(limits: &[Limit], verifier: &Verifier, budget: &Budget) -> Option<Vec<Limit>> {
    let problem = verifier.problem();
    if !verifier.is_linear() || !problem.has_integers() || !problem.is_separable() {
        return None;
    }
    let is_infeasible = |limits: &[Limit], allowed: Work| {
        let part = verifier.subsystem(&limits.iter().copied().sorted().collect_vec());
        let (outcome, work) = mixed_point(part.verifier.problem(), |_, _| 0.0, allowed, budget);
        (matches!(outcome, Err(Failure::Infeasible { .. })), work.max(LEAST_WORK))
    };
    let (true, first) = is_infeasible(limits, budget.work(WORK)) else { return None };
    let mut work_left = budget.work(WORK) - first;
    // Rows go first, since integers without bounds are hard.
    Some(shrink(limits.iter().copied().sorted().collect(), limits.len() / 16, |rest, _| {
        if work_left <= 0.0 || budget.is_over() {
            return Outcome::Stop;
        }
        let (keeps, work) = is_infeasible(rest, TIMES_THE_WHOLE * first);
        work_left -= work;
        if keeps { Outcome::Keeps(rest.into()) } else { Outcome::Loses }
    }))
}
