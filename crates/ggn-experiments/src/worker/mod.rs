//! Methods that are outside commands. docs/extending.md describes the protocol.

mod channel;
mod matfile;
mod process;

use std::{
    fs::File,
    path::Path,
    sync::{Mutex, MutexGuard, PoisonError, atomic::AtomicBool},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::{
    definition::Recipe,
    family,
    instance::Instance,
    row::{CONVERGED, NOT_A_ROOT, Outcome, TIME_LIMIT, WORKER_FAILED},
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
        let mut process = Process::spawn(&self.command, self.recipe.files)?;
        process.receive("ready", SETUP_LIMIT, self.stop)?;
        Ok(process)
    }

    /// The outcome, and the point if one came back. An error is the harness's own, such as a full disk.
    pub fn solve(&self, instance: &mut Instance) -> Result<(Outcome, Option<Vec<f64>>)> {
        let (Instance { cell, system, options, .. }, idle) = (&*instance, self.idle().pop());
        let mut process = match idle.map_or_else(|| self.start(), Ok) {
            Ok(process) => process,
            Err(failure) => return Ok((failed(&failure, Duration::ZERO), None)),
        };
        // It is closed before it is read, as Windows needs.
        let file = process.folder().join("instance.mat");
        File::create(&file)
            .and_then(|out| {
                matfile::write(out, &system.arrays(family::built_in(&cell.problem.family).is_some()))
            })
            .with_context(|| format!("cannot write {}", file.display()))?;
        let limit = options.time_limit.unwrap_or(DEFAULT_LIMIT);
        let request = json!({
            "file": file.to_string_lossy(),
            "family": cell.problem.family,
            "equations": cell.m,
            "unknowns": cell.unknowns(),
            "sparsity": cell.sparsity().filter(|_| self.recipe.told_n),
            "seed": options.seed,
            "time_limit": limit.as_secs_f64(),
            "settings": self.recipe.settings,
        });
        let mut start = Instant::now();
        let answer = self.ask(&mut process, &request, limit, &mut start);
        let elapsed = start.elapsed();
        // Otherwise it is dropped, which kills it.
        if matches!(answer, Ok(_) | Err(Failure::Reported(_))) {
            self.idle().push(process);
        }
        Ok(match answer.and_then(|reply| Ok((point(&reply, cell.unknowns())?, reply))) {
            Ok((x, reply)) => {
                let iterations =
                    reply["iterations"].as_u64().map_or(0, |count| count.min(u32::MAX.into()) as usize);
                let verdict = match &x {
                    Some(x) => instance.judge(x, CONVERGED, &[]),
                    None => Outcome::mishap(NOT_A_ROOT, "no finite point came back".into(), elapsed),
                };
                (Outcome { iterations, seconds: elapsed.as_secs_f64(), ..verdict }, x)
            }
            Err(failure) => (failed(&failure, elapsed), None),
        })
    }

    /// Sets `start` to when the instance was loaded.
    fn ask(
        &self,
        process: &mut Process,
        request: &Value,
        limit: Duration,
        start: &mut Instant,
    ) -> Result<Value, Failure> {
        process.send(request)?;
        process.receive("loaded", SETUP_LIMIT, self.stop)?;
        *start = Instant::now();
        process.send(&json!({ "start": true }))?;
        process.receive("x", limit, self.stop)
    }
}

fn failed(failure: &Failure, elapsed: Duration) -> Outcome {
    Outcome::mishap(
        if matches!(failure, Failure::Late(_)) { TIME_LIMIT } else { WORKER_FAILED },
        failure.to_string(),
        elapsed,
    )
}

/// `None` if the worker gave up: with `null` for x, or for an entry that is not finite.
fn point(reply: &Value, unknowns: usize) -> Result<Option<Vec<f64>>, Failure> {
    match &reply["x"] {
        Value::Null => Ok(None),
        Value::Array(x)
            if x.len() == unknowns && x.iter().all(|entry| entry.is_number() || entry.is_null()) =>
        {
            Ok(x.iter().map(Value::as_f64).collect())
        }
        _ => Err(Failure::Broken(format!("`x` is not a list of {unknowns} finite numbers"))),
    }
}
