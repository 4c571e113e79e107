//! The strategies.

mod alternatives;
mod enumerate;
mod linearize;
mod neighbourhood;
mod opening;
mod regrow;
mod reweight;
mod tangents;
