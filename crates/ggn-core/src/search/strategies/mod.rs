//! The strategies.

mod opening;
mod regrow;
mod reweight;
mod tangents;
