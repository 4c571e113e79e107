//! Completes the hitting set to a solution: each conflict that a tree finds adds one of its
//! changes, until a tree finds a point. The conflicts raise the lower bound, and the points lower the cost.

use ggn_core::{Error, SearchEnd, System};
use ggn_graph::Changes;
use ggn_proof::{Solution, Work};
use itertools::Itertools;

use super::{intervals::work_of_one_pass, refuter::Refuter};
use crate::{
    alternatives::Alternatives,
    budget::Budget,
    driver::{Subsolver, Turn},
    state::State,
};

/// What one set of changes gets at first. That grows by this factor whenever it is not enough for the hitting set.
const FIRST_WORK: Work = 2e8;
const GROWTH: f64 = 4.0;
/// What finding the hitting set may take.
const HITTING_SET_WORK: Work = 1e8;
/// The share of the time. The rest is for the least amounts or, without a proof, for a small conflict.
const TIME: f64 = 0.85;
const FEASIBILITY_TIME: f64 = 0.7;
/// After a search it runs if there are at most so many variables, or so many changes between the incumbent and the
/// hitting set.
const SMALL: usize = 100;
const NEAR: usize = 3;
/// An incumbent with more changes is not pruned, and gets no alternatives.
const FEW: usize = 40;

pub(crate) struct Completion {
    refuter: Option<Refuter>,
    /// All that it may take, before the effort scales that.
    most_work: Work,
    per_attempt: Work,
    /// What the hitting sets have taken of that.
    hitting_set_work: Work,
    budget: Option<Budget>,
    /// The changes of the last incumbent that it has pruned.
    pruned: Changes,
    is_done: bool,
    waits_for_end: bool,
}

impl Completion {
    pub fn with(most_work: Work) -> Self {
        Self {
            refuter: None,
            most_work,
            per_attempt: FIRST_WORK,
            hitting_set_work: 0.0,
            budget: None,
            pruned: Changes::new(),
            is_done: false,
            waits_for_end: false,
        }
    }

    /// One that follows a search in real numbers, where it has a chance to prove that least.
    pub fn closing(most_work: Work) -> Self {
        Self { waits_for_end: true, ..Self::with(most_work) }
    }
}

impl Subsolver for Completion {
    fn name(&self) -> &'static str {
        "tree"
    }

    fn applies(&self, state: &State) -> bool {
        if self.is_done || self.refuter.is_some() {
            return !self.is_done;
        }
        let is_near = |best: &Solution| {
            state.problem().variables.len() <= SMALL
                || best.changes().len() <= state.hitting_set().changes.len() + NEAR
        };
        let is_due =
            state.is_closing && !state.verifier().is_linear() && state.incumbent().is_some_and(is_near);
        state.problem().graph.is_some() && !state.is_settled() && (is_due || !self.waits_for_end)
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let pass = work_of_one_pass(turn.state.problem());
        let is_yes_or_no = turn.state.problem().asks_only_for_feasibility();
        let time = if is_yes_or_no { FEASIBILITY_TIME } else { TIME };
        let budget = self.budget.get_or_insert_with(|| turn.budget.share(time)).clone();
        let Some(mut refuter) = self.refuter.take().or_else(|| Refuter::new(turn)) else {
            self.is_done = true;
            return Ok(0.0);
        };
        let before = refuter.work();
        self.hitting_set_work += turn.state.hitting_set().work;
        // A large problem gets as many attempts as a small one. After a search, whose answer is waiting, it is sure of one only.
        let of_large = if self.waits_for_end { pass } else { self.most_work * pass / FIRST_WORK };
        let end = budget.work(self.most_work.max(of_large)) - self.hitting_set_work;
        turn.within(&budget, |turn| {
            let per_attempt = budget.work(self.per_attempt) + pass;
            let mut round = Round { refuter: &mut refuter, turn, system, per_attempt, end };
            let best = round.turn.state.incumbent().map(Solution::changes);
            if round.turn.state.is_settled() {
                round.list_alternatives();
                self.is_done = true;
            } else if let Some(best) = best.filter(|best| *best != self.pruned && best.len() <= FEW) {
                round.prune(&best);
                self.pruned = round.turn.state.incumbent().map_or(best, Solution::changes);
            } else if !round.has_choice() {
                self.is_done = true;
            } else if !round.complete() {
                // A tree that has stopped short of its work cannot use more.
                if round.refuter.work() - before > 0.5 * per_attempt {
                    self.per_attempt *= GROWTH;
                } else {
                    self.is_done = !round.pass_over();
                }
            }
        });
        if budget.is_over() && !turn.state.is_settled() && !self.waits_for_end {
            // A conflict is still worth looking for.
            turn.state.evidence = if is_yes_or_no { Some(SearchEnd::Budget) } else { budget.ending() };
        }
        self.is_done |= refuter.work() >= end || budget.is_over();
        if self.is_done {
            turn.state.forget_conjectures();
        }
        let work = refuter.work() - before;
        self.refuter = Some(refuter);
        Ok(work)
    }

    fn hitting_set_work(&self, _: &State) -> Work {
        HITTING_SET_WORK
    }
}

