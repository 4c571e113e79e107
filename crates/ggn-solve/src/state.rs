//! All that is known about one problem. Points and certificates enter only by way of the verifier.

use std::cmp::Ordering;

use ggn_core::{Report, SearchEnd, Status, System};
use ggn_graph::{Changes, Limit, Problem};
use ggn_proof::{
    Certificate, Conflict, Conflicts, Effort, Evaluation, Flaw, HittingSet, ROUNDING, Solution, Verifier,
    Work,
};
use itertools::Itertools;

use crate::{
    budget::Budget,
    ranking::{Demerit, demerit},
};

/// What the verification of one certificate may take.
const VERIFICATION_WORK: Work = 8e9;

/// A point that a finder proposes.
#[derive(Clone, Default)]
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    /// The constraints that it may break. Which bounds and starts it relaxes shows in the point.
    pub relaxed: Vec<usize>,
    /// Whether it has passed ggn-core's test in floats, which is all that can be asked of a callback.
    pub holds_in_floats: bool,
    pub degrees_of_freedom: Option<usize>,
    pub standard_errors: Vec<f64>,
}

impl Candidate {
    /// The point, moved into all bounds and starts but the `relaxed` ones.
    pub fn new(problem: &Problem, mut x: Vec<f64>, relaxed: impl IntoIterator<Item = Limit>) -> Self {
        let relaxed = relaxed.into_iter().sorted().dedup().collect_vec();
        for (j, value) in x.iter_mut().enumerate() {
            for limit in [Limit::Start(j), Limit::Bounds(j)] {
                let (low, high) = problem.variables[j].tightened(problem.interval(limit));
                if low <= high && relaxed.binary_search(&limit).is_err() {
                    *value = value.clamp(low, high);
                }
            }
        }
        Self { x, relaxed: relaxed.into_iter().filter_map(Limit::row).collect(), ..Self::default() }
    }
}

/// A solution, with what its finder knows besides.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub solution: Solution,
    pub standard_errors: Vec<f64>,
    demerit: Demerit,
}

/// Where a solution goes among equally cheap ones that [rank](crate::ranking) alike.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    /// In front, and in place of one that makes the same changes.
    First,
    /// At the end, unless one makes the same changes.
    Alternative,
    /// In place of one that makes the same changes.
    Same,
}

/// What one subsolver has done.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// Its name.
    pub name: &'static str,
    /// How often it has had its turn.
    pub steps: usize,
    /// Its counted arithmetic, in multiply-adds.
    pub work: Work,
    /// The points that it has proposed and the verifier accepted.
    pub solutions: usize,
    /// The certificates of which the same holds.
    pub conflicts: usize,
    /// The proposals of either kind that were refused.
    pub refused: usize,
}

/// What the methods that were run have counted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub iterations: usize,
    pub restarts: usize,
    pub residual_evaluations: usize,
    pub jacobian_evaluations: usize,
    pub factorizations: usize,
}

impl Counts {
    pub fn of(report: &Report) -> Self {
        let Report {
            iterations, restarts, residual_evaluations, jacobian_evaluations, factorizations, ..
        } = *report;
        Self { iterations, restarts, residual_evaluations, jacobian_evaluations, factorizations }
    }

    pub fn add(&mut self, other: Self) {
        self.iterations += other.iterations;
        self.restarts += other.restarts;
        self.residual_evaluations += other.residual_evaluations;
        self.jacobian_evaluations += other.jacobian_evaluations;
        self.factorizations += other.factorizations;
    }
}

/// The nearest that a method has come, where it has found no solution.
#[derive(Clone)]
pub(crate) struct NearMiss {
    pub candidate: Candidate,
    pub status: Status,
    pub failure: Option<String>,
    pub runaway: Option<usize>,
}

impl NearMiss {
    /// Where no method has had its turn.
    pub fn at_start(state: &State, budget: &Budget) -> Self {
        let problem = state.problem();
        let is_late = state.evidence == Some(SearchEnd::TimeLimit);
        let status =
            budget.status().unwrap_or(if is_late { Status::TimeLimit } else { Status::IterationLimit });
        let candidate = Candidate { x: problem.nearest(), ..Candidate::default() };
        Self { candidate, status, failure: None, runaway: None }
    }
}

