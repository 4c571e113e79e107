//! How a task is to be worked on, and for how long.

use std::time::{Duration, Instant};

use ggn_core::{Clock, Options, Search};

/// The settings, threads and time that a piece of work gets.
#[derive(Clone)]
pub(crate) struct Means {
    pub search: Search,
    pub threads: usize,
    /// The seed and the ways to stop.
    manner: Options,
    deadline: Option<Instant>,
}

impl Means {
    /// The time limit starts now.
    pub fn new(search: Search, options: &Options) -> Self {
        let mut manner = Options::seeded(options.seed);
        (manner.stop, manner.poll, manner.target_cost) =
            (options.stop.clone(), options.poll, options.target_cost);
        let deadline = options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { search, threads: options.threads.max(1), manner, deadline }
    }

    /// With this share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        let now = Instant::now();
        let deadline =
            self.deadline.map(|end| now + end.saturating_duration_since(now).mul_f64(share.min(1.0)));
        Self { deadline, ..self.clone() }
    }

    /// With no more than this time.
    pub fn within(&self, time: Option<Duration>) -> Self {
        let end = time.and_then(|time| Instant::now().checked_add(time));
        Self { deadline: self.deadline.into_iter().chain(end).min(), ..self.clone() }
    }

    /// With this share of the effort.
    pub fn lighter(mut self, share: f64) -> Self {
        self.search.effort *= share;
        self
    }

    /// This much work, scaled by the effort.
    pub fn work(&self, work: usize) -> usize {
        // Sums of it must not overflow.
        ((work as f64 * self.search.effort) as usize).min(usize::MAX / 8)
    }

    /// This much work, in tenths of a microsecond, or less if it would not be done in time.
    pub fn in_time(&self, work: usize) -> usize {
        self.options().time_limit.map_or(work, |left| work.min((left.as_secs_f64() * 1e7) as usize))
    }

    /// They say nothing of the task.
    pub fn options(&self) -> Options {
        let mut options = self.manner.clone();
        options.threads = self.threads;
        options.time_limit = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        options
    }

    pub fn clock(&self) -> Clock {
        Clock::start(&self.options())
    }
}
