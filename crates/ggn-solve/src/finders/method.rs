//! A solver of ggn-core as a subsolver: the search, or a method as it is published.

use std::{
    ops::ControlFlow,
    time::{Duration, Instant},
};

use ggn_core::{
    Error, Group, Iteration, Observer, Options, Repair, Report, SearchEnd, Solver, System, refine,
};
use ggn_graph::{Limit, Problem, UNBOUNDED};
use ggn_proof::{Verifier, Work};
use itertools::Itertools;

use super::{FEW, SMALL, report::adopt};
use crate::{
    budget::{Budget, Settings},
    driver::{self, Subsolver, Turn, once},
    options::options_of,
    provers::Completion,
    state::{Counts, State},
};

/// The provers get this much for each multiply-add of the search, up to so much in all and this share of the time.
const PROOF_RATE: f64 = 4.0;
const PROOF_WORK: Work = 2e8;
const PROOF_TIME: f64 = 0.15;
/// Where only feasibility is asked, the rest of the time is for a proof, and for making its conflict small.
const FEASIBILITY_TIME: f64 = 0.6;
/// No search follows a solution with many changes where the bound is this share of its cost. It is poor at such sizes.
const NEARLY_LEAST: f64 = 0.8;
/// The share of the effort where linear programs have found nothing cheaper, or only a near miss is to be had.
const SECOND_OPINION: f64 = 0.1;
/// What a tree gets in place of a search.
const TREE_WORK: Work = 1e10;
/// Setting a method up cannot be cut short, so on a huge graph none is begun that could not take a step.
const HUGE: usize = 500_000;
const SETUP_PER_NODE: Duration = Duration::from_micros(1);

pub(crate) struct Method<'s> {
    kind: Kind<'s>,
    observer: Option<&'s mut Observer<'s>>,
}

enum Kind<'s> {
    /// It takes turns with the provers, until it meets their bound.
    Search,
    /// It stops at the settings' target, or at this cost.
    SearchUntil(Option<f64>),
    Published(&'s dyn Solver),
}

impl<'s> Method<'s> {
    pub fn search(observer: Option<&'s mut Observer<'s>>) -> Self {
        Self { kind: Kind::Search, observer }
    }

    /// One that no prover helps.
    pub fn alone(solver: &'s dyn Solver, target_cost: Option<f64>, observer: &'s mut Observer<'s>) -> Self {
        let kind = solver.as_search().map_or(Kind::Published(solver), |_| Kind::SearchUntil(target_cost));
        Self { kind, observer: Some(observer) }
    }
}

/// Has a search look for any solution of a problem with a graph, or a tree if that has integers.
pub(super) fn search_for_any(verifier: Verifier, settings: &Settings, budget: &Budget) -> State {
    if verifier.problem().has_integers() {
        let tree = Box::new(Completion::with(TREE_WORK));
        return driver::run_quietly(&mut [tree], verifier, 0.0, settings, &budget.without_alternatives());
    }
    let method = Method { kind: Kind::SearchUntil(Some(f64::MAX)), observer: None };
    driver::run_quietly(&mut [once(method)], verifier, 0.0, settings, &budget.without_alternatives())
}

/// There a search also lists more alternatives, and makes the moves as small as it can.
fn is_small_solve(problem: &Problem) -> bool {
    !problem.is_repair() && problem.variables.len() <= SMALL
}

impl Subsolver for Method<'_> {
    fn name(&self) -> &'static str {
        if matches!(self.kind, Kind::Published(_)) { "method" } else { "search" }
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        if problem.variables.is_empty() || problem.constraints.is_empty() {
            return false;
        }
        if !matches!(self.kind, Kind::Search) || is_small_solve(problem) {
            return true;
        }
        match state.incumbent() {
            Some(best) => {
                let is_nearly_least = NEARLY_LEAST * best.cost() <= state.conflicts().lower_bound();
                !(state.is_settled() || (is_nearly_least && best.changes().len() > FEW))
            }
            // Only the user of `solve` is shown a near miss.
            None => !problem.is_repair() || !state.is_refuted(),
        }
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let nodes = turn.state.problem().graph.as_ref().map_or(0, |graph| graph.nodes().len());
        if nodes > HUGE
            && turn.budget.time_left().is_some_and(|left| left < SETUP_PER_NODE.mul_f64(nodes as f64))
        {
            turn.state.evidence = turn.state.evidence.or(Some(SearchEnd::TimeLimit));
            return Ok(0.0);
        }
        let observer = &mut |at: &Iteration<'_>| {
            self.observer.as_mut().map_or(ControlFlow::Continue(()), |observer| observer(at))
        };
        let report = match self.kind {
            Kind::Published(solver) => run_published(solver, turn, system, observer)?,
            Kind::SearchUntil(cost) => {
                let search = turn.settings.search(turn.budget);
                let report = posed(turn.state.problem(), system, |system, mut options| {
                    turn.impose(&mut options);
                    options.target_cost = cost;
                    search.solve_observed(system, &options, observer)
                })?;
                adopt(&report, true, turn, system);
                report
            }
            Kind::Search => search_in_turns(turn, system, observer)?,
        };
        turn.state.counts.add(Counts::of(&report));
        Ok(report.work)
    }
}

