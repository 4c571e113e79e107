//! The descent.

mod plan;
mod state;
mod step;

pub(super) use plan::Plan;
pub(super) use state::Descent;
