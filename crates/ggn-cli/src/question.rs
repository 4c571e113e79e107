//! What all questions about a model share.

use std::{collections::BTreeMap, ops::ControlFlow, path::Path, time::Instant};

use anyhow::Result;
use ggn_core::{Error, Iteration, Observer, Options, Search};
use ggn_model::{LoadOptions, Model, Roles};
use ggn_solve::{Answer, Question, Registry, Statistics};

use crate::{
    arguments::Common,
    process::{DONE, NO_ROOT, stop_flag, tell},
    progress::SolveStatus,
};

/// Other supports that `search` looks for, unless a setting says otherwise.
const ALTERNATIVES: usize = 10;

/// What `solve` or `repair` has printed.
pub struct Outcome {
    pub model: Model,
    pub answer: Answer,
}

impl Outcome {
    pub fn exit_status(&self) -> u8 {
        if self.answer.is_solution() { DONE } else { NO_ROOT }
    }
}

pub fn load(path: &Path, question: Question, common: &Common, roles: &Roles) -> Result<Model> {
    let mut options = LoadOptions::default();
    options.to_repair = question != Question::Solve;
    options.relax_integers = common.relax_integers;
    let model = Model::load_as(path, &options, roles)?;
    tell_notes(model.notes());
    Ok(model)
}

pub fn tell_notes(notes: &[String]) {
    notes.iter().for_each(|note| tell(format_args!("Note: {note}")));
}

pub fn tell_unwritten(path: &Path, reason: &str) {
    tell(format_args!("Note: {} is not written, since {reason}.", path.display()));
}

/// Adds the common flags to a model's options. The time limit counts from when the command `began`.
pub fn with_common(mut options: Options, common: &Common, began: Instant) -> Result<Options> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    options.seed = common.seed;
    options.time_limit = common.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
    options.tolerance = common.tolerance;
    options.stop = Some(stop_flag()?);
    // An observer sees the steps of one thread only, and the answer is the same.
    options.threads = if common.trace { 1 } else { common.threads.count.unwrap_or_else(cores) };
    // Where no thread can be started, the calling one does the work.
    if rayon::ThreadPoolBuilder::new().num_threads(options.threads).build_global().is_err() {
        options.threads = 1;
    }
    Ok(options)
}

/// The method's settings as TOML. A bare word is taken as a string, since a shell eats quotes.
pub fn settings(method: &str, sparsity: Option<usize>, set: &[(String, String)]) -> String {
    let mut settings = BTreeMap::new();
    if method == "search" {
        settings.insert("alternatives", ALTERNATIVES.to_string());
        settings.extend(sparsity.map(|target| ("target", target.to_string())));
    }
    for (key, value) in set {
        let is_word =
            value.chars().all(char::is_alphabetic) && !["true", "false", "inf"].contains(&value.as_str());
        settings.insert(key, if is_word { format!("'{value}'") } else { value.clone() });
    }
    settings.into_iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join("\n")
}

/// The search, with the settings of `--set`.
pub fn search(set: &[(String, String)]) -> Result<Search> {
    let solver = Registry::default().solver("search", &settings("search", None, set), None)?;
    Ok(solver.as_search().cloned().unwrap_or_default())
}

/// Has `ask` answer with an observer, which shows how the work goes.
pub fn watched(
    common: &Common,
    mut record: impl FnMut(&Iteration<'_>),
    ask: impl FnOnce(&mut Observer<'_>) -> Result<Answer, Error>,
) -> Result<Answer, Error> {
    let status = SolveStatus::show(!common.trace);
    let answer = ask(&mut |at: &Iteration<'_>| {
        if common.trace {
            let Iteration { index, residual, support, restarts, .. } = at;
            tell(format_args!(
                "iteration {index:<6} residual {residual:<10.3e} support {:<4} restarts {restarts}",
                support.len()
            ));
        }
        status.update(at);
        record(at);
        ControlFlow::Continue(())
    })?;
    for Statistics { name, steps, work, solutions, conflicts, refused, .. } in
        answer.subsolvers.iter().filter(|_| common.trace)
    {
        tell(format_args!(
            "subsolver {name:<14} steps {steps:<5} work {work:<8.1e} solutions {solutions:<4} conflicts {conflicts:<4} refused {refused}"
        ));
    }
    answer.advice().inspect(|advice| tell(format_args!("Note: {advice}")));
    Ok(answer)
}
