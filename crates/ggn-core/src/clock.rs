//! The time limit and the stop flag, as long computations see them.

use std::{
    panic::resume_unwind,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use crate::{Options, Status};

/// Multiply-adds that take about a tenth of a second.
const LONG: f64 = 2e8;
const POLL: Duration = Duration::from_millis(20);

/// The time limit and the stop flag of a run. The default never ends one.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    deadline: Option<Instant>,
    stop: Option<Arc<AtomicBool>>,
    poll: Option<fn()>,
}

impl Clock {
    /// Starts the time limit of these options now.
    pub fn start(options: &Options) -> Self {
        Self {
            deadline: options.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            stop: options.stop.clone(),
            poll: options.poll,
        }
    }

    /// Says why the run has to end, if it has to.
    pub fn check(&self) -> Result<(), Status> {
        self.poll.inspect(|poll| poll());
        if self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            return Err(Status::Interrupted);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Status::TimeLimit),
            _ => Ok(()),
        }
    }

    /// Whether this many multiply-adds could keep the run from ending on time.
    pub(crate) fn could_overrun(&self, work: f64) -> bool {
        work > LONG && (self.deadline.is_some() || self.stop.is_some())
    }

    /// Cuts `columns` that each take `work` into (first, width) of a fraction of a second, until time is up.
    pub(crate) fn parts(&self, work: f64, columns: usize) -> impl Iterator<Item = (usize, usize)> {
        let width = ((1e9 / work) as usize).clamp(1, columns.max(1));
        let firsts = (0..columns).step_by(width).take_while(|&first| first == 0 || self.check().is_ok());
        firsts.map(move |first| (first, width.min(columns - first)))
    }

    /// Runs a `task` of about `work` multiply-adds that cannot look at the clock itself. A long one gets a
    /// thread, which is left to finish alone if the run ends first.
    pub fn race<T: Send + 'static>(
        &self,
        work: f64,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Status> {
        if !self.could_overrun(work) {
            return Ok(task());
        }
        self.check()?;
        let (alive, ended) = mpsc::channel::<()>();
        let worker = thread::spawn(move || {
            let _alive = alive;
            task()
        });
        while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            self.check()?;
        }
        Ok(worker.join().unwrap_or_else(|panic| resume_unwind(panic)))
    }
}
