//! All that is known once the work has ended.

use ggn_core::{Report, SearchEnd, Status, System};
use ggn_graph::{Limit, Problem};
use ggn_lp::IS_EMBEDDED;
use ggn_proof::{Conflict, Conflicts, Flaw, Relaxation, Rule, Solution};
use itertools::Itertools;

use crate::{
    Explanation, Statistics,
    budget::Budget,
    options::options_of,
    shared::{Shared, spread, untie_values},
    state::{NearMiss, State},
};

/// The answer to a [`Question`](crate::Question). What it says is proved follows from its solutions and conflicts,
/// and never from why the work has ended. It serializes to the fields that the manual lists.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The best solution or, without one, the best point, in ggn-core's terms; and the work that was counted. Its status
    /// is the method's own claim, and [`is_solution`](Self::is_solution) the verified one.
    pub report: Report,
    /// The constraints and bounds that the point breaks, each with how far it is above its range, or below if negative,
    /// or NaN if undefined.
    pub broken: Vec<(Limit, f64)>,
    /// The value of each constraint at the point.
    pub values: Vec<f64>,
    /// With no solution: the constraints that the point misses, and by how much, worst first.
    pub misses: Vec<(usize, f64)>,
    /// With no solution: what the check holds against the point.
    pub flaw: Option<Flaw>,
    /// With no solution: a tolerance that would accept the point.
    pub tolerance_needed: Option<f64>,
    /// For [`Question::Explain`](crate::Question::Explain).
    pub explanation: Option<Explanation>,
    /// What each subsolver has done.
    pub subsolvers: Vec<Statistics>,
    solutions: Vec<Solution>,
    relaxations: Vec<Vec<Relaxation>>,
    conflicts: Conflicts,
    is_repair: bool,
    has_all_alternatives: bool,
    has_outgrown_engine: bool,
}

impl Answer {
    /// Only a search has a lower bound, and a reason to stop looking.
    pub(crate) fn new(
        state: &State,
        system: &mut dyn System,
        shared: &[Shared],
        is_search: bool,
        budget: &Budget,
    ) -> Self {
        let problem = state.problem();
        let near_miss = state.near_miss.clone().unwrap_or_else(|| NearMiss::at_start(state, budget));
        let (x, relaxed) = match state.incumbent() {
            Some(best) => (best.x().to_vec(), best.relaxed().filter_map(Limit::row).collect()),
            None => (near_miss.candidate.x.clone(), near_miss.candidate.relaxed.clone()),
        };
        let mut values = vec![0.0; system.equations()];
        if system.residual(&x, &mut values).is_err() {
            values.fill(f64::NAN);
        }
        let mut answer = Self {
            report: Report::at(system, &options_of(problem), x, relaxed),
            broken: Vec::new(),
            values,
            misses: Vec::new(),
            flaw: None,
            tolerance_needed: None,
            explanation: None,
            subsolvers: state.statistics(),
            solutions: state
                .solutions()
                .iter()
                .take(budget.alternatives.saturating_add(1))
                .map(|found| found.solution.clone())
                .collect(),
            relaxations: Vec::new(),
            conflicts: state.conflicts().clone(),
            is_repair: problem.is_repair(),
            has_all_alternatives: state.changes_nothing()
                || (state.has_all_alternatives
                    && state.solutions().len() <= budget.alternatives.saturating_add(1)),
            has_outgrown_engine: state.has_outgrown_engine,
        };
        answer.relaxations = answer.solutions.iter().map(|solution| spread(shared, solution)).collect();
        match state.solutions().first() {
            Some(found) => answer.report_solutions(found.standard_errors.clone()),
            None => answer.report_near_miss(near_miss, state, budget),
        }
        untie_values(shared, &mut answer.values);
        answer.report_work(state);
        if is_search {
            answer.report.lower_bound = Some(answer.lower_bound());
            answer.report.search_end = Some(match (answer.is_solution(), state.is_settled()) {
                (true, true) => SearchEnd::Minimal,
                (false, true) => SearchEnd::Infeasible,
                _ => state.evidence.or(budget.ending()).unwrap_or(SearchEnd::Budget),
            });
        }
        answer
    }

