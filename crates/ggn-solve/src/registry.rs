//! The methods that a definition or `ggn solve` can name.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use documented::DocumentedFields;
use ggn_baselines::{Gespar, Gpnp, Grahtp, Grasp, Htp, Iht, MdRestarts, Nhtp, SpectralHtp};
use ggn_core::{Greedy, GreedySettings, Search, Solver};
use ggn_l1::L1;
use ggn_model::text::suggestion;
use serde::{Serialize, de::DeserializeOwned};
use toml::{Table, Value};

/// Makes a solver from its settings, and the settings that the family gives MD and OM.
type Maker = dyn Fn(Table, &GreedySettings) -> Result<Arc<dyn Solver>> + Send + Sync;
/// Describes a method's settings.
type Lister = fn() -> Result<String>;

struct Entry {
    name: String,
    about: String,
    told_n: bool,
    make: Box<Maker>,
    settings: Option<Lister>,
}

/// Methods by name. The default holds the built-in ones.
pub struct Registry(Vec<Entry>);

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self(Vec::new());
        registry.add_built_in::<Search>(
            "search",
            "greedy descent, then rounds that can undo its choices; the default",
        );
        registry.add_greedy("md", "the paper's greedy Gauss-Newton, by maximum descent", Greedy::md);
        registry.add_greedy("om", "the paper's greedy Gauss-Newton, by orthogonal matching", Greedy::om);
        registry.add_built_in::<L1>(
            "l1",
            "linear programs that minimize the l1 norm of each step, or of the new point",
        );
        registry.add_built_in::<Iht>("iht", "iterative hard thresholding (Beck and Eldar 2013)");
        registry.add_built_in::<Htp>("htp", "hard thresholding pursuit (Foucart 2011)");
        registry
            .add_built_in::<Grahtp>("grahtp", "gradient hard thresholding pursuit (Yuan, Li and Zhang 2018)");
        registry.add_built_in::<Nhtp>("nhtp", "Newton hard-thresholding pursuit (Zhou, Xiu and Qi 2021)");
        registry.add_built_in::<SpectralHtp>(
            "spectral-htp",
            "for phase retrieval: a spectral start, then HTP (Cai, Li, Lu and You 2022)",
        );
        registry.add_built_in::<Grasp>("grasp", "gradient support pursuit (Bahmani, Raj and Boufounos 2013)");
        registry.add_built_in::<Gpnp>("gpnp", "gradient projection Newton pursuit (Zhou 2022)");
        registry.add_built_in::<Gespar>("gespar", "local search by swaps (Shechtman, Beck and Eldar 2014)");
        registry.add_built_in::<MdRestarts>("md-restarts", "MD again and again, from random starts");
        registry
    }
}

/// Each field with its default, over its doc comment.
fn list_settings<S: Default + Serialize + DocumentedFields>() -> Result<String> {
    let defaults = Table::try_from(S::default())?;
    let setting = |(name, meaning): (&&str, &&str)| {
        let default = match defaults.get(*name) {
            Some(Value::Float(number)) => format!(" = {number:?}"),
            Some(value) => format!(" = {value}"),
            None => ", not set".into(),
        };
        format!(
            "{name}{default}\n    {}\n",
            meaning.lines().map(str::trim).collect::<Vec<_>>().join("\n    ")
        )
    };
    Ok(S::FIELD_NAMES.iter().zip(S::FIELD_DOCS).map(setting).collect())
}

fn deserialize<T: DeserializeOwned>(settings: Table) -> Result<T> {
    settings
        .try_into()
        .map_err(|error: toml::de::Error| anyhow!("{}", error.to_string().trim().replace('\n', " ")))
}

fn make<S: Solver + DeserializeOwned + 'static>() -> Box<Maker> {
    Box::new(|settings, _| Ok(Arc::new(deserialize::<S>(settings)?)))
}