pub(crate) struct State {
    verifier: Verifier,
    /// The incumbent, and then others of its cost.
    solutions: Vec<Found>,
    conflicts: Conflicts,
    /// Conflicts that hold in floats. They steer the hitting set, and prove nothing.
    conjectures: Vec<Vec<usize>>,
    hitting_set: HittingSet,
    is_hitting_set_stale: bool,
    /// What the provers may still spend, and a cost that the bound need not pass.
    pub proof_work: Work,
    pub cost_to_prove: f64,
    /// Whether the provers are to keep to one pass of propagation, so that a quick answer need not wait.
    pub is_opening: bool,
    /// Whether the finders have had their first turns.
    pub is_closing: bool,
    /// Why the finders have stopped, short of a proof.
    pub evidence: Option<SearchEnd>,
    pub near_miss: Option<NearMiss>,
    /// Whether every other set of changes as cheap as the solutions' is ruled out, if only in floats.
    pub has_all_alternatives: bool,
    /// Whether a linear program of the whole has ended for want of time or work.
    pub has_outgrown_engine: bool,
    pub counts: Counts,
    /// The last is that of the subsolver whose turn it is.
    statistics: Vec<Statistics>,
}

impl State {
    pub fn new(verifier: Verifier) -> Self {
        Self {
            conflicts: Conflicts::new(&verifier),
            verifier,
            solutions: Vec::new(),
            conjectures: Vec::new(),
            hitting_set: HittingSet::default(),
            is_hitting_set_stale: false,
            proof_work: 0.0,
            cost_to_prove: f64::INFINITY,
            is_opening: false,
            is_closing: false,
            evidence: None,
            near_miss: None,
            has_all_alternatives: false,
            has_outgrown_engine: false,
            counts: Counts::default(),
            statistics: Vec::new(),
        }
    }

    pub fn verifier(&self) -> &Verifier {
        &self.verifier
    }

    pub fn problem(&self) -> &Problem {
        self.verifier.problem()
    }

    pub fn solutions(&self) -> &[Found] {
        &self.solutions
    }

    pub fn incumbent(&self) -> Option<&Solution> {
        self.solutions.first().map(|found| &found.solution)
    }

    /// Whether it has a solution that makes no change.
    pub fn changes_nothing(&self) -> bool {
        self.incumbent().is_some_and(|best| best.relaxations().is_empty())
    }

    pub fn conflicts(&self) -> &Conflicts {
        &self.conflicts
    }

    pub fn is_refuted(&self) -> bool {
        self.conflicts.refutation().is_some()
    }

    /// Whether it is proved that there is no solution, or none that is cheaper than the incumbent.
    pub fn is_settled(&self) -> bool {
        self.is_refuted() || self.incumbent().is_some_and(|best| self.conflicts.prove_least(best))
    }

    /// The cheapest changes that no conflict, and no conjecture, rules out.
    pub fn hitting_set(&self) -> &HittingSet {
        &self.hitting_set
    }

    /// The same, or all changes where the question is whether there is a solution at all.
    pub fn changes_to_try(&self, doubts_any_solution: bool) -> Changes {
        if doubts_any_solution || self.problem().asks_only_for_feasibility() {
            return (0..self.problem().changes.len()).collect();
        }
        self.hitting_set.changes.clone()
    }

    /// Whether these changes cost no more than that set has to.
    pub fn is_as_cheap_as_hitting_set(&self, changes: &Changes) -> bool {
        self.conflicts.costs().are_within(changes, self.hitting_set.bound)
    }

    /// The changes of each conflict, and of each conjecture.
    pub fn sets(&self) -> impl Iterator<Item = &Vec<usize>> {
        self.conflicts.sets().iter().chain(&self.conjectures)
    }

    /// Whether no conflict, and no conjecture, rules these changes out.
    pub fn admits(&self, changes: &Changes) -> bool {
        self.sets().all(|set| hits(changes, set))
    }

