//! Which keys a definition may have, and which of them apply to each part.

use anyhow::Result;
use itertools::Itertools;
use toml::{Table, Value};

use super::source::Scope;
use crate::{
    Extensions, Signature,
    columns::{NOISE, PARAMETERS},
};

/// The keys that a `[[part]]` may give anew, besides the families' parameters.
const GRID_KEYS: [&str; 6] = ["family", "unknowns", "m", "n", NOISE, "models"];
const SWEEP_KEYS: [&str; 7] = ["runs", "seed", "methods", "time_limit", "memory_limit", "save_x", "part"];

pub(super) enum Part<'a> {
    Models,
    /// With the keys that are its parameters.
    Family(Vec<&'a str>),
}

pub(super) struct Keys<'a> {
    top: &'a Table,
    extensions: &'a Extensions,
    has_families: bool,
    /// Of the known families that it names.
    signatures: Vec<&'a Signature>,
}

impl<'a> Keys<'a> {
    pub fn of(top: &'a Table, parts: &'a [Table], extensions: &'a Extensions) -> Self {
        let families =
            parts.iter().chain([top]).filter_map(|part| part.get("family")?.as_str()).collect_vec();
        let signatures =
            families.iter().filter_map(|name| Some(&extensions.family(name)?.signature)).collect();
        Self { top, extensions, has_families: !families.is_empty(), signatures }
    }

    pub fn check_top(&self, scope: &Scope<'_>) -> Result<()> {
        self.allow(scope, &SWEEP_KEYS)
    }

    fn allow(&self, scope: &Scope<'_>, also: &[&'a str]) -> Result<()> {
        let named = self.signatures.iter().flat_map(|signature| &signature.parameters).map(String::as_str);
        let known = GRID_KEYS.into_iter().chain(PARAMETERS).chain(named).chain(also.iter().copied()).unique();
        scope.allow_only(&known.collect_vec(), |key| self.is_parameter(key) && !SWEEP_KEYS.contains(&key))
    }

    fn is_parameter(&self, key: &str) -> bool {
        self.signatures.iter().any(|signature| signature.takes(key))
    }

    pub fn of_part(&self, scope: &Scope<'_>, part: &'a Table) -> Result<Part<'a>> {
        self.allow(scope, &[])?;
        // The part says which of the two it has, or else the top does.
        let chooser =
            if part.contains_key("family") || part.contains_key("models") { part } else { self.top };
        if chooser.contains_key("models") {
            // Keys at the top may be meant for other parts.
            let at_top = self
                .top
                .keys()
                .filter(|&key| !self.has_families || (key == "family" && !part.contains_key("models")));
            return match part
                .keys()
                .chain(at_top)
                .find(|key| *key != "models" && !SWEEP_KEYS.contains(&key.as_str()))
            {
                Some(key) => Err(scope.error(key, "cannot go with `models`, whose files say all about them")),
                None => Ok(Part::Models),
            };
        }
        let own = chooser.get("family").and_then(Value::as_str).and_then(|name| self.extensions.family(name));
        // A parameter at the top may be meant for another part's family.
        let inherited = self
            .top
            .keys()
            .filter(|key| own.is_some_and(|own| own.signature.takes(key)) || !self.is_parameter(key));
        let given = inherited.chain(part.keys()).map(String::as_str).unique();
        Ok(Part::Family(given.filter(|key| !GRID_KEYS.contains(key) && !SWEEP_KEYS.contains(key)).collect()))
    }
}
