//! Among equally cheap repairs, the one that is likeliest to be the mistake comes first.
//!
//! A mistyped number tends to be unlike its peers, and its repair to bring it back to them. Of two that are alike in
//! that, the one that has to change by the smaller factor is the likelier.

use ggn_core::System;
use ggn_graph::{Graph, Id, Limit, Node, Operation::*, Peers, Problem, Statement};
use ggn_model::Families;
use ggn_proof::{Relaxation, Solution};
use itertools::Itertools;

/// An amount below this, and below this share of what it moves, is a leak through a large coefficient sooner than a
/// mistyped number.
const LEAK: f64 = 1e-3;
/// The logarithm of the factor that a change to 0, or of the sign, counts as.
const FURTHEST: f64 = 9.0;
/// Fewer peers tell nothing, and equal ones are taken to spread so much.
const FEWEST_PEERS: usize = 3;
const LEAST_SPREAD: f64 = 0.25;
/// The standard deviation of a normal distribution over its median absolute deviation.
const PER_DEVIATION: f64 = 1.48;

/// What speaks against a repair, the weightiest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Demerit {
    leaks: usize,
    /// Changes of a balance, or of a variable's limit of 0.
    zeros: usize,
    /// Minus the logarithm of its odds. It is rounded, so that ties keep their order.
    doubt: f32,
}

/// Tells each limit about those whose labels have the same stem.
pub(crate) fn note_peers(statement: &mut Statement, families: &Families) {
    let is_of_rows = |members: &[Limit]| members[0].row().is_some();
    for kin in families.all().chunk_by(|a, b| {
        a.stem == b.stem && !a.stem.is_empty() && is_of_rows(&a.members) == is_of_rows(&b.members)
    }) {
        let own = |&limit: &Limit| match limit {
            Limit::Bounds(j) if statement.variables[j].is_parameter => Limit::Start(j),
            _ => limit,
        };
        let limits = kin.iter().flat_map(|family| &family.members).map(own).collect_vec();
        let logarithms = limits.iter().flat_map(|&limit| numbers(statement, limit)).map(|end| end.abs().ln());
        let peers = peers(limits.len(), logarithms.collect());
        for limit in limits {
            match limit {
                Limit::Constraint(i) => statement.constraints[i].peers = peers,
                Limit::Bounds(j) | Limit::Start(j) => statement.variables[j].peers = peers,
            }
        }
    }
}

/// Its ends that are finite and not 0.
fn numbers(statement: &Statement, limit: Limit) -> impl Iterator<Item = f64> + use<> {
    <[f64; 2]>::from(statement.written_interval(limit)).into_iter().dedup().filter(|end| end.is_normal())
}

fn peers(count: usize, logarithms: Vec<f64>) -> Peers {
    let median = |mut values: Vec<f64>| {
        let middle = (values.len() - 1) / 2;
        *values.select_nth_unstable_by(middle, f64::total_cmp).1
    };
    if logarithms.len() < FEWEST_PEERS {
        return Peers { count: count as u32, ..Peers::default() };
    }
    let centre = median(logarithms.clone());
    let spread = PER_DEVIATION * median(logarithms.iter().map(|value| (value - centre).abs()).collect());
    Peers { count: count as u32, centre: centre as f32, spread: spread.max(LEAST_SPREAD) as f32 }
}

fn peers_of(problem: &Problem, limit: Limit) -> Peers {
    match limit {
        Limit::Constraint(i) => problem.constraints[i].peers,
        Limit::Bounds(j) | Limit::Start(j) => problem.variables[j].peers,
    }
}

/// How many standard deviations the size of a number is above that of its peers.
fn deviation(number: f64, peers: Peers) -> f64 {
    if peers.spread == 0.0 {
        return 0.0;
    }
    (number.abs().ln() - f64::from(peers.centre)).clamp(-FURTHEST, FURTHEST) / f64::from(peers.spread)
}

/// Minus the logarithm of the density of Student's t with 3 degrees of freedom, from its peak.
fn surprise(deviation: f64) -> f64 {
    2.0 * (deviation * deviation / 3.0).ln_1p()
}

