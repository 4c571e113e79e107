//! What a conflict owes to its integers.

use ggn_graph::{Limit, Statement};
use ggn_model::{Model, decimal::shown};
use ggn_proof::{Conflict, Interval, Verifier};
use itertools::Itertools;

use crate::{
    budget::{Budget, Settings},
    pipeline,
};

/// Whether a solution of the conflict alone is found and verified, if its integers are taken as real.
pub(super) fn are_at_fault(
    conflict: &Conflict,
    verifier: &Verifier,
    settings: &Settings,
    budget: &Budget,
) -> bool {
    let own = verifier.subsystem(&conflict.members().keys().copied().collect_vec()).verifier;
    let relaxed = own.edited(Statement::relax_integers);
    own.problem().has_integers() && is_solved(relaxed, settings, budget)
}

/// Of one equation whose left side takes only multiples of a number, and whose right side is none.
pub(super) fn reason(
    conflict: &Conflict,
    model: &Model,
    verifier: &Verifier,
    settings: &Settings,
    budget: &Budget,
) -> Option<String> {
    let Limit::Constraint(i) = conflict.members().keys().copied().exactly_one().ok()? else { return None };
    let own = verifier.subsystem(&[Limit::Constraint(i)]).verifier;
    let (left, side) = own.problem().sides(0).filter(|_| own.problem().constraints[0].range == (0.0, 0.0))?;
    let graph = own.proof_graph()?;
    let step = graph.step(left)?;
    if graph.rounded(left, Interval { low: side.next_down(), high: side.next_up() }).is_some() {
        return None;
    }
    let step = decimal(step.low);
    let would_do = |&value: &f64| {
        let moved = own.edited(|statement| statement.constraints[0].range = (value - side, value - side));
        is_solved(moved, settings, budget)
    };
    let nearest = [(side / step).floor(), (side / step).ceil()].map(|count| decimal(count * step));
    let others = nearest.into_iter().filter(would_do).map(shown).join(" or ");
    let multiple = if step == 1.0 { String::new() } else { format!("{} times ", shown(step)) };
    let advice = if others.is_empty() { String::new() } else { format!("; {others} would do") };
    Some(format!(
        "in {}, {multiple}a whole number cannot be {}{advice}",
        model.sources()[i].name(),
        shown(side)
    ))
}

/// Without what floats have added to it.
fn decimal(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(value) + 0.0
}

fn is_solved(verifier: Verifier, settings: &Settings, budget: &Budget) -> bool {
    pipeline::solve_quietly(verifier, settings, budget).is_some_and(|state| state.incumbent().is_some())
}
