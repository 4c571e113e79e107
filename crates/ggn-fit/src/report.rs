//! What a fit returns.

use ggn_core::Status;
use serde::Serialize;

/// The best subset that was found for one size.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Subset {
    /// The counted variables that move. They make fewer changes than the size allows where more do not help.
    pub support: Vec<usize>,
    /// The point. It is empty if none of this size was found to meet the constraints.
    pub x: Vec<f64>,
    /// The sum of the squared residuals, each over its standard deviation. It is infinite without a point.
    pub squares: f64,
    /// The value of the [`Criterion`](super::Criterion). Lower is better.
    pub criterion: f64,
    /// Whether every other subset of this size was ruled out. That is in floats, and so no proof.
    #[serde(rename = "exhaustive")]
    pub is_exhaustive: bool,
}

/// The result of a [`Fit`](super::Fit).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// For each number of changes from 0.
    pub path: Vec<Subset>,
    /// The size that was chosen, unless no point was found to meet the constraints.
    pub size: Option<usize>,
    /// The size that [`Criterion::Knee`](super::Criterion::Knee) takes, if it may go as far as the criterion at hand does.
    pub knee: Option<usize>,
    /// Of every variable at that size: 0 if it has not moved, and infinite if the observations do not determine it.
    pub standard_errors: Vec<f64>,
    /// The equations that are fitted.
    pub observations: usize,
    /// Those, less the ones that the fitted variables use up.
    pub degrees_of_freedom: usize,
    /// The estimated noise, in standard deviations if those are given. It is infinite with no degree of freedom.
    pub noise: f64,
    /// The most by which the chosen point misses a constraint, in floats.
    pub violation: f64,
    /// Whether the system is linear, or has behaved so at every point that was tried.
    #[serde(skip)]
    pub is_linear: bool,
    /// What has cut the work short, if anything has.
    #[serde(rename = "stopped", serialize_with = "by_name")]
    pub cut_short: Option<Status>,
}

impl Fitted {
    /// The subset of the chosen size.
    pub fn chosen(&self) -> Option<&Subset> {
        self.path.get(self.size?)
    }
}

fn by_name<S: serde::Serializer>(status: &Option<Status>, serializer: S) -> Result<S::Ok, S::Error> {
    status.map(|status| status.to_string()).serialize(serializer)
}
