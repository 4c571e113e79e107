//! Which changes to try next, for other solutions as cheap as the best: the hitting sets of that cost, the likeliest first.

use std::collections::{BTreeMap, BTreeSet};

use ggn_graph::{Changes, Problem};
use ggn_proof::{Costs, Work};
use itertools::Itertools;

use crate::{budget::Budget, ranking::prior_doubt, state::State};

/// So many times as many repairs are looked for as are listed, for the ranking to choose from.
const SURPLUS: usize = 3;
/// It gives up after so many sets in a row that are no solutions.
const STALL_LIMIT: usize = 100;
/// Sets of more changes are only varied in one change at a time.
const FEW: usize = 12;
/// What looking at one member of a conflict takes, and finding one set may.
const PER_MEMBER: Work = 20.0;
const SEARCH_WORK: Work = 2e8;

#[derive(Default)]
pub(crate) struct Alternatives {
    tried: BTreeSet<Changes>,
    /// The solutions at the last turn, and the turns since there was a new one.
    known: usize,
    stalled: usize,
    pub work: Work,
}

impl Alternatives {
    /// None if there are enough, or no more. In that case it notes whether all others are ruled out.
    pub fn next(&mut self, state: &mut State, budget: &Budget) -> Option<Changes> {
        let best = state.incumbent()?.changes();
        let count = state.solutions().len();
        let wanted =
            budget.alternatives.saturating_mul(if state.problem().is_repair() { SURPLUS } else { 1 });
        self.stalled = if count == self.known { self.stalled + 1 } else { 0 };
        if count > wanted || self.stalled > STALL_LIMIT || budget.is_over() {
            return None;
        }
        let is_first_turn = std::mem::replace(&mut self.known, count) == 0;
        let solved: BTreeSet<Changes> =
            state.solutions().iter().map(|found| found.solution.changes()).collect();
        self.tried.extend(solved.iter().cloned());

        // Several mistakes are best guessed all at once, and then one at a time.
        let swapped = if is_first_turn && best.len() <= FEW { None } else { self.swapped(state, &best) };
        if let Some(changes) = swapped {
            self.tried.insert(changes.clone());
            return Some(changes);
        }
        if best.len() > FEW {
            return None;
        }
        let found = self.likeliest(state, state.conflicts().costs().of(&best)).ok()?;
        let is_decided = |changes: &Changes| solved.contains(changes) || !state.admits(changes);
        state.has_all_alternatives = found.is_none() && self.tried.iter().all(is_decided);
        found
    }

    /// A hitting set that costs at most this much, and that has not been tried.
    pub fn likeliest(&mut self, state: &State, cost: u128) -> Result<Option<Changes>, OutOfWork> {
        let mut search = Search {
            problem: state.problem(),
            costs: state.conflicts().costs(),
            tried: &self.tried,
            made: Changes::new(),
            barred: BTreeSet::new(),
            work: 0.0,
        };
        let found = search.extend(&state.sets().map(Vec::as_slice).collect_vec(), cost);
        self.work += search.work;
        self.tried.extend(found.iter().flatten().cloned());
        found
    }

    fn swapped(&mut self, state: &State, best: &Changes) -> Option<Changes> {
        self.work += PER_MEMBER * state.sets().map(Vec::len).sum::<usize>() as f64;
        swaps(state, best).find(|changes| !self.tried.contains(changes) && state.admits(changes))
    }
}

/// Sets as cheap as the `changes` that each differ from them in one, the likeliest first.
pub(crate) fn swaps(state: &State, changes: &Changes) -> impl Iterator<Item = Changes> + use<> {
    let problem = state.problem();
    let cost = |k: usize| problem.changes[k].cost;
    // Only a change that is in every conflict that `out` alone hits can stand in for it.
    let mut substitutes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for set in state.sets() {
        if let Ok(&out) = set.iter().filter(|k| changes.contains(k)).exactly_one() {
            let others = substitutes.entry(out).or_insert_with(|| set.clone());
            others.retain(|&k| k != out && cost(k) == cost(out) && set.binary_search(&k).is_ok());
        }
    }
    let pairs = substitutes.into_iter().flat_map(|(out, others)| others.into_iter().map(move |k| (out, k)));
    let pairs = pairs.map(|(out, into)| (prior_doubt(problem, into) - prior_doubt(problem, out), out, into));
    let changes = changes.clone();
    pairs
        .sorted_by(|a, b| a.0.total_cmp(&b.0))
        .map(move |(_, out, into)| changes.iter().copied().filter(|&k| k != out).chain([into]).collect())
}

pub(crate) struct OutOfWork;

/// Depth first: each change of the shortest conflict that is still open is made in turn, and then barred.
struct Search<'a> {
    problem: &'a Problem,
    costs: &'a Costs,
    tried: &'a BTreeSet<Changes>,
    made: Changes,
    barred: BTreeSet<usize>,
    work: Work,
}

impl Search<'_> {
    /// With changes that hit the `open` sets, and cost no more than the `room`.
    fn extend(&mut self, open: &[&[usize]], room: u128) -> Result<Option<Changes>, OutOfWork> {
        let Some(shortest) = open.iter().min_by_key(|set| set.len()) else {
            return Ok(Some(self.made.clone()).filter(|made| !self.tried.contains(made)));
        };
        if room == 0 || self.packing_bound(open) > room {
            return Ok(None);
        }
        let choices = shortest.iter().filter(|&&k| !self.barred.contains(&k) && self.costs.of_one(k) <= room);
        let choices = choices.map(|&k| (prior_doubt(self.problem, k), k));
        let choices = choices.sorted_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, k)| k).collect_vec();
        for &k in &choices {
            self.work += PER_MEMBER * open.len() as f64;
            if self.work > SEARCH_WORK {
                return Err(OutOfWork);
            }
            let rest = open.iter().copied().filter(|set| set.binary_search(&k).is_err()).collect_vec();
            self.made.insert(k);
            if let Some(found) = self.extend(&rest, room - self.costs.of_one(k))? {
                return Ok(Some(found));
            }
            self.made.remove(&k);
            self.barred.insert(k);
        }
        choices.iter().for_each(|k| _ = self.barred.remove(k));
        Ok(None)
    }

    /// Sets that share no change each take one of their own.
    fn packing_bound(&mut self, open: &[&[usize]]) -> u128 {
        let mut taken = BTreeSet::new();
        let mut bound = 0;
        for set in open.iter().sorted_by_key(|set| set.len()) {
            self.work += PER_MEMBER * set.len() as f64;
            if !set.iter().any(|k| taken.contains(k)) {
                taken.extend(set.iter().copied());
                bound += set.iter().map(|&k| self.costs.of_one(k)).min().unwrap_or(0);
            }
        }
        bound
    }
}