impl Registry {
    /// Adds a method, or replaces one. A definition's `settings` are deserialized into `S`.
    pub fn add<S: Solver + DeserializeOwned + 'static>(&mut self, name: &str, about: &str) {
        self.insert(name, about, false, make::<S>(), None);
    }

    /// Like [`add`](Self::add), for a method that gets n as its setting `sparsity`.
    pub fn add_told_n<S: Solver + DeserializeOwned + 'static>(&mut self, name: &str, about: &str) {
        self.insert(name, about, true, make::<S>(), None);
    }

    fn add_built_in<S>(&mut self, name: &str, about: &str)
    where
        S: Solver + Default + Serialize + DeserializeOwned + DocumentedFields + 'static,
    {
        let told_n = S::FIELD_NAMES.contains(&"sparsity");
        self.insert(name, about, told_n, make::<S>(), Some(list_settings::<S>));
    }

    fn add_greedy(&mut self, name: &str, about: &str, method: fn() -> Greedy) {
        let make = move |settings: Table, of_family: &GreedySettings| -> Result<Arc<dyn Solver>> {
            let mut all = Table::try_from(of_family)?;
            all.extend(settings);
            Ok(Arc::new(method().with_settings(deserialize(all)?)))
        };
        self.insert(name, about, false, Box::new(make), Some(list_settings::<GreedySettings>));
    }

    fn insert(&mut self, name: &str, about: &str, told_n: bool, make: Box<Maker>, settings: Option<Lister>) {
        self.0.retain(|entry| entry.name != name);
        self.0.push(Entry { name: name.into(), about: about.into(), told_n, make, settings });
    }

    /// Each method's name, its description, and whether it is told n.
    pub fn list(&self) -> impl Iterator<Item = (&str, &str, bool)> {
        self.0.iter().map(|entry| (entry.name.as_str(), entry.about.as_str(), entry.told_n))
    }

    /// What the method `name` is, and its settings with their defaults and meanings.
    pub fn describe(&self, name: &str) -> Result<String> {
        let entry = self.entry(name)?;
        let settings =
            entry.settings.map_or(Ok("Its settings are not described.\n".into()), |list| list())?;
        let told = if entry.told_n {
            "A sweep sets `sparsity` to its n, and `ggn solve` to --sparsity.\n"
        } else {
            ""
        };
        Ok(format!(
            "{name}: {}\n\n{settings}\n{told}Change one with `ggn solve --set KEY=VALUE`, or in a sweep's `settings`.\n",
            entry.about
        ))
    }

    fn entry(&self, name: &str) -> Result<&Entry> {
        let names: Vec<&str> = self.list().map(|(name, ..)| name).collect();
        self.0
            .iter()
            .find(|entry| entry.name == name)
            .with_context(|| format!("unknown method: {}", suggestion(name, &names)))
    }

    /// The method `name`, with `settings` as TOML text, such as `effort = 5`.
    pub fn solver(&self, name: &str, settings: &str, sparsity: Option<usize>) -> Result<Arc<dyn Solver>> {
        let settings =
            settings.parse().context("a setting must read as TOML, as in effort=5 or minimize='point'")?;
        self.build(name, settings, sparsity, &GreedySettings::default())
    }

    /// Like [`solver`](Self::solver), with the settings as a table. MD and OM begin from `of_family`.
    pub fn build(
        &self,
        name: &str,
        mut settings: Table,
        sparsity: Option<usize>,
        of_family: &GreedySettings,
    ) -> Result<Arc<dyn Solver>> {
        let entry = self.entry(name)?;
        if entry.told_n && !settings.contains_key("sparsity") {
            let sparsity = sparsity
                .with_context(|| format!("`{name}` must be told the number of nonzeros; give --sparsity"))?;
            settings.insert("sparsity".into(), i64::try_from(sparsity)?.into());
        }
        let checked =
            (entry.make)(settings, of_family).and_then(|solver| Ok(solver.validate().map(|()| solver)?));
        checked.map_err(|error| anyhow!("bad settings for `{name}`: {error}"))
    }
}
