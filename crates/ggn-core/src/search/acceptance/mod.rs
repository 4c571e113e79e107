//! The one test of a root. It looks at the point and its surroundings, and at nothing that the
//! search has seen on the way.
//!
//! A point is a root if each equation holds to the [`rounding`] of its own terms, and no variable
//! has [run away](runaway) to where rounding hides what is left. Measurements must
//! fit by their χ² instead.

mod rounding;
pub mod runaway;

pub(super) use rounding::{Off, Rounding, Site, Weak};
