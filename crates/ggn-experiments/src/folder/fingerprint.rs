//! What a method's rows depend on besides its recipe: ggn's version, and the user's code.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::scripts;
use crate::{Definition, cell::Cell};

const FAMILY: &str = "the family ";
const METRIC: &str = "the metric ";
const RULE: &str = "the rule for success";

/// The version of each file, function, family and metric, by name.
pub(crate) type Code = BTreeMap<String, String>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Fingerprint {
    /// The version of ggn.
    pub version: String,
    #[serde(rename = "files", skip_serializing_if = "BTreeMap::is_empty")]
    pub code: Code,
}

impl Fingerprint {
    /// One for each of the definition's labels.
    pub fn for_each(definition: &Definition) -> impl Iterator<Item = (&str, Self)> {
        let shared = shared_code(definition);
        definition.methods.iter().map(move |method| {
            let recipe = &method.recipe;
            let mut code = shared.clone();
            code.extend(scripts::hashes(recipe, &definition.here));
            if let Some(name) = recipe.function()
                && let Some((_, version)) = definition.extensions.function(name)
            {
                code.insert(format!("the function {name}"), version.clone());
            }
            (method.label.as_str(), Self { version: env!("CARGO_PKG_VERSION").into(), code })
        })
    }

    /// The names of what has changed since, if the code is now the `present` one.
    pub fn edits<'a>(&'a self, present: &'a Code) -> impl Iterator<Item = &'a str> {
        let edited =
            self.code.iter().filter(|&(name, then)| present.get(name).is_some_and(|now| !is_same(then, now)));
        let rule = (self.code.contains_key(RULE) != present.contains_key(RULE)).then_some(RULE);
        edited.map(|(name, _)| name.as_str()).chain(rule)
    }

    /// The metrics that the rows lack.
    pub fn lacking<'a>(&'a self, present: &'a Code) -> impl Iterator<Item = &'a str> {
        present
            .keys()
            .filter(|name| name.starts_with(METRIC) && !self.code.contains_key(*name))
            .map(String::as_str)
    }
}

/// Whether a row of this `cell` depends on the code that has this `name`, which may be a model's.
pub(super) fn concerns(name: &str, cell: &Cell, is_model: bool) -> bool {
    match name.strip_prefix(FAMILY) {
        Some(family) => cell.problem.family == family,
        None => !is_model || cell.model() == Some(name),
    }
}

/// What all methods' rows may depend on.
fn shared_code(definition: &Definition) -> Code {
    let extensions = &definition.extensions;
    let families = definition.problems().filter_map(|problem| {
        Some((format!("{FAMILY}{}", problem.family), extensions.family(&problem.family)?.version.clone()?))
    });
    let models = definition.cells.iter().filter_map(|cell| cell.model());
    let models =
        models.filter_map(|name| Some((name.into(), scripts::hash(&definition.here.join(name)).ok()?)));
    let metrics =
        extensions.metrics.iter().map(|(name, (_, version))| (format!("{METRIC}{name}"), version.clone()));
    let rule = extensions.rule.iter().map(|(_, version)| (RULE.into(), version.clone()));
    families.chain(models).chain(metrics).chain(rule).collect()
}

/// A Python function's version is `SOURCE+ALL`, for its own text and for all that it uses. Older folders have only the
/// first part.
fn is_same(then: &str, now: &str) -> bool {
    match (then.split_once('+'), now.split_once('+')) {
        (Some((_, then)), Some((_, now))) => then == now,
        (None, Some((source, _))) => source == then,
        (Some((source, _)), None) => source == now,
        (None, None) => then == now,
    }
}
