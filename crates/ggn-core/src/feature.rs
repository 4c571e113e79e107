//! What a request can ask of a method.

use std::fmt;

/// An option that not every method can honour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// [`Options::reference`](crate::Options::reference) other than the origin.
    Reference,
    /// [`Options::free`](crate::Options::free).
    FreeVariables,
    /// [`Options::bounds`](crate::Options::bounds) with a finite end.
    Bounds,
    /// [`Options::ranges`](crate::Options::ranges) other than 0.
    Inequalities,
    /// [`Options::costs`](crate::Options::costs) other than 1.
    Costs,
    /// [`Options::groups`](crate::Options::groups).
    Groups,
    /// [`Options::soft`](crate::Options::soft).
    SoftConstraints,
    /// [`Options::deviations`](crate::Options::deviations) other than 0.
    Measurements,
    /// A system with a [pattern](crate::System::pattern), whose Jacobian would have more than
    /// [`MAX_DENSE_ENTRIES`](crate::MAX_DENSE_ENTRIES) entries if it were stored densely.
    LargeSparseSystems,
    /// [`Options::integers`](crate::Options::integers).
    Integers,
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reference => "a nonzero start",
            Self::FreeVariables => "free variables",
            Self::Bounds => "bounds",
            Self::Inequalities => "inequalities",
            Self::Costs => "costs",
            Self::Groups => "groups",
            Self::SoftConstraints => "soft constraints",
            Self::Measurements => "measurements",
            Self::Integers => "integer variables",
            Self::LargeSparseSystems => "a system that is too large for a dense Jacobian",
        })
    }
}
