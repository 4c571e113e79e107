//! Families by name, and the parameters that each takes.

use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, anyhow};
use ggn_problems::{Exponential, Family, Linear, PhaseRetrieval, Quadratic};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use toml::Table;

pub(crate) static BUILT_IN: LazyLock<[(&str, Entry); 4]> = LazyLock::new(|| {
    [
        ("quadratic", Entry::of::<Quadratic>()),
        ("exponential", Entry::of::<Exponential>()),
        ("phase-retrieval", Entry::of::<PhaseRetrieval>()),
        ("linear", Entry::of::<Linear>()),
    ]
});

pub(crate) fn built_in(name: &str) -> Option<&'static Entry> {
    BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, entry)| entry)
}

/// The parameters that a family takes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Signature {
    /// Their names.
    pub parameters: Vec<String>,
    /// The values of those that a definition may leave out.
    pub defaults: Table,
    /// Whether it takes any other key of a definition too.
    pub takes_any: bool,
}

impl Signature {
    pub(crate) fn takes(&self, key: &str) -> bool {
        self.takes_any || self.parameters.iter().any(|name| name == key)
    }
}

pub(crate) type Maker = dyn Fn(&Table) -> Result<Box<dyn Family>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Entry {
    pub signature: Signature,
    /// It changes when the family's code does, if that can be told.
    pub version: Option<String>,
    /// `None` for a family that a manifest only names.
    pub maker: Option<Arc<Maker>>,
}

impl Entry {
    pub fn of<F: Family + Default + Serialize + DeserializeOwned + 'static>() -> Self {
        // JSON also names the fields that are `None`.
        let fields = serde_json::to_value(F::default()).unwrap_or_default();
        let signature = Signature {
            parameters: fields.as_object().into_iter().flat_map(|fields| fields.keys().cloned()).collect(),
            defaults: Table::try_from(F::default()).unwrap_or_default(),
            takes_any: false,
        };
        let defaults = signature.defaults.clone();
        let maker = move |given: &Table| -> Result<Box<dyn Family>> {
            let all = Table::from_iter(defaults.clone().into_iter().chain(given.clone()));
            Ok(Box::new(all.try_into::<F>().map_err(|error| anyhow!("{}", error.message()))?))
        };
        Self { signature, version: None, maker: Some(Arc::new(maker)) }
    }

    pub fn make(&self, given: &Table) -> Result<Box<dyn Family>> {
        self.maker.as_ref().context("only the program that defines the family can make its instances")?(given)
    }
}
