//! Tries the hitting set of a linear problem by the elastic program. That gives a solution, or else conflicts that the
//! set does not hit. They are conjectures at first, and only those that the lower bound needs are proved.

use std::{collections::BTreeSet, sync::Arc};

use ggn_core::{Error, SearchEnd, System};
use ggn_graph::{Changes, Limit};
use ggn_proof::{Solution, Work};
use itertools::Itertools;

use super::{
    program::{Optimum, Program},
    ray::Ray,
    rows::linear_rows,
};
use crate::{
    alternatives::Alternatives,
    budget::Budget,
    driver::{Subsolver, Turn},
    polish::{polished, propose_polished},
    shrink::{Outcome, shrink},
    state::{Candidate, Place, State},
};

/// The work of finding one hitting set. Where it needs more, the conflicts are too tangled to give a bound.
const HITTING_SET_WORK: Work = 2e8;
/// What proving the conjectures may take.
const PROOF_WORK: Work = 4e9;
/// The share of the time that is left for the rounds, then for the least amounts, and then for the proofs.
const ROUNDS_TIME: f64 = 0.8;
const LEAST_TIME: f64 = 0.6;
const PROOF_TIME: f64 = 0.8;
/// With more changes violated than this, they are not made one at a time.
const MANY: usize = 32;
/// Its ε is the slack that one in so many stays below.
const QUANTILE: usize = 4;
/// Reweighting ends after so many solves in a row that violate no fewer.
const REWEIGHTINGS: usize = 2;
/// Rounds in a row that may bring neither a cheaper solution nor a higher bound.
const STALL_LIMIT: usize = 50;
/// Listing alternatives may take this share of the work that went before it, and that much more. Those of a repair are
/// worth most, since any of them may be the mistake.
const LISTING_WORK: (f64, Work) = (0.25, 4e6);
const REPAIRS_WORK: (f64, Work) = (1.0, 3e9);

#[derive(Default)]
pub(crate) struct Elastic {
    phase: Phase,
    program: Option<Program>,
    /// Of the conjectures, with their changes.
    rays: Vec<(Ray, Changes)>,
    /// The changes of the solutions whose amounts it has made the least.
    lessened: BTreeSet<Changes>,
}

#[derive(Default)]
enum Phase {
    #[default]
    Waiting,
    /// With the least gap between the incumbent and the hitting set so far, and the rounds since then.
    Rounds {
        budget: Budget,
        gap: u128,
        stalled: usize,
    },
    Proofs {
        budget: Budget,
        work_left: Work,
    },
    Done,
}

impl Subsolver for Elastic {
    fn name(&self) -> &'static str {
        "elastic"
    }

    fn applies(&self, state: &State) -> bool {
        let has_more = match self.phase {
            Phase::Waiting => !state.is_settled(),
            Phase::Rounds { .. } | Phase::Proofs { .. } => true,
            Phase::Done => false,
        };
        state.verifier().is_linear()
            && state.problem().is_separable()
            && (has_more || next_to_lessen(state, &self.lessened).is_some())
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let Turn { state, budget, .. } = turn;
        let mut program = self.program.take().unwrap_or_else(|| {
            let problem = state.problem();
            Program::new(
                problem.graph.as_ref().map(linear_rows).unwrap_or_default(),
                Arc::new(problem.clone()),
            )
        });
        let before = program.work();
        let mut round = Round {
            program: &mut program,
            state,
            rays: &mut self.rays,
            lessened: &mut self.lessened,
            budget,
            best: None,
        };
        let mut work = 0.0;
        self.phase = match std::mem::take(&mut self.phase) {
            Phase::Waiting if !round.state.is_settled() => {
                Phase::Rounds { budget: budget.share(ROUNDS_TIME), gap: u128::MAX, stalled: 0 }
            }
            Phase::Rounds { budget: own, gap, stalled } => {
                let left = round.gap();
                let stalled = if left < Some(gap) { 0 } else { stalled + 1 };
                if left.is_some()
                    && stalled < STALL_LIMIT
                    && (Round { budget: &own, ..round.again() }).run(system, budget)
                {
                    Phase::Rounds { budget: own, gap: left.unwrap_or(gap).min(gap), stalled }
                } else {
                    Round { budget: &budget.share(LEAST_TIME), ..round }.finish(system);
                    Phase::Proofs { budget: budget.share(PROOF_TIME), work_left: budget.work(PROOF_WORK) }
                }
            }
            Phase::Proofs { budget, work_left } => {
                let spent = Round { budget: &budget, ..round }.prove(work_left);
                work = spent.unwrap_or(0.0);
                spent.map_or(Phase::Done, |spent| Phase::Proofs { budget, work_left: work_left - spent })
            }
            Phase::Waiting | Phase::Done => {
                if let Some(changes) = next_to_lessen(round.state, round.lessened) {
                    round.propose_least(system, &changes);
                }
                Phase::Done
            }
        };
        work += program.work() - before;
        program.rays.clear();
        state.has_outgrown_engine |= program.has_run_out;
        self.program = Some(program);
        Ok(work)
    }

    fn hitting_set_work(&self, _: &State) -> Work {
        HITTING_SET_WORK
    }
}

