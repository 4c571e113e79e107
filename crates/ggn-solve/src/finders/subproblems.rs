//! Tries sets of changes one at a time, each as a problem of its own in which all other parameters are constants. That is
//! logic-based Benders decomposition. Such a problem is often linear where the whole is not, and its conflict names the
//! parameters that it rests on.

use ggn_core::{Error, System};
use ggn_graph::{Block, Change, Changes, Limit, Problem};
use ggn_model::decimal::rounded_up;
use ggn_proof::{Part, Verifier, Work};
use itertools::Itertools;

use crate::{
    alternatives::Alternatives,
    budget::{Budget, Settings},
    driver::{Subsolver, Turn},
    polish::propose_polished,
    state::{Place, State},
};

/// The share of the effort for each set, in a nonlinear problem and in a linear one with integers; and that of the time for
/// all before a search.
const EFFORT: f64 = 0.02;
const INTEGER_EFFORT: f64 = 0.2;
const TIME: f64 = 0.6;
/// What it may take where parameters are the suspects. Otherwise it only lists alternatives, for this share of the work
/// that went before and that much more.
const PARAMETERS_WORK: Work = 1e10;
const LISTING_SHARE: f64 = 0.5;
const LISTING_WORK: Work = 3e8;
/// What setting a problem up takes, for each node.
const WORK_PER_NODE: Work = 3e3;
/// What a coefficient is multiplied by in turn, and the share of its move to which bisection then finds the least.
const FACTORS: [f64; 12] = [2.0, 0.5, 4.0, 0.25, 10.0, 0.1, 100.0, 0.01, 1e3, 1e-3, -1.0, 0.0];
const PRECISION: f64 = 1e-4;

/// Solves a problem with a graph.
type Solve = fn(Verifier, &Settings, &Budget) -> Option<State>;

pub(crate) struct Subproblems {
    solve: Solve,
    alternatives: Alternatives,
    has_opened: bool,
    has_closed: bool,
    /// Whether some set has been neither solved nor refuted.
    is_in_doubt: bool,
    work: Work,
}

impl Subproblems {
    pub fn new(solve: Solve) -> Self {
        let alternatives = Alternatives::default();
        Self { solve, alternatives, has_opened: false, has_closed: false, is_in_doubt: false, work: 0.0 }
    }
}

impl Subsolver for Subproblems {
    fn name(&self) -> &'static str {
        "subproblems"
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        let is_linear = state.verifier().is_linear();
        let is_due = if state.is_closing {
            !self.has_closed
                && state.incumbent().is_some()
                && !state.changes_nothing()
                && !state.has_all_alternatives
        } else {
            !self.has_opened && !is_linear && problem.has_parameters()
        };
        is_due
            && problem.graph.is_some()
            && problem.is_repair()
            && problem.is_separable()
            && (!is_linear || problem.has_integers())
            && !problem.asks_only_for_feasibility()
            && !state.is_refuted()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let is_closing = turn.state.is_closing;
        *if is_closing { &mut self.has_closed } else { &mut self.has_opened } = true;
        let before = self.work + self.alternatives.work;
        let allowed = match turn.state.problem().has_parameters() {
            true => turn.budget.work(PARAMETERS_WORK),
            false => LISTING_SHARE * turn.state.total_work() + turn.budget.work(LISTING_WORK),
        };
        let budget = turn.budget.share(TIME);
        while self.work + self.alternatives.work < before + allowed
            && !budget.is_over()
            && let Some(changes) = self.next(turn.state, &budget)
        {
            let verifier = turn.state.verifier().clone();
            let own_budget = budget
                .lighter(if verifier.is_linear() { INTEGER_EFFORT } else { EFFORT })
                .without_alternatives();
            let mut attempt = Attempt {
                solve: self.solve,
                verifier: &verifier,
                changes: &changes,
                settings: turn.settings,
                budget: &own_budget,
                work: 0.0,
            };
            let is_decided = attempt.decide(turn.state, system);
            self.work += attempt.work;
            self.is_in_doubt |= !is_decided;
            if !is_decided && !turn.state.pass_over(&changes) {
                break;
            }
        }
        turn.state.forget_conjectures();
        turn.state.has_all_alternatives &= !self.is_in_doubt;
        Ok(self.work + self.alternatives.work - before)
    }
}

impl Subproblems {
    /// The cheapest changes that are still open or, once there is a solution, those of its cost.
    fn next(&mut self, state: &mut State, budget: &Budget) -> Option<Changes> {
        self.work += state.update_hitting_set(self.hitting_set_work(state), budget);
        if state.is_refuted() {
            return None;
        }
        let costs = state.conflicts().costs();
        let least = costs.of(&state.hitting_set().changes);
        let seeks =
            state.incumbent().is_none_or(|best| !state.is_closing && least < costs.of(&best.changes()));
        if seeks {
            self.alternatives.likeliest(state, least).ok()?
        } else {
            self.alternatives.next(state, budget)
        }
    }
}

