//! What made a folder's rows.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ggn_model::text;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{
    fingerprint::{Code, Fingerprint},
    scripts,
};
use crate::{
    Definition, Shard, columns,
    definition::{Inventory, Method, Recipe, Variant},
    files::replace,
    row::Rows,
};

const FILE: &str = "manifest.toml";
/// Raise it, and add a migration, when the tables or the instances of a seed change.
const FORMAT: i64 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format: i64,
    /// The program's version, and those of earlier programs that added rows.
    pub version: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier_versions: Vec<String>,
    pub seed: u64,
    shard: Option<String>,
    /// The latest definition's text.
    pub definition: String,
    #[serde(flatten)]
    pub inventory: Inventory,
    /// The columns of runs.csv that hold parameters of families that are not built in.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub parameters: BTreeSet<String>,
    /// Whether runs.csv has the column `scored_by`, and the metrics that follow it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_scores: bool,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub metrics: BTreeSet<String>,
    /// Whether there is a points.csv.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_points: bool,
    /// Every label in the folder, also those that the latest definition has dropped.
    pub methods: BTreeMap<String, Recipe>,
    /// The labels that are points of a grid.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub variants: BTreeMap<String, Variant>,
    /// The processors that have computed rows. The first releases recorded none.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub processors: BTreeSet<String>,
    /// For each label, what its rows were made with, the latest last. The first release recorded none.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    fingerprints: BTreeMap<String, Vec<Fingerprint>>,
}

