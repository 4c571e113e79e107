//! The finders that try one set of changes.

use ggn_core::{Error, SearchEnd, System};
use ggn_graph::{Block, Change, Changes, Limit};
use ggn_proof::{Solution, Work};
use itertools::Itertools;

use super::{FEW, SMALL, is_mostly_free, method::search_for_any, suits_parts};
use crate::{
    alternatives::swaps,
    budget::Budget,
    driver::{Subsolver, Turn},
    polish::propose_polished,
    provers::work_of_one_pass,
    state::{Candidate, Place, State},
};

/// The search has only to find a root, and then the least moves.
const EFFORT: f64 = 0.03;
/// What the provers get first, besides one pass, to find a hitting set that may spare a search.
const PROOF_WORK: Work = 2e7;
/// Before a search, all this gets no more than this share of the time, however short that is.
const OPENING_TIME: f64 = 0.1;
/// With so many variables, a nonlinear model is worth trying to settle without a search.
const LARGE: usize = 400;
/// Of the effort, and of the time that is left.
const FEASIBILITY_SHARE: f64 = 0.3;

/// Proposes the start where there is nothing to search: no variable, or no constraint.
pub(crate) struct Start;

impl Subsolver for Start {
    fn name(&self) -> &'static str {
        "start"
    }

    fn applies(&self, state: &State) -> bool {
        state.problem().variables.is_empty() || state.problem().constraints.is_empty()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let problem = turn.state.problem();
        let relaxable = problem.changes.iter().flat_map(|change| &change.limits).copied();
        let candidate = Candidate::new(problem, problem.nearest(), relaxable);
        turn.state.propose(system, candidate, Place::First, turn.budget);
        Ok(0.0)
    }
}

/// Tries the hitting set, as a problem of only the variables that can then move.
#[derive(PartialEq)]
pub(crate) enum Trial {
    /// In a large model, the cheapest changes that intervals cannot rule out often spare a search.
    Opening,
    /// In the end they may be a solution that the search has missed.
    Closing,
}

impl Subsolver for Trial {
    fn name(&self) -> &'static str {
        "trial"
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        // Only a search of the whole can tell how many degrees of freedom a solution leaves its measurements.
        if state.is_settled() || problem.measurements() > 0 || state.is_closing != (*self == Self::Closing) {
            return false;
        }
        let Some(graph) = &problem.graph else { return false };
        if state.is_closing {
            let costs = state.conflicts().costs();
            let is_cheaper =
                |best: &Solution| costs.of(&state.hitting_set().changes) < costs.of(&best.changes());
            let has_choice = !problem.asks_only_for_feasibility();
            // A search of a large simulation has begun with no change, and that takes long to repeat.
            let is_repeat = problem.counts_moves
                && state.incumbent().is_some()
                && state.hitting_set().changes.is_empty()
                && problem.variables.len() >= LARGE
                && is_mostly_free(problem);
            return has_choice
                && !is_repeat
                && state.evidence != Some(SearchEnd::Conflicts)
                && state.incumbent().is_none_or(is_cheaper);
        }
        let size = problem.variables.len();
        !problem.is_repair() && size > SMALL && suits_parts(problem) && (size >= LARGE || graph.is_linear())
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let is_closing = *self == Self::Closing;
        let budget = turn.budget.share(if is_closing { 1.0 } else { OPENING_TIME });
        if !is_closing {
            turn.give_way(
                budget.work(PROOF_WORK + work_of_one_pass(turn.state.problem())),
                f64::INFINITY,
                &budget,
            );
        }
        let problem = turn.state.problem();
        let changes = if is_closing && turn.state.incumbent().is_none() {
            (0..problem.changes.len()).collect()
        } else {
            turn.state.hitting_set().changes.clone()
        };
        // With free variables and no change, that is where a search begins anyway.
        let is_free = |j: usize| problem.unchanged(j).is_some_and(|(low, high)| low < high);
        if turn.state.is_refuted()
            || (!is_closing && changes.is_empty() && (0..problem.variables.len()).any(is_free))
        {
            return Ok(0.0);
        }
        let (is_solved, mut work) = try_changes(turn, system, &changes, &budget);
        if is_solved && changes.len() <= FEW {
            for swapped in
                swaps(turn.state, &changes).take(budget.alternatives).take_while(|_| !budget.is_over())
            {
                work += try_changes(turn, system, &swapped, &budget).1;
            }
        }
        Ok(work)
    }
}

/// Whether a short search finds a solution that makes no other changes, and the work that this has taken.
fn try_changes(
    turn: &mut Turn<'_, '_>,
    system: &mut dyn System,
    changes: &Changes,
    budget: &Budget,
) -> (bool, Work) {
    let only = turn.state.verifier().edited(|statement| statement.allow_only(changes));
    let problem = only.problem();
    let mut x = problem.nearest();
    let mut relaxed = problem.changes.iter().flat_map(|change| &change.limits).copied().collect_vec();
    let variables = (0..x.len()).filter(|&j| problem.domain(j).0 < problem.domain(j).1).collect_vec();
    let mut work = 0.0;
    if !variables.is_empty() {
        let block = Block { rows: (0..problem.constraints.len()).collect(), variables };
        let part = only.part(block, &x, |k| problem.changes[k].cost);
        // Free variables all move at once, where counted ones would be added one by one.
        let free = part
            .verifier
            .edited(|statement| statement.variables.iter_mut().for_each(|variable| variable.is_free = true));
        let own = search_for_any(free, turn.settings, &budget.lighter(EFFORT));
        turn.state.counts.add(own.counts);
        work = own.total_work();
        let Some(found) = own.incumbent() else { return (false, work) };
        part.block().scatter(found.x(), &mut x);
        relaxed.retain(|limit| matches!(limit, Limit::Start(_)));
        relaxed.extend(found.relaxed().map(|limit| part.block().outer(limit)));
    }
    (propose_polished(turn.state, system, x, &relaxed, Place::Alternative, turn.budget), work)
}

/// Where every variable is free, and nothing is proved to need relaxing, it looks as `solve` does: by few moves.
pub(crate) struct Feasibility;

impl Subsolver for Feasibility {
    fn name(&self) -> &'static str {
        "feasibility"
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        let is_in_doubt = !state.is_settled() && state.conflicts().lower_bound() == 0.0;
        state.is_closing
            && is_in_doubt
            && state.evidence != Some(SearchEnd::Conflicts)
            && !problem.counts_moves
            && problem.graph.is_some()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let by_moves = turn.state.verifier().edited(|statement| {
            let is_free_of_charge = |change: &Change| {
                change.cost == 0.0 && change.limits.iter().all(|limit| limit.row().is_some())
            };
            statement.changes.retain(is_free_of_charge);
            statement.counts_moves = true;
            let moves =
                (0..statement.variables.len()).map(|j| Change { limits: vec![Limit::Start(j)], cost: 1.0 });
            statement.changes.extend(moves);
        });
        let own = search_for_any(
            by_moves,
            turn.settings,
            &turn.budget.share(FEASIBILITY_SHARE).lighter(FEASIBILITY_SHARE),
        );
        turn.state.counts.add(own.counts);
        if let Some(found) = own.incumbent() {
            let relaxed = found.relaxed().filter(|limit| limit.row().is_some()).collect_vec();
            propose_polished(turn.state, system, found.x().into(), &relaxed, Place::Alternative, turn.budget);
        }
        Ok(own.total_work())
    }
}
