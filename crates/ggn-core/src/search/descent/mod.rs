//! The descent.

mod converge;
mod grow;
mod local;
mod plan;
mod state;
mod step;

pub(super) use plan::Plan;
pub(super) use state::Descent;
