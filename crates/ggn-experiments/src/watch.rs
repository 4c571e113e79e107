//! Waits for a solve that may never end.

use std::{
    panic::resume_unwind,
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

/// How often a wait looks at the stop flag.
pub(crate) const POLL: Duration = Duration::from_millis(50);

/// `None` if the `limit` or `stop` comes first. A thread cannot be killed, so the job is then left behind.
pub(crate) fn within<T: Send + 'static>(
    limit: Duration,
    stop: &AtomicBool,
    job: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (start, (sender, receiver)) = (Instant::now(), mpsc::channel());
    let thread = thread::spawn(move || sender.send(job()).is_ok());
    while !stop.load(Ordering::Relaxed) {
        match receiver.recv_timeout(limit.checked_sub(start.elapsed())?.min(POLL)) {
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => resume_unwind(thread.join().err()?),
            Ok(result) => return Some(result),
        }
    }
    None
}
