//! The binary, as users run it.

mod ampl;
mod explain;
mod families;
mod fit;
mod manual;
mod models;
mod reproduce;
#[cfg(unix)]
mod signals;
mod solve;
mod suspects;
mod written;

use std::process::Command;

/// It has no solution, but intervals cannot prove that, so a search goes on for as long as it may.
const UNPROVABLE: &str = "var a b\nlaw: exp(a + b) - exp(a)*exp(b) = 1";

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ggn"));
    command.args(arguments);
    command
}

/// The exit status, stdout and stderr.
fn finish(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}
