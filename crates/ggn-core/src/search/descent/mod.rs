//! From a start and a support to a root, or to the point where that failed.
//!
//! A descent begins in the search's fixed units, in which the columns can be compared fairly. Where
//! those have gone stale, and for the last digits of equations that differ in size, it takes the
//! units anew at each point.

mod arrival;
mod barrier;
mod blame;
mod condense;
mod converge;
mod fit;
mod grow;
mod interior;
mod local;
mod newton;
mod noise;
mod plan;
mod shrink;
mod state;
mod step;

pub(super) use condense::Limit;
pub(super) use interior::Interior;
pub(super) use plan::Plan;
pub(super) use state::Descent;
