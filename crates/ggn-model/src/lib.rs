//! Systems of equations as text, with exact derivatives. docs/models.md describes the format.
//!
//! ```
//! use ggn_core::{Search, Solver};
//! use ggn_model::Model;
//!
//! let mut model = Model::parse("circle.ggn", "var x = 1\nvar y in [0, 5]\nx^2 + y^2 = 5\nx*y = 2")?;
//! let options = model.options();
//! let report = Search::default().solve_with(&mut model, &options)?;
//! assert_eq!(report.support, [1]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod constraint;
mod derivative;
mod domain;
mod error;
mod expression;
mod function;
mod lines;
mod model;
pub mod nl;
mod operation;
mod parts;
mod program;
mod recording;
mod statement;
mod tape;
pub mod text;
mod token;

pub use error::ModelError;
pub use model::Model;
pub use parts::{Equation, NamedGroup, Variable};

/// The deepest nesting of brackets, signs and powers.
pub const MAX_NESTING: usize = 200;
/// The most equations × unknowns for a dense Jacobian, as all methods but `search` need.
pub const MAX_JACOBIAN_ENTRIES: usize = ggn_core::MAX_DENSE_ENTRIES;
/// The most nonzeros in the Jacobian of a larger model.
pub const MAX_NONZEROS: usize = 5_000_000;
/// The largest model file.
pub const MAX_FILE_BYTES: u64 = 128 << 20;
