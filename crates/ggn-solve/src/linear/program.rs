//! The elastic linear program: a limit that has a change can be violated, by an elastic slack with a penalty.
//!
//! A change is *opened*, and gets the columns by which its limits give way, only once a ray shows that it may be needed.
//! That is column generation. It keeps the program small, and each ray is a conflict that shares no change with those
//! before it.

use std::{collections::BTreeSet, sync::Arc};

use ggn_graph::{Changes, Limit, Problem};
use ggn_lp::{Failure, IS_EMBEDDED};
use ggn_proof::Work;
use itertools::Itertools;

use super::{
    ray::Ray,
    refinement::refined,
    rows::{Row, rows_of_open_variables},
    scaled::{NOISE, Scaled, columns},
};
use crate::budget::Budget;

/// What the first optimum may take, and what all that follow may add: this much, or so many times the first.
const FIRST_WORK: Work = 3e11;
const FURTHER_WORK: Work = 2.5e10;
const FURTHER_SHARE: f64 = 10.0;
/// After so many rays in a row, all changes are opened.
const MOST_RAYS: usize = 8;
/// At this penalty a change gives way in place of nearly any other, but not idly.
const TOKEN_PENALTY: f64 = 1e-4;
/// Units that differ by less than this factor can share that penalty.
const ALIKE: f64 = 100.0;

/// The least total violation, with some changes made.
pub struct Optimum {
    /// In scaled units.
    pub x: Vec<f64>,
    /// The further changes that `x` needs, each with how far it gives way.
    pub violated: Vec<(usize, f64)>,
}

pub struct Program {
    scaled: Scaled,
    problem: Arc<Problem>,
    /// Its first columns are the variables, within their bounds.
    engine: ggn_lp::Program,
    slacks: Vec<Slack>,
    is_open: Vec<bool>,
    /// That of other programs, which it has had solved.
    other_work: Work,
    /// The limit on its work, once the first optimum has set one. With it, the work ends without a time limit too.
    pub most_work: Option<Work>,
    /// Those that the solves have met, for the caller to take.
    pub rays: Vec<Ray>,
    /// Whether a solve has ended for want of time or work.
    pub has_run_out: bool,
}

/// How far a value is beyond one end of a limit.
struct Slack {
    column: usize,
    change: usize,
    /// The amount, in the problem's units, that a slack of 1 stands for.
    unit: f64,
    /// The variable that it is added to, with this sign, unless it is a row's.
    variable: Option<(usize, f64)>,
}

/// The penalty of a slack, given its change and its unit.
type Penalty<'a> = &'a dyn Fn(usize, f64) -> f64;

impl Program {
    pub fn new(rows: Vec<Option<Row>>, problem: Arc<Problem>) -> Self {
        let scaled = Scaled::new(rows, &problem);
        let columns = columns(scaled.rows.iter(), scaled.bounds.len());
        let mut engine = ggn_lp::Program::new(scaled.rows.iter().map(|row| row.range).collect());
        for (entries, &bounds) in columns.into_iter().zip(&scaled.bounds) {
            engine.add_column(0.0, bounds, entries);
        }
        let mut program = Self {
            is_open: vec![false; problem.changes.len()],
            scaled,
            problem,
            engine,
            slacks: Vec::new(),
            other_work: 0.0,
            most_work: None,
            rays: Vec::new(),
            has_run_out: false,
        };
        if IS_EMBEDDED {
            program.open_all();
        }
        program
    }

    /// So far.
    pub fn work(&self) -> Work {
        self.engine.work() + self.other_work
    }

    /// A refined `x` in the problem's units, and those limits of the `changes` that it may relax.
    pub fn point(&mut self, x: &[f64], changes: &Changes, budget: &Budget) -> (Vec<f64>, Vec<Limit>) {
        let all: BTreeSet<Limit> =
            changes.iter().flat_map(|&k| &self.problem.changes[k].limits).copied().collect();
        let broken = self.scaled.broken(x).into_iter().filter(|limit| all.contains(limit)).collect();
        let refine = |relaxed: &BTreeSet<Limit>| {
            let x =
                refined(&self.scaled, x, &|limit| relaxed.contains(&limit), &mut self.other_work, budget)?;
            Some((x, relaxed.iter().copied().collect_vec()))
        };
        let found = [&broken, &all].into_iter().dedup().find_map(refine);
        let (x, relaxed) = found.unwrap_or_else(|| (x.into(), broken.into_iter().collect()));
        (self.unscaled(&x), relaxed)
    }

