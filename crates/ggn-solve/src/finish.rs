//! The last touches to each repair that is listed: the least common limit of a family, and short new parameters.

use std::collections::HashSet;

use ggn_core::System;
use ggn_graph::{
    Bounds, Change, Constraint, Graph, Id, Limit, Node, Operation, Problem, Statement, UNBOUNDED, Variable,
};
use ggn_model::decimal::outward;
use ggn_proof::{Relaxation, Solution, Verifier, Work};
use itertools::Itertools;

use crate::{
    budget::{Budget, Settings},
    pipeline,
    polish::{polished, root_near},
    shared::{Shared, spread},
    state::{Candidate, Place, State},
};

/// Levelling may take so many times the work that went before it, and this much more.
const LEVELLING_SHARE: f64 = 2.0;
const LEVELLING_WORK: Work = 1e10;
const LEVELLING_EFFORT: f64 = 0.05;

fn listed(state: &State, budget: &Budget) -> Vec<Solution> {
    let solutions = state.solutions().iter().take(budget.alternatives.saturating_add(1));
    solutions.map(|found| found.solution.clone()).collect()
}

/// The least sum of the amounts of a group is seldom its least common limit, which is a minimax problem.
pub(crate) fn level(
    state: &mut State,
    system: &mut dyn System,
    shared: &[Shared],
    settings: &Settings,
    budget: &Budget,
) {
    let allowed = (1.0 + LEVELLING_SHARE) * state.total_work() + budget.work(LEVELLING_WORK);
    let own_budget = budget.lighter(LEVELLING_EFFORT).without_alternatives();
    for solution in listed(state, budget) {
        if budget.is_over() || state.total_work() > allowed {
            break;
        }
        let Some(minimax) = Minimax::of(state.problem(), &solution, shared) else { continue };
        let Some(own) = pipeline::solve_quietly(Verifier::new(minimax.problem), settings, &own_budget) else {
            continue;
        };
        state.add_work(&own);
        let Some(least) = own.incumbent() else { continue };
        let x = least.x()[..solution.x().len()].to_vec();
        state.begin_turn("level").steps += 1;
        let found = polished(state, system, x, &minimax.relaxed, budget);
        if let Some(found) = found.filter(|found| total(&found.solution, shared) <= total(&solution, shared))
        {
            state.keep(found, Place::Same);
        }
    }
}

/// The sum of the amounts, with one for each limit that is shared.
fn total(solution: &Solution, shared: &[Shared]) -> f64 {
    let relaxations = spread(shared, solution);
    let repeated: HashSet<&Limit> = shared.iter().flat_map(|group| &group.members[1..]).collect();
    relaxations.iter().filter(|one| !repeated.contains(&one.limit)).map(|one| one.amount.abs()).sum()
}

/// A problem with one more variable for each shared end that gives way: how far it does, for all its rows.
struct Minimax {
    problem: Problem,
    /// The limits of the original that its solutions may relax.
    relaxed: Vec<Limit>,
}

impl Minimax {
    /// None if the solution relaxes no shared inequality.
    fn of(problem: &Problem, solution: &Solution, shared: &[Shared]) -> Option<Self> {
        let graph = problem.graph.as_ref().filter(|_| problem.is_separable())?;
        let relaxations = spread(shared, solution);
        let by_limit = relaxations.iter().into_group_map_by(|relaxation| relaxation.limit);
        let groups = shared.iter().filter(|group| !group.is_equation);
        let ends = groups.flat_map(|group| {
            by_limit.get(&group.members[0]).into_iter().flatten().map(move |end| (group, end))
        });
        let ends = ends.collect_vec();
        if ends.is_empty() || relaxations.iter().any(|relaxation| relaxation.amount.is_nan()) {
            return None;
        }

        let mut statement = Statement::clone(problem);
        for (variable, &value) in statement.variables.iter_mut().zip(solution.x()) {
            variable.start = if variable.is_parameter { variable.start } else { value };
        }
        let unknowns = statement.variables.len();
        let levelled: HashSet<&Limit> = ends.iter().flat_map(|(group, _)| &group.members).collect();
        let mut limits = solution.relaxed().filter(|limit| !levelled.contains(limit)).collect_vec();
        limits.extend((unknowns..unknowns + ends.len()).map(Limit::Bounds));
        let edited = graph.edited(unknowns + ends.len(), |tape, rows| {
            for (group, end) in &ends {
                let is_upper = end.amount > 0.0;
                let slack = tape.push(Node::Variable(statement.variables.len()));
                statement
                    .variables
                    .push(Variable { start: end.amount.abs(), ..Variable::within((UNBOUNDED.0, 0.0)) });
                for &limit in &group.members {
                    let (kept, moved) = split(statement.interval(limit), is_upper);
                    statement.set_interval(limit, kept);
                    statement.constraints.push(Constraint { range: moved, ..Constraint::default() });
                    let value = node(graph, tape, limit);
                    let operation = if is_upper { Operation::Subtract } else { Operation::Add };
                    rows.push(tape.push(Node::Apply(operation, [value, slack])));
                }
            }
        });
        statement.graph = Some(edited.into());
        // With integers, amounts are made least only where they cost something.
        statement.changes = vec![Change { limits, cost: f64::from(problem.has_integers()) }];
        let relaxed =
            solution.changes().into_iter().flat_map(|k| problem.changes[k].limits.clone()).collect();
        Some(Self { problem: Problem::new(statement), relaxed })
    }
}

/// The interval without one end, and that end alone.
fn split((low, high): Bounds, is_upper: bool) -> (Bounds, Bounds) {
    let [lower, upper] = [(low, UNBOUNDED.1), (UNBOUNDED.0, high)];
    if is_upper { (lower, upper) } else { (upper, lower) }
}

fn node(graph: &Graph, tape: &mut ggn_graph::Tape, limit: Limit) -> Id {
    match limit {
        Limit::Constraint(i) => graph.rows()[i],
        Limit::Bounds(j) | Limit::Start(j) => tape.push(Node::Variable(j)),
    }
}

/// Rounds each parameter that moves outward, where that leaves a solution. One in an equation may need all its digits.
pub(crate) fn shorten_parameters(state: &mut State, system: &mut dyn System, budget: &Budget) {
    for solution in listed(state, budget).iter().take_while(|_| !budget.is_overdue()) {
        let mut x = solution.x().to_vec();
        let mut intervals = Vec::new();
        for &Relaxation { limit, amount, .. } in solution.relaxations() {
            if let Limit::Start(j) = limit {
                x[j] = outward(x[j], amount);
                intervals.push((limit, (x[j], x[j])));
            } else {
                intervals.push((limit, UNBOUNDED));
            }
        }
        if x == solution.x() {
            continue;
        }
        state.begin_turn("shorten").steps += 1;
        let candidate = Candidate::new(state.problem(), x.clone(), solution.relaxed());
        let found = state.verify(system, candidate, budget).ok().or_else(|| {
            let is_worth_it = !state.verifier().is_linear();
            let root = is_worth_it.then(|| root_near(state.problem(), system, &x, &intervals, budget))??;
            state.verify(system, root, budget).ok()
        });
        if let Some(found) = found.filter(|found| found.solution.rule() == solution.rule()) {
            state.keep(found, Place::Same);
        }
    }
}
