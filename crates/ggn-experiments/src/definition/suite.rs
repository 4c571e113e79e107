//! `models`: model files in place of a family.

use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use ggn_core::System;
use ggn_model::Model;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use toml::Value;

use super::source::Scope;

const MAX_MODELS: usize = 10_000;
/// Of the files that are taken from a folder.
const EXTENSIONS: [&str; 5] = ["ggn", "nl", "mps", "lp", "gz"];

/// A model file, by its path from the definition's folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Listed {
    pub name: String,
    pub unknowns: usize,
    pub equations: usize,
}

pub(super) fn patterns(scope: &Scope<'_>) -> Result<Vec<String>> {
    let patterns = match scope.required("models")? {
        Value::String(pattern) => vec![pattern],
        _ => scope.required("models")?,
    };
    scope.require(!patterns.is_empty(), "models", "is empty")?;
    Ok(patterns)
}

/// Reads each file that matches, so that a faulty one shows before any work. The error follows the key's name.
pub(super) fn list(pattern: &str, here: &Path) -> Result<Vec<Listed>, String> {
    // In one spelling, since a match does not keep a leading `./`.
    let folder = std::path::absolute(here).map_err(|error| format!("cannot be looked for: {error}"))?;
    let paths = matches(pattern, &folder)
        .map_err(|error| format!("has `{pattern}`, which cannot be followed: {error}"))?;
    if !(1..=MAX_MODELS).contains(&paths.len()) {
        let count = if paths.is_empty() { "no file".into() } else { format!("more than {MAX_MODELS} files") };
        return Err(format!("has `{pattern}`, which matches {count} from the folder {}", here.display()));
    }
    let listed = |path: &PathBuf| {
        let model = Model::load(path).map_err(|error| format!("has a faulty model: {error}"))?;
        if model.options().has_integers() {
            return Err(format!(
                "has a model with integer variables, which the methods of a sweep cannot honour: {}",
                path.display()
            ));
        }
        let name =
            path.strip_prefix(&folder).unwrap_or(path).components().filter(|part| *part != Component::CurDir);
        let name = name.collect::<PathBuf>().to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        Ok(Listed { name, unknowns: model.unknowns(), equations: model.equations() })
    };
    paths.iter().map(listed).collect()
}

fn matches(pattern: &str, here: &Path) -> Result<Vec<PathBuf>> {
    let literal = here.join(pattern);
    if literal.is_file() {
        return Ok(vec![literal]);
    }
    let escaped = |path: &Path| PathBuf::from(glob::Pattern::escape(&path.to_string_lossy()));
    let full = if literal.is_dir() { escaped(&literal).join("*") } else { escaped(here).join(pattern) };
    let is_model = |path: &PathBuf| {
        path.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
    };
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let files = glob::glob_with(&full.to_string_lossy(), options)?;
    let files = files.filter_ok(|path| path.is_file() && (!literal.is_dir() || is_model(path)));
    Ok(files.take(MAX_MODELS + 1).try_collect()?)
}
