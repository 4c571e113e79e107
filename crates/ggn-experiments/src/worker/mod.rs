//! Methods that are outside commands, or functions in another language. docs/paper/extending.md describes the protocol.

mod channel;
mod in_process;
mod matfile;
mod process;
mod reply;
mod request;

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
    instance::Instance,
    meter::{Milestone, Tally},
    row::{CONVERGED, NOT_A_ROOT, Outcome, TIME_LIMIT, WORKER_FAILED},
};
pub(crate) use in_process::call;
use process::{Failure, Process};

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
        process.receive(&["ready"], Instant::now(), SETUP_LIMIT, self.stop)?;
        Ok(process)
    }

    /// An error is the harness's own, such as a full disk.
    pub fn solve(&self, instance: &mut Instance) -> Result<Outcome> {
        let idle = self.idle().pop();
        let mut process = match idle.map_or_else(|| self.start(), Ok) {
            Ok(process) => process,
            Err(failure) => return Ok(failed(&failure, Duration::ZERO)),
        };
        // It is closed before it is read, as Windows needs.
        let file = process.folder().join("instance.mat");
        File::create(&file)
            .and_then(|out| matfile::write(out, &instance.arrays()))
            .with_context(|| format!("cannot write {}", file.display()))?;
        let mut request = instance.request(self.recipe);
        request["file"] = file.to_string_lossy().into();
        let mut start = Instant::now();
        let answer = self.ask(&mut process, &request, instance, &mut start);
        let elapsed = start.elapsed();
        // Otherwise it is dropped, which kills it.
        if matches!(answer, Ok(_) | Err(Failure::Reported(_))) {
            self.idle().push(process);
        }
        let unknowns = instance.cell.unknowns();
        let (x, answer) = match answer.and_then(|answer| Ok((reply::point(&answer, "x", unknowns)?, answer)))
        {
            Ok(pair) => pair,
            Err(failure) => return Ok(failed(&failure, elapsed)),
        };
        let (tally, history) = instance.system.reading();
        let has_asked = tally.evaluations + tally.jacobians > 0;
        let reading = if has_asked { Some((tally, history)) } else { reply::reading(&answer, history) };
        let iterations = reply::count(&answer["iterations"]).unwrap_or(0);
        Ok(Outcome { iterations, ..judged(instance, x.as_deref(), reading, elapsed) })
    }

    /// Sets `start` to when the instance was loaded.
    fn ask(
        &self,
        process: &mut Process,
        request: &Value,
        instance: &mut Instance,
        start: &mut Instant,
    ) -> Result<Value, Failure> {
        process.send(request)?;
        process.receive(&["loaded"], *start, SETUP_LIMIT, self.stop)?;
        instance.system.start(instance.initial);
        *start = Instant::now();
        process.send(&json!({ "start": true }))?;
        loop {
            let message =
                process.receive(&["x", "residual", "jacobian"], *start, instance.limit(), self.stop)?;
            if message.get("x").is_some() {
                return Ok(message);
            }
            process.send(&reply::evaluate(&mut instance.system, &message)?)?;
        }
    }
}

fn judged(
    instance: &mut Instance,
    x: Option<&[f64]>,
    reading: Option<(Tally, Vec<Milestone>)>,
    elapsed: Duration,
) -> Outcome {
    let verdict = match x {
        Some(x) => instance.judge(x, CONVERGED, &[]),
        None => Outcome::mishap(NOT_A_ROOT, "no finite point came back".into(), elapsed),
    };
    let (tally, history) = reading.unzip();
    Outcome { tally, history: history.unwrap_or_default(), seconds: elapsed.as_secs_f64(), ..verdict }
}

fn failed(failure: &Failure, elapsed: Duration) -> Outcome {
    Outcome::mishap(
        if matches!(failure, Failure::Late(_)) { TIME_LIMIT } else { WORKER_FAILED },
        failure.to_string(),
        elapsed,
    )
}
