//! The strategies.

mod alternatives;
mod enumerate;
mod exchange;
mod linearize;
mod nearer;
mod neighbourhood;
mod opening;
mod regrow;
mod reweight;
mod scatter;
mod tangents;
mod unwind;
