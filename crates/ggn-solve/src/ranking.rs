//! Among equally cheap repairs, the one that is likeliest to be the mistake comes first.

use ggn_graph::{Graph, Id, Node, Operation::*};
use itertools::Itertools;

use crate::{
    Answer, Limit, Subject,
    confirm::{Candidate, confirm},
    least::least,
    means::Means,
    task::Task,
};

/// The repair or one of its alternatives, with the others as its alternatives, each by the least amounts. Those that
/// break fewer balances come first, and then those whose moves are smaller shares of what they move.
pub(crate) fn ranked(mut answer: Answer, subject: &mut Subject<'_>, task: &Task, means: &Means) -> Answer {
    let points = std::mem::take(&mut answer.report.alternative_points);
    let others = answer.alternatives_lifted().zip(points).map(|(lifted, x)| Candidate { x, lifted });
    let others = others.filter_map(|other| confirm(other, subject.system(), task, means)).collect_vec();
    let mut repairs = [answer.clone()].into_iter().chain(others).collect_vec();
    // Linear programs have found the least already.
    if !subject.system().is_linear() {
        for repair in repairs.iter_mut().take(1 + means.search.alternatives) {
            least(repair, subject.system(), task, means).into_iter().for_each(|less| *repair = less);
        }
    }
    // What they all break by one amount does not tell them apart.
    let counts = repairs
        .iter()
        .flat_map(|repair| &repair.broken)
        .counts_by(|&(limit, amount)| (limit, (amount as f32).to_bits()));
    let count = repairs.len();
    let differs = |&(limit, amount): &(Limit, f64)| counts[&(limit, (amount as f32).to_bits())] < count;
    let ranked = repairs.into_iter().map(|repair| {
        (demerit(repair.broken.iter().copied().filter(differs), &repair.report.x, subject, task), repair)
    });
    let mut ranked = ranked
        .sorted_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal))
        .map(|(_, repair)| repair);
    let Some(mut first) = ranked.next() else { return answer };
    first.stand_for(&answer);
    ranked.for_each(|other| first.add_alternative(&other));
    first
}

/// The balances that it breaks, and the sum of its relative moves. That is rounded, so that ties keep their order.
fn demerit(
    broken: impl Iterator<Item = (Limit, f64)>,
    x: &[f64],
    subject: &mut Subject<'_>,
    task: &Task,
) -> (usize, f32) {
    let mut sizes = vec![0.0; task.ranges.len()];
    subject.system().term_sizes(x, &mut sizes);
    let (mut balances, mut moves) = (0, 0.0);
    for (limit, amount) in broken {
        let (low, high) = task.ends(limit);
        let (constant, variables) = match (limit, subject.function()) {
            (Limit::Constraint(i), Some(function)) => outline(function.graph(), function.graph().rows()[i]),
            _ => (0.0, 1),
        };
        let old = if amount > 0.0 { high } else { low } - constant;
        let is_balance = low == high && old == 0.0 && variables > 1;
        let size = limit
            .row()
            .filter(|_| old == 0.0 && variables > 1)
            .map_or(old.abs().max((old + amount).abs()), |i| sizes[i]);
        balances += usize::from(is_balance);
        moves += if amount.is_nan() { f64::INFINITY } else { amount.abs() / size.max(amount.abs()) };
    }
    (balances, moves as f32)
}

/// A row's constant term, and how many variables it has.
pub(crate) fn outline(graph: &Graph, row: Id) -> (f64, usize) {
    let is_within = graph.within([row]);
    let (mut signs, mut constant, mut variables) = (vec![0.0; row + 1], 0.0, 0);
    signs[row] = 1.0;
    for node in (0..=row).rev().filter(|&node| is_within[node]) {
        let sign = signs[node];
        match (graph.constant(node), graph.nodes()[node]) {
            (Some(value), _) if sign != 0.0 => constant += sign * value,
            (_, Node::Variable(_)) => variables += 1,
            (None, Node::Apply(Negate, [a, _])) => signs[a] -= sign,
            (None, Node::Apply(operation @ (Add | Subtract), [a, b])) => {
                signs[a] += sign;
                signs[b] += if operation == Add { sign } else { -sign };
            }
            _ => {}
        }
    }
    (constant, variables)
}
