//! From a question about a system to one checked [`Answer`], which the command line, Python and the AMPL
//! protocol only show.
//!
//! ```
//! use ggn_core::{Rule, Search};
//! use ggn_model::Model;
//! use ggn_solve::Question;
//!
//! let mut model = Model::parse("tank.ggn", "var level in [0, 4]\nlevel^2 = 25")?;
//! let (search, options) = (Search::default(), model.options());
//! assert!(!Question::Solve.answer(&search, &mut model, &options)?.is_solution());
//!
//! let repair = Question::Repair.answer(&search, &mut model, &options)?;
//! assert!(repair.rule == Some(Rule::Rounding) && repair.broken.len() == 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod block;
mod bound;
mod confirm;
mod explain;
mod finding;
mod incidence;
mod least;
mod limit;
mod linear;
mod means;
mod parts;
mod pipeline;
mod postsolve;
mod presolve;
mod question;
mod ranking;
mod registry;
mod repair;
mod rows;
mod searching;
mod subject;
mod suspects;
mod task;
mod trial;
mod windows;

pub use answer::Answer;
pub use explain::{Explanation, Member, Side, explain};
pub use limit::Limit;
pub use question::Question;
pub use registry::Registry;
pub use subject::Subject;
pub use suspects::{Patterns, Suspects};
