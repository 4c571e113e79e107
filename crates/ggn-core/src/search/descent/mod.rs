//! From a start and a support to a root, or to the point where that failed.
//!
//! A descent begins in the search's fixed scaling, in which the columns can be compared fairly. Where
//! that has gone stale, and for the last digits of equations that differ in size, it takes the
//! scaling anew at each point.
//!
//! [`Descent`] holds the iterate (`state`), runs the main loop (`converge`), and says whether it has arrived (`arrival`,
//! `fit`, `noise`, `probes`). The loop's parts are functions of it: `newton`, `grow`, `line_search` and `local`. So are the
//! analyses that strategies ask for: `blame`, `condense` and `shrink`. [`Interior`] is a loop of its own.

mod arrival;
mod barrier;
pub(super) mod blame;
pub(super) mod condense;
mod converge;
mod fit;
mod grow;
mod interior;
mod line_search;
mod local;
mod newton;
mod noise;
mod plan;
mod probes;
pub(super) mod shrink;
mod state;

pub(super) use condense::Limit;
pub(super) use interior::Interior;
pub(super) use plan::Plan;
pub(super) use state::Descent;
