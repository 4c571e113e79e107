//! The elastic linear program: each limit that has a change can stretch, at a price.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use ggn_graph::{Bounds, Changes, Limit, Problem, UNBOUNDED};
use ggn_proof::Work;
use itertools::Itertools;
use microlp::{
    ComparisonOp, Constraint, OptimizationDirection, Solution, SolveOptions, SolveOutcome, Variable,
};

use super::{
    rows::{Row, linear_rows},
    scaled::{NOISE, Scaled, ScaledRow},
};
use crate::budget::Budget;

/// A multiplier below this is surely rounding.
const FINE: f64 = 1e-14;
/// Each new price is a solve from the last vertex. For more than this, one from the start is quicker.
const MOST_EDITS: usize = 64;
/// What a solve takes besides its pivots, in pivots.
const OVERHEAD: u64 = 50;
/// What a pivot takes for each row, and for each entry.
const WORK_PER_ROW: Work = 50.0;
const WORK_PER_ENTRY: Work = 5.0;
/// The limit on [`Program::work`], so that the work ends without a time limit too.
const MOST_WORK: Work = 2.5e10;
/// At this price a change stretches in place of nearly any other, but not idly.
const TOKEN_PRICE: f64 = 1e-4;
/// Units that differ by less than this factor can share that price.
const ALIKE: f64 = 100.0;

/// Limits, each with its multiplier. A positive one takes the lower end.
pub type Ray = Vec<(Limit, f64)>;

/// The least total violation, with some changes made.
pub struct Optimum {
    /// In scaled units.
    pub x: Vec<f64>,
    /// The further changes that `x` needs, each with how far it stretches.
    pub violated: Vec<(usize, f64)>,
    /// Unless none is violated, the first adds up to a contradiction, by Farkas's lemma. A second also has the
    /// multipliers that look like rounding, and may yet be needed for an exact sum.
    pub rays: Vec<Ray>,
}

pub struct Program {
    scaled: Scaled,
    problem: Arc<Problem>,
    /// What the last solve has left, with the price of each stretch.
    last: Option<(Vec<f64>, Layout, Solution)>,
    /// So far.
    pub work: Work,
}

/// Where the problem's parts are in the simplex's.
struct Layout {
    /// Each variable is the sum of these: a part within its bounds, and then its stretches.
    parts: Vec<Vec<(Variable, f64)>>,
    constraints: Vec<Constraint>,
    stretches: Vec<Stretch>,
}

/// How far a value is beyond one end of a limit.
#[derive(Clone, Copy)]
struct Stretch {
    variable: Variable,
    change: usize,
    /// The amount, in the problem's units, that a stretch of 1 stands for.
    unit: f64,
}

/// The price of a stretch, given its change and its unit.
type Price<'a> = &'a dyn Fn(usize, f64) -> f64;

impl Program {
    pub fn new(rows: Vec<Option<Row>>, problem: Arc<Problem>) -> Self {
        Self { scaled: Scaled::new(rows, &problem), problem, last: None, work: 0.0 }
    }

    /// See [`Scaled::point`].
    pub fn point(&self, x: &[f64], changes: &Changes) -> (Vec<f64>, Vec<Limit>) {
        self.scaled.point(x, changes, &self.problem)
    }

    /// None if time or work is up, if the limits that must hold conflict, or if the simplex fails.
    pub fn with(&mut self, made: &Changes, budget: &Budget) -> Option<Optimum> {
        self.priced(&|k, _| if made.contains(&k) { 0.0 } else { 1.0 }, budget)
    }

    /// The [point](Self::point) that makes no other `changes`, and has the least sum of amounts in the problem's units.
    pub fn least(&mut self, changes: &Changes, budget: &Budget) -> Option<(Vec<f64>, Vec<Limit>)> {
        let (smallest, largest) = self.units_of(changes)?;
        if largest <= ALIKE * smallest {
            let price =
                |k: usize, unit: f64| if changes.contains(&k) { TOKEN_PRICE * unit / largest } else { 1.0 };
            let optimum = self.priced(&price, budget);
            if let Some(optimum) =
                optimum.filter(|optimum| optimum.violated.iter().all(|(k, _)| changes.contains(k)))
            {
                return Some(self.point(&optimum.x, changes));
            }
        }
        // No other limit may stretch at all. What is then fixed must not set the scale of its rows.
        let only = self.problem.edited(|statement| statement.allow_only(changes));
        let mut rows = only.graph.as_ref().map(linear_rows)?;
        for Row { entries, constant } in rows.iter_mut().flatten() {
            let fixed = entries.extract_if(.., |&mut (j, _)| only.domain(j).0 == only.domain(j).1);
            *constant += fixed.map(|(j, a)| a * only.domain(j).0).sum::<f64>();
        }
        let mut alone = Self::new(rows, only.into());
        let point = alone.least_of_all(budget);
        self.work += alone.work;
        point
    }

