//! What the caller asks of any solver.

use std::{
    fmt,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use crate::Error;

/// The parts of a task that do not depend on the method.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Seeds every random choice.
    pub seed: u64,
    /// The start, from which moves are counted. Empty means the origin.
    pub reference: Vec<f64>,
    /// The variables that are solved for but never counted.
    pub free: Vec<usize>,
    /// A closed interval for every variable, or empty for none. A variable whose reference
    /// value lies outside its interval has to move.
    pub bounds: Vec<(f64, f64)>,
    /// Accepts any x with ‖f(x)‖ at most this as a root: for data that no x fits exactly.
    pub tolerance: Option<f64>,
    /// Ends the run after this long.
    pub time_limit: Option<Duration>,
    /// Ends the run once another thread or a signal handler sets it, even within a long step.
    pub stop: Option<Arc<AtomicBool>>,
}

/// An option that not every method can honour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// [`Options::reference`] other than the origin.
    Reference,
    /// [`Options::free`].
    FreeVariables,
    /// [`Options::bounds`] with a finite end.
    Bounds,
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reference => "a nonzero start",
            Self::FreeVariables => "free variables",
            Self::Bounds => "bounds",
        })
    }
}

impl Options {
    /// The default options with this seed.
    pub fn seeded(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    pub(crate) fn validate(&self, unknowns: usize) -> Result<(), Error> {
        let sized = |name, len| {
            Error::require(
                len == 0 || len == unknowns,
                name,
                format_args!("have {unknowns} entries, not {len}"),
            )
        };
        sized("reference", self.reference.len())?;
        sized("bounds", self.bounds.len())?;
        Error::require(self.reference.iter().all(|v| v.is_finite()), "reference", "be finite")?;
        Error::require(
            self.free.iter().all(|&j| j < unknowns),
            "free",
            format_args!("hold indices below {unknowns}"),
        )?;
        let holds_a_number =
            |&(low, high): &(f64, f64)| low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY;
        Error::require(self.bounds.iter().all(holds_a_number), "bounds", "be non-empty intervals")?;
        Error::require(
            self.tolerance.is_none_or(|t| t.is_finite() && t > 0.0),
            "tolerance",
            "be a positive number",
        )
    }

    pub(crate) fn features(&self) -> impl Iterator<Item = Feature> {
        let bounded = self.bounds.iter().any(|(low, high)| low.is_finite() || high.is_finite());
        [
            (Feature::Bounds, bounded),
            (Feature::FreeVariables, !self.free.is_empty()),
            (Feature::Reference, self.reference.iter().any(|&v| v != 0.0)),
        ]
        .into_iter()
        .filter_map(|(feature, used)| used.then_some(feature))
    }
}
