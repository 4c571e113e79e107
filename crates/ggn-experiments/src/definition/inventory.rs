//! What a definition names that is not built in. With it, a manifest's definition can be read anywhere.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use serde::{Deserialize, Serialize};

use super::{Definition, suite::Listed};
use crate::{Extensions, Signature, family::Entry};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Inventory {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub families: BTreeMap<String, Signature>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub functions: BTreeSet<String>,
    /// What each pattern matched, from this folder.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub models: BTreeMap<String, Vec<Listed>>,
    pub folder: Option<PathBuf>,
}

impl Inventory {
    pub fn of(definition: &Definition) -> Self {
        let is_used = |name: &String| definition.problems().any(|problem| problem.family == *name);
        let families = definition.extensions.families.iter().filter(|(name, _)| is_used(name));
        Self {
            families: families.map(|(name, entry)| (name.clone(), entry.signature.clone())).collect(),
            functions: definition
                .methods
                .iter()
                .filter_map(|method| Some(method.recipe.function()?.into()))
                .collect(),
            models: definition.listed.clone(),
            folder: std::path::absolute(&definition.here).ok().filter(|_| !definition.listed.is_empty()),
        }
    }

    /// They can be named, but not run.
    pub(super) fn extensions(&self) -> Extensions {
        let mut extensions = Extensions::default();
        for (name, signature) in self.families.clone() {
            extensions.families.insert(name, Entry { signature, version: None, maker: None });
        }
        extensions.functions.extend(self.functions.iter().map(|name| (name.clone(), None)));
        extensions
    }
}
