//! One stored row, and what went into it.

use std::path::Path;

use anyhow::{Context, Result, bail};
use ggn_solve::Registry;
use itertools::Itertools;

use crate::{
    Call, Definition, Extensions,
    definition::Recipe,
    folder::{Manifest, RUNS, stored, write::OwnColumns},
    row::{Key, Outcome},
};

/// Picks one row of a folder. What is left unset must be unambiguous.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RowFilter {
    /// Pairs of a column of runs.csv and its value, such as `m` and `20`.
    pub columns: Vec<(String, String)>,
    /// Permits a method that is an outside command. A folder from elsewhere could name any.
    pub allow_command: bool,
    /// The family of the row, if it is not built in.
    pub extensions: Extensions,
}

pub(crate) struct Stored {
    pub key: Key,
    pub outcome: Outcome,
    pub recipe: Recipe,
    /// The folder's latest.
    pub definition: Definition,
}

impl RowFilter {
    /// The row's instance, as its method got it.
    pub fn instance(&self, folder: &Path) -> Result<Call> {
        let Stored { key, mut recipe, definition, .. } = self.find(folder)?;
        let registry = Registry::default();
        recipe.told_n |= registry.list().any(|(name, _, told_n)| told_n && Some(name) == recipe.registered());
        Ok(definition.instance(&key.cell, key.run)?.call(&recipe))
    }

    /// The row's answer, as it was judged.
    pub fn x(&self, folder: &Path) -> Result<Vec<f64>> {
        let Stored { key, outcome, .. } = self.find(folder)?;
        match outcome.x {
            Some(x) => Ok(x),
            None if outcome.nonzeros.is_none() => bail!("{key} gave no point: {}", outcome.status),
            None => bail!("the point of {key} was not saved; set `save_x = true`, and redo `{}`", key.method),
        }
    }

    pub(crate) fn find(&self, folder: &Path) -> Result<Stored> {
        let (rows, manifest) = stored(folder)?;
        let manifest = manifest.with_context(|| format!("{} has no manifest.toml", folder.display()))?;
        let own = OwnColumns::of(Some(&manifest), &rows);
        let (key, outcome) =
            match rows.iter().filter(|(key, _)| self.matches(key, &manifest, &own)).collect_vec()[..] {
                [row] => row,
                [] => bail!("no row of {} matches", folder.join(RUNS).display()),
                ref several => bail!(
                    "{} rows match; name more columns. Two of them:\n  {}\n  {}",
                    several.len(),
                    several[0].0,
                    several[1].0
                ),
            };
        let recipe = manifest.methods.get(&key.method);
        let recipe = recipe.with_context(|| format!("the manifest has no method `{}`", key.method))?;
        let mut definition = manifest.definition()?;
        definition.extensions.families.extend(self.extensions.families.clone());
        Ok(Stored { key: key.clone(), outcome: outcome.clone(), recipe: recipe.clone(), definition })
    }

    fn matches(&self, key: &Key, manifest: &Manifest, own: &OwnColumns<'_>) -> bool {
        self.columns.iter().all(|(column, wanted)| {
            if column == "method" {
                return manifest.is_called(&key.method, wanted);
            }
            let value = own.value(key, column);
            value == *wanted || value.parse::<f64>().is_ok_and(|number| wanted.parse() == Ok(number))
        })
    }
}