struct Round<'a, 'b, 's> {
    refuter: &'a mut Refuter,
    turn: &'a mut Turn<'b, 's>,
    system: &'a mut dyn System,
    per_attempt: Work,
    end: Work,
}

impl Round<'_, '_, '_> {
    fn attempt(&mut self, made: &Changes, work: Work) -> bool {
        let limit = self.end.min(self.refuter.work() + work);
        self.refuter.attempt(self.turn, self.system, made, limit)
    }

    /// Whether the hitting set is cheaper than the incumbent.
    fn has_choice(&self) -> bool {
        let state = &*self.turn.state;
        let costs = state.conflicts().costs();
        state
            .incumbent()
            .is_none_or(|best| costs.of(&state.hitting_set().changes) < costs.of(&best.changes()))
    }

    /// Goes on as if the hitting set were refuted, since another may still be a solution. False if there is no other.
    fn pass_over(&mut self) -> bool {
        let state = &mut *self.turn.state;
        let changes = state.hitting_set().changes.clone();
        state.pass_over(&changes) && !state.problem().asks_only_for_feasibility()
    }

    /// False if it has brought neither a conflict nor a solution.
    fn complete(&mut self) -> bool {
        let state = &*self.turn.state;
        let known = state.conflicts().all().len();
        let mut made = state.changes_to_try(false);
        let before = state.incumbent().map(Solution::changes);
        let mut work = self.per_attempt;
        while !self.attempt(&made, work) && hit_new_conflicts(self.turn.state, &mut made) {
            let costs = self.turn.state.conflicts().costs();
            if before.as_ref().is_some_and(|best| costs.of(&made) >= costs.of(best)) {
                break;
            }
            work = work.min(self.turn.budget.work(FIRST_WORK) + work_of_one_pass(self.turn.state.problem()));
        }
        self.turn.state.conflicts().all().len() > known
            || self.turn.state.incumbent().map(Solution::changes) != before
    }

    /// Tries to do without each of these changes. One that is needed yields a conflict that the others do not hit.
    fn prune(&mut self, best: &Changes) {
        let work = self.per_attempt / best.len().max(4) as f64 + work_of_one_pass(self.turn.state.problem());
        for k in best {
            let Some(mut rest) = self.turn.state.incumbent().map(Solution::changes) else { return };
            if rest.remove(k) && self.turn.state.admits(&rest) {
                self.attempt(&rest, work);
            }
        }
    }

    fn list_alternatives(&mut self) {
        let pass = work_of_one_pass(self.turn.state.problem());
        self.end = self.end.min(1.25 * self.refuter.work() + self.turn.budget.work(FIRST_WORK) / 4.0);
        let mut alternatives = Alternatives::default();
        while self.refuter.work() + alternatives.work < self.end
            && let Some(changes) = alternatives.next(self.turn.state, self.turn.budget)
        {
            self.attempt(&changes, self.per_attempt / 4.0 + pass);
        }
    }
}

/// Adds a change of each conflict that has none `made`: the one that is in the most conflicts, for its cost. False if there
/// is no such conflict, or one has no change.
fn hit_new_conflicts(state: &State, made: &mut Changes) -> bool {
    let sets = state.conflicts().sets();
    let counts = sets.iter().flatten().counts();
    let known = made.len();
    for set in sets {
        if !set.iter().any(|k| made.contains(k)) {
            let merit = |k: &usize| counts[k] as f64 / state.problem().changes[*k].cost;
            let Some(&k) = set.iter().min_by(|a, b| merit(b).total_cmp(&merit(a))) else { return false };
            made.insert(k);
        }
    }
    made.len() > known
}
