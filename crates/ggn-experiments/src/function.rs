//! Methods in another language that run inside this process.

use ggn_core::{Mat, System};

/// A method that gets what an outside command would, by a call. Python's functions are such.
pub trait Function: Send + Sync {
    /// The point and the iterations, or why there are none.
    fn solve(&self, call: Call) -> Result<(Vec<f64>, usize), String>;
}

/// One solve for a [`Function`].
#[non_exhaustive]
pub struct Call {
    /// The JSON that a command would get, but for its `file`.
    pub request: String,
    /// What that file would hold.
    pub arrays: Vec<(&'static str, Mat<f64>)>,
    /// It fails once the solve's time is up.
    pub system: Box<dyn System + Send>,
    /// Starts the clock anew, so that converting the arrays does not count.
    pub start: Box<dyn FnOnce() + Send>,
}
