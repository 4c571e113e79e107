//! The linear program of least total violation: each suspect limit can stretch, at a price.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ggn_core::Clock;
use itertools::Itertools;
use microlp::{
    ComparisonOp, Constraint, OptimizationDirection, Problem, Solution, SolveOptions, SolveOutcome, Variable,
};

use super::scaled::{NOISE, Scaled, ScaledRow};
use crate::{
    limit::{ANYTHING, Ends, Limit},
    means::Means,
    task::{Changes, Ray, Task},
};

/// A multiplier below this is surely rounding.
const FINE: f64 = 1e-14;
/// Each new price is a solve from the last vertex. For more than this, one from the start is quicker.
const MOST_EDITS: usize = 64;
/// What a solve takes besides its pivots, in pivots.
const OVERHEAD: u64 = 50;
/// A pivot takes as long for so many entries as for one row.
const ENTRIES_PER_ROW: u64 = 10;
/// The limit on [`Elastic::work`], so that the work ends without a time limit too.
const MOST_WORK: usize = 500_000_000;

/// The least total violation, with some changes made.
pub struct Trial {
    pub x: Vec<f64>,
    /// The further changes that `x` needs, each with how far it stretches. With none, those made are a repair.
    pub violated: Vec<(usize, f64)>,
    /// Unless none is violated, these add up to a contradiction, by Farkas's lemma.
    pub ray: Ray,
    /// With those too that look like rounding, and may yet be needed for an exact sum.
    fine_ray: Ray,
}

impl Trial {
    /// The ray, and the fine one if that differs.
    pub fn rays(&self) -> impl Iterator<Item = Ray> {
        [&self.ray, &self.fine_ray].into_iter().dedup_by(|a, b| a.len() == b.len()).cloned()
    }
}

pub struct Elastic<'a> {
    scaled: &'a Scaled,
    task: &'a Task,
    means: &'a Means,
    clock: Clock,
    /// With the price of each change.
    last: Option<(Vec<f64>, Program, Solution)>,
    /// So far: the pivots, with each solve's overhead, times the rows and their entries' share.
    pub work: u64,
}

/// Where the model's parts are in the linear program.
struct Program {
    /// Each variable is the sum of these: a part within its bounds, and then its stretches.
    parts: Vec<Vec<(Variable, f64)>>,
    constraints: Vec<Constraint>,
    /// For each change.
    stretches: Vec<Vec<Variable>>,
}

impl<'a> Elastic<'a> {
    pub fn new(scaled: &'a Scaled, task: &'a Task, means: &'a Means) -> Self {
        Self { scaled, task, means, clock: means.clock(), last: None, work: 0 }
    }

    /// None if time or work is up, if the limits that must hold conflict, or if the simplex fails.
    pub fn with(&mut self, made: &Changes) -> Option<Trial> {
        let mut prices = vec![1.0; self.task.changes.len()];
        made.iter().for_each(|&k| prices[k] = 0.0);
        self.priced(prices)
    }

    /// Likewise, with a price for stretching each change. One that costs nothing is made.
    pub fn priced(&mut self, prices: Vec<f64>) -> Option<Trial> {
        // A solve can take as many pivots as there are rows, and cannot be cut short but by the clock.
        let rows = self.scaled.rows.len() as u64;
        let pivot = rows + self.entries() as u64 / ENTRIES_PER_ROW;
        if self.work + rows * pivot > self.means.work(MOST_WORK) as u64 {
            return None;
        }
        let before = self.last.as_ref().map_or(0, |(.., solution)| solution.stats().lp_iterations);
        let edited = self.edited(&prices).map(|solved| (solved, before));
        let ((program, solution), before) = edited.or_else(|| Some((self.afresh(&prices)?, 0)))?;
        self.work += (solution.stats().lp_iterations.saturating_sub(before) + OVERHEAD) * pivot;
        let trial = self.read(&prices, &program, &solution);
        self.last = Some((prices, program, solution));
        Some(trial)
    }

    fn edited(&mut self, prices: &[f64]) -> Option<(Program, Solution)> {
        let (before, program, solution) = self.last.take()?;
        let changes = (0..prices.len())
            .filter(|&k| prices[k] != before[k])
            .sorted_by(|&a, &b| prices[a].total_cmp(&prices[b]));
        let edits =
            changes.flat_map(|k| program.stretches[k].iter().map(move |&stretch| (stretch, prices[k])));
        let edits = Some(edits.collect_vec()).filter(|edits| edits.len() <= MOST_EDITS)?;
        let solution = self.run(move || {
            edits
                .into_iter()
                .try_fold(solution, |last, (stretch, price)| optimum(last.set_obj_coeff(stretch, price)))
        });
        Some((program, solution?))
    }