struct Attempt<'a> {
    solve: Solve,
    verifier: &'a Verifier,
    changes: &'a Changes,
    settings: &'a Settings,
    budget: &'a Budget,
    work: Work,
}

impl Attempt<'_> {
    /// Gives the state a solution that makes no other changes, or a conflict that they do not hit. False if neither.
    fn decide(&mut self, state: &mut State, system: &mut dyn System) -> bool {
        let problem = self.verifier.problem();
        let limits = self.changes.iter().flat_map(|&k| &problem.changes[k].limits).copied().collect_vec();
        let starts = starts(problem);
        let part = self.part(&starts, &limits);
        let scanned = match limits[..] {
            [Limit::Start(j)] if !part.verifier.is_linear() => self.scan(j),
            _ => None,
        };
        let outcome = scanned.map_or_else(|| self.run(&part, starts), Ok);
        match outcome {
            Ok(x) => propose_polished(state, system, x, &limits, Place::Alternative, self.budget),
            Err(own) => {
                let conflict = own.and_then(|own| part.conflict_of_whole(own.conflicts().refutation()?));
                let is_refuted = conflict.is_some();
                state.add_conflicts(conflict);
                is_refuted
            }
        }
    }

    /// The problem in which these `limits` give way for nothing, and all other parameters have their values in `x`.
    fn part(&self, x: &[f64], limits: &[Limit]) -> Part {
        let problem = self.verifier.problem();
        let varies = |&j: &usize| !problem.variables[j].is_parameter || limits.contains(&Limit::Start(j));
        let variables = (0..x.len()).filter(varies).collect();
        let block = Block { rows: (0..problem.constraints.len()).collect(), variables };
        let own = limits.iter().filter_map(|&limit| block.inner(limit)).collect();
        let mut part = self.verifier.part(block, x, |_| 0.0);
        part.verifier = part.verifier.edited(|statement| {
            statement.changes = vec![Change { limits: own, cost: 0.0 }];
            statement.counts_moves = statement.has_parameters();
        });
        part
    }

    /// The point `x` with the part's solution in it, or else what is known of the part.
    fn run(&mut self, part: &Part, mut x: Vec<f64>) -> Result<Vec<f64>, Option<Box<State>>> {
        let own = (self.solve)(part.verifier.clone(), self.settings, self.budget).ok_or(None)?;
        let nodes = self.verifier.problem().graph.as_ref().map_or(0, |graph| graph.nodes().len());
        self.work += own.total_work() + WORK_PER_NODE * nodes as f64;
        let Some(solution) = own.incumbent() else { return Err(Some(own.into())) };
        part.block().scatter(solution.x(), &mut x);
        Ok(x)
    }

    /// Where parameter `j` is a coefficient of a linear problem, each value of it takes one linear program.
    fn scan(&mut self, j: usize) -> Option<Vec<f64>> {
        let problem = self.verifier.problem();
        let variable = problem.variables[j];
        let (low, high) = problem.domain(j);
        if !self.part(&starts(problem), &[]).verifier.is_linear() {
            return None;
        }
        let mut solution_at = |value: f64| {
            let mut x = starts(problem);
            x[j] = value;
            if self.budget.is_over() { None } else { self.run(&self.part(&x, &[]), x).ok() }
        };
        let values = FACTORS.map(|factor| variable.rounded(factor * variable.start).clamp(low, high));
        let mut values =
            values.into_iter().filter(|&value| value != variable.start).unique_by(|value| value.to_bits());
        let mut best = values.find_map(&mut solution_at)?;
        let mut failed = variable.start;
        while (best[j] - failed).abs()
            > PRECISION * (best[j] - variable.start).abs().min(best[j].abs().max(failed.abs()))
        {
            let middle = variable.rounded(short_between(failed, best[j]));
            if middle == failed
                || middle == best[j]
                || (best[j] - failed).abs() < PRECISION.powi(3) * variable.start.abs()
            {
                break;
            }
            match solution_at(middle) {
                Some(nearer) => best = nearer,
                None => failed = middle,
            }
        }
        Some(best)
    }
}

fn starts(problem: &Problem) -> Vec<f64> {
    problem.variables.iter().map(|variable| variable.start).collect()
}

/// The shortest decimal in the middle half.
fn short_between(a: f64, b: f64) -> f64 {
    let quarter = (a - b).abs() / 4.0;
    let decimals = (1..=17).map(|digits| rounded_up(a.min(b) + quarter, digits));
    decimals.into_iter().find(|&value| value <= a.max(b) - quarter).unwrap_or(f64::midpoint(a, b))
}
