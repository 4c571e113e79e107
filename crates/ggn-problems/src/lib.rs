//! Seeded families of nonlinear systems that have a sparse root.
//!
//! ```
//! use ggn_core::{Greedy, Solver};
//! use ggn_problems::{Family, Quadratic, Size};
//!
//! let size = Size { unknowns: 100, m: 40, n: 4 };
//! let mut instance = Quadratic::default().instance(size, 1, 0)?;
//! assert_eq!(Greedy::md().solve(&mut *instance.system)?.support.len(), 4);
//! # Ok::<(), ggn_core::Error>(())
//! ```

mod band;
mod dense;
mod expansion;
mod exponential;
mod family;
mod linear;
mod phase_retrieval;
mod quadratic;
mod random;
mod rough;
mod small;

pub use exponential::Exponential;
pub use family::{Attachment, Family, Instance, Size, TestSystem};
pub use linear::Linear;
pub use phase_retrieval::PhaseRetrieval;
pub use quadratic::Quadratic;
pub use small::Small;
