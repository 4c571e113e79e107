//! From a question about a system to one verified [`Answer`], which the command line, Python and the AMPL
//! protocol only show.
//!
//! ```
//! use ggn_core::Search;
//! use ggn_model::Model;
//! use ggn_solve::Question;
//!
//! let mut model = Model::parse("tank.ggn", "var level in [0, 4]\nlevel^2 = 25")?;
//! let options = model.options();
//! assert!(!Question::Solve.answer(&Search::default(), &mut model, &options)?.is_solution());
//!
//! let repair = Question::Repair.answer(&Search::default(), &mut model, &options)?;
//! assert!(repair.is_proved() && repair.broken.len() == 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod alternatives;
mod answer;
mod blocks;
mod budget;
mod disjoint;
mod driver;
mod explain;
mod fields;
mod finders;
mod finish;
mod incidence;
mod linear;
mod margin;
mod options;
mod patterns;
mod pipeline;
mod polish;
mod postsolve;
mod presolve;
mod provers;
mod question;
mod ranking;
mod registry;
mod shared;
mod shrink;
mod state;
mod subject;
mod suspects;

pub use answer::Answer;
pub use disjoint::{MOST_CONFLICTS, explain_rest};
pub use explain::{Explanation, Member};
pub use ggn_graph::Limit;
pub use ggn_lp::ENGINE;
pub use ggn_proof::{Relaxation, Side, Solution};
pub use margin::with_margin;
pub use patterns::Patterns;
pub use question::{Question, explain};
pub use registry::Registry;
pub use state::Statistics;
pub use subject::Subject;
pub use suspects::Suspects;
