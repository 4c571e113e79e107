//! Why a model has no solution: a small set of constraints and bounds that cannot hold together.

mod by_engine;
mod least_miss;
mod reason;
mod whole_numbers;

use std::collections::BTreeMap;

use ggn_core::SearchEnd;
use ggn_graph::Limit;
use ggn_model::Model;
use ggn_proof::{Conflict, Side, Verifier, Work};
use itertools::Itertools;

use crate::{
    budget::{Budget, Settings},
    driver::Subsolver,
    linear::{Circuit, ShortCircuit, length},
    pipeline,
    shrink::{Outcome, shrink},
    state::State,
};

/// What all tests may take in making a conflict smaller, and what each counts for at least.
const FILTER_WORK: Work = 1.5e10;
const WORK_PER_TEST: Work = 3e6;
/// The share of the effort for each. In a proved conflict every member first gets a quick test, since one that is hard to
/// decide is often easy once others are gone. A few that are left in doubt get a long one.
const TEST_EFFORT: f64 = 0.1;
const QUICK_EFFORT: f64 = 0.005;
const LONG_EFFORT: f64 = 0.5;
const FEW: usize = 3;
/// The share of the time for all of them. The rest is for what is said about the conflict.
const FILTER_TIME: f64 = 0.95;
/// That for the engine, where there is no proof.
const ENGINE_TIME: f64 = 0.6;
/// A longer conflict is worth a second look, for this share of the time.
const SHORT: f64 = 2.9;
const SHORTENING_TIME: f64 = 0.3;

/// A solution, or a conflict, or neither if time has run out.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// A point that the check accepts, if the model has one that was found.
    #[serde(skip)]
    pub solution: Option<Vec<f64>>,
    /// Constraints and bounds that cannot hold together or, without a proof, that a search could not satisfy.
    pub conflict: Vec<Member>,
    /// What each of them adds to a linear certificate: its limit times its multiplier, in size. Any other gives all 0.
    #[serde(skip)]
    pub weights: Vec<f64>,
    /// Whether they are a verified [`Conflict`].
    #[serde(skip)]
    pub is_proved: bool,
    /// Whether, besides, the others have a solution without any one of them.
    #[serde(rename = "irreducible")]
    pub is_irreducible: bool,
    /// For a conflict that is proved, a clause that gives it in numbers.
    pub reason: Option<String>,
    /// The conflict is proved to remain if each of its constraints may miss by less than this.
    pub least_miss: Option<f64>,
    /// Whether the model has a solution if each constraint may miss by [`USUAL_TOLERANCE`](Self::USUAL_TOLERANCE).
    #[serde(rename = "within_usual_tolerance")]
    pub is_within_usual_tolerance: bool,
    /// Whether the conflict has been shown to hold if its integers are taken as real.
    pub needs_integers: bool,
}

/// A part of a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Member {
    /// The constraint, or the variable's bounds.
    #[serde(flatten)]
    pub limit: Limit,
    /// Which end of it takes part.
    #[serde(serialize_with = "by_name")]
    pub side: Side,
}

impl Member {
    /// That `side` of that `limit`.
    pub fn new(limit: Limit, side: Side) -> Self {
        Self { limit, side }
    }
}

fn by_name<S: serde::Serializer>(side: &Side, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(side)
}

impl Explanation {
    /// What other solvers let a constraint miss by, unless they are told otherwise.
    pub const USUAL_TOLERANCE: f64 = 1e-6;

    /// A conflict with more members is long. Its [reason](Self::reason) speaks of "the others".
    pub const SHORT: usize = 12;

    /// `feasible`, `infeasible` if that is proved, `unsolved` if it is not, or `undecided` if time has run out.
    pub fn status(&self) -> &'static str {
        match (&self.solution, self.is_proved) {
            (Some(_), _) => "feasible",
            (_, true) => "infeasible",
            _ if self.conflict.is_empty() => "undecided",
            _ => "unsolved",
        }
    }
}