    fn report_solutions(&mut self, standard_errors: Vec<f64>) {
        let Some((best, others)) = self.solutions.split_first() else { return };
        let report = &mut self.report;
        self.broken =
            broken(&self.relaxations[0]).map(|relaxation| (relaxation.limit, relaxation.amount)).collect();
        report.status = Status::Converged;
        report.failure = None;
        report.broken =
            self.broken.iter().filter_map(|&(limit, amount)| Some((limit.row()?, amount))).collect();
        report.changes = best.changes().len();
        report.cost = best.cost();
        report.chi_square = best.fit().map(|fit| fit.chi_square);
        report.degrees_of_freedom = best.fit().and_then(|fit| fit.degrees_of_freedom);
        report.standard_errors = standard_errors;
        for other in others {
            report.alternatives.push(moved(other).collect());
            report.alternatives_broken.push(other.relaxed().filter_map(Limit::row).collect());
            report.alternative_points.push(other.x().into());
        }
    }

    fn report_near_miss(&mut self, near_miss: NearMiss, state: &State, budget: &Budget) {
        let NearMiss { candidate, status, failure, runaway } = near_miss;
        let problem = state.problem();
        self.report.status = status;
        self.report.failure = failure;
        self.report.degrees_of_freedom = candidate.degrees_of_freedom;
        // A repair that has not worked has no amounts to offer.
        self.report.broken.retain(|_| !problem.is_repair());
        self.broken = self.report.broken.iter().map(|&(i, amount)| (Limit::Constraint(i), amount)).collect();
        self.misses = misses(problem, &self.values, &candidate.relaxed);

        let stop = || budget.is_overdue();
        let judge = |tolerance: Option<f64>| {
            let verifier = state.verifier().edited(|statement| statement.tolerance = tolerance);
            verifier.checker().map(|_| verifier.solution(candidate.x.clone(), &candidate.relaxed, &stop))
        };
        // Only `solve` shows the flaw.
        let is_worth_it = !budget.is_overdue() && (problem.counts_moves || !budget.is_over());
        self.flaw = is_worth_it
            .then(|| judge(problem.tolerance))
            .flatten()
            .map_or(runaway.map(Flaw::Runaway), Result::err);
        if let Some(Flaw::Runaway(j)) = self.flaw {
            self.report.runaway = Some(j);
        }
        // Two digits, a little above the residual.
        let rounded = |room: f64| format!("{:.1e}", room * self.report.residual).parse::<f64>().ok();
        let tolerances =
            [1.1, 2.0, 10.0].into_iter().filter_map(rounded).filter(|tolerance| tolerance.is_normal());
        let would_do = |&tolerance: &f64| {
            judge(Some(tolerance)).map_or(self.report.chi_square.is_none(), |outcome| outcome.is_ok())
        };
        self.tolerance_needed = tolerances.take_while(|_| is_worth_it && !budget.is_overdue()).find(would_do);
    }

    fn report_work(&mut self, state: &State) {
        let report = &mut self.report;
        report.iterations = state.counts.iterations;
        report.restarts = state.counts.restarts;
        report.residual_evaluations = state.counts.residual_evaluations;
        report.jacobian_evaluations = state.counts.jacobian_evaluations;
        report.factorizations = state.counts.factorizations;
        report.work = state.total_work();
    }

    /// The cheapest that was found.
    pub fn solution(&self) -> Option<&Solution> {
        self.solutions.first()
    }

    /// Others of the same cost, each with other changes.
    pub fn alternatives(&self) -> &[Solution] {
        self.solutions.get(1..).unwrap_or_default()
    }

    /// What the solution relaxes, and then each alternative. Limits that [share a number](crate::Suspects::by_families)
    /// all get the new one, whether or not the point needs that of each.
    pub fn relaxations(&self) -> &[Vec<Relaxation>] {
        &self.relaxations
    }

    /// Whether every further set of changes of that cost has been ruled out. That may rest on floats.
    pub fn has_all_alternatives(&self) -> bool {
        self.has_all_alternatives
    }

    /// Those that the lower bound rests on.
    pub fn conflicts(&self) -> &[Conflict] {
        self.conflicts.all()
    }

    /// Whether the point is a solution, but for what it [breaks](Self::broken).
    pub fn is_solution(&self) -> bool {
        self.solution().is_some()
    }

    /// Whether it is proved that no solution is cheaper or, if there is none, that none exists.
    pub fn is_proved(&self) -> bool {
        match self.solution() {
            Some(best) => self.conflicts.prove_least(best),
            None => {
                self.conflicts.refutation().is_some()
                    || self.explanation.as_ref().is_some_and(|explanation| explanation.is_proved)
            }
        }
    }

    /// What every solution costs at least.
    pub fn lower_bound(&self) -> f64 {
        self.conflicts.lower_bound()
    }

    /// Whether it is proved that the model has no solution, however its variables move and whichever soft constraints
    /// are broken.
    pub fn is_model_infeasible(&self) -> bool {
        let is_about_starts =
            |conflict: &Conflict| conflict.members().keys().any(|limit| matches!(limit, Limit::Start(_)));
        self.conflicts()
            .iter()
            .any(|conflict| conflict.is_hard() && (self.is_repair || !is_about_starts(conflict)))
    }

