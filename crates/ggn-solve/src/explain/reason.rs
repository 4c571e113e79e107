//! A conflict in numbers: how far the others let one constraint go, and what it needs.

use std::sync::Arc;

use ggn_graph::{Change, Constants, Id, Limit, Problem};
use ggn_model::Model;
use ggn_model::decimal::{rounded_down, rounded_up, shown};
use ggn_proof::{Conflict, Relaxation, Verifier, Work};
use itertools::Itertools;

use crate::{
    budget::{Budget, Settings},
    pipeline,
    ranking::constant_term,
};

/// A conflict with more members is not put in numbers, and in one that is, so many constraints are tried.
const SMALL: usize = 12;
const TRIED: usize = 3;
/// A search finds how far a constraint can go. If that is not proved, these shares of the gap are given up in turn.
const MARGINS: [f64; 3] = [1e-4, 0.02, 0.5];
const DIGITS: usize = 4;
/// No proof can tell a bound that is reached from one that is passed by this share of the numbers at hand.
const RESOLUTION: f64 = 1e-12;
const WORK: Work = 5e7;

pub(super) fn in_numbers(
    conflict: &Conflict,
    model: &Model,
    verifier: &Verifier,
    settings: &Settings,
    budget: &Budget,
) -> Option<String> {
    let limits = conflict.members().keys().copied().collect_vec();
    let is_measurement = |i: usize| verifier.problem().constraints[i].deviation > 0.0;
    if limits.len() > SMALL || limits.iter().filter_map(|limit| limit.row()).any(is_measurement) {
        return None;
    }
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
    let is_proved = |&most: &f64| {
        let passed = most + RESOLUTION * if most == 0.0 { size.max(f64::MIN_POSITIVE) } else { most.abs() };
        let beyond = problem.edited(|statement| {
            statement.graph = Some(graph.clone());
            statement.constants = Constants::AsWritten;
            statement.constraints[row].range =
                if sign > 0.0 { (passed, f64::INFINITY) } else { (f64::NEG_INFINITY, -passed) };
        });
        pipeline::refute(Verifier::new(beyond), WORK, budget).is_refuted()
    };
    let digits = DIGITS + lost;
    let is_dust = found.abs() < RESOLUTION * size;
    let tight = [
        if is_dust { 0.0 } else { rounded_down(found + 1e-9 * found.abs(), digits) },
        rounded_up(found, digits),
    ];
    let loose = MARGINS.map(|margin| rounded_up(found + margin * gap, digits));
    let candidates = tight
        .into_iter()
        .chain(loose)
        .filter(|&most| most < sign * old_limit && most >= found - RESOLUTION * size.max(found.abs()));
    let candidates = candidates.dedup().collect_vec();
    // If the loosest is not proved, another branch comes nearer.
    let loosest = candidates.last().copied().filter(is_proved)?;
    Some(sign * candidates.into_iter().find(|most| *most == loosest || is_proved(most))? + 0.0)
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
