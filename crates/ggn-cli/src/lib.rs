//! The `ggn` command: arguments, progress and messages.

mod ampl;
mod answer;
mod arguments;
mod examples;
mod explain;
mod fit;
mod fitted;
mod json;
mod process;
mod progress;
mod question;
mod repair;
mod report;
mod solve;

use std::ffi::OsString;

use anyhow::Result;
use clap::Parser;
use ggn_experiments::{Definition, Interrupted, PlotOptions, RowFilter, SweepOptions};
use ggn_solve::Registry;

use arguments::{Command, Threads};
use process::{BAD_INPUT, DONE, INTERRUPTED, print, stop_flag, tell};

/// Runs the command with these arguments, the first of which is its own name, and returns its exit status.
/// It takes over Ctrl-C and rayon's global pool, so it is for a process that does nothing else.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let outcome = match arguments.get(1..).unwrap_or_default() {
        // Modelling systems ask so.
        [flag] if flag == "-v" => print(concat!("ggn ", env!("CARGO_PKG_VERSION"), "\n")).map(|()| DONE),
        [stub, flag, keys @ ..] if flag == "-AMPL" => ampl::serve(stub, keys),
        _ => match Command::try_parse_from(arguments) {
            Ok(command) => run(command),
            Err(message) => {
                message.print().ok();
                Ok(if message.use_stderr() { BAD_INPUT } else { DONE })
            }
        },
    };
    outcome.unwrap_or_else(|error| {
        tell(format_args!("ggn: {error:#}"));
        if error.is::<Interrupted>() { INTERRUPTED } else { BAD_INPUT }
    })
}

fn run(command: Command) -> Result<u8> {
    let text = match command {
        Command::Solve(arguments) => return solve::solve(&arguments).map(|outcome| outcome.exit_status()),
        Command::Repair(arguments) => return repair::repair(&arguments).map(|outcome| outcome.exit_status()),
        Command::Explain(arguments) => return explain::explain(&arguments),
        Command::Fit(arguments) => return fit::fit(&arguments),
        Command::Reproduce { quick, out, threads, redo } => {
            let out = out.unwrap_or_else(|| if quick { "out/paper-quick" } else { "out/paper" }.into());
            let mut options = sweep_options(&threads)?;
            options.redo = redo;
            ggn_experiments::reproduce(&out, quick, &options)?
        }
        Command::Sweep { file, out, threads, shard, retry_failed, redo } => {
            let mut options = sweep_options(&threads)?;
            options.shard = shard;
            options.retry_failed = retry_failed;
            options.redo = redo;
            let definition = Definition::load(file)?;
            definition.warnings().iter().for_each(tell);
            ggn_experiments::sweep(&definition, &out, &options)?
        }
        Command::Merge { folders, out, partial } => ggn_experiments::merge(&folders, &out, partial)?,
        Command::Plot { folder, x, methods, format, width, label } => {
            let mut options = PlotOptions::default();
            options.x = x;
            options.formats = format;
            options.width = width;
            options.labels = label.into_iter().collect();
            options.methods = methods.iter().flat_map(|list| arguments::labels(list)).collect();
            ggn_experiments::plot_with(&folder, &options)?
        }
        Command::Replay { folder, row, out, allow_command } => {
            let mut filter = RowFilter::default();
            filter.columns = row;
            filter.allow_command = allow_command;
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
    Ok(DONE)
}

fn sweep_options(threads: &Threads) -> Result<SweepOptions> {
    let mut options = SweepOptions::default();
    options.threads = threads.count.unwrap_or(0);
    options.stop = stop_flag()?;
    options.progress = Some(Box::new(progress::display()));
    Ok(options)
}