    /// Prices are set by the largest unit that stretches, so that the small ones count.
    fn least_of_all(&mut self, budget: &Budget) -> Option<(Vec<f64>, Vec<Limit>)> {
        let all = (0..self.problem.changes.len()).collect();
        let mut largest = self.units_of(&all).map_or(1.0, |(_, largest)| largest);
        while self.is_affordable(budget) {
            let price = |_: usize, unit: f64| (unit / largest).min(1.0 / TOKEN_PRICE) / TOKEN_PRICE;
            let (layout, solution) = self.afresh(&price, budget)?;
            self.work += self.work_of(solution.stats().lp_iterations + OVERHEAD);
            let used = layout.stretches.iter().filter(|stretch| solution[stretch.variable] > NOISE);
            match used.map(|stretch| stretch.unit).reduce(f64::max) {
                Some(unit) if ALIKE * unit < largest => largest = unit,
                _ => return Some(self.point(&read_point(&layout, &solution), &all)),
            }
        }
        None
    }

    /// The smallest unit of their limits, and the largest.
    fn units_of(&self, changes: &Changes) -> Option<(f64, f64)> {
        let of_rows = self.scaled.rows.iter().map(|row| (Limit::Constraint(row.index), row.length));
        let sides = self.scaled.sides.iter().zip(&self.scaled.units);
        let units =
            of_rows.chain(sides.flat_map(|(sides, unit)| sides.map(|(limit, a)| (limit, a.abs() * unit))));
        let own =
            units.filter(|&(limit, _)| self.problem.change_of(limit).is_some_and(|k| changes.contains(&k)));
        own.map(|(_, unit)| unit).minmax().into_option()
    }

    /// A solve can take as many pivots as there are rows, and cannot be cut short but by the clock.
    fn is_affordable(&self, budget: &Budget) -> bool {
        self.work + self.work_of(self.scaled.rows.len() as u64) <= budget.work(MOST_WORK)
    }

    /// With a `price` for each stretch. A change that costs nothing is made.
    pub fn priced(&mut self, price: Price<'_>, budget: &Budget) -> Option<Optimum> {
        if !self.is_affordable(budget) {
            return None;
        }
        let before = self.last.as_ref().map_or(0, |(.., solution)| solution.stats().lp_iterations);
        let edited = self.edited(price, budget).map(|solved| (solved, before));
        let ((layout, solution), before) = edited.or_else(|| Some((self.afresh(price, budget)?, 0)))?;
        self.work += self.work_of(solution.stats().lp_iterations.saturating_sub(before) + OVERHEAD);
        let prices = layout.stretches.iter().map(|stretch| price(stretch.change, stretch.unit)).collect_vec();
        let optimum = self.read(&prices, &layout, &solution);
        self.last = Some((prices, layout, solution));
        Some(optimum)
    }

    fn work_of(&self, pivots: u64) -> Work {
        let entries: usize = self.scaled.rows.iter().map(|row| row.entries.len()).sum();
        pivots as f64 * (WORK_PER_ROW * self.scaled.rows.len() as f64 + WORK_PER_ENTRY * entries as f64)
    }

    fn edited(&mut self, price: Price<'_>, budget: &Budget) -> Option<(Layout, Solution)> {
        let (before, layout, solution) = self.last.take()?;
        let prices =
            layout.stretches.iter().map(|stretch| (stretch.variable, price(stretch.change, stretch.unit)));
        let edits = prices.zip(before).filter(|((_, new), old)| new != old).map(|(edit, _)| edit);
        let edits = edits.sorted_by(|a, b| a.1.total_cmp(&b.1)).collect_vec();
        if edits.len() > MOST_EDITS {
            return None;
        }
        let edit = |last: Solution, (stretch, price)| optimal(last.set_obj_coeff(stretch, price));
        Some((layout, self.run(move || edits.into_iter().try_fold(solution, edit), budget)?))
    }

