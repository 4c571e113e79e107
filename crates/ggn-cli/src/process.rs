//! The process: its output, threads, signals and exit status.

use std::{
    io::{ErrorKind, Write},
    sync::{Arc, atomic::AtomicBool},
};

use anyhow::{Context, Result};
use ggn_core::Options;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::arguments::Common;

pub const DONE: u8 = 0;
pub const NO_ROOT: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const INTERRUPTED: u8 = 130;

/// Adds what `solve` and `repair` share to a model's options.
pub fn with_common(mut options: Options, common: &Common) -> Result<Options> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    (options.seed, options.time_limit) = (common.seed, common.time_limit);
    (options.threads, options.stop) = (common.threads.count.unwrap_or_else(cores), Some(stop_flag()?));
    // Where no thread can be started, the calling one does the work.
    if rayon::ThreadPoolBuilder::new().num_threads(options.threads).build_global().is_err() {
        options.threads = 1;
    }
    Ok(options)
}

/// A flag that Ctrl-C or a termination signal sets. A second signal ends the process at once.
pub fn stop_flag() -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, INTERRUPTED.into(), flag.clone())?;
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(flag)
}

/// Writes a result. A reader that has had enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()).and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write the output"),
    }
}

/// Writes a message. Unlike `eprintln!`, it does not panic on a closed pipe or a full disk.
pub fn tell(message: impl std::fmt::Display) {
    std::io::stderr().write_all(format!("{message}\n").as_bytes()).ok();
}
