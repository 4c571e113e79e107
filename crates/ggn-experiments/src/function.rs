//! Methods and metrics in another language that run inside this process.

use ggn_core::{Mat, System};
use ggn_problems::Attachment;

/// A method that gets what an outside command would, by a call. Python's functions are such.
pub trait Function: Send + Sync {
    /// The point and the iterations, or why there are none.
    fn solve(&self, call: Call) -> Result<(Vec<f64>, usize), String>;
}

/// A measure of answers. It alone sees the planted point.
pub trait Metric: Send + Sync {
    /// Its value for the answer `x`, or why there is none. `planted` is empty if no root is known.
    fn measure(&self, call: Call, planted: &[f64], x: &[f64]) -> Result<f64, String>;
}

/// One instance, as a [`Function`] or a [`Metric`] gets it.
#[non_exhaustive]
pub struct Call {
    /// The JSON that a command would get, but for its `file`.
    pub request: String,
    /// What that file would hold, but for the arrays of a family that has an attachment.
    pub arrays: Vec<(&'static str, Mat<f64>)>,
    /// The family's own.
    pub attachment: Option<Attachment>,
    /// It fails once the solve's time is up.
    pub system: Box<dyn System + Send>,
    /// Starts the clock anew, so that converting the arrays does not count.
    pub start: Box<dyn FnOnce() + Send>,
}
