//! The entries of `methods`.

use std::{
    collections::{BTreeMap, HashSet},
    path::Path,
};

use anyhow::Result;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::{grid, source::Scope};
use crate::{Extensions, columns::is_plain, problem::spell};

const MAX_METHODS: usize = 1000;
/// Of a label with its grid's settings.
const LONGEST_LABEL: usize = 200;
const RETIRED_SWITCHES: [&str; 2] = ["narrow", "repair"];

#[derive(Clone, Debug)]
pub(crate) struct Method {
    /// What the tables call it.
    pub label: String,
    pub recipe: Recipe,
    pub variant: Option<Variant>,
    /// Its place in `methods`.
    pub entry: usize,
}

/// One point of a `grid`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Variant {
    /// The label of the whole grid.
    pub of: String,
    /// As the tables spell them.
    pub settings: BTreeMap<String, String>,
}

impl Variant {
    /// With each setting but the one `left_out`.
    pub fn label(&self, left_out: &str) -> String {
        let settings = self.settings.iter().filter(|(key, _)| *key != left_out);
        std::iter::once(self.of.clone())
            .chain(settings.map(|(key, value)| format!("{key}={value}")))
            .join(" ")
    }
}

/// What a label stands for: the `name` of a registered method or of a function, or an outside `command`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Recipe {
    pub name: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_function: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub command: Vec<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub told_n: bool,
    /// Whether the messages go through files, not stdin and stdout.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub files: bool,
    /// Files that the rows depend on, besides those that the command names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub watch: Vec<String>,
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub settings: Table,
}

impl Recipe {
    pub fn function(&self) -> Option<&str> {
        self.name.as_deref().filter(|_| self.is_function)
    }

    pub fn registered(&self) -> Option<&str> {
        self.name.as_deref().filter(|_| !self.is_function)
    }

    /// The settings as this version takes them. Stored definitions may name switches that `search` has lost.
    pub fn migrated_settings(&self) -> Table {
        let mut settings = self.settings.clone();
        if self.registered() == Some("search") {
            settings.retain(|key, _| !RETIRED_SWITCHES.contains(&key));
        }
        settings
    }

    /// An argument of the command, with `here` in place of `{here}`.
    pub fn locate(argument: &str, here: &Path) -> String {
        argument.replace("{here}", &here.to_string_lossy())
    }
}

/// A setting of 1 equals one of 1.0.
impl PartialEq for Recipe {
    fn eq(&self, other: &Self) -> bool {
        let number = |value: &Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
        let same = |a: &Value, b: &Value| a == b || number(a).is_some_and(|a| Some(a) == number(b));
        (&self.name, self.is_function, &self.command, self.told_n, self.settings.len())
            == (&other.name, other.is_function, &other.command, other.told_n, other.settings.len())
            && self.settings.iter().all(|(key, a)| other.settings.get(key).is_some_and(|b| same(a, b)))
    }
}

pub(super) fn parse_all(scope: &Scope<'_>, extensions: &Extensions) -> Result<Vec<Method>> {
    let (mut methods, mut labels) = (Vec::new(), HashSet::new());
    for (entry, value) in scope.required::<Vec<Value>>("methods")?.into_iter().enumerate() {
        let error = |within: Option<&str>, cause: String| scope.source.entry_error(entry, within, cause);
        let (method, grid) = parse(entry, value, extensions).map_err(|cause| error(None, cause))?;
        let expanded = expand(method, grid, MAX_METHODS.saturating_sub(methods.len()));
        for method in expanded.map_err(|cause| error(Some("grid"), cause))? {
            if !labels.insert(method.label.clone()) {
                return Err(error(
                    None,
                    format!("has `{}` twice; give one of them a `label` of its own", method.label),
                ));
            }
            methods.push(method);
        }
    }
    scope.require(!methods.is_empty(), "methods", "is empty")?;
    Ok(methods)
}

/// One method for each combination of the `grid`'s values, if there are at `most` so many.
fn expand(method: Method, grid: Option<Value>, most: usize) -> Result<Vec<Method>, String> {
    let Some(grid) = grid else { return Ok(vec![method]) };
    let mut choices = Vec::new();
    for (key, values) in
        grid.as_table().filter(|grid| !grid.is_empty()).ok_or("needs a `grid` like { effort = [1, 2] }")?
    {
        if method.recipe.settings.contains_key(key) || !is_plain(key) {
            return Err(format!(
                "has `{key}` in its `grid`, which must be a short name that is not in `settings` too"
            ));
        }
        let values =
            grid::choices(values.clone()).map_err(|cause| format!("has a `grid` whose `{key}` {cause}"))?;
        choices.push(values.into_iter().map(|value| (key.clone(), value)).collect_vec());
    }
    let count = choices.iter().map(|values| values.len() as f64).product::<f64>();
    if count > most as f64 {
        return Err(format!(
            "has a `grid` of {count} combinations, which is too large; the limit is {MAX_METHODS} methods in all"
        ));
    }
    let variant = |settings: Vec<(String, Value)>| {
        let spelled = settings.iter().map(|(key, value)| (key.clone(), spell(value))).collect();
        let (variant, mut recipe) =
            (Variant { of: method.label.clone(), settings: spelled }, method.recipe.clone());
        recipe.settings.extend(settings);
        let label = Some(variant.label("")).filter(|label| label.chars().count() <= LONGEST_LABEL);
        let label = label
            .ok_or(format!("has a `grid` whose settings make a label of over {LONGEST_LABEL} characters"))?;
        Ok(Method { label, recipe, variant: Some(variant), entry: method.entry })
    };
    choices.into_iter().multi_cartesian_product().map(variant).collect()
}

/// The method, and its `grid`.
fn parse(entry: usize, value: Value, extensions: &Extensions) -> Result<(Method, Option<Value>), String> {
    let mut table = match value {
        Value::String(_) => Table::from_iter([("name".into(), value)]),
        Value::Table(table) => table,
        _ => return Err("must hold names or tables".into()),
    };
    let grid = table.remove("grid");
    let label = table.remove("label").or_else(|| table.get("name").cloned());
    let mut recipe: Recipe =
        table.try_into().map_err(|error: toml::de::Error| format!("is invalid: {}", error.message()))?;
    if recipe.name.is_some() != recipe.command.is_empty() {
        return Err("needs either a `name` or a `command` in each entry".into());
    }
    recipe.is_function = recipe.name.as_ref().is_some_and(|name| extensions.functions.contains_key(name));
    if (recipe.registered().is_some() && recipe.told_n) || (recipe.name.is_some() && recipe.files) {
        return Err("can have `told_n` or `files` only with a `command`".into());
    }
    let label = label.as_ref().and_then(Value::as_str).filter(|label| is_plain(label));
    let label =
        label.ok_or("needs a `label` of 1 to 60 characters on one line, with no space at either end")?;
    Ok((Method { label: label.into(), recipe, variant: None, entry }, grid))
}