    /// Whether the point is a solution of the model as it stands.
    pub fn is_feasible(&self) -> bool {
        let is_unchanged = self.broken.is_empty() && (!self.is_repair || self.report.support.is_empty());
        self.is_solution() && (self.explanation.is_some() || is_unchanged)
    }

    /// What makes the point a solution, if it is one.
    pub fn rule(&self) -> Option<Rule> {
        self.solution().map(Solution::rule)
    }

    /// The most by which the point misses a constraint that it must hold. For a solution of a model it is a rigorous
    /// upper bound. It is infinite where one is undefined.
    pub fn violation(&self) -> f64 {
        let worst = self.misses.first().map_or(0.0, |&(_, miss)| miss.abs().min(f64::INFINITY));
        self.solution().map_or(worst, Solution::violation)
    }

    /// The report's status, or `not-a-root` if the check does not bear out its claim. An explanation is `feasible`,
    /// `infeasible` if that is proved, `unsolved` if it is not, or `undecided` if time has run out.
    pub fn status(&self) -> String {
        match &self.explanation {
            Some(explanation) => explanation.status().into(),
            None if self.report.converged() && !self.is_solution() => "not-a-root".into(),
            None => self.report.status.to_string(),
        }
    }

    /// A sentence, if the solution rests on a looser rule than the user has asked for.
    pub fn caveat(&self) -> Option<String> {
        let reason = match self.rule()? {
            Rule::NearbyRoot => {
                "Floats are too coarse here, but higher precision finds a root right beside it"
            }
            Rule::FileTolerance => "It holds only to the last digits of the file's rounded constants",
            _ => return None,
        };
        Some(format!("The point misses a constraint by {:.1e}. {reason}.", self.violation()))
    }

    /// How to get HiGHS, if the answer is unproved and the embedded engine was too slow for the model.
    pub fn advice(&self) -> Option<&'static str> {
        let was_interrupted = self.report.search_end == Some(SearchEnd::Interrupted);
        (IS_EMBEDDED && self.has_outgrown_engine && !self.is_proved() && !was_interrupted).then_some(
            "The linear programs of this model took too long for microlp, the engine of this build. HiGHS is far quicker \
             on large ones. To get it, install a C++ compiler and run `pip install .` in ggn's source folder, or build \
             with `cargo build --release --features highs`, which needs cmake and libclang too.",
        )
    }

    /// A clause on why the best point is no solution, with these names for its constraints and variables.
    pub fn diagnosis(
        &self,
        constraint: impl Fn(usize) -> String,
        variable: impl Fn(usize) -> String,
    ) -> Option<String> {
        Some(match (self.flaw, self.misses.first()) {
            (Some(Flaw::Runaway(j)), _) => {
                format!("{} runs away: the equations hold only in the limit", variable(j))
            }
            (Some(Flaw::Undefined(i, cause)), _) => {
                format!("{} has {cause} there, to within rounding", constraint(i))
            }
            (Some(Flaw::Spurious(i)), _) => {
                format!("{} holds only by rounding, overflow or underflow", constraint(i))
            }
            (_, Some(&(i, miss))) if miss.is_finite() => {
                format!("{} is off by {:.1e}", constraint(i), miss.abs())
            }
            (_, miss) => format!("{} is undefined", constraint(miss?.0)),
        })
    }
}

/// The counted variables that a solution moves.
pub(crate) fn moved(solution: &Solution) -> impl Iterator<Item = usize> {
    solution.relaxed().filter(|limit| matches!(limit, Limit::Start(_))).filter_map(Limit::variable)
}

/// Those of constraints and bounds.
pub(crate) fn broken(relaxations: &[Relaxation]) -> impl Iterator<Item = &Relaxation> {
    relaxations.iter().filter(|relaxation| !matches!(relaxation.limit, Limit::Start(_)))
}

/// In floats, worst first.
fn misses(problem: &Problem, values: &[f64], relaxed: &[usize]) -> Vec<(usize, f64)> {
    let miss = |(i, &value): (usize, &f64)| {
        let (low, high) = problem.uncrossed(Limit::Constraint(i));
        (i, value - value.clamp(low, high))
    };
    let misses = values
        .iter()
        .enumerate()
        .map(miss)
        .filter(|(i, miss)| *miss != 0.0 && relaxed.binary_search(i).is_err());
    misses.sorted_by(|a, b| b.1.abs().total_cmp(&a.1.abs())).collect()
}
