//! The strategies, one to a file, and which of them suit a problem.

mod alternatives;
mod enumerate;
mod exchange;
mod linearize;
mod nearer;
mod neighbourhood;
mod opening;
mod pivot;
mod regrow;
mod rest;
mod reweight;
mod scatter;
mod tangents;
#[cfg(test)]
mod tests;
mod unwind;

use super::{descent::Descent, problem::Problem, scheduler::Lane, settings::Search};
use alternatives::Alternatives;
use enumerate::Enumerate;
use exchange::Exchange;
use linearize::{InnerSearch, Linearize};
use nearer::Nearer;
use neighbourhood::Neighbourhood;
use opening::Opening;
use pivot::Pivot;
use regrow::Regrow;
use rest::Rest;
use reweight::Reweight;
use scatter::Scatter;
use tangents::Tangents;
use unwind::Unwind;

/// With at most this many optional changes, only trying the cheaper supports counts as evidence.
const SMALL: usize = 12;

pub(super) fn is_small(settings: &Search, problem: &Problem) -> bool {
    settings.enumerate && problem.changes.len() <= SMALL
}

pub(super) fn opening() -> Vec<Lane> {
    vec![Lane::new(Opening::default())]
}

/// Those that look for cheaper roots, going on from where the descent stands.
pub(super) fn main(
    settings: &Search,
    problem: &Problem,
    descent: &Descent<'_, '_>,
    inner: InnerSearch,
) -> Vec<Lane> {
    let (dense, here) = (descent.units().dense && !problem.has_inequalities, descent.x());
    let linear = settings.linearize && problem.is_mostly_free();
    // Moves between dense roots are dear there, and the linearized search does their job.
    let local = !linear || !problem.soft.is_empty() || problem.has_inequalities;
    // A start with zero columns shows that f is far from linear.
    let (narrow, others) = if descent.units().complete { (0.2, 1.0) } else { (2.0, 0.5) };
    let tangents =
        settings.pool && dense && problem.is_plain() && problem.unknowns() <= tangents::MOST_UNKNOWNS;
    [
        linear
            .then(|| Lane::new(Linearize { inner, share: if problem.soft.is_empty() { 12.0 } else { 3.0 } })),
        settings.regrow.then(|| Lane::new(Regrow::wide(1.5, here))),
        (settings.reweight && (!linear || !problem.soft.is_empty()))
            .then(|| Lane::new(Reweight { share: others })),
        tangents.then(|| Lane::new(Tangents::new(others / 2.0))),
        (settings.narrow && dense).then(|| Lane::new(Regrow::narrow(narrow, here))),
        (settings.repair && local && !dense).then(|| Lane::new(Neighbourhood::default())),
        (settings.exchange && local && !(dense && problem.is_plain()))
            .then(|| Lane::new(Exchange::default())),
        (settings.pivot && local && !dense && problem.equations * problem.unknowns() <= pivot::MOST_ENTRIES)
            .then(|| Lane::new(Pivot::default())),
        (settings.rest && !dense && problem.optional.iter().any(|&j| problem.reference[j] != 0.0))
            .then(|| Lane::new(Rest::default())),
        settings
            .enumerate
            .then(|| Lane::new(Enumerate::new(if is_small(settings, problem) { 6.0 } else { 0.4 }, problem))),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Those that join in once the system has shown itself to be small, sparse or hard.
pub(super) fn reserve(settings: &Search) -> Option<Lane> {
    settings.scatter.then(|| Lane::new(Scatter::default()))
}

/// Those that finish the answer, in stages: other supports, and the smallest move. In a hurry, only
/// what costs next to nothing.
pub(super) fn closing(settings: &Search, hurried: bool) -> Vec<Vec<Lane>> {
    let unwind = || Lane::new(Unwind::default());
    if hurried {
        return vec![vec![unwind()]];
    }
    let alternatives = Lane::new(Alternatives::new(settings.alternatives, settings.enumerate));
    vec![vec![alternatives], vec![unwind()], vec![Lane::new(Nearer::default())], vec![unwind()]]
}
