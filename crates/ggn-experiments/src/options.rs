//! How a sweep is run.

use std::sync::{Arc, atomic::AtomicBool};

use anyhow::Result;
use ggn_solve::Registry;

use crate::Shard;

/// Hands an order to the process of this number, and waits for its answer.
type Delegate = dyn Fn(usize, &str) -> Result<String> + Send + Sync;
/// Hears how many solves are done, and how many this call has to do.
type Progress = dyn Fn(usize, usize) + Send + Sync;

/// How to run a sweep. None of this changes a row.
#[derive(Default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The methods that definitions can name.
    pub registry: Registry,
    /// The number of threads, or 0 for one on each core.
    pub threads: usize,
    /// Runs only this part.
    pub shard: Option<Shard>,
    /// Runs again what panicked, timed out or lost its worker.
    pub retry_failed: bool,
    /// The labels whose rows are computed again. The old rows go to a file of their own.
    pub redo: Vec<String>,
    /// Set it to stop the sweep, which then fails with [`Interrupted`](crate::Interrupted).
    pub stop: Arc<AtomicBool>,
    /// Called with the solves done and the solves to do, first with none done.
    pub progress: Option<Box<Progress>>,
    /// Has each thread's solves done by a process of its own, which [serves](crate::serve) the same definition.
    pub delegate: Option<Box<Delegate>>,
}
