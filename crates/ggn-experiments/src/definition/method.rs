//! The entries of `methods`.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::source::Scope;

#[derive(Clone, Debug)]
pub(crate) struct Method {
    /// What the tables call it.
    pub label: String,
    pub recipe: Recipe,
}

/// What a label stands for: a registered method's `name`, or an outside `command`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Recipe {
    pub name: Option<String>,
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
        (&self.name, &self.command, self.told_n, self.settings.len())
            == (&other.name, &other.command, other.told_n, other.settings.len())
            && self.settings.iter().all(|(key, a)| other.settings.get(key).is_some_and(|b| same(a, b)))
    }
}

/// Whether a name or a value reads back from a table as it was written.
pub(super) fn is_plain(text: &str) -> bool {
    (1..=60).contains(&text.chars().count()) && text.trim() == text && !text.contains(char::is_control)
}

pub(super) fn parse_all(scope: &Scope<'_>) -> Result<Vec<Method>> {
    let mut methods: Vec<Method> = Vec::new();
    for (index, value) in scope.required::<Vec<Value>>("methods")?.into_iter().enumerate() {
        let error = |cause: String| scope.source.error(None, "methods", Some(index), cause);
        let method = parse(value).map_err(error)?;
        if methods.iter().any(|earlier| earlier.label == method.label) {
            return Err(error(format!(
                "has `{}` twice; give one of them a `label` of its own",
                method.label
            )));
        }
        methods.push(method);
    }
    scope.require(!methods.is_empty(), "methods", "is empty")?;
    Ok(methods)
}

fn parse(value: Value) -> Result<Method, String> {
    let mut table = match value {
        Value::String(_) => Table::from_iter([("name".into(), value)]),
        Value::Table(table) => table,
        _ => return Err("must hold names or tables".into()),
    };
    let label = table.remove("label").or_else(|| table.get("name").cloned());
    let recipe: Recipe =
        table.try_into().map_err(|error: toml::de::Error| format!("is invalid: {}", error.message()))?;
    if recipe.name.is_some() != recipe.command.is_empty() {
        return Err("needs either a `name` or a `command` in each entry".into());
    }
    if recipe.name.is_some() && (recipe.told_n || recipe.files) {
        return Err("can have `told_n` or `files` only with a `command`".into());
    }
    let label = label.as_ref().and_then(Value::as_str).filter(|label| is_plain(label));
    Ok(Method {
        label: label
            .ok_or("needs a `label` of 1 to 60 characters on one line, with no space at either end")?
            .into(),
        recipe,
    })
}
