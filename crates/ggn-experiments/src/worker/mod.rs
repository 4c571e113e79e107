//! Methods that are outside commands. docs/extending.md describes the protocol.

mod matfile;
mod process;

use std::{
    path::Path,
    sync::{Mutex, MutexGuard, PoisonError, atomic::AtomicBool},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use ggn_core::Options;
use ggn_problems::TestSystem;
use serde_json::{Value, json};

use crate::{
    definition::{Cell, Recipe},
    row::{CONVERGED, Outcome, TIME_LIMIT, WORKER_FAILED},
    trial::{judge, mishap},
};
use process::{Failure, Process};

/// For a solve, if the definition sets no `time_limit`.
const DEFAULT_LIMIT: Duration = Duration::from_secs(60);
/// For starting, and for loading an instance.
const SETUP_LIMIT: Duration = Duration::from_secs(120);

/// The processes of one method: at most one for each thread, kept between solves.
pub(crate) struct Workers<'a> {
    recipe: &'a Recipe,
    command: Vec<String>,
    stop: &'a AtomicBool,
    idle: Mutex<Vec<Process>>,
}

impl<'a> Workers<'a> {
    pub fn new(recipe: &'a Recipe, here: &Path, stop: &'a AtomicBool) -> Self {
        let command = recipe.command.iter().map(|argument| Recipe::locate(argument, here)).collect();
        Self { recipe, command, stop, idle: Mutex::default() }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts one process, if the method has a command, so that a wrong one shows before any work.
    pub fn start_first(&self) -> Result<()> {
        if !self.recipe.command.is_empty() {
            let process = self.start()?;
            self.idle().push(process);
        }
        Ok(())
    }

    fn start(&self) -> Result<Process, Failure> {
        let mut process = Process::spawn(&self.command)?;
        process.receive("ready", SETUP_LIMIT, self.stop)?;
        Ok(process)
    }

    /// The outcome, and the point if one came back. An error is the harness's own, such as a full disk.
    pub fn solve(
        &self,
        cell: &Cell,
        system: &mut dyn TestSystem,
        options: &Options,
    ) -> Result<(Outcome, Option<Vec<f64>>)> {
        let file = tempfile::Builder::new()
            .prefix("ggn-")
            .suffix(".mat")
            .tempfile()
            .context("cannot make a temporary file")?;
        matfile::write(file.as_file(), &system.arrays())
            .with_context(|| format!("cannot write {}", file.path().display()))?;
        let limit = options.time_limit.unwrap_or(DEFAULT_LIMIT);
        let request = json!({
            "file": file.path().to_string_lossy(),
            "family": cell.problem.family,
            "equations": cell.m,
            "unknowns": cell.problem.unknowns,
            "sparsity": self.recipe.told_n.then_some(cell.n),
            "seed": options.seed,
            "time_limit": limit.as_secs_f64(),
            "settings": self.recipe.settings,
        });
        let mut start = Instant::now();
        let answer = self.ask(&request, limit, &mut start);
        let elapsed = start.elapsed();
        Ok(match answer.and_then(|reply| Ok((point(&reply, system.unknowns())?, reply))) {
            Ok((x, reply)) => {
                let iterations =
                    reply["iterations"].as_u64().map_or(0, |count| count.min(u32::MAX.into()) as usize);
                (
                    Outcome { iterations, seconds: elapsed.as_secs_f64(), ..judge(system, &x, CONVERGED) },
                    Some(x),
                )
            }
            Err(failure @ Failure::Late(_)) => (mishap(TIME_LIMIT, failure.to_string(), elapsed), None),
            Err(failure) => (mishap(WORKER_FAILED, failure.to_string(), elapsed), None),
        })
    }

    /// Sets `start` to when the instance was loaded. A process that fails is dropped, which kills it.
    fn ask(&self, request: &Value, limit: Duration, start: &mut Instant) -> Result<Value, Failure> {
        let idle = self.idle().pop();
        let mut process = idle.map_or_else(|| self.start(), Ok)?;
        process.send(request)?;
        process.receive("loaded", SETUP_LIMIT, self.stop)?;
        *start = Instant::now();
        process.send(&json!({ "start": true }))?;
        let reply = process.receive("x", limit, self.stop);
        if matches!(reply, Ok(_) | Err(Failure::Reported(_))) {
            self.idle().push(process);
        }
        reply
    }
}

fn point(reply: &Value, unknowns: usize) -> Result<Vec<f64>, Failure> {
    let x: Option<Vec<f64>> =
        reply["x"].as_array().and_then(|values| values.iter().map(Value::as_f64).collect());
    x.filter(|x| x.len() == unknowns)
        .ok_or_else(|| Failure::Broken(format!("`x` is not a list of {unknowns} finite numbers")))
}
