//! Ends a solve or a sweep on an exception or on Ctrl-C, and raises it afterwards.

use std::{
    cell::RefCell,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use ggn_core::Options;
use pyo3::{exceptions::PyRuntimeError, prelude::*};

const INTERVAL: Duration = Duration::from_millis(50);

/// The first exception of one solve or sweep, on whichever thread.
#[derive(Default)]
pub struct Watch {
    stop: Arc<AtomicBool>,
    error: Mutex<Option<PyErr>>,
}

thread_local! {
    /// What this thread has called, and when each last looked for signals. A callback may begin another solve, so the
    /// innermost is last.
    static WATCHES: RefCell<Vec<(Arc<Watch>, Instant)>> = const { RefCell::new(Vec::new()) };
}

impl Watch {
    /// Runs Python code, unless some has raised an exception before or does now.
    pub fn guarded<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.stop.load(Ordering::Relaxed) {
            return None;
        }
        let keep = |error| {
            self.error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            self.stop.store(true, Ordering::Relaxed);
        };
        Python::attach(call).map_err(keep).ok()
    }

    /// The exception, if there is one. Python code then runs again.
    pub fn take(&self) -> Option<PyErr> {
        let error = self.error.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        self.stop.store(false, Ordering::Relaxed);
        Some(error)
    }
}

fn poll() {
    let due = WATCHES.with_borrow_mut(|watches| {
        let (watch, polled) = watches.last_mut().filter(|(_, polled)| polled.elapsed() > INTERVAL)?;
        *polled = Instant::now();
        Some(watch.clone())
    });
    due.and_then(|watch| watch.guarded(|py| py.check_signals()));
}

/// Calls `solve` with options that stop it on the watch's first exception, which is then the error.
pub fn watched<T>(
    mut options: Options,
    solve: impl FnOnce(&Options, &Arc<Watch>) -> PyResult<T>,
) -> PyResult<T> {
    let watch = Arc::new(Watch::default());
    options.stop = Some(watch.stop.clone());
    options.poll = Some(poll);
    WATCHES.with_borrow_mut(|watches| watches.push((watch.clone(), Instant::now())));
    let outcome = solve(&options, &watch);
    WATCHES.with_borrow_mut(Vec::pop);
    let error = watch.error.lock().unwrap_or_else(PoisonError::into_inner).take();
    error.map_or(outcome, Err)
}

/// Runs `task` on threads of its own, while this one looks for signals. A pool that outlived the call would hang
/// in a process that `multiprocessing` has forked.
pub fn aside<T: Send>(threads: usize, task: impl FnOnce() -> T + Send) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let (sender, receiver) = mpsc::channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(task())));
        loop {
            match receiver.recv_timeout(INTERVAL) {
                Err(RecvTimeoutError::Timeout) => poll(),
                outcome => return outcome.map_err(|error| PyRuntimeError::new_err(error.to_string())),
            }
        }
    })
}
