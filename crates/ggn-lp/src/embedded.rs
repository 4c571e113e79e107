//! microlp as the engine. It is pure Rust.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::Duration,
};

use microlp::{
    ComparisonOp, Error, OptimizationDirection, Problem, ResumeOptions, SolveOptions, SolveOutcome, Variable,
};

use crate::{
    data::Data,
    outcome::{Allowance, Failure, Solution, TOLERANCE, Work},
};

/// Each new cost is a solve from the last vertex. For more than this, one from the start is quicker.
const MOST_EDITS: usize = 64;
/// What a solve takes besides its pivots, in pivots.
const OVERHEAD: u64 = 50;
/// What a pivot takes for each row, and for each entry.
const WORK_PER_ROW: Work = 50.0;
const WORK_PER_ENTRY: Work = 2.0;
/// More than it does in a second.
const WORK_PER_SECOND: Work = 1e10;
/// microlp can only be paused by the clock, at which it looks every 1,000 pivots, and a pause can change its path. So that
/// the path is the same in every run, a quick program gets a slice that it never needs, and a slow one a slice of a few
/// pivots, which ends at every look.
const QUICK: Work = 2e8;
const LONG_SLICE: Duration = Duration::from_secs(1);
const SLICE_PER_PIVOT_WORK: Duration = Duration::from_nanos(15);
/// A slice with fewer pivots has gone to setting up, and is doubled.
const IDLE: u64 = 10;
/// A branch and bound is paused after so many nodes, and ends after the most, since each takes longer the deeper it lies.
const NODES: u64 = 100;
const MOST_NODES: u64 = 5000;
/// What a node takes besides its pivots.
const WORK_PER_NODE: Work = 2e4;

#[derive(Default)]
pub struct Engine {
    /// What the last solve has left.
    last: Option<(Vec<Variable>, microlp::Solution)>,
    pub work: Work,
}

impl Engine {
    pub const NAME: &str = "microlp";

    pub fn solve(
        &mut self,
        data: &Data,
        repriced: &[usize],
        allowance: Allowance<'_>,
    ) -> Result<Solution, Failure> {
        let last = self.last.take();
        let pivot = WORK_PER_ROW * data.ranges.len() as f64 + WORK_PER_ENTRY * data.nonzeros() as f64;
        // It takes about a pivot for each row.
        let expected = pivot * data.ranges.len() as f64;
        if expected > allowance.work {
            return Err(Failure::OutOfWork);
        }
        // It is slow to stop, so it does not begin what it cannot end.
        if expected > WORK_PER_SECOND * allowance.time_left().as_secs_f64() {
            return Err(Failure::OutOfTime);
        }
        let is_quick = expected < QUICK || data.has_integers();
        let mut run = Run {
            data,
            allowance,
            slice: if is_quick { LONG_SLICE } else { SLICE_PER_PIVOT_WORK.mul_f64(pivot) },
            pivot,
            work: pivot * OVERHEAD as f64,
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| run.solve(last, repriced)));
        self.work += run.work;
        let (variables, solution) = self.last.insert(outcome.unwrap_or(Err(Failure::Failed))?);
        Ok(Solution {
            x: variables.iter().map(|&variable| solution[variable]).collect(),
            multipliers: solution.duals().unwrap_or_default().into(),
        })
    }
}

/// One solve.
struct Run<'a> {
    data: &'a Data,
    allowance: Allowance<'a>,
    slice: Duration,
    /// That of one pivot, and of the solve so far.
    pivot: Work,
    work: Work,
}

impl Run<'_> {
    fn solve(
        &mut self,
        last: Option<(Vec<Variable>, microlp::Solution)>,
        repriced: &[usize],
    ) -> Result<(Vec<Variable>, microlp::Solution), Failure> {
        let has_integers = self.data.has_integers();
        if let Some((variables, solution)) = last
            && variables.len() == self.data.columns.len()
            && repriced.len() <= MOST_EDITS
            && !has_integers
        {
            match self.reprice(solution, &variables, repriced) {
                Err(Failure::Failed | Failure::Unbounded) => {}
                outcome => return Ok((variables, outcome?)),
            }
        }
        let (problem, variables) = problem_of(self.data);
        let mut options = SolveOptions::default();
        options.time_limit = Some(self.slice.min(self.allowance.time_left()));
        options.node_limit = Some(NODES);
        if !has_integers {
            options.tolerances.feasibility = TOLERANCE;
        }
        Ok((variables, self.finish(problem.solve_with(options), 0)?))
    }

    /// The lowest costs first, which keeps the way between two optima short.
    fn reprice(
        &mut self,
        mut solution: microlp::Solution,
        variables: &[Variable],
        repriced: &[usize],
    ) -> Result<microlp::Solution, Failure> {
        let mut edits = Vec::from_iter(repriced.iter().map(|&j| (variables[j], self.data.columns[j].cost)));
        edits.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (variable, cost) in edits {
            let before = solution.stats().lp_iterations;
            solution = self.finish(solution.set_obj_coeff(variable, cost), before)?;
        }
        Ok(solution)
    }

    /// Resumes slice by slice. The solver had made so many pivots `before`.
    fn finish(
        &mut self,
        first: Result<SolveOutcome, Error>,
        mut before: u64,
    ) -> Result<microlp::Solution, Failure> {
        let mut outcome = first.map_err(failure)?;
        let mut options = ResumeOptions::default();
        options.time_limit = Some(self.slice);
        options.node_limit = Some(NODES);
        let mut nodes = 0;
        loop {
            let pivots = outcome.stats().lp_iterations;
            let new = pivots.saturating_sub(std::mem::replace(&mut before, pivots));
            let new_nodes = outcome.stats().nodes_solved.saturating_sub(nodes);
            nodes += new_nodes;
            self.work += self.pivot * new as f64 + WORK_PER_NODE * new_nodes as f64;
            if outcome.is_optimal() || self.allowance.is_over() {
                return outcome.into_solution().map_err(|_| Failure::OutOfTime);
            }
            if self.work > self.allowance.work || nodes >= MOST_NODES {
                return outcome.into_solution().map_err(|_| Failure::OutOfWork);
            }
            options.time_limit =
                if new < IDLE { options.time_limit.map(|slice| 2 * slice) } else { Some(self.slice) };
            outcome = outcome.resume_with(options.clone()).map_err(failure)?;
        }
    }
}

fn problem_of(data: &Data) -> (Problem, Vec<Variable>) {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let mut rows = vec![Vec::new(); data.ranges.len()];
    let mut variables = Vec::new();
    for (j, column) in data.columns.iter().enumerate() {
        let add = if column.is_integer { Problem::add_integer_var } else { Problem::add_var };
        let variable = add(&mut problem, column.cost, column.bounds);
        data.entries(j).iter().for_each(|&(i, a)| rows[i].push((variable, a)));
        variables.push(variable);
    }
    for (mut terms, &(low, high)) in rows.into_iter().zip(&data.ranges) {
        let (sense, side) = match (low.is_finite(), high.is_finite()) {
            (true, false) => (ComparisonOp::Ge, low),
            (false, true) => (ComparisonOp::Le, high),
            _ if low == high => (ComparisonOp::Eq, low),
            _ => {
                terms.push((problem.add_var(0.0, (low, high)), -1.0));
                (ComparisonOp::Eq, 0.0)
            }
        };
        problem.add_constraint(terms, sense, side);
    }
    (problem, variables)
}

fn failure(error: Error) -> Failure {
    match error {
        Error::Infeasible => Failure::Infeasible { ray: None },
        Error::Unbounded => Failure::Unbounded,
        _ => Failure::Failed,
    }
}
