//! The `ggn` command: arguments, progress and messages.

mod answer;
mod arguments;
mod examples;
mod progress;
mod repair;
mod solve;
mod wording;

use std::{
    io::{ErrorKind, Write},
    process::ExitCode,
    sync::{Arc, atomic::AtomicBool},
};

use anyhow::{Context, Result};
use clap::Parser;
use ggn_core::Options;
use ggn_experiments::{Definition, Interrupted, Registry, RowFilter, SweepOptions};
use signal_hook::consts::{SIGINT, SIGTERM};

use arguments::{Command, Common, Threads};

const NO_ROOT: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    run(Command::parse()).unwrap_or_else(|error| {
        tell(format_args!("ggn: {error:#}"));
        ExitCode::from(if error.is::<Interrupted>() { INTERRUPTED } else { BAD_INPUT })
    })
}

fn run(command: Command) -> Result<ExitCode> {
    let text = match command {
        Command::Solve(arguments) => return solve::solve(&arguments),
        Command::Repair(arguments) => return repair::repair(&arguments),
        Command::Reproduce { quick, out, threads, redo } => {
            let out = out.unwrap_or_else(|| if quick { "out/paper-quick" } else { "out/paper" }.into());
            let mut options = sweep_options(&threads)?;
            options.redo = redo;
            ggn_experiments::reproduce(&out, quick, &options)?
        }
        Command::Sweep { file, out, threads, shard, retry_failed, redo } => {
            let mut options = sweep_options(&threads)?;
            (options.shard, options.retry_failed, options.redo) = (shard, retry_failed, redo);
            ggn_experiments::sweep(&Definition::load(file)?, &out, &options)?
        }
        Command::Merge { folders, out, partial } => ggn_experiments::merge(&folders, &out, partial)?,
        Command::Plot { folder } => ggn_experiments::plot(&folder)?,
        Command::Replay { folder, row, out, allow_command } => {
            let mut filter = RowFilter::default();
            (filter.columns, filter.allow_command) = (row, allow_command);
            ggn_experiments::replay(
                &folder,
                &filter,
                &out.unwrap_or_else(|| folder.join("replay")),
                &Registry::default(),
            )?
        }
        Command::Examples { folder } => examples::write(&folder)?,
        Command::Licences => ggn_embedded::LICENCES
            .iter()
            .map(|(name, text)| format!("==== {name} ====\n\n{text}\n"))
            .collect(),
        Command::Methods { name: Some(name) } => Registry::default().describe(&name)?,
        Command::Methods { name: None } => {
            let line = |(name, about, told_n)| {
                format!("{name:<12} {about}{}\n", if told_n { "; told n" } else { "" })
            };
            Registry::default().list().map(line).collect()
        }
    };
    print(&text)?;
    Ok(ExitCode::SUCCESS)
}

fn sweep_options(threads: &Threads) -> Result<SweepOptions> {
    let mut options = SweepOptions::default();
    options.threads = threads.count.unwrap_or(0);
    options.stop = stop_flag()?;
    options.progress = Some(Box::new(progress::display()));
    Ok(options)
}

/// Adds what `solve` and `repair` share to a model's options.
fn with_common(mut options: Options, common: &Common) -> Result<Options> {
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
fn stop_flag() -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, INTERRUPTED.into(), flag.clone())?;
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(flag)
}

/// Writes a result. A reader that has had enough, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write the output"),
    }
}

/// Writes a message. Unlike `eprintln!`, it does not panic on a closed pipe or a full disk.
fn tell(message: impl std::fmt::Display) {
    std::io::stderr().write_all(format!("{message}\n").as_bytes()).ok();
}
