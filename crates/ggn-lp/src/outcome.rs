//! What a solve may take, and what comes of it.

use std::time::{Duration, Instant};

/// Counted arithmetic, in the time of multiply-adds. Unlike seconds, it is the same in every run.
pub type Work = f64;

/// A solution of a linear program may miss a bound or a range by this much.
pub const TOLERANCE: f64 = 1e-10;

/// What one solve may take.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    /// The engine may go a little beyond it.
    pub work: Work,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Says whether to give up before that. It is asked on the calling thread, about once a second or more often.
    pub stop: &'a dyn Fn() -> bool,
}

impl Allowance<'_> {
    /// One that never runs out.
    pub const UNLIMITED: Self = Self { work: Work::INFINITY, deadline: None, stop: &|| false };

    pub(crate) fn time_left(&self) -> Duration {
        self.deadline.map_or(Duration::MAX, |end| end.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn is_over(&self) -> bool {
        self.time_left().is_zero() || (self.stop)()
    }
}

/// A point within all bounds and ranges.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// The value of each column.
    pub x: Vec<f64>,
    /// The dual value of each row: how the least cost rises with its range. It is positive where the lower end binds.
    /// A program with integers has none.
    pub multipliers: Vec<f64>,
}

/// Why there is no [`Solution`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// No point meets all bounds and ranges.
    #[error("the program is infeasible")]
    Infeasible {
        /// Farkas multipliers, if the engine has them: multiples of the rows that no columns within their bounds can
        /// meet. A positive one takes the lower end of its row.
        ray: Option<Vec<f64>>,
    },
    /// The cost can fall without end.
    #[error("the program is unbounded")]
    Unbounded,
    /// The allowance has said to [stop](Allowance::stop), or its deadline is too near.
    #[error("the engine was stopped")]
    OutOfTime,
    /// Its [work](Allowance::work) is not enough.
    #[error("the engine needs more work than is allowed")]
    OutOfWork,
    /// The engine has lost its precision, or a number is not finite.
    #[error("the engine has failed")]
    Failed,
}
