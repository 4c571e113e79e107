//! Points of a linear problem with integers, by the engine's branch and cut. It lets an integer be off by 1e-6, so they
//! are then rounded and fixed, and a linear program finds the rest.

use std::collections::BTreeSet;

use ggn_core::{Error, System};
use ggn_graph::{Bounds, Changes, Limit, Problem, UNBOUNDED};
use ggn_lp::Failure;
use ggn_proof::Work;
use itertools::Itertools;

use super::{
    program::Program,
    rows::{Row, linear_rows, rows_of_open_variables},
};
use crate::{
    budget::Budget,
    driver::{Subsolver, Turn},
    polish::{fix_integers, propose_polished},
    state::{Place, State},
};

/// What the least amounts of the best solution may take, and of each alternative. The best gets no more than those if it
/// relaxes a group of more limits than this, whose branch and cut takes far longer than it counts.
const LARGE_GROUP: usize = 100;
const LEAST_WORK: Work = 1e10;
const ALTERNATIVE_WORK: Work = 2e8;

/// The engine's point, with the least penalty on its elastic slacks; and the work that it has taken. `penalty` gets
/// a change and the largest coefficient of a limit of that.
pub(crate) fn mixed_point(
    problem: &Problem,
    penalty: impl Fn(usize, f64) -> f64,
    work: Work,
    budget: &Budget,
) -> (Result<Vec<f64>, Failure>, Work) {
    let rows = problem.graph.as_ref().map(linear_rows).unwrap_or_default();
    let of_rows = rows.into_iter().enumerate().filter_map(|(i, row)| Some((Limit::Constraint(i), row?)));
    let of_variables = problem
        .limits()
        .filter(|&limit| problem.change_of(limit).is_some())
        .filter_map(|limit| Some((limit, Row { entries: vec![(limit.variable()?, 1.0)], constant: 0.0 })));
    let limits =
        of_rows.chain(of_variables).filter(|&(limit, _)| problem.interval(limit) != UNBOUNDED).collect_vec();
    let range = |(limit, row): &(Limit, Row)| -> Bounds {
        let (low, high) = problem.uncrossed(*limit);
        (low - row.constant, high - row.constant)
    };
    let mut program = ggn_lp::Program::new(limits.iter().map(range).collect());
    let mut columns = vec![Vec::new(); problem.variables.len()];
    for (i, (_, row)) in limits.iter().enumerate() {
        row.entries.iter().for_each(|&(j, a)| columns[j].push((i, a)));
    }
    for (j, entries) in columns.into_iter().enumerate() {
        if problem.variables[j].is_integer {
            program.add_integer_column(0.0, problem.domain(j), entries);
        } else {
            program.add_column(0.0, problem.domain(j), entries);
        }
    }
    for (i, (limit, row)) in limits.iter().enumerate() {
        let Some(change) = problem.change_of(*limit) else { continue };
        let largest = row.entries.iter().map(|(_, a)| a.abs()).reduce(f64::max).unwrap_or(1.0);
        let (low, high) = problem.interval(*limit);
        for (_, sign) in [(low, 1.0), (high, -1.0)].into_iter().filter(|(end, _)| end.is_finite()) {
            program.add_column(penalty(change, largest), (0.0, f64::INFINITY), [(i, sign)]);
        }
    }
    let outcome = budget.allow(work, |allowance| program.solve(allowance));
    (outcome.map(|solution| solution.x[..problem.variables.len()].into()), program.work())
}

/// The point with the integers of `x` that has the least sum of amounts, and the limits that it may relax. It adds to the
/// `work`.
pub(crate) fn point_with_integers_of(
    x: &[f64],
    problem: &Problem,
    work: &mut Work,
    budget: &Budget,
) -> Option<(Vec<f64>, Vec<Limit>)> {
    let fixed = problem.edited(|statement| fix_integers(statement, x, problem));
    let mut rows = rows_of_open_variables(&fixed)?;
    // A row that has no variable left is the check's to judge.
    let closed =
        rows.iter().positions(|row| row.as_ref().is_some_and(|row| row.entries.is_empty())).collect_vec();
    closed.iter().for_each(|&i| rows[i] = None);
    let mut program = Program::new(rows, fixed.into());
    let point = program.least_of_all(budget);
    *work += program.work();
    let (x, mut relaxed) = point?;
    let of_integers =
        problem.limits().filter(|limit| limit.variable().is_some_and(|j| problem.variables[j].is_integer));
    let decided = closed.into_iter().map(Limit::Constraint).chain(of_integers);
    relaxed.extend(decided.filter(|&limit| problem.change_of(limit).is_some()));
    Some((x, relaxed))
}

/// Makes the sum of each solution's amounts the least that whole values allow.
#[derive(Default)]
pub(crate) struct WholeAmounts {
    lessened: BTreeSet<Changes>,
}

impl WholeAmounts {
    fn next(&self, state: &State) -> Option<Changes> {
        let mut all = state.solutions().iter().map(|found| found.solution.changes());
        all.find(|changes| !changes.is_empty() && !self.lessened.contains(changes))
    }
}

impl Subsolver for WholeAmounts {
    fn name(&self) -> &'static str {
        "amounts"
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        state.verifier().is_linear()
            && problem.is_separable()
            && !problem.asks_only_for_feasibility()
            && self.next(state).is_some()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let Turn { state, budget, .. } = turn;
        let Some(changes) = self.next(state) else { return Ok(0.0) };
        self.lessened.insert(changes.clone());
        let total = |state: &State| {
            let found = state.solutions().iter().find(|found| found.solution.changes() == changes)?;
            Some((
                found.clone(),
                found.solution.relaxations().iter().map(|one| one.amount.abs()).sum::<f64>(),
            ))
        };
        let Some((before, amount)) = total(state) else { return Ok(0.0) };
        let is_best = state.incumbent().is_some_and(|best| best.changes() == changes);
        let only = state.problem().edited(|statement| statement.allow_only(&changes));
        let is_small = only.changes.iter().map(|change| change.limits.len()).max() <= Some(LARGE_GROUP);
        let allowed = budget.work(if is_best && is_small { LEAST_WORK } else { ALTERNATIVE_WORK });
        let (outcome, mut work) = mixed_point(&only, |_, _| 1.0, allowed, &budget.share(0.7));
        // The engine's integers may have leaked, or be no better. The old ones still leave the rest to choose.
        for integers in outcome.iter().map(Vec::as_slice).chain([before.solution.x()]) {
            if let Some((x, relaxed)) = point_with_integers_of(integers, &only, &mut work, budget)
                && propose_polished(state, system, x, &relaxed, Place::Same, budget)
                && total(state).is_none_or(|(_, less)| less <= amount)
            {
                return Ok(work);
            }
        }
        state.keep(before, Place::Same);
        Ok(work)
    }
}
