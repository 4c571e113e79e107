//! Sweeps over the test families, their result folders, figures and reports.
//!
//! Data flows one way: [`Definition`] → instance → solver → row → summary → figure.
//! docs/paper/sweeps.md and docs/paper/results.md describe the formats, and docs/paper/extending.md how to add a method or a family.

mod agenda;
mod audit;
mod cell;
mod columns;
mod coordinates;
mod definition;
mod extensions;
mod family;
mod figure;
mod files;
mod folder;
mod function;
mod instance;
mod judge;
mod memory;
mod merge;
mod meter;
mod options;
mod plan;
mod plot;
mod problem;
mod recall;
mod replay;
mod report;
mod reproduce;
mod row;
mod runner;
mod score;
mod summary;
mod sweep;
mod trace;
mod transition;
mod trial;
mod watch;
mod worker;

pub use definition::Definition;
pub use extensions::Extensions;
pub use family::Signature;
pub use figure::{FitPath, Format};
pub use function::{Call, Function, Metric};
pub use merge::merge;
pub use options::SweepOptions;
pub use plan::Shard;
pub use plot::{plot, plot_with};
pub use recall::RowFilter;
pub use replay::replay;
pub use report::PlotOptions;
pub use reproduce::reproduce;
pub use runner::serve;
pub use sweep::{Interrupted, sweep};
pub use trace::Trace;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/paper/extending.md")]
struct Extending;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/reference/library.md")]
struct Library;
