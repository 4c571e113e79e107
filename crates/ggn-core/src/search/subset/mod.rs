//! The cheapest changes for a small, dense, linear problem.

mod fit;
mod linear;
mod span;
mod walk;

use fit::Fit;
pub(super) use linear::{Columns, Linear, Rows};
pub(super) use walk::{Aim, Walk};