    /// Finds the hitting set anew if it has to, with at most this `work`. Returns what that took.
    pub fn update_hitting_set(&mut self, work: Work, budget: &Budget) -> Work {
        if !std::mem::take(&mut self.is_hitting_set_stale) || self.is_refuted() {
            return 0.0;
        }
        let stop = || budget.is_over();
        let effort = &mut Effort::new(work, &stop);
        if self.conjectures.is_empty() {
            self.hitting_set = self.conflicts.raise_bound(effort);
        } else {
            let earlier = self.hitting_set.bound;
            self.hitting_set = self.conflicts.costs().hitting_set(self.sets().cloned().collect(), effort);
            self.hitting_set.bound = self.hitting_set.bound.max(earlier);
        }
        self.hitting_set.work
    }

    /// Every solution seems to make one of these changes.
    pub fn conjecture(&mut self, changes: Vec<usize>) {
        self.is_hitting_set_stale |= !changes.is_empty();
        self.conjectures.extend(Some(changes).filter(|changes| !changes.is_empty()));
    }

    /// Goes on as if these changes were refuted. False if there are no others.
    pub fn pass_over(&mut self, changes: &Changes) -> bool {
        let others = (0..self.problem().changes.len()).filter(|k| !changes.contains(k)).collect_vec();
        let has_others = !others.is_empty();
        self.conjecture(others);
        has_others
    }

    pub fn forget_conjectures(&mut self) {
        self.is_hitting_set_stale |= !self.conjectures.is_empty();
        self.conjectures.clear();
    }

    /// Keeps the conflict that the certificate proves, if it proves one. Returns what that took too.
    pub fn prove(&mut self, certificate: &Certificate, budget: &Budget) -> (bool, Work) {
        let stop = || budget.is_over();
        let allowed = VERIFICATION_WORK * budget.effort.max(1.0);
        let effort = &mut Effort::new(allowed, &stop);
        let conflict = self.verifier.conflict(certificate, effort);
        let is_proved = conflict.is_some();
        self.note(|statistics| if is_proved { statistics.conflicts += 1 } else { statistics.refused += 1 });
        self.add_conflicts(conflict);
        (is_proved, allowed - effort.work)
    }

    /// A proof beats a point: one that makes no change of a conflict has passed the check only by rounding.
    pub fn add_conflicts(&mut self, conflicts: impl IntoIterator<Item = Conflict>) {
        let known = self.conflicts.sets().len();
        conflicts.into_iter().for_each(|conflict| self.conflicts.add(conflict));
        let new = &self.conflicts.sets()[known..];
        if !new.is_empty() {
            self.is_hitting_set_stale = true;
            self.solutions.retain(|found| hits_all(&found.solution.changes(), new));
        }
    }

    /// The solution at the candidate, unless the verifier or a conflict refuses it. Nothing is kept.
    pub fn verify(
        &mut self,
        system: &mut dyn System,
        candidate: Candidate,
        budget: &Budget,
    ) -> Result<Found, Flaw> {
        let outcome = self.solution(system, &candidate, budget).and_then(|solution| {
            if hits_all(&solution.changes(), self.conflicts.sets()) {
                Ok(solution)
            } else {
                Err(Flaw::Undecided)
            }
        });
        let is_accepted = outcome.is_ok();
        self.note(|statistics| if is_accepted { statistics.solutions += 1 } else { statistics.refused += 1 });
        let solution = outcome?;
        let demerit = demerit(&solution, self.problem(), system);
        Ok(Found { solution, standard_errors: candidate.standard_errors, demerit })
    }

