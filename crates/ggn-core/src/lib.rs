//! Sparse roots of nonlinear systems f(x) = 0.
//!
//! Describe f as a [`System`], or wrap closures with [`from_fn`], and hand it to a
//! [`Solver`]: [`Search`] for everyday use, or [`Greedy`] for the method of Gulliksson and
//! Oleynik. [`Options`] adds a reference point, free variables, bounds and limits.
//!
//! ```
//! use ggn_core::{Search, Solver, from_fn};
//!
//! let mut system = from_fn(2, 3, |x, f| {
//!     f[0] = x[0] + x[1] * x[1] + x[2] - 4.0;
//!     f[1] = x[0] * x[2] + x[1] - 2.0;
//! });
//! let report = Search::default().solve(&mut system)?;
//! assert!(report.converged());
//! assert_eq!(report.support, [1]);
//! # Ok::<(), ggn_core::Error>(())
//! ```

mod check;
mod chi_square;
mod clock;
mod closure;
mod cost;
pub mod differences;
mod error;
mod feature;
mod greedy;
pub mod linalg;
mod options;
mod pattern;
pub mod problem;
mod repair;
mod report;
mod rule;
mod run;
mod scan;
mod search;
mod solver;
mod system;
mod verdict;

pub use check::{JacobianCheck, check_jacobian};
pub use chi_square::chi_square_limit;
pub use clock::Clock;
pub use closure::{FnSystem, IntoEvaluation, from_fn};
pub use error::{Error, Evaluation, EvaluationError};
pub use faer::{Mat, MatMut, MatRef};
pub use feature::Feature;
pub use greedy::{Greedy, GreedySettings};
pub use options::{Group, Options};
pub use repair::Repair;
pub use report::{Iteration, Report, SearchEnd, Status};
pub use rule::{Candidate, ColumnRule, MaximumDescent, OrthogonalMatching};
pub use run::{Observer, Run};
pub use search::{Search, refine};
pub use solver::{MAX_DENSE_ENTRIES, Solver};
pub use system::{Access, System};
pub use verdict::{Check, Claim, Verdict};
