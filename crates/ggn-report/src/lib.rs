//! Conflicts and repairs for people: in words, and as a web page. The command line and Python show the same.
//!
//! ```
//! use ggn_core::Search;
//! use ggn_model::Model;
//! use ggn_report::ConflictText;
//!
//! let model = Model::parse("tank.ggn", "var level in [0, 4]\nfull: level = 5")?;
//! let explanation = ggn_solve::explain(&Search::default(), &model, &model.options())?;
//! let lines = ConflictText { model: &model, explanation: &explanation }.members(false);
//! assert_eq!(lines, ["full (line 2): level = 5", "the upper bound of level (line 1): 4"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod changes;
mod conflict;
mod page;
mod repair;
mod runs;
mod summary;
pub mod wording;

pub use conflict::{ConflictText, conflicts_text};
pub use page::Page;
pub use repair::RepairText;
pub use summary::{FamilyCount, family_counts};