    fn solution(
        &self,
        system: &mut dyn System,
        candidate: &Candidate,
        budget: &Budget,
    ) -> Result<Solution, Flaw> {
        let Candidate { x, relaxed, .. } = candidate;
        let is_callback = self.verifier.checker().is_none();
        if is_callback && !candidate.holds_in_floats {
            return Err(Flaw::Undecided);
        }
        let mut values = vec![f64::NAN; system.equations()];
        let mut sizes = vec![0.0; system.equations()];
        if is_callback || !relaxed.is_empty() {
            system.residual(x, &mut values).ok();
            system.term_sizes(x, &mut sizes);
        }
        if is_callback {
            let evaluation = Evaluation { values: &values, degrees_of_freedom: candidate.degrees_of_freedom };
            return self.verifier.solution_in_floats(x.clone(), relaxed, &evaluation);
        }
        // What misses by no more than its rounding is seldom broken at all.
        let is_broken = |&i: &usize| {
            let Some(&value) = values.get(i) else { return true };
            let (low, high) = self.problem().uncrossed(Limit::Constraint(i));
            !(low - ROUNDING * sizes[i]..=high + ROUNDING * sizes[i]).contains(&value)
        };
        let broken = relaxed.iter().copied().filter(is_broken).collect_vec();
        let stop = || budget.is_overdue();
        match self.verifier.solution(x.clone(), &broken, &stop) {
            Err(_) if broken.len() < relaxed.len() => self.verifier.solution(x.clone(), relaxed, &stop),
            outcome => outcome,
        }
    }

    /// Keeps a solution, unless the incumbent is cheaper. One that floats are too coarse for is a last resort, but
    /// no reason to relax a model.
    pub fn keep(&mut self, found: Found, place: Place) {
        let rank = |solution: &Solution| {
            let is_coarse = solution.is_last_resort();
            (
                is_coarse && self.problem().counts_moves,
                self.conflicts.costs().of(&solution.changes()),
                is_coarse,
            )
        };
        match self.incumbent().map_or(Ordering::Less, |best| rank(&found.solution).cmp(&rank(best))) {
            Ordering::Less => {
                self.solutions = vec![found];
                self.has_all_alternatives = false;
            }
            Ordering::Greater => {}
            Ordering::Equal => {
                let changes = found.solution.changes();
                match (place, self.solutions.iter().position(|known| known.solution.changes() == changes)) {
                    (Place::First, same) => {
                        same.map(|same| self.solutions.remove(same));
                        self.solutions.insert(0, found);
                    }
                    (Place::Same, Some(same)) => self.solutions[same] = found,
                    (Place::Alternative, Some(_)) => {}
                    (_, None) => self.solutions.push(found),
                }
                self.solutions.sort_by(|a, b| a.demerit.partial_cmp(&b.demerit).unwrap_or(Ordering::Equal));
            }
        }
    }

    /// Verifies a candidate and keeps it. False if it is no solution.
    pub fn propose(
        &mut self,
        system: &mut dyn System,
        candidate: Candidate,
        place: Place,
        budget: &Budget,
    ) -> bool {
        self.verify(system, candidate, budget).map(|found| self.keep(found, place)).is_ok()
    }

    /// From now on, what is proposed counts for the subsolver with this name.
    pub fn begin_turn(&mut self, name: &'static str) -> &mut Statistics {
        let known = self.statistics.iter().position(|statistics| statistics.name == name);
        let own =
            known.map_or(Statistics { name, ..Statistics::default() }, |place| self.statistics.remove(place));
        self.statistics.push(own);
        self.statistics.last_mut().expect("it has just been added")
    }

    fn note(&mut self, change: impl FnOnce(&mut Statistics)) {
        self.statistics.last_mut().map(change);
    }

    /// By name.
    pub fn statistics(&self) -> Vec<Statistics> {
        self.statistics.iter().cloned().sorted_by_key(|statistics| statistics.name).collect()
    }

    /// Counts the work on a part of the problem, or on another form of it, as its own.
    pub fn add_work(&mut self, other: &Self) {
        self.counts.add(other.counts);
        self.has_outgrown_engine |= other.has_outgrown_engine;
        for statistics in &other.statistics {
            let own = self.begin_turn(statistics.name);
            own.steps += statistics.steps;
            own.work += statistics.work;
            own.solutions += statistics.solutions;
            own.conflicts += statistics.conflicts;
            own.refused += statistics.refused;
        }
    }

    pub fn total_work(&self) -> Work {
        self.statistics.iter().map(|statistics| statistics.work).sum()
    }
}

fn hits(changes: &Changes, set: &[usize]) -> bool {
    set.iter().any(|k| changes.contains(k))
}

fn hits_all(changes: &Changes, sets: &[Vec<usize>]) -> bool {
    sets.iter().all(|set| hits(changes, set))
}
