//! Linear and integer programs. The *engine* that solves them is microlp, or HiGHS with the feature `highs`.
//!
//! Both work in floats, to an absolute [`TOLERANCE`], so the data should be scaled, and the answer is only a hint.
//!
//! ```
//! use ggn_lp::{Allowance, Program};
//!
//! // The cheapest way to get 10, of which the source at a price of 2 has only 6.
//! let mut program = Program::new(vec![(10.0, 10.0)]);
//! let cheap = program.add_column(2.0, (0.0, 6.0), [(0, 1.0)]);
//! program.add_column(5.0, (0.0, f64::INFINITY), [(0, 1.0)]);
//! let solution = program.solve(Allowance::UNLIMITED)?;
//! assert_eq!((solution.x, solution.multipliers), (vec![6.0, 4.0], vec![5.0]));
//!
//! program.set_cost(cheap, 7.0);
//! assert_eq!(program.solve(Allowance::UNLIMITED)?.x, [0.0, 10.0]);
//! # Ok::<(), ggn_lp::Failure>(())
//! ```

mod data;
#[cfg(not(feature = "highs"))]
mod embedded;
#[cfg(feature = "highs")]
mod highs;
mod outcome;

use self::data::{Column, Data};
#[cfg(not(feature = "highs"))]
use self::embedded::Engine;
#[cfg(feature = "highs")]
use self::highs::Engine;
pub use self::{
    data::Bounds,
    outcome::{Allowance, Failure, Solution, TOLERANCE, Work},
};

/// `HiGHS` or `microlp`.
pub const ENGINE: &str = Engine::NAME;

/// Whether the engine is microlp. It gives no [ray](Failure::Infeasible), starts afresh once a column is added, and
/// takes time in proportion to the rows for each pivot.
pub const IS_EMBEDDED: bool = !cfg!(feature = "highs");

/// Asks for the least total cost of the columns, with each column within its bounds and each row within its range.
/// After an edit, a solve starts from the vertex of the last.
pub struct Program {
    data: Data,
    /// The columns whose cost has changed since the last solve.
    repriced: Vec<usize>,
    engine: Engine,
}

impl Program {
    /// With rows in these ranges, and no columns.
    pub fn new(ranges: Vec<Bounds>) -> Self {
        Self { data: Data::new(ranges), repriced: Vec::new(), engine: Engine::default() }
    }

    /// Returns its index. The `entries` are (row, coefficient), with no row twice.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn add_column(
        &mut self,
        cost: f64,
        bounds: Bounds,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        self.data.push(Column { cost, bounds, is_integer: false }, entries)
    }

    /// Likewise for one that takes only whole values.
    pub fn add_integer_column(
        &mut self,
        cost: f64,
        bounds: Bounds,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        self.data.push(Column { cost, bounds, is_integer: true }, entries)
    }

    /// The (row, coefficient) of a column.
    pub fn entries(&self, column: usize) -> &[(usize, f64)] {
        self.data.entries(column)
    }

    /// What one unit of the column costs from now on.
    pub fn set_cost(&mut self, column: usize, cost: f64) {
        if std::mem::replace(&mut self.data.columns[column].cost, cost) != cost {
            self.repriced.push(column);
        }
    }

    /// An optimal vertex or, with integers, the best solution that the allowance is enough for.
    pub fn solve(&mut self, allowance: Allowance<'_>) -> Result<Solution, Failure> {
        if allowance.is_over() {
            return Err(Failure::OutOfTime);
        }
        self.data.validate()?;
        if self.data.columns.is_empty() {
            return self.data.solution_without_columns();
        }
        self.engine.solve(&self.data, &std::mem::take(&mut self.repriced), allowance)
    }

    /// That of all solves so far.
    pub fn work(&self) -> Work {
        self.engine.work
    }
}
