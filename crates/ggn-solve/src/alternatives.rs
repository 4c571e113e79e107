//! Which changes to try next, for other solutions as cheap as the best: the hitting sets of that cost, the likeliest first.

use std::collections::{BTreeMap, BTreeSet};

use ggn_graph::Changes;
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
const SEARCH_WORK: Work = 2e7;

#[derive(Default)]
pub(crate) struct Alternatives {
    tried: BTreeSet<Changes>,
    /// The [prior doubt](prior_doubt) of each change.
    doubts: Vec<f64>,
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
        self.known = count;
        let solved: BTreeSet<Changes> =
            state.solutions().iter().map(|found| found.solution.changes()).collect();
        self.tried.extend(solved.iter().cloned());
        if best.len() > FEW {
            return self.swapped(state, &best);
        }
        let Ok(found) = self.likeliest(state, state.conflicts().costs().of(&best)) else {
            return self.swapped(state, &best);
        };
        let is_decided = |changes: &Changes| solved.contains(changes) || !state.admits(changes);
        state.has_all_alternatives = found.is_none() && self.tried.iter().all(is_decided);
        found
    }

    /// Of the hitting sets that cost at most this much and have not been tried, the one with the least doubt.
    pub fn likeliest(&mut self, state: &State, cost: u128) -> Result<Option<Changes>, OutOfWork> {
        let problem = state.problem();
        if self.doubts.is_empty() {
            self.doubts = (0..problem.changes.len()).map(|k| prior_doubt(problem, k)).collect();
        }
        let mut search = Search {
            doubts: &self.doubts,
            costs: state.conflicts().costs(),
            tried: &self.tried,
            made: Changes::new(),
            is_barred: vec![false; problem.changes.len()],
            best: None,
            work: 0.0,
        };
        let outcome = search.extend(&state.sets().map(Vec::as_slice).collect_vec(), cost, 0.0);
        self.work += search.work;
        let Some((_, found)) = search.best else { return outcome.map(|()| None) };
        self.tried.insert(found.clone());
        Ok(Some(found))
    }

    fn swapped(&mut self, state: &State, best: &Changes) -> Option<Changes> {
        self.work += PER_MEMBER * state.sets().map(Vec::len).sum::<usize>() as f64;
        let found =
            swaps(state, best).find(|changes| !self.tried.contains(changes) && state.admits(changes))?;
        self.tried.insert(found.clone());
        Some(found)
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

/// Branch and bound: each change of the shortest conflict that is still open is made in turn, and then barred.
struct Search<'a> {
    doubts: &'a [f64],
    costs: &'a Costs,
    tried: &'a BTreeSet<Changes>,
    made: Changes,
    is_barred: Vec<bool>,
    /// With its doubt.
    best: Option<(f64, Changes)>,
    work: Work,
}

impl Search<'_> {
    /// With changes that hit the `open` sets, and cost no more than the `room`. Those made have this `doubt`.
    fn extend(&mut self, open: &[&[usize]], room: u128, doubt: f64) -> Result<(), OutOfWork> {
        let Some(shortest) = open.iter().min_by_key(|set| set.len()) else {
            if self.would_be_best(doubt) && !self.tried.contains(&self.made) {
                self.best = Some((doubt, self.made.clone()));
            }
            return Ok(());
        };
        if room == 0 {
            return Ok(());
        }
        let (least_cost, doubt_of_others) = self.packing_bounds(open);
        if least_cost > room {
            return Ok(());
        }
        let choices =
            shortest.iter().copied().filter(|&k| !self.is_barred[k] && self.costs.of_one(k) <= room);
        let choices = choices.sorted_by(|&a, &b| self.doubts[a].total_cmp(&self.doubts[b])).collect_vec();
        for &k in &choices {
            if !self.would_be_best(doubt + self.doubts[k] + doubt_of_others) {
                break;
            }
            self.work += PER_MEMBER * open.len() as f64;
            if self.work > SEARCH_WORK {
                return Err(OutOfWork);
            }
            let rest = open.iter().copied().filter(|set| set.binary_search(&k).is_err()).collect_vec();
            self.made.insert(k);
            self.extend(&rest, room - self.costs.of_one(k), doubt + self.doubts[k])?;
            self.made.remove(&k);
            self.is_barred[k] = true;
        }
        choices.into_iter().for_each(|k| self.is_barred[k] = false);
        Ok(())
    }

    fn would_be_best(&self, doubt: f64) -> bool {
        self.best.as_ref().is_none_or(|(least, _)| doubt < *least)
    }

    /// Sets that share no change each take one of their own. That costs at least so much, and all but the shortest add at
    /// least this doubt.
    fn packing_bounds(&mut self, open: &[&[usize]]) -> (u128, f64) {
        let mut is_taken = vec![false; self.doubts.len()];
        let mut cost = 0;
        let mut doubt = 0.0;
        self.work += (is_taken.len() / 16) as f64;
        for (place, set) in open.iter().sorted_by_key(|set| set.len()).enumerate() {
            let shared = set.iter().position(|&k| is_taken[k]);
            self.work += PER_MEMBER * shared.unwrap_or(set.len()) as f64;
            if shared.is_none() {
                set.iter().for_each(|&k| is_taken[k] = true);
                cost += set.iter().map(|&k| self.costs.of_one(k)).min().unwrap_or(0);
                let least = set.iter().map(|&k| self.doubts[k]).reduce(f64::min);
                doubt += least.filter(|_| place > 0).unwrap_or(0.0);
            }
        }
        (cost, doubt)
    }
}
