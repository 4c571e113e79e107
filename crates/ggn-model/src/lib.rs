//! Systems of equations as text, with exact derivatives. docs/reference/files.md describes the format.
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

mod check;
mod conditional;
mod constraint;
pub mod decimal;
mod edit;
mod error;
mod expression;
mod families;
mod format;
mod function;
mod functions;
mod label;
mod limits;
mod linear;
mod lines;
mod load;
mod margin;
mod model;
pub mod nl;
mod optimization;
mod parameters;
mod parts;
mod pattern;
mod polynomial;
mod roles;
mod statement;
pub mod text;
mod token;
mod write;

pub use check::statement_of;
pub use edit::Edit;
pub use error::ModelError;
pub use families::{Families, Family};
pub use function::Function;
pub use limits::{MAX_FILE_BYTES, MAX_JACOBIAN_ENTRIES, MAX_NESTING, MAX_NONZEROS};
pub use margin::Margin;
pub use model::Model;
pub use parts::{Equation, Integrality, LoadOptions, NamedConstant, NamedGroup, Variable};
pub use pattern::matching;
pub use roles::Roles;
