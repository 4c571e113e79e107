//! What all questions about a model share.

use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use ggn_core::Options;
use ggn_model::{LoadOptions, Model, Roles, Variable};
use ggn_solve::{Answer, Limit, Question};
use serde_json::{Map, Value, json};

use crate::{
    arguments::Common,
    process::{DONE, NO_ROOT, stop_flag, tell},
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
    (options.to_repair, options.relax_integers) = (question == Question::Repair, common.relax_integers);
    let model = Model::load_as(path, &options, roles)?;
    model.notes().iter().for_each(|note| tell(format_args!("Note: {note}")));
    Ok(model)
}

/// Adds the common flags to a model's options.
pub fn with_common(mut options: Options, common: &Common) -> Result<Options> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    (options.seed, options.time_limit, options.tolerance) =
        (common.seed, common.time_limit, common.tolerance);
    (options.threads, options.stop) = (common.threads.count.unwrap_or_else(cores), Some(stop_flag()?));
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

/// A point as JSON, by the names of its variables.
pub fn by_name(variables: &[Variable], x: &[f64]) -> Map<String, Value> {
    variables.iter().zip(x).map(|(variable, &value)| (variable.name.clone(), value.into())).collect()
}

/// A limit as JSON, with one more field.
pub fn located(model: &Model, limit: Limit, key: &str, value: Value) -> Value {
    let (line, label, variable) = match limit {
        Limit::Constraint(i) => (model.sources()[i].line, model.sources()[i].label.as_ref(), None),
        Limit::Bounds(j) => (model.variables()[j].line, None, Some(&model.variables()[j].name)),
    };
    json!({ "line": line, "label": label, "variable": variable, key: value })
}