/// Of a problem that has been worked on. Its best point has these `misses`.
pub(crate) fn explanation(
    state: &State,
    misses: &[(usize, f64)],
    model: Option<&Model>,
    settings: &Settings,
    budget: &Budget,
) -> Explanation {
    if let Some(solution) = state.incumbent() {
        return Explanation { solution: Some(solution.x().into()), ..Explanation::default() };
    }
    let verifier = state.verifier();
    let mut filter = Filter {
        verifier,
        settings,
        budget: budget.share(FILTER_TIME).lighter(TEST_EFFORT).without_alternatives(),
        conflict: None,
        witnesses: BTreeMap::new(),
        work_left: budget.work(FILTER_WORK),
    };
    let was_cut_short =
        budget.is_over() || matches!(state.evidence, Some(SearchEnd::TimeLimit | SearchEnd::Interrupted));
    let mut members = match state.conflicts().refutation() {
        Some(conflict) => filter.begin(conflict.clone(), budget),
        None if was_cut_short => return Explanation::default(),
        None => by_suspicion(state, misses),
    };
    let first_count = members.len();
    let of_engine = filter
        .conflict
        .is_none()
        .then(|| by_engine::conflict(&members, verifier, &budget.share(ENGINE_TIME)))
        .flatten();
    let is_confirmed = of_engine.is_some();
    if let Some(fewer) = of_engine {
        filter.budget.effort = LONG_EFFORT * budget.effort;
        members = if let Outcome::Keeps(proved) = filter.test(&fewer, &[]) { proved } else { fewer };
    } else if filter.conflict.is_none() {
        members = filter.pass(members, first_count / 2, TEST_EFFORT * budget.effort);
    }
    for effort in [QUICK_EFFORT, TEST_EFFORT, LONG_EFFORT] {
        let in_doubt = members.iter().filter(|member| !filter.witnesses.contains_key(member)).count();
        if filter.conflict.is_some() && (effort < LONG_EFFORT || in_doubt <= FEW) {
            members = filter.pass(members, 1, effort * budget.effort);
        }
    }

    let Some(conflict) = filter.conflict else {
        let member = |limit: Limit| {
            let (low, high) = verifier.problem().interval(limit);
            Member { limit, side: [low.is_finite(), high.is_finite()].into() }
        };
        // A set that there was no time to make smaller says nothing.
        let is_telling = is_confirmed || members.len() < first_count || !filter.budget.is_over();
        let members = members.into_iter().sorted().filter(|_| is_telling);
        let conflict = members.map(member).collect_vec();
        return Explanation { weights: vec![0.0; conflict.len()], conflict, ..Explanation::default() };
    };
    filter.budget = budget.lighter(TEST_EFFORT).without_alternatives();
    let witness = |limit: Limit| filter.witnesses.get(&limit).map(Vec::as_slice);
    let conflict = verifier.with_witnesses(conflict, witness, &|| budget.is_overdue());
    let needs_integers = whole_numbers::are_at_fault(&conflict, verifier, settings, &filter.budget);
    let least_miss = least_miss::of(&conflict, verifier, budget);
    Explanation {
        solution: None,
        conflict: conflict
            .members()
            .iter()
            .map(|(&limit, &sides)| Member { limit, side: sides.into() })
            .collect(),
        weights: conflict
            .members()
            .keys()
            .map(|&limit| reason::weight(&conflict, limit, verifier.problem()))
            .collect(),
        is_proved: true,
        is_irreducible: conflict.is_irreducible(),
        reason: model.and_then(|model| {
            whole_numbers::reason(&conflict, model, verifier, settings, &filter.budget)
                .or_else(|| reason::in_numbers(&conflict, model, state, settings, &filter.budget))
        }),
        needs_integers,
        least_miss,
        is_within_usual_tolerance: least_miss::is_within_usual_tolerance(
            least_miss,
            verifier,
            settings,
            &filter.budget,
        ),
    }
}

/// The limits that must hold. Those that the best point meets with room to spare come first, and the one that it misses
/// most comes last.
fn by_suspicion(state: &State, misses: &[(usize, f64)]) -> Vec<Limit> {
    let problem = state.problem();
    let misses: BTreeMap<usize, f64> = misses.iter().copied().collect();
    let suspicion = |&limit: &Limit| match limit {
        Limit::Constraint(i) => misses.get(&i).map_or(0.0, |miss| miss.abs()),
        Limit::Bounds(j) | Limit::Start(j) => {
            let (low, high) = problem.interval(limit);
            let is_tight =
                state.near_miss.as_ref().is_some_and(|near| [low, high].contains(&near.candidate.x[j]));
            if is_tight { f64::MIN_POSITIVE } else { -1.0 }
        }
    };
    let hard = problem.limits().filter(|&limit| problem.change_of(limit).is_none());
    hard.sorted_by(|a, b| suspicion(a).total_cmp(&suspicion(b))).collect()
}