/// What speaks against a change before its amount is known. One of few in its statement is worth an early try.
pub(crate) fn prior_doubt(problem: &Problem, change: usize) -> f64 {
    let limits = &problem.changes[change].limits;
    let peers = peers_of(problem, limits[0]);
    let oddness = numbers(problem, limits[0]).map(|end| surprise(deviation(end, peers))).reduce(f64::max);
    let rivals = (f64::from(peers.count) / limits.len() as f64).max(1.0).ln();
    rivals - oddness.unwrap_or(-2.0 * FURTHEST)
}

/// Each change counts by the worst of its limits.
pub(crate) fn demerit(solution: &Solution, problem: &Problem, system: &mut dyn System) -> Demerit {
    if solution.relaxations().is_empty() || !problem.is_repair() || !problem.is_separable() {
        return Demerit::default();
    }
    let mut sizes = vec![0.0; problem.constraints.len()];
    if problem.graph.is_some() {
        system.term_sizes(solution.x(), &mut sizes);
    }
    let worst = solution
        .relaxations()
        .iter()
        .map(|relaxation| (problem.change_of(relaxation.limit), of_relaxation(relaxation, problem, &sizes)))
        .into_grouping_map()
        .max_by(|_, a, b| a.1.zeros.cmp(&b.1.zeros).then(a.0.total_cmp(&b.0)));
    let mut total = Demerit::default();
    for (_, (_, own)) in worst.into_iter().sorted_by_key(|(change, _)| *change) {
        total.leaks += own.leaks;
        total.zeros += own.zeros;
        total.doubt += own.doubt;
    }
    total
}

/// With the size of its amount. The rows' terms have these `sizes`.
fn of_relaxation(
    &Relaxation { limit, amount, .. }: &Relaxation,
    problem: &Problem,
    sizes: &[f64],
) -> (f64, Demerit) {
    let (low, high) = problem.interval(limit);
    let row = problem.graph.as_deref().zip(limit.row()).map(|(graph, i)| (graph, graph.rows()[i]));
    let constant = row.map_or(0.0, |(graph, node)| constant_term(graph, node));
    let variables = row.map(|(graph, node)| graph.unknowns_within([node]).len());
    let has_several_variables = variables > Some(1);
    let old = if amount > 0.0 { high } else { low } - constant;
    let new = old + amount;
    let size = match limit.row() {
        Some(i) if old == 0.0 && has_several_variables => sizes[i],
        _ => old.abs().max(new.abs()),
    };
    let share = amount.abs() / size.max(amount.abs());
    let mut doubt = if share < 1.0 { (-(-share).ln_1p()).min(FURTHEST) } else { FURTHEST };
    if old != 0.0 && amount.is_finite() {
        // The right number lies at the new one or beyond, so only peers that it has passed speak against it.
        let peers = peers_of(problem, limit);
        let way = (amount * old).signum();
        let passed = way * deviation(if new * old > 0.0 { new } else { 0.0 }, peers);
        doubt += surprise(passed.max(0.0)) - surprise(deviation(old, peers));
    }
    let is_of_one_variable = limit.row().is_none() || variables == Some(1);
    let demerit = Demerit {
        leaks: usize::from(amount.abs() < LEAK && (share < LEAK || old == 0.0)),
        zeros: usize::from(old == 0.0 && (is_of_one_variable || (low == high && has_several_variables))),
        doubt: if amount.is_nan() { f32::INFINITY } else { doubt as f32 },
    };
    (amount.abs(), demerit)
}

/// What the constants that a row adds or subtracts come to.
pub(crate) fn constant_term(graph: &Graph, row: Id) -> f64 {
    let mut signs = std::collections::BTreeMap::from([(row, 1.0)]);
    let mut constant = 0.0;
    while let Some((node, sign)) = signs.pop_last() {
        let mut pass = |to: Id, sign: f64| *signs.entry(to).or_default() += sign;
        match (graph.constant(node), graph.nodes()[node]) {
            _ if sign == 0.0 => {}
            (Some(value), _) => constant += sign * value,
            (None, Node::Apply(Negate, [a, _])) => pass(a, -sign),
            (None, Node::Apply(operation @ (Add | Subtract), [a, b])) => {
                pass(a, sign);
                pass(b, if operation == Add { sign } else { -sign });
            }
            _ => {}
        }
    }
    constant
}
