//! What a program adds to the names that a definition may use.

use std::{collections::BTreeMap, fmt, panic::AssertUnwindSafe, sync::Arc};

use anyhow::Result;
use ggn_problems::Family;
use serde::{Serialize, de::DeserializeOwned};
use toml::Table;

use crate::{
    Function, Metric,
    family::{self, Entry, Signature},
};

/// A function with its version, or `None` for one that a manifest only names.
type Versioned = Option<(Arc<dyn Function>, String)>;

/// With its version.
pub(crate) type Scorer = (Arc<dyn Metric>, String);

/// Families, functions and metrics of one's own, for [`Definition::parse_with`](crate::Definition::parse_with).
#[derive(Default)]
pub struct Extensions {
    // Nothing here changes once it is added, so a panic cannot leave it half changed.
    pub(crate) families: AssertUnwindSafe<BTreeMap<String, Entry>>,
    pub(crate) functions: AssertUnwindSafe<BTreeMap<String, Versioned>>,
    pub(crate) metrics: AssertUnwindSafe<BTreeMap<String, Scorer>>,
    pub(crate) rule: AssertUnwindSafe<Option<Scorer>>,
}

impl Extensions {
    /// Adds a family. Its fields are its parameters, which a definition can set and sweep.
    pub fn add_family<F: Family + Default + Serialize + DeserializeOwned + 'static>(&mut self, name: &str) {
        self.families.insert(name.into(), Entry::of::<F>());
    }

    /// Adds a family that is no Rust type. `make` gets the parameters that a definition gives. Stored rows from another
    /// `version` are computed again.
    pub fn add_family_with(
        &mut self,
        name: &str,
        signature: Signature,
        version: &str,
        make: impl Fn(&Table) -> Result<Box<dyn Family>> + Send + Sync + 'static,
    ) {
        self.families.insert(
            name.into(),
            Entry { signature, version: Some(version.into()), maker: Some(Arc::new(make)) },
        );
    }

    /// Adds a method, which goes before a registered one of that name. Stored rows from another `version` are
    /// computed again.
    pub fn add_function(&mut self, name: &str, version: &str, function: impl Function + 'static) {
        self.functions.insert(name.into(), Some((Arc::new(function), version.into())));
    }

    /// Adds a metric, which gets a column, a table and a figure.
    pub fn add_metric(&mut self, name: &str, version: &str, metric: impl Metric + 'static) {
        self.metrics.insert(name.into(), (Arc::new(metric), version.into()));
    }

    /// Has a run count as recovered wherever this metric is not 0.
    pub fn set_rule(&mut self, version: &str, rule: impl Metric + 'static) {
        *self.rule = Some((Arc::new(rule), version.into()));
    }

    pub(crate) fn function(&self, name: &str) -> Option<&(Arc<dyn Function>, String)> {
        self.functions.get(name)?.as_ref()
    }

    pub(crate) fn family(&self, name: &str) -> Option<&Entry> {
        family::built_in(name).or_else(|| self.families.get(name))
    }

    pub(crate) fn family_names(&self) -> Vec<&str> {
        family::BUILT_IN
            .iter()
            .map(|&(name, _)| name)
            .chain(self.families.keys().map(String::as_str))
            .collect()
    }
}

impl Clone for Extensions {
    fn clone(&self) -> Self {
        Self {
            families: AssertUnwindSafe(self.families.clone()),
            functions: AssertUnwindSafe(self.functions.clone()),
            metrics: AssertUnwindSafe(self.metrics.clone()),
            rule: AssertUnwindSafe(self.rule.clone()),
        }
    }
}

impl fmt::Debug for Extensions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.families.keys()).entries(self.functions.keys()).finish()
    }
}
