//! Ends a solve on an exception or on Ctrl-C, and raises it afterwards.

use std::{
    cell::RefCell,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use ggn_core::Options;
use pyo3::{exceptions::PyRuntimeError, prelude::*};

const INTERVAL: Duration = Duration::from_millis(50);

struct Watch {
    stop: Arc<AtomicBool>,
    error: Option<PyErr>,
    polled: Instant,
}

thread_local! {
    /// The solves that this thread has called. A callback may begin another, so the innermost is last.
    static WATCHES: RefCell<Vec<Watch>> = const { RefCell::new(Vec::new()) };
}

fn with_watch<T>(task: impl FnOnce(&mut Watch) -> T) -> Option<T> {
    WATCHES.with_borrow_mut(|watches| watches.last_mut().map(task))
}

/// Runs Python code for the present solve, unless some has raised an exception before or does now.
pub fn guarded<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
    if with_watch(|watch| watch.error.is_some())? {
        return None;
    }
    let keep = |error| {
        with_watch(|watch| {
            watch.error = Some(error);
            watch.stop.store(true, Ordering::Relaxed);
        })
    };
    Python::attach(call).map_err(keep).ok()
}

fn poll() {
    let is_due =
        |watch: &mut Watch| (watch.polled.elapsed() > INTERVAL).then(|| watch.polled = Instant::now());
    if with_watch(is_due).flatten().is_some() {
        guarded(|py| py.check_signals());
    }
}

/// Calls `solve` with options that stop it on the first exception, which is then the error.
pub fn watched<T>(mut options: Options, solve: impl FnOnce(&Options) -> PyResult<T>) -> PyResult<T> {
    let stop = Arc::new(AtomicBool::new(false));
    options.stop = Some(stop.clone());
    options.poll = Some(poll);
    WATCHES.with_borrow_mut(|watches| watches.push(Watch { stop, error: None, polled: Instant::now() }));
    let outcome = solve(&options);
    WATCHES.with_borrow_mut(Vec::pop).and_then(|watch| watch.error).map_or(outcome, Err)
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
