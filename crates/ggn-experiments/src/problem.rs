//! A family with its parameters: everything about an instance but m, n and the run.

use std::{collections::BTreeMap, fmt};

use ggn_problems::Size;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::{
    columns::{NOISE, is_plain},
    family,
};

/// The family of all model files.
pub(crate) const SUITE: &str = "models";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Problem {
    pub family: String,
    pub unknowns: usize,
    /// Every parameter of the family, defaults too, and the noise unless it is 0. They are as the tables spell them.
    pub parameters: BTreeMap<String, String>,
}

/// A number is spelled one way, however it was written.
pub(crate) fn spell(value: &Value) -> String {
    match value {
        Value::Float(number) => (number + 0.0).to_string(),
        Value::String(text) => respell(text),
        other => other.to_string(),
    }
}

/// Text that a spreadsheet may have made of a number or a truth is spelled as that.
pub(crate) fn respell(text: &str) -> String {
    let number =
        text.chars().map(ggn_model::text::plain).collect::<String>().replace(',', ".").parse::<f64>();
    number
        .map(|number| number.to_string())
        .unwrap_or_else(|_| truth(text).map_or(text.into(), |truth| truth.to_string()))
}

/// Spreadsheets translate the words.
pub(crate) fn truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "1" | "wahr" | "vrai" | "verdadero" | "vero" | "verdadeiro" | "waar" | "sant" => Some(true),
        "false" | "0" | "falsch" | "faux" | "falso" | "onwaar" | "falskt" => Some(false),
        _ => None,
    }
}

impl Problem {
    /// Model files are compared as one problem, whose cells they are.
    pub fn suite() -> Self {
        Self::spelled(SUITE.into(), 0, BTreeMap::new())
    }

    pub fn is_suite(&self) -> bool {
        self.family == SUITE
    }

    pub fn new(family: &str, unknowns: usize, parameters: &Table) -> Self {
        let spelled = parameters.iter().map(|(key, value)| (key.clone(), spell(value)));
        Self::spelled(family.into(), unknowns, spelled.collect())
    }

    pub fn spelled(family: String, unknowns: usize, mut parameters: BTreeMap<String, String>) -> Self {
        // A default that no table could hold, such as an empty text, tells no two problems apart.
        parameters.retain(|key, value| {
            (key != NOISE || value != "0") && (is_plain(value) || value.parse::<f64>().is_ok())
        });
        Self { family, unknowns, parameters }
    }

    /// The family's own parameters, as far as their spelling tells their types.
    pub fn given(&self) -> Table {
        let value = |text: &String| {
            text.parse().or_else(|_| text.parse().map(Value::Float)).unwrap_or_else(|_| text.as_str().into())
        };
        self.parameters
            .iter()
            .filter(|(key, _)| *key != NOISE)
            .map(|(key, text)| (key.clone(), value(text)))
            .collect()
    }

    /// The value of a parameter, or empty if the family has none of this name.
    pub fn parameter(&self, key: &str) -> &str {
        self.parameters.get(key).map_or(if key == NOISE { "0" } else { "" }, String::as_str)
    }

    /// The standard deviation of what is added to each equation.
    pub fn noise(&self) -> f64 {
        self.parameter(NOISE).parse().unwrap_or(0.0)
    }

    pub fn size(&self, m: usize, n: usize) -> Size {
        Size { unknowns: self.unknowns, m, n }
    }

    /// Whether a title need not name the parameter, since it has a built-in family's default.
    pub fn has_default(&self, key: &str) -> bool {
        let default = family::built_in(&self.family).and_then(|entry| entry.signature.defaults.get(key));
        default.map(spell).as_ref() == self.parameters.get(key)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_suite() {
            return f.write_str(SUITE);
        }
        write!(f, "{}, N = {}", self.family, self.unknowns)?;
        let mut changed = self.parameters.iter().filter(|&(key, _)| !self.has_default(key));
        changed.try_for_each(|(key, value)| write!(f, ", {key} = {value}"))
    }
}
