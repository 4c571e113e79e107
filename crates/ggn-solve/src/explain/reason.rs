//! A conflict in numbers: how far the others let one constraint go, and what it needs.

use std::sync::Arc;

use ggn_graph::{Change, Constants, Id, Limit, Problem};
use ggn_model::Model;
use ggn_model::decimal::{rounded_down, rounded_up, shown};
use ggn_proof::{Conflict, Relaxation, Verifier, Work};
use itertools::Itertools;

use super::Explanation;
use crate::{
    budget::{Budget, Settings},
    pipeline,
    ranking::constant_term,
    state::State,
};

/// So many constraints of a short conflict are tried.
const TRIED: usize = 3;
/// What the whole model needs is looked for too, if its conflict has been found with less work than this, and it has no
/// more rows than the engine solves in seconds. Propagation finds a conflict quickly in a model of any size.
const QUICK_WORK: Work = 3e9;
const QUICK_ROWS: usize = if ggn_lp::IS_EMBEDDED { 20_000 } else { 100_000 };
/// A search finds how far a constraint can go. If that is not proved, these shares of the gap are given up in turn.
const MARGINS: [f64; 3] = [1e-4, 0.02, 0.5];
const DIGITS: usize = 4;
/// No proof can tell a bound that is reached from one that is passed by this share of the numbers at hand.
const RESOLUTION: f64 = 1e-12;
const WORK: Work = 5e7;

pub(super) fn in_numbers(
    conflict: &Conflict,
    model: &Model,
    state: &State,
    settings: &Settings,
    budget: &Budget,
) -> Option<String> {
    let is_measurement = |i: usize| state.problem().constraints[i].deviation > 0.0;
    if conflict.members().keys().filter_map(|limit| limit.row()).any(is_measurement) {
        return None;
    }
    if conflict.members().len() > Explanation::SHORT {
        return of_long(conflict, model, state, settings, budget);
    }
    of_short(conflict, model, state.verifier(), settings, budget)
}

/// The end of a member that takes part. Of two it is the upper.
fn end(conflict: &Conflict, member: Limit, problem: &Problem) -> f64 {
    let (low, high) = problem.written_interval(member);
    if conflict.members()[&member][1] { high } else { low }
}

pub(super) fn weight(conflict: &Conflict, member: Limit, problem: &Problem) -> f64 {
    conflict.multiplier(member).map_or(0.0, |y| y * end(conflict, member, problem).abs())
}

/// It holds the others against a constraint that stands alone, or else against the one with the most weight.
fn of_long(
    conflict: &Conflict,
    model: &Model,
    state: &State,
    settings: &Settings,
    budget: &Budget,
) -> Option<String> {
    let problem = state.problem();
    let families = model.families();
    let stands_alone = |limit: Limit| families.all()[families.place_of(limit).0].is_alone();
    let merit = |limit: Limit| {
        let size = end(conflict, limit, problem).abs();
        let has_number = size.is_normal();
        (has_number, has_number && stands_alone(limit), weight(conflict, limit, problem), size)
    };
    let rows = conflict.members().keys().copied().filter(|limit| limit.row().is_some());
    let pivot = rows.max_by(|&a, &b| merit(a).partial_cmp(&merit(b)).unwrap_or(std::cmp::Ordering::Equal))?;
    let reach_in = |verifier: &Verifier, row: usize| {
        let exact = verifier.edited(|statement| statement.tolerance = None);
        let (relaxation, size) = nearest(&exact, row, settings, budget)?;
        Some((relaxation.old_limit, proved_reach(exact.problem(), row, relaxation, size, budget)?))
    };
    let (limit, reach) = by_multipliers(conflict, pivot, problem).or_else(|| {
        let part = state.verifier().subsystem(&conflict.members().keys().copied().collect_vec());
        reach_in(&part.verifier, part.block().inner(pivot)?.row()?)
    })?;
    let is_quick = stands_alone(pivot)
        && problem.constraints.len() <= QUICK_ROWS
        && state.total_work() < budget.work(QUICK_WORK) / super::TEST_EFFORT;
    let of_whole = if is_quick { reach_in(state.verifier(), pivot.row()?) } else { None };
    let of_whole =
        of_whole.map(|(_, further)| further).filter(|further| (further - reach) * (reach - limit) > 0.0);

    let [others, whole, own] = match reach > limit {
        true => ["need at least", "needs at least", "allows"],
        false => ["allow at most", "allows at most", "needs"],
    };
    let of_whole =
        of_whole.map(|reach| format!("; the whole model {whole} {}", shown(reach))).unwrap_or_default();
    Some(format!(
        "the others {others} {}, and {} {own} {}{of_whole}",
        shown(reach),
        model.name_of(pivot),
        shown(limit)
    ))
}

/// How far a linear certificate proves the others to keep a member from its end.
fn clearance(conflict: &Conflict, member: Limit) -> Option<f64> {
    let multiplier =
        conflict.multiplier(member).filter(|&y| y > 0.0 && conflict.members()[&member] != [true; 2])?;
    Some(conflict.least_miss()? / multiplier)
}

/// The member's end, and a short decimal that a linear certificate proves the others to keep its left side beyond.
fn by_multipliers(conflict: &Conflict, member: Limit, problem: &Problem) -> Option<(f64, f64)> {
    let gap = clearance(conflict, member)?;
    let limit = end(conflict, member, problem);
    let sign = if conflict.members()[&member][1] { 1.0 } else { -1.0 };
    let least = sign * limit + gap;
    let lost = (least.abs() / gap).log10().clamp(0.0, 12.0) as usize;
    let least = rounded_down(least + RESOLUTION * least.abs(), (DIGITS + lost).max(whole_digits(least)));
    (least > sign * limit).then_some((limit, sign * least + 0.0))
}

