//! Whether the limits that must hold can, by linear programs. A *circuit* is a conflict whose multipliers are unique.

use std::{collections::BTreeSet, sync::Arc};

use ggn_core::{Error, System};
use ggn_graph::{Bounds, Change, Changes, Constraint, Limit, Problem, Statement, UNBOUNDED, Variable};
use ggn_proof::{Certificate, Verifier, Work};
use itertools::Itertools;

use super::{
    program::{Optimum, Program, Ray},
    rows::{Row, linear_rows},
};
use crate::{
    budget::Budget,
    driver::{Subsolver, Turn},
    polish::propose_polished,
    state::{Place, State},
};

pub(crate) struct Circuit;

impl Subsolver for Circuit {
    fn name(&self) -> &'static str {
        "circuit"
    }

    fn applies(&self, state: &State) -> bool {
        state.incumbent().is_none()
            && !state.is_refuted()
            && state.verifier().checker().is_some_and(|checker| checker.is_linear())
            && (state.is_closing || state.problem().asks_only_for_feasibility())
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let Turn { state, budget, .. } = turn;
        let hard = Arc::new(hard_limits(state.verifier()));
        let Some(rows) = hard.graph.as_ref().map(linear_rows) else { return Ok(0.0) };
        let mut program = Program::new(rows.clone(), hard.clone());
        let Some(first) = program.with(&Changes::new(), budget) else { return Ok(program.work) };
        if first.violated.is_empty() {
            let (x, _) = program.point(&first.x, &Changes::new());
            let relaxable =
                state.problem().changes.iter().flat_map(|change| &change.limits).copied().collect_vec();
            if state.problem().is_separable() {
                propose_polished(state, system, x, &relaxable, Place::Alternative, budget);
            }
            return Ok(program.work);
        }
        let (needed, last) = last_needed(&mut program, first, budget);

        // If only that one can stretch, the multipliers of a vertex are irreducible (Gleeson and Ryan 1990).
        let members: BTreeSet<Limit> = last.rays.iter().flatten().map(|&(limit, _)| limit).collect();
        let within = hard.edited(|statement| {
            hard.limits()
                .filter(|limit| !members.contains(limit))
                .for_each(|limit| statement.set_interval(limit, UNBOUNDED));
            statement.allow_only(&[needed].into());
        });
        let mut vertex = Program::new(rows, within.into());
        let rays = vertex.with(&Changes::new(), budget).map(|optimum| optimum.rays).unwrap_or_default();
        let mut work = program.work + vertex.work;
        for ray in rays.iter().chain(&last.rays) {
            let (is_proved, spent) = state.prove(&certificate(state.verifier(), ray), budget);
            work += spent;
            if is_proved {
                break;
            }
        }
        Ok(work)
    }
}

/// The limits that must hold alone, each with a change of its own.
fn hard_limits(verifier: &Verifier) -> Problem {
    let problem = verifier.problem();
    let is_separable = problem.is_separable();
    problem.edited(|statement| {
        statement.changes.clear();
        for limit in problem.limits() {
            if problem.change_of(limit).is_some() {
                statement.set_interval(limit, UNBOUNDED);
                continue;
            }
            if limit.row().is_some() && !is_separable {
                statement.set_interval(limit, verifier.widened(limit));
            }
            statement.changes.push(Change { limits: vec![limit], cost: 1.0 });
        }
    })
}

/// Makes the most violated change until one alone is violated. That one is needed, given the others.
fn last_needed(program: &mut Program, mut optimum: Optimum, budget: &Budget) -> (usize, Optimum) {
    let mut made = Changes::new();
    loop {
        let most = optimum.violated.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |&(k, _)| k);
        made.insert(most);
        let next = if optimum.violated.len() > 1 { program.with(&made, budget) } else { None };
        match next.filter(|next| !next.violated.is_empty()) {
            Some(next) => optimum = next,
            None => return (most, optimum),
        }
    }
}

/// The ray, and the bounds that must hold of the variables in its rows.
pub(super) fn certificate(verifier: &Verifier, ray: &Ray) -> Certificate {
    let problem = verifier.problem();
    let multipliers = ray.iter().filter_map(|&(limit, y)| Some((limit.row()?, y))).collect_vec();
    let mut bounds = ray.iter().map(|&(limit, _)| limit).filter(|limit| limit.row().is_none()).collect_vec();
    if !problem.asks_only_for_feasibility() {
        let variables = verifier.unknowns_of(&multipliers.iter().map(|&(i, _)| i).collect_vec());
        let limits = variables.into_iter().flat_map(|j| [Limit::Bounds(j), Limit::Start(j)]);
        bounds.extend(limits.filter(|&limit| problem.change_of(limit).is_none()));
    }
    Certificate::Farkas { multipliers, bounds }
}

/// Multipliers by which these rows, each in its range, seem to contradict each other within these bounds, the fewest
/// first; and the work that this has taken.
pub(crate) fn contradiction(
    rows: Vec<(Row, Bounds)>,
    bounds: Vec<Bounds>,
    budget: &Budget,
) -> (Vec<Vec<(usize, f64)>>, Work) {
    let problem = Problem::new(Statement {
        constraints: rows.iter().map(|&(_, range)| Constraint { range, ..Constraint::default() }).collect(),
        variables: bounds.into_iter().map(|bounds| Variable { start: 0.0, bounds, is_free: true }).collect(),
        changes: (0..rows.len()).map(|i| Change { limits: vec![Limit::Constraint(i)], cost: 1.0 }).collect(),
        ..Statement::default()
    });
    let mut program = Program::new(rows.into_iter().map(|(row, _)| Some(row)).collect(), problem.into());
    let rays = program.with(&Changes::new(), budget).into_iter().flat_map(|optimum| optimum.rays);
    let of_rows = |ray: Ray| ray.into_iter().filter_map(|(limit, y)| Some((limit.row()?, y))).collect();
    (rays.map(of_rows).collect(), program.work)
}
