//! From the relaxation, in which integers are real, to a solution: round or dive, fix the integers, and solve for the rest.

use std::collections::HashSet;

use ggn_core::{Error, System};
use ggn_graph::{Changes, Limit, Problem};
use ggn_proof::{Solution, Verifier, Work};
use itertools::Itertools;

use crate::{
    budget::{Budget, Settings},
    driver::{Subsolver, Turn},
    linear::mixed_point,
    polish::{drop_limits_of_fixed, fix, whole_value},
    state::{Candidate, Place, State},
};

/// The shares of the time for the relaxation, for the engine's branch and cut, and for each problem with fixed integers.
const RELAXATION_TIME: f64 = 0.3;
const ENGINE_TIME: f64 = 0.15;
const FIXED_TIME: f64 = 0.15;
/// The shares of the effort for the first and the last.
const RELAXATION_EFFORT: f64 = 0.3;
const FIXED_EFFORT: f64 = 0.05;
const ENGINE_WORK: Work = 2e9;
/// A dive takes at most so many steps. With a tree to follow, it is one.
const STEPS: usize = 16;
/// What a change of the relaxation's solution costs the engine, beside any other.
const TOKEN_PENALTY: f64 = 1e-4;

/// Solves a problem without integers.
type Solve = fn(Verifier, &mut dyn System, &Settings, &Budget) -> Option<State>;

pub(crate) struct Rounding(pub Solve);

impl Subsolver for Rounding {
    fn name(&self) -> &'static str {
        "rounding"
    }

    fn applies(&self, state: &State) -> bool {
        !state.is_settled()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let verifier = turn.state.verifier().clone();
        let problem = verifier.problem();
        let mut dive = Dive { solve: self.0, verifier: &verifier, turn, system, work: 0.0 };
        let budget = dive.turn.budget.share(RELAXATION_TIME).lighter(RELAXATION_EFFORT);
        let Some(relaxed) = dive.with_fixed(&[], &budget) else { return Ok(dive.work) };
        let conflicts = relaxed
            .conflicts()
            .all()
            .iter()
            .filter_map(|conflict| verifier.conflict_from_relaxation(conflict));
        dive.turn.state.add_conflicts(conflicts);
        let Some(solution) = relaxed.incumbent().filter(|_| !dive.turn.state.is_refuted()) else {
            return Ok(dive.work);
        };

        let has_tree = problem.graph.is_some() && problem.is_separable();
        if verifier.is_linear() && has_tree && !problem.asks_only_for_feasibility() {
            dive.ask_engine(&solution.changes());
        }
        dive.down_from(solution.clone(), if has_tree { 1 } else { STEPS });
        Ok(dive.work)
    }
}

struct Dive<'a, 'b, 's> {
    solve: Solve,
    verifier: &'a Verifier,
    turn: &'a mut Turn<'b, 's>,
    system: &'a mut dyn System,
    work: Work,
}

impl Dive<'_, '_, '_> {
    /// Each step fixes the integers that are nearest to whole. One that is fixed alone is tried on its other side too.
    fn down_from(&mut self, mut solution: Solution, steps: usize) -> Option<()> {
        let problem = self.verifier.problem();
        let mut open = integers(problem).collect_vec();
        let mut fixed = Vec::new();
        for left in (1..=steps).rev() {
            let x = solution.x().to_vec();
            let distance = |j: &usize| (x[*j] - whole_value(problem, *j, x[*j])).abs();
            let (whole, mut fractional): (Vec<usize>, Vec<usize>) =
                open.iter().partition(|j| distance(j) == 0.0);
            if fractional.is_empty() {
                return Some(());
            }
            fractional.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            let mut batch = fractional[..fractional.len().div_ceil(left)].to_vec();
            batch.extend(whole.iter().filter(|_| left == 1));
            let is_taken: HashSet<usize> = batch.iter().copied().collect();
            open.retain(|j| !is_taken.contains(j));
            let mut sides = vec![batch.iter().map(|&j| (j, whole_value(problem, j, x[j]))).collect_vec()];
            if let [(j, near)] = sides[0][..] {
                sides.push(vec![(j, whole_value(problem, j, near + (x[j] - near).signum()))]);
            }
            let budget = self.turn.budget.share(FIXED_TIME).lighter(FIXED_EFFORT);
            let outcomes = sides.into_iter().dedup().filter_map(|side| {
                let values = [fixed.clone(), side].concat();
                Some((self.with_fixed(&values, &budget)?.incumbent()?.clone(), values))
            });
            (solution, fixed) = outcomes.min_by(|a, b| a.0.cost().total_cmp(&b.0.cost()))?;
        }
        Some(())
    }

    /// The least total violation with whole integers, in which the changes that are `made` cost next to nothing.
    fn ask_engine(&mut self, made: &Changes) {
        let problem = self.verifier.problem();
        let penalty = |k: usize, largest: f64| {
            problem.changes[k].cost / largest * if made.contains(&k) { TOKEN_PENALTY } else { 1.0 }
        };
        let budget = self.turn.budget;
        let (outcome, work) =
            mixed_point(problem, penalty, budget.work(ENGINE_WORK), &budget.share(ENGINE_TIME));
        self.work += work;
        if let Ok(x) = outcome {
            let values = integers(problem).map(|j| (j, whole_value(problem, j, x[j]))).collect_vec();
            self.with_fixed(&values, &budget.share(FIXED_TIME).lighter(FIXED_EFFORT));
        }
    }

    /// Solves the relaxation with some integers at these `values`, and proposes its solution if all are whole.
    fn with_fixed(&mut self, values: &[(usize, f64)], budget: &Budget) -> Option<State> {
        let problem = self.verifier.problem();
        let mut is_fixed = vec![false; problem.variables.len()];
        values.iter().for_each(|&(j, _)| is_fixed[j] = true);
        let relaxed = self.verifier.edited(|statement| {
            statement.relax_integers();
            values.iter().for_each(|&(j, value)| fix(statement, j, value));
            drop_limits_of_fixed(statement, |j| is_fixed[j]);
        });
        let own = (self.solve)(relaxed, self.system, self.turn.settings, &budget.without_alternatives())?;
        self.turn.state.counts.add(own.counts);
        self.work += own.total_work();
        if let Some(found) = own.solutions().first()
            && integers(problem).all(|j| found.solution.x()[j].fract() == 0.0)
        {
            let candidate = Candidate {
                x: found.solution.x().into(),
                relaxed: found.solution.relaxed().filter_map(Limit::row).collect(),
                holds_in_floats: true,
                degrees_of_freedom: found.solution.fit().and_then(|fit| fit.degrees_of_freedom),
                standard_errors: found.standard_errors.clone(),
            };
            self.turn.state.propose(self.system, candidate, Place::Alternative, self.turn.budget);
        }
        Some(own)
    }
}

fn integers(problem: &Problem) -> impl Iterator<Item = usize> {
    problem.variables.iter().positions(|variable| variable.is_integer)
}
