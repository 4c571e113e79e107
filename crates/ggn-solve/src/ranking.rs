//! Among equally cheap repairs, the one that is likeliest to be the mistake comes first.

use ggn_core::System;
use ggn_graph::{Graph, Id, Node, Operation::*, Problem};
use ggn_proof::Relaxation;
use itertools::Itertools;

use crate::state::State;

/// An amount below this, and below this share of what it moves, is a leak through a large coefficient sooner than a
/// mistyped number.
const LEAK: f64 = 1e-3;

/// What speaks against a repair, the weightiest first.
#[derive(Default, PartialEq, PartialOrd)]
struct Demerit {
    leaks: usize,
    /// Equations of several variables without a constant term.
    balances: usize,
    /// The sum of its amounts, each as a share of what it moves. It is rounded, so that ties keep their order.
    shares: f32,
}

pub(crate) fn rank(state: &mut State, system: &mut dyn System) {
    let problem = state.problem();
    let solutions = state.solutions().iter().map(|found| &found.solution);
    if problem.counts_moves || !problem.is_separable() || solutions.len() < 2 {
        return;
    }
    // What they all relax by one amount does not tell them apart.
    let key = |relaxation: &Relaxation| (relaxation.limit, (relaxation.amount as f32).to_bits());
    let counts = solutions.clone().flat_map(|solution| solution.relaxations()).counts_by(key);
    let demerits = solutions.map(|solution| {
        let own = solution
            .relaxations()
            .iter()
            .filter(|relaxation| counts[&key(relaxation)] < state.solutions().len());
        demerit(own, solution.x(), problem, system)
    });
    state.sort_solutions(demerits.collect());
}

fn demerit<'a>(
    relaxations: impl Iterator<Item = &'a Relaxation>,
    x: &[f64],
    problem: &Problem,
    system: &mut dyn System,
) -> Demerit {
    let mut sizes = vec![0.0; problem.constraints.len()];
    system.term_sizes(x, &mut sizes);
    let mut demerit = Demerit::default();
    let mut shares = 0.0;
    for &Relaxation { limit, amount, .. } in relaxations {
        let (low, high) = problem.interval(limit);
        let row = problem.graph.as_deref().zip(limit.row()).map(|(graph, i)| (graph, graph.rows()[i]));
        let constant = row.map_or(0.0, |(graph, node)| constant_term(graph, node));
        let has_several_variables = row.is_some_and(|(graph, node)| graph.unknowns_within([node]).len() > 1);
        let old = if amount > 0.0 { high } else { low } - constant;
        let size = match limit.row() {
            Some(i) if old == 0.0 && has_several_variables => sizes[i],
            _ => old.abs().max((old + amount).abs()),
        };
        let share = if amount.is_nan() { f64::INFINITY } else { amount.abs() / size.max(amount.abs()) };
        demerit.leaks += usize::from(amount.abs() < LEAK && (share < LEAK || old == 0.0));
        demerit.balances += usize::from(low == high && old == 0.0 && has_several_variables);
        shares += share;
    }
    Demerit { shares: shares as f32, ..demerit }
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
