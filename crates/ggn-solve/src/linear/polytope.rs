//! Linear rows and bounds that stand for no problem's own, such as those of a relaxation.

use ggn_graph::{Bounds, Change, Constraint, Limit, Problem, Statement, Variable};
use ggn_proof::Work;

use super::{program::Program, ray::Ray, rows::Row};
use crate::budget::Budget;

/// (row, multiplier). A positive one takes the lower end.
pub(crate) type Multipliers = Vec<(usize, f64)>;

pub(crate) struct Polytope(Program);

impl Polytope {
    /// All its solves may take this much `work`.
    pub fn new(rows: Vec<(Row, Bounds)>, bounds: Vec<Bounds>, work: Work) -> Self {
        let problem = Problem::new(Statement {
            constraints: rows
                .iter()
                .map(|&(_, range)| Constraint { range, ..Constraint::default() })
                .collect(),
            variables: bounds.into_iter().map(Variable::within).collect(),
            changes: (0..rows.len())
                .map(|i| Change { limits: vec![Limit::Constraint(i)], cost: 1.0 })
                .collect(),
            ..Statement::default()
        });
        let mut program = Program::new(rows.into_iter().map(|(row, _)| Some(row)).collect(), problem.into());
        program.most_work = Some(work);
        Self(program)
    }

    /// A point, or else multipliers by which the rows seem to contradict each other, the fewest first.
    pub fn point(&mut self, budget: &Budget) -> Option<Result<Vec<f64>, Vec<Multipliers>>> {
        Some(self.0.point_or_ray(budget)?.map(|x| self.0.unscaled(&x)).map_err(|ray| of_rows(&ray)))
    }

    /// A point at which variable `j` is as far as it goes in this `direction`, and multipliers that seem to show that.
    pub fn extreme(
        &mut self,
        j: usize,
        direction: f64,
        budget: &Budget,
    ) -> Option<(Vec<f64>, Vec<Multipliers>)> {
        self.0.extreme(j, direction, budget).map(|(x, ray)| (x, of_rows(&ray)))
    }

    /// So far.
    pub fn work(&self) -> Work {
        self.0.work()
    }
}

fn of_rows(ray: &Ray) -> Vec<Multipliers> {
    ray.multiples()
        .map(|all| all.into_iter().filter_map(|(limit, y)| Some((limit.row()?, y))).collect())
        .collect()
}
