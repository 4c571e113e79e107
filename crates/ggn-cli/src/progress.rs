//! Progress of a sweep or of a long solve.

use std::{
    fmt::Write,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use ggn_core::Iteration;
use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};

use crate::process::tell;

const LOG_INTERVAL: Duration = Duration::from_secs(15);
/// A solve shows nothing for this long, and then redraws at this interval.
const QUIET: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(200);

/// For a sweep: a bar on a terminal, and a line now and then in a log.
pub fn display() -> impl Fn(usize, usize) + Send + Sync {
    let state = Mutex::new((ProgressBar::hidden(), Instant::now()));
    move |done, total| {
        let (bar, logged) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        if done == 0 {
            tell(if total == 0 {
                "Every row is already there.".into()
            } else {
                format!("{total} solves to do.")
            });
            let style = ProgressStyle::with_template("{wide_bar} {pos}/{len}, about {eta} left");
            *bar = ProgressBar::new(total as u64)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        }
        bar.set_position(done as u64);
        if done == total {
            bar.finish_and_clear();
        } else if bar.is_hidden() && done > 0 && logged.elapsed() > LOG_INTERVAL {
            *logged = Instant::now();
            let left = bar.elapsed().mul_f64((total - done) as f64 / done as f64);
            tell(format_args!("{done}/{total}, about {} left", HumanDuration(left)));
        }
    }
}

/// A line on the terminal while a solve lasts. It goes when this is dropped.
pub struct SolveStatus {
    bar: ProgressBar,
    standing: Arc<Mutex<Standing>>,
}

#[derive(Clone, Copy, Default)]
struct Standing {
    iterations: usize,
    best_nonzeros: Option<usize>,
    budget_used: Option<f64>,
}

impl SolveStatus {
    pub fn show(wanted: bool) -> Self {
        let standing = Arc::new(Mutex::new(Standing::default()));
        let shared = standing.clone();
        let line = move |state: &ProgressState, out: &mut dyn Write| {
            let standing = *shared.lock().unwrap_or_else(PoisonError::into_inner);
            if state.elapsed() >= QUIET {
                write!(out, "{} s, {}", state.elapsed().as_secs(), standing.describe()).ok();
            }
        };
        let bar = if wanted { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        if let (Ok(style), false) = (ProgressStyle::with_template("{standing}"), bar.is_hidden()) {
            bar.set_style(style.with_key("standing", line));
            bar.enable_steady_tick(REDRAW);
        }
        Self { bar, standing }
    }

    pub fn update(&self, at: &Iteration<'_>) {
        *self.standing.lock().unwrap_or_else(PoisonError::into_inner) =
            Standing { iterations: at.index, best_nonzeros: at.best_nonzeros, budget_used: at.budget_used };
    }
}

impl Drop for SolveStatus {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

impl Standing {
    fn describe(self) -> String {
        let Some(used) = self.budget_used else { return format!("iteration {}", self.iterations) };
        let best =
            self.best_nonzeros.map_or("no root yet".into(), |count| format!("the best root moves {count}"));
        format!("{best}, {:.0}% of the budget used; Ctrl-C stops with the best so far", 100.0 * used)
    }
}
