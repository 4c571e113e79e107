//! Puts the blocks' solutions and conflicts together, and has the whole verified.

use ggn_core::{SearchEnd, System};
use ggn_graph::{Block, Limit};
use ggn_proof::{NARROWING, Solution, Work};
use itertools::Itertools;

use crate::{
    blocks::Solved,
    budget::Budget,
    polish::propose_polished,
    presolve::Reduction,
    state::{Candidate, NearMiss, Place, State},
};

/// What verifying the alternatives may take.
const ALTERNATIVES_WORK: Work = 6e8;
/// What the hitting set of the whole may take, besides what those of the blocks have.
const HITTING_SET_WORK: Work = 4e7;

/// Whether some conflict of a block is none of the whole. None if every block has a solution, and yet the whole has not.
pub(crate) fn postsolve(
    state: &mut State,
    system: &mut dyn System,
    reduction: &Reduction,
    solved: &[Solved],
    budget: &Budget,
) -> Option<bool> {
    let is_proof_lost = adopt_conflicts(state, solved, budget);
    let endings = solved.iter().map(|block| ending(&block.state, budget));
    let unreached = budget.ending().filter(|_| solved.len() < reduction.blocks.len());
    state.evidence = endings.chain(unreached).max_by_key(|&end| doubt(end));
    solved.iter().for_each(|block| state.add_work(&block.state));
    state.begin_turn("postsolve").steps += 1;

    let mut x = reduction.x.clone();
    let mut relaxed = reduction.relaxed.clone();
    for Solved { part, state: own } in solved {
        match (own.incumbent(), &own.near_miss) {
            (Some(best), _) => put(best, part.block(), &mut x, &mut relaxed),
            (None, Some(NearMiss { candidate, .. })) => {
                part.block().scatter(&candidate.x, &mut x);
                relaxed.extend(candidate.relaxed.iter().map(|&i| part.block().outer(Limit::Constraint(i))));
            }
            (None, None) => {}
        }
    }
    let failed = solved.iter().find(|block| block.state.incumbent().is_none());
    if failed.is_some() || solved.len() < reduction.blocks.len() {
        let relaxed = relaxed.into_iter().filter_map(Limit::row).sorted().collect();
        let candidate = Candidate { x, relaxed, ..Candidate::default() };
        let near_miss = failed.and_then(|block| block.state.near_miss.clone());
        let near_miss = near_miss.unwrap_or_else(|| NearMiss::at_start(state, budget));
        state.near_miss = Some(NearMiss { candidate, runaway: None, ..near_miss });
        return Some(is_proof_lost);
    }
    if !propose_polished(state, system, x.clone(), &relaxed, Place::First, budget) {
        state.evidence = None;
        return None;
    }

    let work = NARROWING * state.problem().graph.as_ref()?.nodes().len() as f64;
    let most = budget.alternatives.min((budget.work(ALTERNATIVES_WORK) / work) as usize);
    let others = combinations(solved, most + 1);
    for other in others.iter().take(most).take_while(|_| !budget.is_overdue()) {
        let mut x = x.clone();
        let mut relaxed = relaxed.clone();
        for &(b, place) in other {
            let block = solved[b].part.block();
            relaxed.retain(|&limit| block.inner(limit).is_none());
            put(&solved[b].state.solutions()[place].solution, block, &mut x, &mut relaxed);
        }
        propose_polished(state, system, x, &relaxed, Place::Alternative, budget);
    }
    let is_complete = |Solved { state, .. }: &Solved| state.has_all_alternatives || state.changes_nothing();
    state.has_all_alternatives = state.solutions().len() > others.len() && solved.iter().all(is_complete);
    Some(is_proof_lost)
}

/// At most so many ways to take other solutions than the best, as (block, its solution). The nearest come first.
fn combinations(solved: &[Solved], most: usize) -> Vec<Vec<(usize, usize)>> {
    let mut ways = vec![Vec::new()];
    for (b, block) in solved.iter().enumerate().rev() {
        let further = ways.iter().cartesian_product(1..block.state.solutions().len());
        let further = further.map(|(way, place)| [&way[..], &[(b, place)]].concat()).collect_vec();
        ways.extend(further);
        ways.sort_by_key(|way| (way.len(), way.iter().map(|&(_, place)| place).sum::<usize>()));
        ways.truncate(most.saturating_add(1));
    }
    ways.split_off(1)
}

fn put(solution: &Solution, block: &Block, x: &mut [f64], relaxed: &mut Vec<Limit>) {
    block.scatter(solution.x(), x);
    relaxed.extend(solution.relaxed().map(|limit| block.outer(limit)));
}

/// False if all carry over as they are. Those that rest on an implied value do not.
fn adopt_conflicts(state: &mut State, solved: &[Solved], budget: &Budget) -> bool {
    let mut is_proof_lost = false;
    let mut adopted = Vec::new();
    let mut work = HITTING_SET_WORK;
    for Solved { part, state: own } in solved {
        for conflict in own.conflicts().all() {
            let of_whole = part.conflict_of_whole(conflict);
            is_proof_lost |=
                of_whole.as_ref().is_none_or(|whole| whole.changes().len() > conflict.changes().len());
            adopted.extend(of_whole);
        }
        work += 2.0 * own.hitting_set().work;
    }
    state.add_conflicts(adopted);
    state.update_hitting_set(work, budget);
    is_proof_lost
}

/// A block's proof is only evidence for the whole, until its conflicts prove as much there.
fn ending(state: &State, budget: &Budget) -> SearchEnd {
    if state.is_settled() && !state.is_refuted() {
        return SearchEnd::Conflicts;
    }
    state.evidence.or(budget.ending()).unwrap_or(SearchEnd::Budget)
}

/// The whole ends as its most doubtful block does.
fn doubt(end: SearchEnd) -> u8 {
    match end {
        SearchEnd::Conflicts => 1,
        SearchEnd::SmallerSupportsTried => 2,
        SearchEnd::BelowRank => 3,
        SearchEnd::TimeLimit => 5,
        SearchEnd::Interrupted => 6,
        _ => 4,
    }
}
