//! How a problem is worked on, and for how long.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use ggn_core::{Clock, Options, Search, SearchEnd, Status};
use ggn_lp::Allowance;
use ggn_proof::Work;

/// What has been found may still be verified for this long after the work has ended.
const GRACE: Duration = Duration::from_millis(250);

/// The choices that hold for a whole question.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    /// Its effort and its alternatives are the [`Budget`]'s to share out.
    pub search: Search,
    pub seed: u64,
}

impl Settings {
    /// The search that this `budget` pays for.
    pub fn search(&self, budget: &Budget) -> Search {
        let mut search = self.search.clone();
        search.effort = budget.effort;
        search.alternatives = budget.alternatives;
        search
    }
}

/// What a piece of work may spend.
#[derive(Clone)]
pub(crate) struct Budget {
    /// It scales every limit on counted work.
    pub effort: f64,
    pub threads: usize,
    /// The most other solutions to look for.
    pub alternatives: usize,
    deadline: Option<Instant>,
    whole: Arc<Whole>,
}

/// What ends all work on a question.
struct Whole {
    clock: Clock,
    stop: Option<Arc<AtomicBool>>,
    poll: Option<fn()>,
    is_interrupted: AtomicBool,
    ended_at: OnceLock<Instant>,
}

impl Budget {
    /// The time limit starts now.
    pub fn new(search: &Search, options: &Options) -> Self {
        let whole = Whole {
            clock: Clock::start(options),
            stop: options.stop.clone(),
            poll: options.poll,
            is_interrupted: AtomicBool::new(false),
            ended_at: OnceLock::new(),
        };
        Self {
            effort: search.effort,
            threads: options.threads.max(1),
            alternatives: search.alternatives,
            deadline: options.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            whole: whole.into(),
        }
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// With this share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        self.within(self.time_left().map(|left| left.mul_f64(share.min(1.0))))
    }

    /// With no more than this time.
    pub fn within(&self, time: Option<Duration>) -> Self {
        let end = time.and_then(|time| Instant::now().checked_add(time));
        Self { deadline: self.deadline.into_iter().chain(end).min(), ..self.clone() }
    }

    /// With this share of the effort.
    pub fn lighter(&self, share: f64) -> Self {
        Self { effort: self.effort * share, ..self.clone() }
    }

    pub fn without_alternatives(&self) -> Self {
        Self { alternatives: 0, ..self.clone() }
    }

    /// This much work, scaled by the effort.
    pub fn work(&self, work: Work) -> Work {
        work * self.effort
    }

    /// Ends all work on the question, as the stop flag does.
    pub fn interrupt(&self) {
        self.whole.is_interrupted.store(true, Relaxed);
    }

    /// Why the work has to end, if it has to.
    pub fn ending(&self) -> Option<SearchEnd> {
        if self.whole.is_interrupted.load(Relaxed) || self.whole.clock.check() == Err(Status::Interrupted) {
            return Some(SearchEnd::Interrupted);
        }
        self.deadline.filter(|&end| Instant::now() >= end).map(|_| SearchEnd::TimeLimit)
    }

    /// The same, as a solver would report it.
    pub fn status(&self) -> Option<Status> {
        self.ending()
            .map(|end| if end == SearchEnd::Interrupted { Status::Interrupted } else { Status::TimeLimit })
    }

    pub fn is_over(&self) -> bool {
        self.ending().is_some()
    }

    /// Whether the time to verify what has been found is over too.
    pub fn is_overdue(&self) -> bool {
        self.whole.clock.check().is_err() && self.whole.ended_at.get_or_init(Instant::now).elapsed() > GRACE
    }

    /// Gives a solver the threads and the time.
    pub fn impose(&self, options: &mut Options) {
        options.threads = self.threads;
        options.time_limit = self.time_left();
        options.stop.clone_from(&self.whole.stop);
        options.poll = self.whole.poll;
    }

    /// Calls `solve` with this much `work` for the engine, and the time.
    pub fn allow<T>(&self, work: Work, solve: impl FnOnce(Allowance<'_>) -> T) -> T {
        solve(Allowance { work, deadline: self.deadline, stop: &|| self.is_over() })
    }
}