/// Those of a solution that another finder has found. If it moves counted variables, it is theirs that are to be short.
fn next_to_lessen(state: &State, lessened: &BTreeSet<Changes>) -> Option<Changes> {
    let is_repair = state.problem().is_repair();
    let only_breaks =
        |solution: &&Solution| is_repair || solution.relaxed().all(|limit| !matches!(limit, Limit::Start(_)));
    let solutions = state.solutions().iter().map(|found| &found.solution).filter(only_breaks);
    solutions.map(Solution::changes).find(|changes| !changes.is_empty() && !lessened.contains(changes))
}

/// One step's work with the program.
struct Round<'a> {
    program: &'a mut Program,
    state: &'a mut State,
    rays: &'a mut Vec<(Ray, Changes)>,
    lessened: &'a mut BTreeSet<Changes>,
    budget: &'a Budget,
    /// The cheapest changes so far that the program can do with, and its point.
    best: Option<(Changes, Vec<f64>)>,
}

impl Round<'_> {
    fn again(&mut self) -> Round<'_> {
        Round {
            program: self.program,
            state: self.state,
            rays: self.rays,
            lessened: self.lessened,
            budget: self.budget,
            best: None,
        }
    }

    /// The solution with these changes and the least amounts, unless it has been looked for. False if none is new.
    fn propose_least(&mut self, system: &mut dyn System, changes: &Changes) -> bool {
        if changes.is_empty() || !self.lessened.insert(changes.clone()) {
            return false;
        }
        let Some((x, relaxed)) = self.program.least(changes, self.budget) else { return false };
        propose_polished(self.state, system, x, &relaxed, Place::Same, self.budget)
    }

    fn cost(&self, changes: &Changes) -> u128 {
        self.state.conflicts().costs().of(changes)
    }

    /// How much dearer the incumbent is than the hitting set. None if it is not, or if that set is not the cheapest.
    fn gap(&self) -> Option<u128> {
        let hitting_set = self.state.hitting_set();
        let Some(best) = self.state.incumbent().map(Solution::changes) else { return Some(u128::MAX - 1) };
        let is_open = !self.state.is_as_cheap_as_hitting_set(&best);
        let is_exact = self.rays.is_empty() || self.state.is_as_cheap_as_hitting_set(&hitting_set.changes);
        (is_open && is_exact).then(|| self.cost(&best).saturating_sub(hitting_set.bound))
    }

    /// Completes the hitting set to a solution, and prunes that. False if no further round can do more.
    fn run(mut self, system: &mut dyn System, whole: &Budget) -> bool {
        let known = self.rays.len();
        let changes = self.completed(self.state.hitting_set().changes.clone());
        let is_cheapest =
            self.best.as_ref().is_some_and(|(best, _)| self.state.is_as_cheap_as_hitting_set(best));
        let has_finished = changes.is_some_and(|changes| is_cheapest || self.prune(changes));
        let incumbent = self.state.incumbent().map(|best| self.cost(&best.changes()));
        if let Some((changes, x)) = self.best.take()
            && incumbent.is_none_or(|cost| self.cost(&changes) < cost)
            && !(is_cheapest && self.propose_least(system, &changes))
        {
            let (x, mut relaxed) = self.program.point(&x, &changes, whole);
            // What the simplex takes for its rounding may be a real miss, and then has to be relaxed too.
            let found = polished(self.state, system, x.clone(), &relaxed, whole).or_else(|| {
                let problem = self.state.problem();
                let rows = (0..problem.constraints.len()).map(Limit::Constraint);
                relaxed.extend(rows.filter(|&row| problem.change_of(row).is_some()));
                self.state.verify(system, Candidate::new(problem, x, relaxed), whole).ok()
            });
            found.into_iter().for_each(|found| self.state.keep(found, Place::Alternative));
        }
        has_finished && self.rays.len() > known
    }

    /// Makes the incumbent's amounts the least, and lists alternatives.
    fn finish(mut self, system: &mut dyn System) {
        if let Some(best) = self.state.incumbent().map(Solution::changes) {
            if self.state.is_as_cheap_as_hitting_set(&best) {
                self.state.evidence = Some(SearchEnd::Conflicts);
            }
            self.propose_least(system, &best);
            let (share, more) = if self.state.problem().is_repair() { REPAIRS_WORK } else { LISTING_WORK };
            let allowed = (1.0 + share) * self.program.work() + self.budget.work(more);
            let mut alternatives = Alternatives::default();
            while self.program.work() + alternatives.work < allowed
                && let Some(changes) = alternatives.next(self.state, self.budget)
            {
                let Some(optimum) = self.attempt(&changes) else { break };
                if optimum.violated.is_empty() {
                    self.propose_least(system, &changes);
                }
            }
        }
        self.state.forget_conjectures();
        self.rays.sort_by_key(|(ray, _)| ray.limits().count());
    }

    /// Proves short rays that the hitting set does not hit, and that share no change. Returns what that took, or None
    /// if nothing is left to prove.
    fn prove(self, work_left: Work) -> Option<Work> {
        if self.state.is_settled() || self.state.incumbent().is_none() {
            return None;
        }
        let mut taken = self.state.hitting_set().changes.clone();
        let known = self.rays.len();
        let mut work = 0.0;
        self.rays.retain(|(ray, changes)| {
            if !changes.is_disjoint(&taken) || work >= work_left || self.budget.is_over() {
                return true;
            }
            let (is_proved, spent) = ray.prove(self.state, self.budget);
            work += spent;
            taken.extend(changes.iter().filter(|_| is_proved));
            false
        });
        (self.rays.len() < known).then_some(work)
    }

    /// Adds changes until the program can do with them: each time the one that gives way furthest, for its cost.
    fn completed(&mut self, mut made: Changes) -> Option<Changes> {
        loop {
            let known = self.rays.len();
            let violated = self.attempt(&made)?.violated;
            // Each ray on the way has raised the bound, and that may be all that the violated ones cost.
            if self.rays.len() > known + 1 || known == 0 {
                self.state.update_hitting_set(HITTING_SET_WORK, self.budget);
            }
            let all = with_violated(&made, &violated);
            if violated.len() <= 1 || self.state.is_as_cheap_as_hitting_set(&all) {
                return Some(all);
            }
            if violated.len() > MANY {
                return self.reweighted(&made, violated);
            }
            let cost = |k: usize| self.state.problem().changes[k].cost;
            let furthest =
                violated.into_iter().max_by(|a, b| (a.1 * cost(b.0)).total_cmp(&(b.1 * cost(a.0))));
            made.insert(furthest?.0);
        }
    }

    /// Reweighted ℓ1: each change is penalized by its cost over (its last slack + ε), which tends to the cost of those
    /// that give way at all. Returns the cheapest changes on the way.
    fn reweighted(&mut self, made: &Changes, mut violated: Vec<(usize, f64)>) -> Option<Changes> {
        let costs = self.state.problem().changes.iter().map(|change| change.cost).collect_vec();
        let dearest = costs.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut best = with_violated(made, &violated);
        let mut stalled = 0;
        self.program.open_all();
        while stalled < REWEIGHTINGS && !violated.is_empty() {
            let slacks = violated.iter().map(|&(_, slack)| slack);
            let epsilon = slacks.sorted_by(f64::total_cmp).nth(violated.len() / QUANTILE)?;
            let mut penalties = costs.iter().map(|cost| (cost / dearest).max(1e-3)).collect_vec();
            violated.iter().for_each(|&(k, slack)| penalties[k] *= (epsilon / (slack + epsilon)).max(1e-4));
            made.iter().for_each(|&k| penalties[k] = 0.0);
            let optimum = self.program.penalized(&|k, _| penalties[k], self.budget)?;
            self.program.rays.clear();
            self.offer(made, &optimum);
            violated = optimum.violated;
            stalled += 1;
            if self.cost(&with_violated(made, &violated)) < self.cost(&best) {
                best = with_violated(made, &violated);
                stalled = 0;
            }
        }
        Some(best)
    }

    /// Takes back each change that the others make needless. One that is needed yields a small conflict. False if the
    /// program gives up.
    fn prune(&mut self, changes: Changes) -> bool {
        let mut has_finished = true;
        shrink(Vec::from_iter(changes), 1, |rest, _| {
            let made = rest.iter().copied().collect();
            if !self.state.admits(&made) {
                return Outcome::Loses;
            }
            match self.attempt(&made) {
                Some(optimum) if optimum.violated.is_empty() => Outcome::Keeps(rest.into()),
                Some(_) => Outcome::Loses,
                None => {
                    has_finished = false;
                    Outcome::Stop
                }
            }
        });
        has_finished
    }

    /// Notes the conflict that these changes leave, and the solution that the violated ones make of them.
    fn attempt(&mut self, made: &Changes) -> Option<Optimum> {
        // A ray of another solve may well run through these changes.
        self.program.rays.clear();
        let optimum = self.program.with(made, self.budget);
        for ray in std::mem::take(&mut self.program.rays) {
            let changes = ray.changes(self.state.problem());
            self.state.conjecture(changes.difference(made).copied().collect());
            self.rays.push((ray, changes));
        }
        let optimum = optimum?;
        self.offer(made, &optimum);
        Some(optimum)
    }

    fn offer(&mut self, made: &Changes, optimum: &Optimum) {
        let changes = with_violated(made, &optimum.violated);
        if self.best.as_ref().is_none_or(|(best, _)| self.cost(&changes) < self.cost(best)) {
            self.best = Some((changes, optimum.x.clone()));
        }
    }
}

fn with_violated(made: &Changes, violated: &[(usize, f64)]) -> Changes {
    made.iter().copied().chain(violated.iter().map(|&(k, _)| k)).collect()
}