/// What the deletion filter has learnt.
struct Filter<'a> {
    verifier: &'a Verifier,
    settings: &'a Settings,
    /// For each test.
    budget: Budget,
    /// The smallest so far. Once there is one, a member is dropped only if the others are proved to conflict.
    conflict: Option<Conflict>,
    /// For a member, a point that meets all the others.
    witnesses: BTreeMap<Limit, Vec<f64>>,
    work_left: Work,
}

impl Filter<'_> {
    /// Goes through the `members` once, dropping a `batch` at a time at first. Each test gets this `effort`.
    fn pass(&mut self, members: Vec<Limit>, batch: usize, effort: f64) -> Vec<Limit> {
        self.budget.effort = effort;
        shrink(members, batch, |rest, dropped| self.test(rest, dropped))
    }

    fn test(&mut self, rest: &[Limit], dropped: &[Limit]) -> Outcome<Limit> {
        if dropped.iter().any(|member| self.witnesses.contains_key(member)) {
            return Outcome::Loses;
        }
        let is_irreducible = self.conflict.as_ref().is_some_and(Conflict::is_irreducible);
        if is_irreducible || self.work_left <= 0.0 || self.budget.is_over() {
            return Outcome::Stop;
        }
        let part = self.verifier.subsystem(&rest.iter().copied().sorted().collect_vec());
        let Some(state) = pipeline::solve_quietly(part.verifier.clone(), self.settings, &self.budget) else {
            return Outcome::Stop;
        };
        self.work_left -= WORK_PER_TEST + state.total_work();
        if let Some(conflict) =
            state.conflicts().refutation().and_then(|conflict| part.conflict_of_whole(conflict))
        {
            return Outcome::Keeps(self.adopt(conflict, &self.budget.clone()));
        }
        match (state.incumbent(), dropped) {
            (Some(solution), &[member]) => {
                let mut x = self.verifier.problem().nearest();
                part.block().scatter(solution.x(), &mut x);
                self.witnesses.insert(member, x);
                Outcome::Loses
            }
            (None, _)
                if self.conflict.is_none()
                    && state.evidence != Some(SearchEnd::TimeLimit)
                    && !self.budget.is_over() =>
            {
                Outcome::Keeps(rest.into())
            }
            _ => Outcome::Loses,
        }
    }

    /// Linear programs of the whole may find a shorter conflict than the first.
    fn begin(&mut self, conflict: Conflict, budget: &Budget) -> Vec<Limit> {
        let size = |conflict: &Conflict| length(conflict.members().keys().copied());
        let mut best = conflict;
        if size(&best) > SHORT {
            let state = pipeline::refute_by(
                ShortCircuit(size(&best)),
                self.verifier.clone(),
                &budget.share(SHORTENING_TIME),
            );
            best = state.conflicts().refutation().cloned().unwrap_or(best);
        }
        self.adopt(best, budget)
    }

    /// Only a linear program's conflicts are irreducible by themselves. Its first ray is quick, and often one of those.
    fn adopt(&mut self, mut conflict: Conflict, budget: &Budget) -> Vec<Limit> {
        let is_circuit = |conflict: &Conflict| conflict.least_miss().is_some() && conflict.is_irreducible();
        if conflict.least_miss().is_none() {
            conflict = self.within(&conflict, Circuit, budget).unwrap_or(conflict);
        }
        if !is_circuit(&conflict) {
            conflict = self.within(&conflict, ShortCircuit(f64::INFINITY), budget).unwrap_or(conflict);
        }
        self.conflict.insert(conflict).members().keys().copied().collect()
    }

    /// One that the `prover` finds among the members of another.
    fn within(&self, conflict: &Conflict, prover: impl Subsolver, budget: &Budget) -> Option<Conflict> {
        let part = self.verifier.subsystem(&conflict.members().keys().copied().collect_vec());
        let state = pipeline::refute_by(prover, part.verifier.clone(), budget);
        part.conflict_of_whole(state.conflicts().refutation()?)
    }
}
