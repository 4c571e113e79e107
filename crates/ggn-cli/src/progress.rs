//! Progress of a sweep: a bar on a terminal, and a line now and then in a log.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::tell;

const LOG_INTERVAL: Duration = Duration::from_secs(15);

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