    fn afresh(&self, prices: &[f64]) -> Option<(Program, Solution)> {
        let Scaled { rows, bounds, domains, sides, .. } = self.scaled;
        let (mut problem, mut stretches) =
            (Problem::new(OptimizationDirection::Minimize), vec![Vec::new(); prices.len()]);
        // What is added to a value within the ends, to get one beyond them.
        let mut beyond = |problem: &mut Problem, limits: [Limit; 2], ends: Ends, domain: Ends| {
            let stretch = |side: usize| {
                let (k, room) = self.room(limits[side], side, ends, domain)?;
                stretches[k].push(problem.add_var(prices[k], (0.0, room)));
                Some((*stretches[k].last()?, [-1.0, 1.0][side]))
            };
            (0..2).filter_map(stretch).collect_vec()
        };
        let parts = bounds.iter().enumerate().map(|(j, &ends)| {
            let within = problem.add_var(0.0, ends);
            [vec![(within, 1.0)], beyond(&mut problem, sides[j].map(|(limit, _)| limit), ends, domains[j])]
                .concat()
        });
        let parts = parts.collect_vec();
        let constraints = rows.iter().map(|&ScaledRow { index, ref entries, range: (low, high), .. }| {
            let terms =
                entries.iter().flat_map(|&(j, a)| parts[j].iter().map(move |&(part, sign)| (part, a * sign)));
            let stretch = beyond(&mut problem, [Limit::Constraint(index); 2], (low, high), ANYTHING);
            let mut terms =
                terms.chain(stretch.into_iter().map(|(stretch, sign)| (stretch, -sign))).collect_vec();
            let (sense, side) = match (low.is_finite(), high.is_finite()) {
                (true, false) => (ComparisonOp::Ge, low),
                (false, true) => (ComparisonOp::Le, high),
                _ if low == high => (ComparisonOp::Eq, low),
                _ => {
                    terms.push((problem.add_var(0.0, (low, high)), -1.0));
                    (ComparisonOp::Eq, 0.0)
                }
            };
            problem.add_constraint(terms, sense, side)
        });
        let constraints = constraints.collect();
        let mut settings = SolveOptions::default();
        // What the simplex overlooks must not be more than what is taken for its rounding.
        (settings.time_limit, settings.tolerances.feasibility) =
            (self.means.options().time_limit, 0.1 * NOISE);
        let solution = self.run(move || optimum(problem.solve_with(settings)))?;
        Some((Program { parts, constraints, stretches }, solution))
    }

    /// The change that lifts this side of the ends, and how far the domain lets it stretch them, if at all.
    fn room(&self, limit: Limit, side: usize, ends: Ends, domain: Ends) -> Option<(usize, f64)> {
        self.task
            .change_of(limit)
            .zip(Some([ends.0 - domain.0, domain.1 - ends.1][side]).filter(|&room| room > 0.0))
    }

    fn entries(&self) -> usize {
        self.scaled.rows.iter().map(|row| row.entries.len()).sum()
    }

    fn run(&self, simplex: impl FnOnce() -> Option<Solution> + Send + 'static) -> Option<Solution> {
        self.clock.check().ok()?;
        let work = 100.0 * self.entries() as f64 * self.scaled.rows.len() as f64;
        self.clock.race(work, || catch_unwind(AssertUnwindSafe(simplex)).ok().flatten()).ok()?
    }

    /// The multipliers that are above the `least`, in the task's units.
    fn ray(&self, program: &Program, solution: &Solution, least: f64) -> Ray {
        let Scaled { rows, bounds, domains, sides, units } = self.scaled;
        let multiplier = |y: Option<f64>| y.filter(|y| y.abs() > least);
        let of_rows = rows.iter().zip(&program.constraints).filter_map(|(row, &constraint)| {
            Some((Limit::Constraint(row.index), multiplier(solution.dual(constraint))? / row.length))
        });
        let of_bounds = program.parts.iter().enumerate().filter_map(|(j, parts)| {
            let y = multiplier(solution.reduced_cost(parts[0].0))?;
            let (side, (limit, a)) = (usize::from(y < 0.0), sides[j][usize::from(y < 0.0)]);
            // A bound that the domain has too plays no part of its own.
            let is_own =
                limit.row().is_some() || [bounds[j].0 > domains[j].0, bounds[j].1 < domains[j].1][side];
            is_own.then_some((limit, y / (a * units[j])))
        });
        of_rows.chain(of_bounds).collect()
    }

    fn read(&self, prices: &[f64], program: &Program, solution: &Solution) -> Trial {
        let value =
            |parts: &Vec<(Variable, f64)>| parts.iter().map(|&(part, sign)| sign * solution[part]).sum();
        let open = (0..prices.len()).filter(|&k| prices[k] > 0.0 && !program.stretches[k].is_empty());
        let stretched =
            open.map(|k| (k, program.stretches[k].iter().map(|&stretch| solution[stretch]).sum()));
        Trial {
            // A row whose terms are all rounding would not hold to the rounding of its terms.
            x: program
                .parts
                .iter()
                .map(value)
                .map(|x: f64| if x.abs() < 1e-2 * NOISE { 0.0 } else { x })
                .collect(),
            violated: stretched.filter(|&(_, amount)| amount > NOISE).collect(),
            ray: self.ray(program, solution, NOISE),
            fine_ray: self.ray(program, solution, FINE),
        }
    }
}

fn optimum(outcome: Result<SolveOutcome, microlp::Error>) -> Option<Solution> {
    outcome
        .ok()?
        .into_solution()
        .ok()
        .filter(|solution| solution.status() == microlp::SolutionStatus::Optimal)
}
