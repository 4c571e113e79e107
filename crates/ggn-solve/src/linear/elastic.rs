//! The linear program of least total violation: each suspect limit can stretch, at a price.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ggn_core::{Clock, Options};
use itertools::Itertools;
use microlp::{
    ComparisonOp, Constraint, OptimizationDirection, Problem, Solution, SolveOptions, SolveOutcome, Variable,
};

use super::{Changes, rows::Row};
use crate::{Limit, Suspects};

/// Stretches and multipliers below this are the simplex's rounding.
pub const NOISE: f64 = 1e-9;
/// Each new price is a solve from the last vertex. For more than this, one from the start is quicker.
const MOST_EDITS: usize = 64;
/// What a solve takes besides its pivots, in pivots.
const OVERHEAD: u64 = 50;
/// The limit on [`Elastic::work`], so that the work ends without a time limit too.
const MOST_WORK: u64 = 500_000_000;

/// The least total violation, with some changes made.
pub struct Trial {
    pub x: Vec<f64>,
    /// The further changes that `x` needs, each with how far it stretches. With none, those made are a repair.
    pub violated: Vec<(usize, f64)>,
    /// Changes of which every repair makes one, unless none is violated. They are those whose limits have a
    /// multiplier, and so add up to a contradiction, by Farkas's lemma.
    pub conflict: Changes,
}

pub struct Elastic<'a> {
    rows: &'a [Row],
    options: &'a Options,
    suspects: &'a Suspects,
    clock: &'a Clock,
    last: Option<(Changes, Program, Solution)>,
    /// So far: the pivots, with each solve's overhead, times the rows.
    pub work: u64,
}

/// Where the model's parts are in the linear program.
struct Program {
    /// Each variable is the sum of these: a part within its bounds, and then its stretches.
    parts: Vec<Vec<(Variable, f64)>>,
    /// None for a row that has no limit.
    constraints: Vec<Option<Constraint>>,
    /// For each change.
    stretches: Vec<Vec<Variable>>,
}

impl<'a> Elastic<'a> {
    pub fn new(rows: &'a [Row], options: &'a Options, suspects: &'a Suspects, clock: &'a Clock) -> Self {
        Self { rows, options, suspects, clock, last: None, work: 0 }
    }

    /// None if time or work is up, if the limits that are not suspects conflict, or if the simplex fails.
    pub fn with(&mut self, made: &Changes) -> Option<Trial> {
        // A solve can take as many pivots as there are rows, and cannot be cut short but by the clock.
        if self.work + (self.rows.len() as u64).pow(2) > MOST_WORK {
            return None;
        }
        let before = self.last.as_ref().map_or(0, |(.., solution)| solution.stats().lp_iterations);
        let edited = self.edited(made).map(|solved| (solved, before));
        let ((program, solution), before) = edited.or_else(|| Some((self.afresh(made)?, 0)))?;
        self.work +=
            (solution.stats().lp_iterations.saturating_sub(before) + OVERHEAD) * self.rows.len() as u64;
        let trial = self.read(made, &program, &solution);
        self.last = Some((made.clone(), program, solution));
        Some(trial)
    }

    fn edited(&mut self, made: &Changes) -> Option<(Program, Solution)> {
        let (before, program, solution) = self.last.take()?;
        let changes = made.difference(&before).chain(before.difference(made));
        let edits =
            changes.flat_map(|&k| program.stretches[k].iter().map(move |&stretch| (stretch, price(made, k))));
        let edits = Some(edits.collect_vec()).filter(|edits| edits.len() <= MOST_EDITS)?;
        let solution = self.run(move || {
            edits
                .into_iter()
                .try_fold(solution, |last, (stretch, price)| optimum(last.set_obj_coeff(stretch, price)))
        });
        Some((program, solution?))
    }

