//! The way of a problem: presolve, a driver for each block, and postsolve.

use ggn_core::{Error, Observer, Solver, System};
use ggn_model::Function;
use ggn_proof::{NARROWING, Verifier, Work};

use crate::{
    blocks,
    budget::{Budget, Settings},
    driver::{self, Subsolver},
    finders::{Amounts, Angles, Feasibility, Method, Start, Trial, Windows},
    linear::{Circuit, Elastic},
    postsolve::postsolve,
    presolve::presolve,
    provers::{Intervals, Rows},
    ranking,
    state::State,
};

/// Before any finder, the provers get enough for one pass over a small model.
const OPENING_WORK: Work = 1e7;
/// Where only feasibility is asked, they get this much more for each node.
const WORK_PER_NODE: Work = 50.0 * NARROWING;

fn provers<'s>() -> Vec<Box<dyn Subsolver + 's>> {
    vec![Box::new(Rows::default()), Box::new(Intervals::default()), Box::new(Circuit::default())]
}

/// All subsolvers, by their priority. Those of a window have no `windows` of their own.
fn subsolvers<'s>(windows: Option<Windows>) -> Vec<Box<dyn Subsolver + 's>> {
    let mut all = provers();
    all.push(Box::new(Start::default()));
    all.push(Box::new(Trial::opening()));
    all.extend(windows.map(|windows| Box::new(windows) as _));
    all.push(Box::new(Elastic::default()));
    all.push(Box::new(Method::search()));
    all.push(Box::new(Trial::closing()));
    all.push(Box::new(Feasibility::default()));
    all.push(Box::new(Angles::default()));
    all.push(Box::new(Amounts::default()));
    all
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
    let mut all = subsolvers(Some(Windows::new(solve_window)));
    let provers = provers().len();
    if state.problem().asks_only_for_feasibility() {
        let nodes = state.problem().graph.as_ref().map_or(0, |graph| graph.nodes().len());
        state.proof_work = budget.work(OPENING_WORK) + WORK_PER_NODE * nodes as f64;
        driver::run(&mut all[..provers], &mut state, system, settings, &budget.share(0.9), observer)?;
    }
    if !state.is_settled()
        && let Some(reduction) = presolve(&mut state, budget)
    {
        let solved = blocks::solve_all(&state, &reduction, &solve_block, settings, budget, observer)?;
        if let Some(is_proof_lost) = postsolve(&mut state, system, &reduction, &solved, budget) {
            if is_proof_lost {
                driver::close(&mut all[..provers], &mut state, system, settings, budget, observer)?;
            }
            return Ok(state);
        }
    }
    drive(&mut all, state, system, settings, budget, observer)
}

/// Likewise for a problem with a graph, unobserved.
pub(crate) fn solve_quietly(verifier: Verifier, settings: &Settings, budget: &Budget) -> Option<State> {
    let mut function = Function::of(&verifier)?;
    solve(verifier, &mut function, settings, budget, &mut driver::unobserved).ok()
}

/// Has the provers alone try to refute the problem, with this much `work`.
pub(crate) fn refute(verifier: Verifier, work: Work, budget: &Budget) -> State {
    driver::run_quietly(&mut provers(), verifier, work, &Settings::default(), budget)
}

/// Likewise by linear programs alone, if the problem is linear.
pub(crate) fn find_circuit(verifier: Verifier, budget: &Budget) -> State {
    driver::run_quietly(&mut [Box::new(Circuit::default())], verifier, 0.0, &Settings::default(), budget)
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
    let mut subsolvers: Vec<Box<dyn Subsolver>> = Vec::new();
    subsolvers.extend(method.as_search().map(|_| Box::new(Rows::default()) as _));
    subsolvers.push(Box::new(Method::alone(method, target_cost)));
    driver::run(&mut subsolvers, &mut state, system, settings, budget, observer)?;
    Ok(state)
}

fn drive(
    subsolvers: &mut driver::Subsolvers<'_>,
    mut state: State,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
    observer: &mut Observer<'_>,
) -> Result<State, Error> {
    state.proof_work = OPENING_WORK;
    state.is_opening = true;
    driver::run(&mut subsolvers[..provers().len()], &mut state, system, settings, budget, observer)?;
    state.is_opening = false;
    state.proof_work = 0.0;
    driver::run(subsolvers, &mut state, system, settings, budget, observer)?;
    driver::close(subsolvers, &mut state, system, settings, budget, observer)?;
    ranking::rank(&mut state, system);
    Ok(state)
}

fn solve_block(
    verifier: Verifier,
    settings: &Settings,
    budget: &Budget,
    observer: &mut Observer<'_>,
) -> Result<State, Error> {
    let mut function = Function::of(&verifier).expect("only a problem with a graph has blocks");
    let mut all = subsolvers(Some(Windows::new(solve_window)));
    drive(&mut all, State::new(verifier), &mut function, settings, budget, observer)
}

fn solve_window(verifier: Verifier, settings: &Settings, budget: &Budget) -> Option<State> {
    let mut function = Function::of(&verifier)?;
    drive(
        &mut subsolvers(None),
        State::new(verifier),
        &mut function,
        settings,
        budget,
        &mut driver::unobserved,
    )
    .ok()
}