fn of_short(
    conflict: &Conflict,
    model: &Model,
    verifier: &Verifier,
    settings: &Settings,
    budget: &Budget,
) -> Option<String> {
    let limits = conflict.members().keys().copied().collect_vec();
    let part = verifier.subsystem(&limits);
    let own = part.verifier.edited(|statement| statement.tolerance = None);
    // A constraint with a constant is a specification, which is what a reader holds the others against. Those tend to
    // be written last.
    let lacks_constant =
        |&(_, &i): &(usize, &usize)| constant_term(model.graph(), model.graph().rows()[i]) == 0.0;
    let rows = part.block().rows.iter().enumerate().rev().sorted_by_key(lacks_constant);
    rows.take(TRIED).find_map(|(row, &outer)| {
        let (relaxation, size) = nearest(&own, row, settings, budget)?;
        let reach = proved_reach(own.problem(), row, relaxation, size, budget)?;
        let name = model.sources()[outer].name();
        let expression = left_side(model, verifier.problem(), outer, &name)?;
        let (most, least) =
            if relaxation.amount > 0.0 { ("least", "at most ") } else { ("most", "at least ") };
        let (low, high) = own.problem().constraints[row].range;
        let needed = format!("{}{}", if low == high { "" } else { least }, shown(relaxation.old_limit));
        Some(format!("{expression} is at {most} {}, and {name} needs {needed}", shown(reach)))
    })
}

/// How near the row can come while the others hold, as far as a search finds; and the size of the point there.
fn nearest(
    verifier: &Verifier,
    row: usize,
    settings: &Settings,
    budget: &Budget,
) -> Option<(Relaxation, f64)> {
    let relaxable = verifier.edited(|statement| {
        statement.changes = vec![Change { limits: vec![Limit::Constraint(row)], cost: 1.0 }];
    });
    let state = pipeline::solve_quietly(relaxable, settings, budget)?;
    let solution = state.incumbent()?;
    let is_plain = |relaxation: &&Relaxation| {
        relaxation.amount.is_finite() && !verifier.problem().is_crossed(relaxation.limit)
    };
    let relaxation = solution.relaxations().first().filter(is_plain)?;
    Some((*relaxation, solution.x().iter().fold(0.0, |size, value| value.abs().max(size))))
}

/// A short decimal that the row's left side is proved not to pass on its way to the old limit, while the others hold.
fn proved_reach(
    problem: &Problem,
    row: usize,
    nearest: Relaxation,
    size: f64,
    budget: &Budget,
) -> Option<f64> {
    let Relaxation { old_limit, new_limit, .. } = nearest;
    // With this sign, the claim is that the left side is at most something.
    let sign = -nearest.amount.signum();
    let found = sign * new_limit;
    let gap = (old_limit - new_limit).abs();
    let lost = (found.abs() / gap).log10().clamp(0.0, 12.0) as usize;
    let graph = problem.graph.as_ref()?;
    let mut nodes: Vec<Id> = graph.rows().into();
    nodes[row] = problem.sides(row).map_or(nodes[row], |(left, _)| left);
    let graph = Arc::new(graph.part(nodes, &(0..graph.unknowns()).collect_vec(), &[]));
    let passed =
        |most: f64| most + RESOLUTION * if most == 0.0 { size.max(f64::MIN_POSITIVE) } else { most.abs() };
    // What it is proved to stay below. The multipliers may show more than an engine could, which overlooks a slight conflict.
    let ceiling = |most: f64| {
        let passed = passed(most);
        let beyond = problem.edited(|statement| {
            statement.graph = Some(graph.clone());
            statement.constants = Constants::AsWritten;
            statement.constraints[row].range =
                if sign > 0.0 { (passed, f64::INFINITY) } else { (f64::NEG_INFINITY, -passed) };
        });
        let state = pipeline::refute(Verifier::new(beyond), WORK, budget);
        Some(passed - clearance(state.conflicts().refutation()?, Limit::Constraint(row)).unwrap_or(0.0))
    };
    let digits = (DIGITS + lost).max(whole_digits(found));
    let is_round_off = found.abs() < RESOLUTION * size;
    let tight = [
        if is_round_off { 0.0 } else { rounded_down(found + 1e-9 * found.abs(), digits) },
        rounded_up(found, digits),
    ];
    let loose = MARGINS.map(|margin| rounded_up(found + margin * gap, digits));
    let candidates = tight
        .into_iter()
        .chain(loose)
        .filter(|&most| most < sign * old_limit && most >= found - RESOLUTION * size.max(found.abs()));
    let candidates = candidates.dedup().collect_vec();
    // If the loosest is not proved, another branch comes nearer.
    let (&loosest, tighter) = candidates.split_last()?;
    let highest = ceiling(loosest)?;
    let lowest = tighter.iter().copied().find_map(ceiling).unwrap_or(highest);
    Some(sign * candidates.into_iter().find(|&most| passed(most) >= lowest)? + 0.0)
}

/// What a row compares with a constant, as it was written if there is a text.
fn left_side(model: &Model, problem: &Problem, row: usize, name: &str) -> Option<String> {
    let source = &model.sources()[row];
    let (low, high) = source.range;
    match (&source.sides()[..], problem.sides(row)) {
        ([], _) => Some(format!("the left side of {name}")),
        ([left, _], Some(_)) => Some((*left).into()),
        ([left, right], None) => Some(format!("{left} - ({right})")),
        ([_, middle, _], None) if low.is_finite() && high.is_finite() => Some((*middle).into()),
        _ => None,
    }
}

/// Those before the point, up to a readable number. To round 54583 to 54580 would make it no shorter.
fn whole_digits(value: f64) -> usize {
    (value.abs().log10() + 1.0).clamp(0.0, 9.0) as usize
}