    fn afresh(&self, price: Price<'_>, budget: &Budget) -> Option<(Layout, Solution)> {
        let Scaled { rows, bounds, domains, sides, units } = &self.scaled;
        let mut simplex = microlp::Problem::new(OptimizationDirection::Minimize);
        let mut stretches = Vec::new();
        // What is added to a value within the ends, to get one beyond them.
        let mut beyond =
            |simplex: &mut microlp::Problem, limits: [(Limit, f64); 2], ends: Bounds, domain: Bounds| {
                let rooms = [ends.0 - domain.0, domain.1 - ends.1];
                let stretch = |side: usize| {
                    let (limit, unit) = limits[side];
                    let change = self.problem.change_of(limit).filter(|_| rooms[side] > 0.0)?;
                    let variable = simplex.add_var(price(change, unit), (0.0, rooms[side]));
                    stretches.push(Stretch { variable, change, unit });
                    Some((variable, [-1.0, 1.0][side]))
                };
                (0..2).filter_map(stretch).collect_vec()
            };
        let mut parts = Vec::new();
        for (j, &ends) in bounds.iter().enumerate() {
            let within = simplex.add_var(0.0, ends);
            let limits = sides[j].map(|(limit, a)| (limit, a.abs() * units[j]));
            parts.push([vec![(within, 1.0)], beyond(&mut simplex, limits, ends, domains[j])].concat());
        }
        let mut constraints = Vec::new();
        for &ScaledRow { index, ref entries, range: (low, high), length } in rows {
            let terms =
                entries.iter().flat_map(|&(j, a)| parts[j].iter().map(move |&(part, sign)| (part, a * sign)));
            let stretch =
                beyond(&mut simplex, [(Limit::Constraint(index), length); 2], (low, high), UNBOUNDED);
            let mut terms =
                terms.chain(stretch.into_iter().map(|(stretch, sign)| (stretch, -sign))).collect_vec();
            let (sense, side) = match (low.is_finite(), high.is_finite()) {
                (true, false) => (ComparisonOp::Ge, low),
                (false, true) => (ComparisonOp::Le, high),
                _ if low == high => (ComparisonOp::Eq, low),
                _ => {
                    terms.push((simplex.add_var(0.0, (low, high)), -1.0));
                    (ComparisonOp::Eq, 0.0)
                }
            };
            constraints.push(simplex.add_constraint(terms, sense, side));
        }
        let mut settings = SolveOptions::default();
        settings.time_limit = budget.time_left();
        // What the simplex overlooks must not be more than what is taken for its rounding.
        settings.tolerances.feasibility = 0.1 * NOISE;
        let solution = self.run(move || optimal(simplex.solve_with(settings)), budget)?;
        Some((Layout { parts, constraints, stretches }, solution))
    }

    fn run(
        &self,
        simplex: impl FnOnce() -> Option<Solution> + Send + 'static,
        budget: &Budget,
    ) -> Option<Solution> {
        if budget.is_over() {
            return None;
        }
        let work = 20.0 * self.work_of(self.scaled.rows.len() as u64);
        budget.clock().race(work, || catch_unwind(AssertUnwindSafe(simplex)).ok().flatten()).ok()?
    }

    /// The multipliers that are above the `least`, in the problem's units.
    fn ray(&self, layout: &Layout, solution: &Solution, least: f64) -> Ray {
        let Scaled { rows, bounds, domains, sides, units } = &self.scaled;
        let multiplier = |y: Option<f64>| y.filter(|y| y.abs() > least);
        let of_rows = rows.iter().zip(&layout.constraints).filter_map(|(row, &constraint)| {
            Some((Limit::Constraint(row.index), multiplier(solution.dual(constraint))? / row.length))
        });
        let of_bounds = layout.parts.iter().enumerate().filter_map(|(j, parts)| {
            let y = multiplier(solution.reduced_cost(parts[0].0))?;
            let side = usize::from(y < 0.0);
            let (limit, a) = sides[j][side];
            // Where the domain ends there too, it is the bound that holds the variable, and not its start.
            let is_own =
                limit.row().is_some() || [bounds[j].0 > domains[j].0, bounds[j].1 < domains[j].1][side];
            Some((if is_own { limit } else { Limit::Bounds(j) }, y / (a * units[j])))
        });
        of_rows.chain(of_bounds).collect()
    }

    fn read(&self, prices: &[f64], layout: &Layout, solution: &Solution) -> Optimum {
        let mut totals = vec![0.0; self.problem.changes.len()];
        for (stretch, _) in layout.stretches.iter().zip(prices).filter(|(_, price)| **price > 0.0) {
            totals[stretch.change] += solution[stretch.variable];
        }
        let violated = totals.into_iter().enumerate().filter(|&(_, total)| total > NOISE).collect_vec();
        let rays = [NOISE, FINE]
            .into_iter()
            .filter(|_| !violated.is_empty())
            .map(|least| self.ray(layout, solution, least));
        Optimum {
            x: read_point(layout, solution),
            rays: rays.dedup_by(|a, b| a.len() == b.len()).collect(),
            violated,
        }
    }
}

fn read_point(layout: &Layout, solution: &Solution) -> Vec<f64> {
    let values =
        layout.parts.iter().map(|parts| parts.iter().map(|&(part, sign)| sign * solution[part]).sum());
    // A row whose terms are all rounding would not hold to the rounding of its terms.
    values.map(|x: f64| if x.abs() < 1e-2 * NOISE { 0.0 } else { x }).collect()
}

fn optimal(outcome: Result<SolveOutcome, microlp::Error>) -> Option<Solution> {
    let solution = outcome.ok()?.into_solution().ok()?;
    (solution.status() == microlp::SolutionStatus::Optimal).then_some(solution)
}