    fn afresh(&self, made: &Changes) -> Option<(Program, Solution)> {
        let (mut problem, places) = (Problem::new(OptimizationDirection::Minimize), self.suspects.places());
        let mut stretches = vec![Vec::new(); self.suspects.0.len()];
        // What is added to a value within the ends, to get one beyond them.
        let mut beyond = |problem: &mut Problem, limit: Limit, (low, high): (f64, f64)| {
            let Some(&k) = places.get(&limit) else { return Vec::new() };
            let sides = [(low, -1.0), (high, 1.0)].into_iter().filter(|(end, _)| end.is_finite());
            let added = sides.map(|(_, sign)| (problem.add_var(price(made, k), (0.0, f64::INFINITY)), sign));
            added.inspect(|&(stretch, _)| stretches[k].push(stretch)).collect()
        };
        let parts = self.options.bounds.iter().enumerate().map(|(j, &bounds)| {
            [vec![(problem.add_var(0.0, bounds), 1.0)], beyond(&mut problem, Limit::Bounds(j), bounds)]
                .concat()
        });
        let parts = parts.collect_vec();
        let constraints =
            self.rows.iter().enumerate().map(|(i, &Row { ref entries, range: (low, high) })| {
                let terms = entries
                    .iter()
                    .flat_map(|&(j, a)| parts[j].iter().map(move |&(part, sign)| (part, a * sign)));
                let stretch = beyond(&mut problem, Limit::Constraint(i), (low, high));
                let mut terms =
                    terms.chain(stretch.into_iter().map(|(stretch, sign)| (stretch, -sign))).collect_vec();
                let (sense, side) = match (low.is_finite(), high.is_finite()) {
                    (false, false) => return None,
                    (true, false) => (ComparisonOp::Ge, low),
                    (false, true) => (ComparisonOp::Le, high),
                    _ if low == high => (ComparisonOp::Eq, low),
                    _ => {
                        terms.push((problem.add_var(0.0, (low, high)), -1.0));
                        (ComparisonOp::Eq, 0.0)
                    }
                };
                Some(problem.add_constraint(terms, sense, side))
            });
        let constraints = constraints.collect();
        let mut settings = SolveOptions::default();
        // What the simplex overlooks must not be more than what is taken for its rounding.
        (settings.time_limit, settings.tolerances.feasibility) = (self.options.time_limit, 0.1 * NOISE);
        let solution = self.run(move || optimum(problem.solve_with(settings)))?;
        Some((Program { parts, constraints, stretches }, solution))
    }

    fn run(&self, simplex: impl FnOnce() -> Option<Solution> + Send + 'static) -> Option<Solution> {
        let entries: usize = self.rows.iter().map(|row| row.entries.len()).sum();
        self.clock.check().ok()?;
        let work = 100.0 * entries as f64 * self.rows.len() as f64;
        self.clock.race(work, || catch_unwind(AssertUnwindSafe(simplex)).ok().flatten()).ok()?
    }

    fn read(&self, made: &Changes, program: &Program, solution: &Solution) -> Trial {
        let value =
            |parts: &Vec<(Variable, f64)>| parts.iter().map(|&(part, sign)| sign * solution[part]).sum();
        let multiplier = |limit: &Limit| match *limit {
            Limit::Constraint(i) => solution.dual(program.constraints[i]?),
            Limit::Bounds(j) => solution.reduced_cost(program.parts[j][0].0),
        };
        let open =
            (0..program.stretches.len()).filter(|k| !made.contains(k) && !program.stretches[*k].is_empty());
        let stretched =
            open.clone().map(|k| (k, program.stretches[k].iter().map(|&stretch| solution[stretch]).sum()));
        let takes_part =
            |&k: &usize| self.suspects.0[k].limits.iter().filter_map(multiplier).any(|y| y.abs() > NOISE);
        Trial {
            // A row whose terms are all rounding would not hold to the rounding of its terms.
            x: program
                .parts
                .iter()
                .map(value)
                .map(|x: f64| if x.abs() < 1e-2 * NOISE { 0.0 } else { x })
                .collect(),
            violated: stretched.filter(|&(_, amount)| amount > NOISE).collect(),
            conflict: open.filter(takes_part).collect(),
        }
    }
}

fn price(made: &Changes, change: usize) -> f64 {
    if made.contains(&change) { 0.0 } else { 1.0 }
}

pub fn optimum(outcome: Result<SolveOutcome, microlp::Error>) -> Option<Solution> {
    outcome
        .ok()?
        .into_solution()
        .ok()
        .filter(|solution| solution.status() == microlp::SolutionStatus::Optimal)
}