/// Gives `solve` the problem as a system and its options. Bounds that may be relaxed become equations, after the rest.
fn posed(
    problem: &Problem,
    system: &mut dyn System,
    solve: impl FnOnce(&mut dyn System, Options) -> Result<Report, Error>,
) -> Result<Report, Error> {
    let mut options = options_of(problem);
    let variables = 0..problem.variables.len();
    let relaxable = variables.filter(|&j| problem.change_of(Limit::Bounds(j)).is_some()).collect_vec();
    if relaxable.is_empty() {
        return solve(system, options);
    }
    let domains = std::mem::replace(&mut options.bounds, vec![UNBOUNDED; problem.variables.len()]);
    relaxable.iter().for_each(|&j| options.bounds[j] = problem.uncrossed(Limit::Bounds(j)));
    let mut repair = Repair::new(system, &options);
    let equation = |limit: &Limit| match *limit {
        Limit::Constraint(i) => Some(i),
        Limit::Bounds(j) => Some(problem.constraints.len() + relaxable.partition_point(|&k| k < j)),
        Limit::Start(_) => None,
    };
    let soft = problem
        .changes
        .iter()
        .map(|change| Group::new(change.limits.iter().filter_map(equation), change.cost));
    options.soft = soft.filter(|group| !group.members.is_empty()).collect();
    options.bounds = domains;
    options.ranges.clone_from(&repair.options().ranges);
    options.deviations.clone_from(&repair.options().deviations);
    solve(&mut repair, options)
}

fn search_in_turns(
    turn: &mut Turn<'_, '_>,
    system: &mut dyn System,
    observer: &mut Observer<'_>,
) -> Result<Report, Error> {
    let state = &*turn.state;
    let was_refuted = state.is_refuted();
    let mut budget =
        turn.budget.share(if state.problem().asks_only_for_feasibility() { FEASIBILITY_TIME } else { 1.0 });
    if was_refuted {
        budget.effort = SECOND_OPINION * budget.effort.min(1.0);
    } else if state.evidence == Some(SearchEnd::Conflicts) && !is_small_solve(state.problem()) {
        budget.effort *= SECOND_OPINION;
    }
    let search = turn.settings.search(&budget);

    // A search cannot be told that a limit is crossed. Its change is paid for in any case.
    let paid = state
        .problem()
        .changes_of(state.problem().limits().filter(|&limit| state.problem().is_crossed(limit)));
    let paid_cost = state.problem().cost(&paid);
    let problem =
        state.problem().edited(|statement| paid.iter().for_each(|&k| statement.changes[k].cost = 0.0));
    let bound = |state: &State| {
        if state.is_refuted() && !was_refuted {
            f64::INFINITY
        } else {
            state.conflicts().lower_bound() - paid_cost
        }
    };

    let mut work_left = turn.budget.work(PROOF_WORK);
    let mut time_left = turn.budget.share(PROOF_TIME).time_left();
    let mut report = posed(&problem, system, |system, mut options| {
        turn.impose(&mut options);
        options.time_limit = budget.time_left();
        options.target_cost = Some(bound(turn.state)).filter(|bound| bound.is_finite() && *bound > 0.0);
        search.solve_in_turns(system, &options, observer, &mut |cost, searched| {
            let work = work_left.min(PROOF_RATE * searched);
            let began = Instant::now();
            if work > 0.0 {
                turn.give_way(work, cost.unwrap_or(f64::INFINITY) + paid_cost, &budget.within(time_left));
            }
            work_left -= work;
            time_left = time_left.map(|left| left.saturating_sub(began.elapsed()));
            bound(turn.state)
        })
    })?;
    if report.search_end == Some(SearchEnd::Target) {
        report.search_end = Some(SearchEnd::Minimal);
    }
    adopt(&report, true, turn, system);
    Ok(report)
}

/// Its own tolerance is absolute, so its root is taken on to one by the search's test.
fn run_published(
    solver: &dyn Solver,
    turn: &mut Turn<'_, '_>,
    system: &mut dyn System,
    observer: &mut Observer<'_>,
) -> Result<Report, Error> {
    let mut holds_in_floats = true;
    let report = posed(turn.state.problem(), system, |system, mut options| {
        turn.impose(&mut options);
        let mut closest = (f64::INFINITY, Vec::new());
        let mut report = solver.solve_observed(system, &options, &mut |at: &Iteration<'_>| {
            if at.residual < closest.0 {
                closest = (at.residual, at.x.to_vec());
            }
            observer(at)
        })?;
        if report.converged() && options.tolerance.is_none() {
            turn.impose(&mut options);
            let root = refine(system, &options, &report.x);
            holds_in_floats = root.is_some();
            report.x = root.unwrap_or(report.x);
        } else if !report.converged() && closest.0 < report.residual {
            report.x = closest.1;
        }
        Ok(report)
    })?;
    adopt(&report, holds_in_floats, turn, system);
    Ok(report)
}