    /// None if time or work is up, if the limits that must hold conflict, or if the engine fails.
    pub fn with(&mut self, made: &Changes, budget: &Budget) -> Option<Optimum> {
        self.open(made.iter().copied());
        self.penalized(&|k, _| if made.contains(&k) { 0.0 } else { 1.0 }, budget)
    }

    /// A point that makes no change, in scaled units, or else the first ray.
    pub fn point_or_ray(&mut self, budget: &Budget) -> Option<Result<Vec<f64>, Ray>> {
        loop {
            let outcome = self.solve(&|_, _| 1.0, budget);
            match (outcome, self.rays.pop()) {
                (_, Some(ray)) => return Some(Err(ray)),
                (Ok(optimum), None) => return Some(Ok(optimum.x)),
                (Err(Failure::Infeasible { .. } | Failure::Failed), None) if self.open_all() => {}
                (Err(_), None) => return None,
            }
        }
    }

    /// A point, in the problem's units, at which variable `j` is as far as it can go in this `direction`; and the
    /// multipliers by which it can go no further.
    pub fn extreme(&mut self, j: usize, direction: f64, budget: &Budget) -> Option<(Vec<f64>, Ray)> {
        self.engine.set_cost(j, -direction * TOKEN_PENALTY);
        let solution = self.optimize(&|_, _| 1.0, budget);
        self.engine.set_cost(j, 0.0);
        let solution = solution.ok()?;
        let own = self.scaled.sides[j].map(|(limit, _)| limit);
        let ray = Ray::new(&self.scaled, &solution.multipliers).without(&own);
        Some((self.unscaled(&self.variables(&solution.x)), ray))
    }

