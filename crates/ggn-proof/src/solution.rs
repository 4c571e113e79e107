//! A point that has passed the check, and what it relaxes.

use std::{fmt, sync::Arc};

use dashu_ratio::RBig;
use ggn_graph::{Changes, Graph, Limit, Problem};
use itertools::Itertools;

use crate::{
    arithmetic::{
        big::Bits,
        doubles::Doubles,
        interval::{End, Interval},
        rational::shortest_decimal,
    },
    check::{
        Rule,
        enclosure::{Enclosure, Scope},
        measurements::Fit,
    },
    effort::Stop,
};

/// An amount is computed again in higher precision if floats leave more than this share of it in doubt.
const PRECISE: f64 = 1e-13;
const BITS: usize = 256;

/// A point that meets all limits of a problem but those that its changes relax. Only a
/// [`Verifier`](crate::Verifier) makes one.
#[derive(Clone)]
pub struct Solution {
    pub(crate) problem: Arc<Problem>,
    pub(crate) x: Vec<f64>,
    pub(crate) relaxations: Vec<Relaxation>,
    pub(crate) cost: f64,
    pub(crate) rule: Rule,
    pub(crate) violation: f64,
    pub(crate) is_last_resort: bool,
    pub(crate) fit: Option<Fit>,
}

/// One end of a limit that gives way. A crossed limit can have both do so.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relaxation {
    /// A constraint, a variable's bounds, or its start.
    pub limit: Limit,
    /// How far the point is above the upper end or, if negative, below the lower one. It is never 0,
    /// and NaN if the constraint has no value.
    pub amount: f64,
    /// That end. For a constraint it is one of the [left side](ggn_graph::Statement::sides).
    pub old_limit: f64,
    /// One that the point meets. It is the point's own value, rounded outward: the old end plus the amount can cancel.
    pub new_limit: f64,
}

/// What a callback has returned at a point. With no expressions to reason about, these floats are believed.
pub struct Evaluation<'a> {
    /// Of each constraint.
    pub values: &'a [f64],
    /// Those that the measurements have there, if that is known.
    pub degrees_of_freedom: Option<usize>,
}

impl Solution {
    /// The point.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// In the order of their limits.
    pub fn relaxations(&self) -> &[Relaxation] {
        &self.relaxations
    }

    /// The limits of those, each once.
    pub fn relaxed(&self) -> impl Iterator<Item = Limit> {
        self.relaxations.chunk_by(|a, b| a.limit == b.limit).map(|ends| ends[0].limit)
    }

    /// The changes that it makes.
    pub fn changes(&self) -> Changes {
        self.problem.changes_of(self.relaxed())
    }

    /// What they cost: the float that is nearest to the sum of those decimals.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// What makes it a solution.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// The most by which it misses a constraint that it does not relax. Measurements do not count.
    pub fn violation(&self) -> f64 {
        self.violation
    }

    /// See [`Verdict::is_last_resort`](crate::Verdict::is_last_resort).
    pub fn is_last_resort(&self) -> bool {
        self.is_last_resort
    }

    /// That of the measurements, if the problem has any.
    pub fn fit(&self) -> Option<Fit> {
        self.fit
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution").field("x", &self.x).field("relaxations", &self.relaxations).finish()
    }
}

/// See [`Solution::cost`].
pub(crate) fn cost_of(problem: &Problem, relaxations: &[Relaxation]) -> f64 {
    let changes = problem.changes_of(relaxations.iter().map(|relaxation| relaxation.limit));
    let costs =
        changes.into_iter().map(|k| problem.changes[k].cost).sorted_by(f64::total_cmp).dedup_with_count();
    let terms = costs.map(|(count, cost)| shortest_decimal(cost).unwrap_or_default() * RBig::from(count));
    terms.fold(RBig::ZERO, |sum, term| sum + term).to_f64().value()
}

/// The ends of the `limit` that a `value` may be beyond. `shown` is the value in the terms of the new limit.
pub(crate) fn relaxations<E: End>(
    problem: &Problem,
    limit: Limit,
    value: Option<&Interval<E>>,
    shown: Option<&Interval<E>>,
) -> Vec<Relaxation> {
    let (Some(value), Some(shown)) = (value, shown) else {
        return vec![Relaxation { limit, amount: f64::NAN, old_limit: f64::NAN, new_limit: f64::NAN }];
    };
    let (low, high) = problem.interval(limit);
    let offset = limit.row().and_then(|i| problem.sides(i)).map_or(0.0, |(_, constant)| constant);
    let mut relaxations = Vec::new();
    if low.is_finite() && value.low < E::exactly(low) {
        let amount = value.low.minus(&E::exactly(low)).min(-f64::MIN_POSITIVE);
        relaxations.push(Relaxation {
            limit,
            amount,
            old_limit: low + offset,
            new_limit: shown.low.float_below(),
        });
    }
    if high.is_finite() && value.high > E::exactly(high) {
        let amount = value.high.minus(&E::exactly(high)).max(f64::MIN_POSITIVE);
        relaxations.push(Relaxation {
            limit,
            amount,
            old_limit: high + offset,
            new_limit: -(-shown.high.clone()).float_below() + 0.0,
        });
    }
    relaxations
}

/// Those of each of these `rows` of the graph, at the point `x`.
pub(crate) fn row_relaxations(
    problem: &Problem,
    graph: &Graph,
    x: &[f64],
    rows: &[usize],
    stop: Stop<'_>,
) -> Vec<Vec<Relaxation>> {
    fn of_row<E: End>(problem: &Problem, graph: &Graph, values: &Enclosure<E>, i: usize) -> Vec<Relaxation> {
        let row = graph.rows()[i];
        let left = problem.sides(i).map_or(row, |(left, _)| left);
        relaxations(problem, Limit::Constraint(i), values[row].as_ref(), values[left].as_ref())
    }
    if rows.is_empty() {
        return Vec::new();
    }
    let scope = |rows: &mut dyn Iterator<Item = &usize>| Scope::of(graph, rows.map(|&i| graph.rows()[i]));
    let values = scope(&mut rows.iter()).at(&mut Doubles, x.iter().copied());
    let is_blurred = |&&i: &&usize| {
        let amount = |value: Interval<f64>| value.excess(problem.uncrossed(Limit::Constraint(i))).abs();
        values[graph.rows()[i]].is_none_or(|value| value.width() > PRECISE * amount(value))
    };
    let mut precise = None;
    let relaxations = |i: &usize| {
        if is_blurred(&i) {
            let precise = precise.get_or_insert_with(|| {
                let scope = scope(&mut rows.iter().filter(is_blurred));
                scope.at(&mut Bits::new(BITS, stop), x.iter().copied().map(End::exactly))
            });
            if precise[graph.rows()[*i]].is_some() {
                return of_row(problem, graph, precise, *i);
            }
        }
        of_row(problem, graph, &values, *i)
    };
    rows.iter().map(relaxations).collect()
}
