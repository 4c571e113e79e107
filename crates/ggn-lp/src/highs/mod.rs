//! HiGHS as the engine.

mod calls;

use std::time::{Duration, Instant};

use highs::{ColProblem, HighsModelStatus, HighsSolutionStatus, Model, SolvedModel};

use crate::{
    data::Data,
    outcome::{Allowance, Failure, Solution, TOLERANCE, Work},
};

/// What a run takes besides its pivots: this much, and that much for each row, column and entry.
const WORK_PER_RUN: Work = 2e5;
const SETUP_PER_ITEM: Work = 200.0;
/// The same for a pivot. In a large program it touches no more than so many items.
const WORK_PER_PIVOT: Work = 5e3;
const PIVOT_PER_ITEM: Work = 3.0;
const MOST_TOUCHED: f64 = 4e4;
/// The simplex is paused after this much work, or so many times its setup. Its callback would copy a number for each
/// column at every pivot.
const SLICE: Work = 5e8;
const SETUPS_PER_SLICE: f64 = 10.0;

#[derive(Default)]
pub struct Engine {
    /// With the basis that the last solve has left.
    last: Option<Model>,
    /// How long that has run in all. Its time limit counts from the first run.
    time: Duration,
    pub work: Work,
}

impl Engine {
    pub const NAME: &str = "HiGHS";

    pub fn solve(
        &mut self,
        data: &Data,
        repriced: &[usize],
        allowance: Allowance<'_>,
    ) -> Result<Solution, Failure> {
        if data.has_integers() {
            return self.branch_and_cut(data, allowance);
        }
        if let Some(mut model) = self.last.take() {
            calls::add_columns(&mut model, data)?;
            calls::change_costs(&mut model, data, repriced)?;
            match self.simplex(model, data, allowance) {
                Err(Failure::Failed | Failure::Unbounded) => {}
                outcome => return outcome,
            }
        }
        let mut model = model_of(data)?;
        // Presolve would leave no ray, and no basis to resume from.
        model.set_option("presolve", "off");
        model.set_option("primal_feasibility_tolerance", TOLERANCE);
        model.set_option("dual_feasibility_tolerance", 10.0 * TOLERANCE);
        // So that the tolerances are in the caller's units.
        model.set_option("simplex_scale_strategy", 0);
        // The primal method after new costs, and the dual one otherwise.
        model.set_option("simplex_strategy", 0);
        // Devex. Steepest-edge weights would take a solve for each row whenever a column is added.
        model.set_option("simplex_dual_edge_weight_strategy", 1);
        self.time = Duration::ZERO;
        self.simplex(model, data, allowance)
    }

    fn simplex(
        &mut self,
        mut model: Model,
        data: &Data,
        allowance: Allowance<'_>,
    ) -> Result<Solution, Failure> {
        let (setup, pivot) = works(data);
        let limit = self.work + allowance.work;
        let outcome = loop {
            let slice = SLICE.max(SETUPS_PER_SLICE * setup).min(limit - self.work - setup);
            if slice < pivot {
                break Err(Failure::OutOfWork);
            }
            model.set_option("simplex_iteration_limit", (slice / pivot).ceil() as i32);
            model.set_option("time_limit", self.time.saturating_add(allowance.time_left()).as_secs_f64());
            let began = Instant::now();
            let mut solved = model.try_solve().map_err(|_| Failure::Failed)?;
            self.time += began.elapsed();
            self.work +=
                setup + pivot * solved.int_info_value(c"simplex_iteration_count").unwrap_or(0).max(0) as f64;
            let outcome = match solved.status() {
                HighsModelStatus::ReachedIterationLimit if !allowance.is_over() => None,
                HighsModelStatus::ReachedIterationLimit | HighsModelStatus::ReachedTimeLimit => {
                    Some(Err(Failure::OutOfTime))
                }
                HighsModelStatus::Optimal => Some(Ok(solution_of(&solved))),
                HighsModelStatus::Infeasible => {
                    Some(Err(Failure::Infeasible { ray: calls::dual_ray(&mut solved) }))
                }
                HighsModelStatus::Unbounded => return Err(Failure::Unbounded),
                _ => return Err(Failure::Failed),
            };
            model = solved.into();
            if let Some(outcome) = outcome {
                break outcome;
            }
        };
        self.last = Some(model);
        outcome
    }

    fn branch_and_cut(&mut self, data: &Data, allowance: Allowance<'_>) -> Result<Solution, Failure> {
        let (setup, pivot) = works(data);
        let mut model = model_of(data)?;
        model.set_option("time_limit", allowance.time_left().as_secs_f64());
        let mut spent = setup;
        let solved = calls::solve_until(model, &mut |pivots| {
            spent = setup + pivot * pivots as f64;
            spent > allowance.work || allowance.is_over()
        });
        self.work += spent;
        let solved = solved?;
        match solved.status() {
            HighsModelStatus::Infeasible => Err(Failure::Infeasible { ray: None }),
            HighsModelStatus::Unbounded => Err(Failure::Unbounded),
            _ if solved.primal_solution_status() == HighsSolutionStatus::Feasible => {
                Ok(Solution { multipliers: Vec::new(), ..solution_of(&solved) })
            }
            HighsModelStatus::ReachedInterrupt if spent > allowance.work => Err(Failure::OutOfWork),
            HighsModelStatus::ReachedInterrupt | HighsModelStatus::ReachedTimeLimit => {
                Err(Failure::OutOfTime)
            }
            _ => Err(Failure::Failed),
        }
    }
}

/// That of a run's setup, and of a pivot.
fn works(data: &Data) -> (Work, Work) {
    let items = (data.ranges.len() + data.columns.len() + data.nonzeros()) as f64;
    (WORK_PER_RUN + SETUP_PER_ITEM * items, WORK_PER_PIVOT + PIVOT_PER_ITEM * items.min(MOST_TOUCHED))
}

fn model_of(data: &Data) -> Result<Model, Failure> {
    let mut problem = ColProblem::new();
    let rows = Vec::from_iter(data.ranges.iter().map(|&(low, high)| problem.add_row(low..=high)));
    for (j, column) in data.columns.iter().enumerate() {
        let (low, high) = column.bounds;
        let entries = data.entries(j).iter().map(|&(i, a)| (rows[i], a));
        problem.add_column_with_integrality(column.cost, low..=high, entries, column.is_integer);
    }
    let mut model = Model::try_new(problem).map_err(|_| Failure::Failed)?;
    model.set_option("threads", 1);
    Ok(model)
}

fn solution_of(solved: &SolvedModel) -> Solution {
    let solution = solved.get_solution();
    Solution { x: solution.columns().into(), multipliers: solution.dual_rows().into() }
}