    pub fn unscaled(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.scaled.units).map(|(x, unit)| x * unit).collect()
    }

    /// With a `penalty` for each slack that is open, or that rays open. A change that costs nothing is made.
    pub fn penalized(&mut self, penalty: Penalty<'_>, budget: &Budget) -> Option<Optimum> {
        let known = self.rays.len();
        loop {
            let before = self.rays.len();
            match self.solve(penalty, budget) {
                Ok(optimum) => return Some(optimum),
                Err(Failure::Infeasible { .. } | Failure::Failed) => {}
                Err(_) => return None,
            }
            let suspects = self.rays.get(before).filter(|_| before < known + MOST_RAYS);
            let suspects = suspects.map(|ray| ray.changes(&self.problem)).unwrap_or_default();
            if !self.open(suspects) && !self.open_all() {
                return None;
            }
        }
    }

    /// The [point](Self::point) that makes no other `changes`, and has the least sum of amounts in the problem's units.
    pub fn least(&mut self, changes: &Changes, budget: &Budget) -> Option<(Vec<f64>, Vec<Limit>)> {
        self.open(changes.iter().copied());
        let units = self.slacks.iter().filter(|slack| changes.contains(&slack.change));
        let (smallest, largest) = units.map(|slack| slack.unit).minmax().into_option()?;
        // Alone, the other parameters are constants, and many of their rows mere bounds.
        if largest <= ALIKE * smallest && !self.problem.has_parameters() {
            let penalty =
                |k: usize, unit: f64| if changes.contains(&k) { TOKEN_PENALTY * unit / largest } else { 1.0 };
            let optimum = self.penalized(&penalty, budget);
            if let Some(optimum) =
                optimum.filter(|optimum| optimum.violated.iter().all(|(k, _)| changes.contains(k)))
            {
                return Some(self.point(&optimum.x, changes, budget));
            }
        }
        self.least_alone(changes, budget)
    }

    /// The same by a program in which no other limit may give way at all.
    fn least_alone(&mut self, changes: &Changes, budget: &Budget) -> Option<(Vec<f64>, Vec<Limit>)> {
        let only = self.problem.edited(|statement| statement.allow_only(changes));
        let mut alone = Self::new(rows_of_open_variables(&only)?, only.into());
        let point = alone.least_of_all(budget);
        self.other_work += alone.work();
        point
    }

    /// Penalties are set by the largest unit that gives way, so that the small ones count.
    pub fn least_of_all(&mut self, budget: &Budget) -> Option<(Vec<f64>, Vec<Limit>)> {
        self.open_all();
        let all = (0..self.problem.changes.len()).collect();
        let mut largest = self.slacks.iter().map(|slack| slack.unit).reduce(f64::max).unwrap_or(1.0);
        loop {
            let penalty = |_: usize, unit: f64| (unit / largest).min(1.0 / TOKEN_PENALTY) / TOKEN_PENALTY;
            let columns = self.optimize(&penalty, budget).ok()?.x;
            let used = self.slacks.iter().filter(|slack| columns[slack.column] > NOISE);
            match used.map(|slack| slack.unit).reduce(f64::max) {
                Some(unit) if ALIKE * unit < largest => largest = unit,
                _ => return Some(self.point(&self.variables(&columns), &all, budget)),
            }
        }
    }

    /// False if all were open already.
    pub fn open_all(&mut self) -> bool {
        self.open(0..self.is_open.len())
    }

    /// Likewise.
    fn open(&mut self, changes: impl IntoIterator<Item = usize>) -> bool {
        let mut is_new = vec![false; self.is_open.len()];
        for k in changes {
            is_new[k] |= !std::mem::replace(&mut self.is_open[k], true);
        }
        if !is_new.contains(&true) {
            return false;
        }
        let new_change = |limit: Limit| self.problem.change_of(limit).filter(|&k| is_new[k]);
        let Scaled { rows, bounds, domains, sides, units } = &self.scaled;
        for (j, side) in (0..bounds.len()).cartesian_product(0..2) {
            let (limit, a) = sides[j][side];
            let room = [bounds[j].0 - domains[j].0, domains[j].1 - bounds[j].1][side];
            let Some(change) = new_change(limit).filter(|_| room > 0.0) else { continue };
            let sign = [-1.0, 1.0][side];
            let entries = self.engine.entries(j).iter().map(|&(i, a)| (i, sign * a)).collect_vec();
            let column = self.engine.add_column(1.0, (0.0, room), entries);
            self.slacks.push(Slack { column, change, unit: a.abs() * units[j], variable: Some((j, sign)) });
        }
        for (i, row) in rows.iter().enumerate() {
            let Some(change) = new_change(Limit::Constraint(row.index)) else { continue };
            for (_, sign) in
                [(row.range.0, 1.0), (row.range.1, -1.0)].into_iter().filter(|(end, _)| end.is_finite())
            {
                let column = self.engine.add_column(1.0, (0.0, f64::INFINITY), [(i, sign)]);
                self.slacks.push(Slack { column, change, unit: row.length, variable: None });
            }
        }
        true
    }

    /// One solve. If it shows a conflict, that is added to the rays.
    fn solve(&mut self, penalty: Penalty<'_>, budget: &Budget) -> Result<Optimum, Failure> {
        let outcome = self.optimize(penalty, budget);
        if let Err(Failure::Infeasible { ray: Some(ray) }) = &outcome {
            self.rays.push(Ray::new(&self.scaled, ray));
        }
        let solution = outcome?;
        let mut totals = vec![0.0; self.problem.changes.len()];
        for slack in self.slacks.iter().filter(|slack| penalty(slack.change, slack.unit) > 0.0) {
            totals[slack.change] += solution.x[slack.column];
        }
        let violated = totals.into_iter().enumerate().filter(|&(_, total)| total > NOISE).collect_vec();
        if !violated.is_empty() {
            self.rays.push(Ray::new(&self.scaled, &solution.multipliers));
        }
        Ok(Optimum { x: self.variables(&solution.x), violated })
    }

    fn optimize(&mut self, penalty: Penalty<'_>, budget: &Budget) -> Result<ggn_lp::Solution, Failure> {
        for slack in &self.slacks {
            self.engine.set_cost(slack.column, penalty(slack.change, slack.unit));
        }
        let work = self.most_work.unwrap_or(FIRST_WORK * budget.effort.max(1.0)) - self.work();
        let outcome = budget.allow(work, |allowance| self.engine.solve(allowance));
        self.has_run_out |= matches!(outcome, Err(Failure::OutOfWork | Failure::OutOfTime));
        if outcome.is_ok() && self.most_work.is_none() {
            self.most_work = Some(self.work() + budget.work(FURTHER_WORK).max(FURTHER_SHARE * self.work()));
        }
        outcome
    }

    /// Each is the sum of a part within its bounds, and of its slacks.
    fn variables(&self, columns: &[f64]) -> Vec<f64> {
        let mut x = columns[..self.scaled.bounds.len()].to_vec();
        for slack in &self.slacks {
            if let Some((j, sign)) = slack.variable {
                x[j] += sign * columns[slack.column];
            }
        }
        // A row whose terms are all rounding would not hold to the rounding of its terms.
        x.into_iter().map(|x| if x.abs() < 1e-2 * NOISE { 0.0 } else { x }).collect()
    }
}
