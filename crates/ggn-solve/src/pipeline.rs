//! The way of a problem: presolve, a driver for each block, and postsolve.

use std::ops::ControlFlow;

use ggn_core::{Error, Iteration, Observer, Solver, System};
use ggn_graph::Problem;
use ggn_model::Function;
use ggn_proof::{NARROWING, Verifier, Work};

use crate::{
    blocks,
    budget::{Budget, Settings},
    driver::{self, Subsolver, once},
    finders::{Amounts, Angles, Feasibility, Method, RelaxAndFix, Rounding, Start, Subproblems, Trial},
    linear::{Circuit, Elastic, WholeAmounts},
    postsolve::postsolve,
    presolve::presolve,
    provers::{Completion, Intervals, Rows},
    state::State,
};

/// Before any finder, the provers get enough for one pass over a small model.
const OPENING_WORK: Work = 1e7;
/// Where only feasibility is asked, they get this much more for each node.
const WORK_PER_NODE: Work = 50.0 * NARROWING;
/// With integers, what the trees get before the relaxation is solved, and after it.
const QUICK_TREE_WORK: Work = 4e8;
const TREE_WORK: Work = 3e10;
/// Without integers, what they get after the search.
const CLOSING_TREE_WORK: Work = 4e9;

fn provers<'s>() -> Vec<Box<dyn Subsolver + 's>> {
    vec![once(Rows), Box::new(Intervals::default()), once(Circuit)]
}

/// By their priority. Those of a window have no `relax_and_fix` of their own.
fn finders<'s>(
    problem: &Problem,
    relax_and_fix: Option<RelaxAndFix>,
    search: Method<'s>,
) -> Vec<Box<dyn Subsolver + 's>> {
    if problem.has_integers() {
        return vec![
            once(Start),
            Box::new(Subproblems::new(solve_quietly)),
            Box::new(Completion::with(QUICK_TREE_WORK)),
            once(Rounding(solve_unobserved)),
            Box::new(Completion::with(TREE_WORK)),
            Box::new(WholeAmounts::default()),
            once(Amounts),
        ];
    }
    let mut finders = vec![once(Start), Box::new(Subproblems::new(solve_quietly)), once(Trial::Opening)];
    let is_window = relax_and_fix.is_none();
    finders.extend(relax_and_fix.map(once));
    finders.push(Box::new(Elastic::default()));
    finders.extend([once(search), once(Trial::Closing), once(Feasibility)]);
    if !is_window {
        finders.push(Box::new(Completion::closing(CLOSING_TREE_WORK)));
    }
    finders.extend([once(Angles), once(Amounts)]);
    finders
}

/// Works on the verifier's problem, whose values the `system` gives.
pub(crate) fn solve(
    verifier: Verifier,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
    observer: &mut Observer<'_>,
) -> Result<State, Error> {
    let mut state = State::new(verifier);
    let mut provers = provers();
    if state.problem().asks_only_for_feasibility() {
        let nodes = state.problem().graph.as_ref().map_or(0, |graph| graph.nodes().len());
        state.proof_work = budget.work(OPENING_WORK) + WORK_PER_NODE * nodes as f64;
        driver::run(&mut provers, &mut state, system, settings, &budget.share(0.9))?;
    }
    if !state.is_settled()
        && let Some(reduction) = presolve(&mut state, budget)
    {
        let solved = blocks::solve_all(&state, &reduction, &solve_block, settings, budget, observer)?;
        if let Some(is_proof_lost) = postsolve(&mut state, system, &reduction, &solved, budget) {
            if is_proof_lost {
                driver::close(&mut provers, &mut state, system, settings, budget)?;
            }
            return Ok(state);
        }
    }
    let finders = finders(state.problem(), Some(RelaxAndFix(solve_window)), Method::search(Some(observer)));
    drive(provers, finders, state, system, settings, budget)
}

/// Likewise for a problem with a graph, unobserved.
pub(crate) fn solve_quietly(verifier: Verifier, settings: &Settings, budget: &Budget) -> Option<State> {
    let mut function = Function::of(&verifier)?;
    solve_unobserved(verifier, &mut function, settings, budget)
}

fn solve_unobserved(
    verifier: Verifier,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
) -> Option<State> {
    solve(verifier, system, settings, budget, &mut |_: &Iteration<'_>| ControlFlow::Continue(())).ok()
}

/// Has the provers alone try to refute the problem, with this much `work`.
pub(crate) fn refute(verifier: Verifier, work: Work, budget: &Budget) -> State {
    driver::run_quietly(&mut provers(), verifier, work, &Settings::default(), budget)
}

/// Likewise by one prover that needs no work.
pub(crate) fn refute_by(prover: impl Subsolver, verifier: Verifier, budget: &Budget) -> State {
    driver::run_quietly(&mut [once(prover)], verifier, 0.0, &Settings::default(), budget)
}

/// Runs one method as it is published or, if it is a search, until it meets its target.
pub(crate) fn run_alone(
    method: &dyn Solver,
    target_cost: Option<f64>,
    verifier: Verifier,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
    observer: &mut Observer<'_>,
) -> Result<State, Error> {
    let mut state = State::new(verifier);
    let mut subsolvers = Vec::from_iter(method.as_search().map(|_| once(Rows)));
    subsolvers.push(once(Method::alone(method, target_cost, observer)));
    driver::run(&mut subsolvers, &mut state, system, settings, budget)?;
    Ok(state)
}

fn drive<'s>(
    mut subsolvers: Vec<Box<dyn Subsolver + 's>>,
    finders: Vec<Box<dyn Subsolver + 's>>,
    mut state: State,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
) -> Result<State, Error> {
    state.proof_work = OPENING_WORK;
    state.is_opening = true;
    driver::run(&mut subsolvers, &mut state, system, settings, budget)?;
    state.is_opening = false;
    state.proof_work = 0.0;
    subsolvers.extend(finders);
    driver::run(&mut subsolvers, &mut state, system, settings, budget)?;
    driver::close(&mut subsolvers, &mut state, system, settings, budget)?;
    Ok(state)
}

fn solve_block(
    verifier: Verifier,
    settings: &Settings,
    budget: &Budget,
    observer: &mut Observer<'_>,
) -> Result<State, Error> {
    let mut function = Function::of(&verifier).expect("only a problem with a graph has blocks");
    let finders =
        finders(verifier.problem(), Some(RelaxAndFix(solve_window)), Method::search(Some(observer)));
    drive(provers(), finders, State::new(verifier), &mut function, settings, budget)
}

fn solve_window(verifier: Verifier, settings: &Settings, budget: &Budget) -> Option<State> {
    let mut function = Function::of(&verifier)?;
    let finders = finders(verifier.problem(), None, Method::search(None));
    drive(provers(), finders, State::new(verifier), &mut function, settings, budget).ok()
}
