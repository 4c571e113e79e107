//! The strategies, one to a file, and which of them suit a problem.

mod alternatives;
mod enumerate;
mod exchange;
mod forks;
mod linearize;
mod nearer;
mod opening;
mod pivot;
mod propagate;
mod regrow;
mod rest;
mod reweight;
mod scatter;
mod suspect;
mod tangents;
#[cfg(test)]
mod tests;
mod unwind;
mod withdraw;

use super::{descent::Descent, settings::Search, turn::Subsolver};
use crate::problem::Problem;
use alternatives::Alternatives;
use enumerate::Enumerate;
use exchange::Exchange;
use linearize::Linearize;
use nearer::Nearer;
use opening::Opening;
use pivot::Pivot;
use propagate::Propagate;
use regrow::Regrow;
use rest::Rest;
use reweight::Reweight;
use scatter::Scatter;
use suspect::Suspect;
use tangents::Tangents;
use unwind::Unwind;
use withdraw::Withdraw;

/// With at most this many optional changes, only trying the cheaper supports counts as evidence.
const SMALL: usize = 12;
/// The linearized search has most of the work where it applies, so it takes this many subsolvers, for as many threads.
const LINEARIZERS: usize = 4;
/// With so many free variables it leads, by so many steps.
const MANY_FREE: usize = 100;
const HEAD_START: f64 = 40.0;

pub(super) fn is_small(settings: &Search, problem: &Problem) -> bool {
    settings.enumerate && problem.changes.len() <= SMALL
}

fn linearizes(settings: &Search, problem: &Problem) -> bool {
    settings.linearize && problem.is_mostly_free() && !problem.changes.is_empty()
}

/// Whether the linearized search goes first, since a greedy descent would take many dear steps.
fn is_led_by_linearizing(settings: &Search, problem: &Problem) -> bool {
    let is_determined = problem.free <= problem.ranges.iter().filter(|(low, high)| low == high).count();
    linearizes(settings, problem) && problem.free >= MANY_FREE && is_determined
}

/// Those that play one round each, in turn. On a model, reweighting goes before any greedy choice. The greedy descent begins at
/// the `lead`, if there is one.
pub(super) fn opening(
    settings: &Search,
    problem: &Problem,
    descent: &Descent<'_, '_>,
    lead: Option<Vec<f64>>,
) -> Vec<Subsolver> {
    let reweights = settings.reweight && !descent.is_generic() && !problem.is_mostly_free();
    let subsolvers = [
        reweights.then(|| Subsolver::new(Reweight::opening())),
        (!is_led_by_linearizing(settings, problem)).then(|| Subsolver::new(Opening::at(lead))),
    ];
    subsolvers.into_iter().flatten().collect()
}

/// Those that look for cheaper roots.
pub(super) fn main(settings: &Search, problem: &Problem, descent: &Descent<'_, '_>) -> Vec<Subsolver> {
    let dense = descent.scaling().dense && !problem.has_inequalities;
    let linear = linearizes(settings, problem);
    // Moves between dense roots are dear there, and the linearized search does their job.
    let local = !linear || !problem.soft.is_empty() || problem.has_inequalities;
    let tangents = settings.pool && descent.is_generic() && problem.unknowns() <= tangents::MOST_UNKNOWNS;
    let propagates = settings.propagate && descent.is_generic() && !linear && !is_small(settings, problem);
    let share = if problem.soft.is_empty() || is_led_by_linearizing(settings, problem) { 12.0 } else { 3.0 };
    let linearizing = (0..LINEARIZERS)
        .filter(|_| linear)
        .map(|k| Subsolver::new(Linearize::new(share / LINEARIZERS as f64, k == 0)));
    let others = [
        propagates.then(|| Subsolver::new(Propagate::new(3.0))),
        (settings.regrow && local).then(|| Subsolver::new(Regrow::new(descent.x()))),
        (settings.reweight && !propagates && (!linear || !problem.soft.is_empty()))
            .then(|| Subsolver::new(Reweight::default())),
        tangents.then(|| Subsolver::new(Tangents::new(if propagates { 1.5 } else { 0.5 }))),
        (settings.exchange && local && !descent.is_generic()).then(|| Subsolver::new(Exchange::default())),
        (settings.pivot && local && !dense && problem.equations * problem.unknowns() <= pivot::MOST_ENTRIES)
            .then(|| Subsolver::new(Pivot::default())),
        (settings.rest && !dense && problem.optional.iter().any(|&j| problem.reference[j] != 0.0))
            .then(|| Subsolver::new(Rest::default())),
        settings.enumerate.then(|| {
            Subsolver::new(Enumerate::new(if is_small(settings, problem) { 3.0 } else { 0.4 }, problem))
        }),
        settings.scatter.then(|| Subsolver::new(Scatter::default())),
    ];
    // With more equations than free variables, holding a suspect at a guessed value cannot meet them.
    let is_simulation = problem.free >= problem.ranges.iter().filter(|(low, high)| low == high).count();
    let suspects = linear && is_simulation && !is_small(settings, problem);
    // The linearized search does not prune its roots.
    let withdrawing = (settings.prune && linear).then(|| Subsolver::new(Withdraw::default()));
    linearizing
        .chain(withdrawing)
        .chain(suspects.then(|| Subsolver::new(Suspect::default())))
        .chain(
            others.into_iter().flatten().map(|subsolver| in_its_place(subsolver, settings, problem, descent)),
        )
        .collect()
}

/// Where the linearized search leads, the others wait, and get short turns.
fn in_its_place(
    subsolver: Subsolver,
    settings: &Search,
    problem: &Problem,
    descent: &Descent<'_, '_>,
) -> Subsolver {
    match is_led_by_linearizing(settings, problem) {
        true => subsolver.after(HEAD_START * descent.prices.step(0, true)).reined(),
        false => subsolver,
    }
}

/// Those that finish the answer, in stages: with other supports, and with the smallest move. In a hurry, only
/// what costs next to nothing.
pub(super) fn closing(settings: &Search, hurried: bool) -> Vec<Vec<Subsolver>> {
    let unwind = || Subsolver::new(Unwind::default());
    if hurried {
        return vec![vec![unwind()]];
    }
    let alternatives = Subsolver::new(Alternatives::new(settings.alternatives, settings.enumerate));
    vec![vec![unwind()], vec![alternatives, Subsolver::new(Nearer::default())], vec![unwind()]]
}