impl Manifest {
    pub fn new(definition: &Definition, shard: Option<Shard>) -> Self {
        let parameters = definition.problems().flat_map(|problem| problem.parameters.keys());
        let metrics = &definition.extensions.metrics;
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            earlier_versions: Vec::new(),
            seed: definition.seed,
            shard: shard.map(|shard| shard.to_string()),
            definition: definition.text().into(),
            inventory: Inventory::of(definition),
            parameters: parameters.filter(|name| !columns::is_taken(name)).cloned().collect(),
            has_scores: !metrics.is_empty()
                || definition.samples().any(|cell| definition.scored_by(&cell).is_some()),
            metrics: metrics.keys().cloned().collect(),
            has_points: definition.save_x,
            methods: definition
                .methods
                .iter()
                .map(|method| (method.label.clone(), method.recipe.clone()))
                .collect(),
            variants: definition
                .methods
                .iter()
                .filter_map(|method| Some((method.label.clone(), method.variant.clone()?)))
                .collect(),
            processors: BTreeSet::new(),
            fingerprints: BTreeMap::new(),
        }
    }

    /// Whether `name` is this label, or that of its grid.
    pub fn is_called(&self, label: &str, name: &str) -> bool {
        label == name || self.variants.get(label).is_some_and(|variant| variant.of == name)
    }

    /// Each setting that a grid varies, by the name of its column. That has a prefix where the name is taken.
    pub fn settings(&self) -> BTreeMap<String, &str> {
        let is_taken = |key: &str| {
            columns::is_taken(key) || self.parameters.iter().any(|name| name.eq_ignore_ascii_case(key))
        };
        let keys = self.variants.values().flat_map(|variant| variant.settings.keys());
        keys.map(|key| (if is_taken(key) { format!("settings.{key}") } else { key.clone() }, key.as_str()))
            .collect()
    }

    /// What the grid of `label` gives the setting `key`, or nothing.
    pub fn setting(&self, label: &str, key: &str) -> &str {
        self.variants.get(label).and_then(|variant| variant.settings.get(key)).map_or("", String::as_str)
    }

    /// Notes what the definition's rows will be made with.
    pub fn with_fingerprints(mut self, definition: &Definition) -> Self {
        let each = Fingerprint::for_each(definition);
        self.fingerprints = each.map(|(label, fingerprint)| (label.into(), vec![fingerprint])).collect();
        self
    }

    /// Notes that `label` also has rows that were made with this, earlier.
    fn record(&mut self, label: &str, earlier: &Fingerprint) {
        let known = self.fingerprints.entry(label.into()).or_default();
        let is_alike = |known: &&mut Fingerprint| {
            known.version == earlier.version && earlier.edits(&known.code).count() == 0
        };
        match known.iter_mut().find(is_alike) {
            Some(same) => same.code = earlier.code.clone().into_iter().chain(same.code.clone()).collect(),
            None => known.insert(0, earlier.clone()),
        }
    }

    /// For each label, the user's code that is another in the `present` manifest.
    pub fn edits(&self, present: &Self) -> BTreeMap<String, BTreeSet<String>> {
        let latest = present.fingerprints.values().filter_map(|known| known.last());
        let of_any_label: Code = latest.flat_map(|fingerprint| fingerprint.code.clone()).collect();
        let unrecorded = vec![Fingerprint::default()];
        let mut edits = BTreeMap::new();
        for label in self.methods.keys() {
            let known = self.fingerprints.get(label).unwrap_or(&unrecorded);
            let own = present.fingerprints.get(label).and_then(|known| known.last());
            let code = own.map_or(&of_any_label, |fingerprint| &fingerprint.code);
            let mut names: BTreeSet<&str> = known.iter().flat_map(|known| known.edits(code)).collect();
            // A label that is no longer asked for can do without a new metric.
            names.extend(
                known.last().filter(|_| own.is_some()).into_iter().flat_map(|known| known.lacking(code)),
            );
            if !names.is_empty() {
                edits.insert(label.clone(), names.into_iter().map(String::from).collect());
            }
        }
        edits
    }

    /// Once no row depends on that version of this code.
    pub fn forget(&mut self, label: &str, name: &str) {
        self.fingerprints
            .get_mut(label)
            .into_iter()
            .flatten()
            .for_each(|known| drop(known.code.remove(name)));
    }

    /// A file that changes while its command runs is that command's output, unless it is a script.
    pub fn forget_outputs(&mut self, definition: &Definition) {
        for Method { label, recipe, .. } in &definition.methods {
            let now = scripts::hashes(recipe, &definition.here);
            let known =
                self.fingerprints.get(label).and_then(|known| known.last()).cloned().unwrap_or_default();
            for name in known.edits(&now).filter(|name| now.contains_key(*name)) {
                if scripts::script_extension(name).is_none() {
                    self.forget(label, name);
                }
            }
        }
    }

    /// Each label that has rows which its latest fingerprint would not have made, and how. Only an earlier release can
    /// have left two versions of a user's code under one label.
    pub fn mixed(&self) -> Vec<(&str, String)> {
        let differences = self.fingerprints.iter().filter_map(|(label, known)| {
            let latest = known.last()?;
            let edits = known.iter().flat_map(|known| known.edits(&latest.code));
            let versions = known.iter().filter(|known| known.version != latest.version);
            let versions = versions.map(|known| format!("ggn {}, not {}", known.version, latest.version));
            let how =
                edits.map(|name| format!("another version of {name}")).chain(versions).unique().join(" and ");
            (!how.is_empty()).then_some((label.as_str(), how))
        });
        differences.collect()
    }

    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE);
        let parse = || -> Result<Self> {
            let table: toml::Table = text::decode(&text::read(&path, 1 << 30)?)?.parse()?;
            let format =
                table.get("format").and_then(toml::Value::as_integer).context("it names no `format`")?;
            ensure!(
                format <= FORMAT,
                "it has format {format}, and this ggn reads up to {FORMAT}; use a newer ggn"
            );
            Ok(table.try_into()?)
        };
        path.exists().then(|| parse().with_context(|| path.display().to_string())).transpose()
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        replace(&folder.join(FILE), toml::to_string(self)?.as_bytes())
    }

    pub fn shard(&self) -> Result<Option<Shard>> {
        self.shard.as_deref().map(str::parse).transpose().map_err(|cause| anyhow!("{FILE}: {cause}"))
    }

    pub fn definition(&self) -> Result<Definition> {
        Definition::stored(&format!("the definition in {FILE}"), &self.definition, &self.inventory)
    }

    /// Takes over a folder with these `rows`, or says why its rows and the new ones would not
    /// belong together.
    pub fn continue_from(&mut self, earlier: &Self, rows: &Rows) -> Result<()> {
        let describe = |shard: &Option<String>| {
            shard.as_ref().map_or("a whole sweep".into(), |shard| format!("shard {shard}"))
        };
        ensure!(
            self.shard == earlier.shard,
            "it holds {}, not {}",
            describe(&earlier.shard),
            describe(&self.shard)
        );
        self.absorb(earlier, rows)
    }

    /// Like [`continue_from`](Self::continue_from), whatever the shards.
    pub fn absorb(&mut self, other: &Self, rows: &Rows) -> Result<()> {
        ensure!(self.seed == other.seed, "its `seed` is {}, not {}", other.seed, self.seed);
        let [own, theirs] = [&*self, other].map(|manifest| -> Result<Vec<_>> {
            Ok(manifest.definition()?.samples().map(|cell| cell.problem).dedup().collect())
        });
        let (own, theirs) = (own?, theirs?);
        if !theirs
            .iter()
            .chain(rows.keys().map(|key| &key.cell.problem).dedup())
            .any(|problem| own.contains(problem))
        {
            bail!("its `family`, `unknowns` or parameters differ: it has {}, not {}", theirs[0], own[0]);
        }
        for (label, recipe) in
            other.methods.iter().filter(|(label, _)| rows.keys().any(|key| key.method == **label))
        {
            let own = self.methods.entry(label.clone()).or_insert_with(|| recipe.clone());
            let shown = toml::Value::try_from(recipe)?;
            ensure!(
                own == recipe,
                "its method `{label}` is {shown}; other settings need another `label`, or --redo"
            );
            if let Some(variant) = other.variants.get(label) {
                self.variants.entry(label.clone()).or_insert_with(|| variant.clone());
            }
            let unrecorded = vec![Fingerprint { version: other.version.clone(), ..Fingerprint::default() }];
            for known in other.fingerprints.get(label).unwrap_or(&unrecorded).iter().rev() {
                self.record(label, known);
            }
        }
        self.processors.extend(other.processors.iter().cloned());
        self.parameters.extend(other.parameters.iter().cloned());
        self.has_points |= other.has_points;
        self.has_scores |= other.has_scores;
        self.metrics.extend(other.metrics.iter().cloned());
        let versions = self.earlier_versions.iter().chain(&other.earlier_versions).chain([&other.version]);
        self.earlier_versions =
            versions.filter(|&version| *version != self.version).unique().cloned().collect();
        Ok(())
    }
}
