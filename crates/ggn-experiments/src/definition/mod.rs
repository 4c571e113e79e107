//! Sweep definitions.

mod cells;
mod grid;
mod inventory;
mod keys;
mod method;
mod source;
mod suite;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use ggn_model::text;
use ggn_problems::Family;
use ggn_solve::Registry;
use itertools::Itertools;
use toml::Table;

use cells::Cells;
pub(crate) use inventory::Inventory;
use keys::{Keys, Part};
pub(crate) use method::{Method, Recipe, Variant};
use source::{Scope, Source};
use suite::Listed;

use crate::{
    Extensions,
    cell::Cell,
    columns::{self, is_plain},
    problem::Problem,
};

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_ROWS: usize = 5_000_000;
const DEFAULT_MEMORY_GIB: f64 = 4.0;

/// A checked sweep definition: which instances to build, and which methods to run on them.
#[derive(Clone, Debug)]
pub struct Definition {
    source: Source,
    pub(crate) cells: BTreeSet<Cell>,
    /// Where the 50% line is looked for. Each has the largest n that may be tried.
    pub(crate) transitions: BTreeSet<Cell>,
    pub(crate) runs: usize,
    pub(crate) seed: u64,
    pub(crate) methods: Vec<Method>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_gib: f64,
    pub(crate) save_x: bool,
    /// What `{here}` in a command stands for: the folder of the file, unless `GGN_HERE` names another.
    pub(crate) here: PathBuf,
    pub(crate) extensions: Extensions,
    /// Each problem's parameters as they were written.
    given: BTreeMap<Arc<Problem>, Table>,
    /// What each pattern of `models` matches.
    listed: BTreeMap<String, Vec<Listed>>,
}

impl Definition {
    /// Reads a TOML file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Extensions::default())
    }

    /// Like [`load`](Self::load), for a definition that may name the `extensions`.
    pub fn load_with(path: impl AsRef<Path>, extensions: &Extensions) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        let text = text::read(path.as_ref(), MAX_FILE_BYTES).and_then(|bytes| text::decode_strictly(&bytes));
        let folder = path.as_ref().parent().filter(|folder| !folder.as_os_str().is_empty());
        Self::new(Source::new(&file, &text.context(file.clone())?), extensions, here(folder), BTreeMap::new())
    }

    /// Parses and checks `text`. Errors name it `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        Self::parse_with(file, text, &Extensions::default())
    }

    /// Like [`parse`](Self::parse), for a definition that may name the `extensions`.
    pub fn parse_with(file: &str, text: &str, extensions: &Extensions) -> Result<Self> {
        Self::new(Source::new(file, text), extensions, here(None), BTreeMap::new())
    }

    /// A manifest's definition, whose `inventory` stands in for all that it names.
    pub(crate) fn stored(file: &str, text: &str, inventory: &Inventory) -> Result<Self> {
        Self::new(
            Source::new(file, text),
            &inventory.extensions(),
            here(inventory.folder.as_deref()),
            inventory.models.clone(),
        )
    }

    /// Patterns that are `listed` already are not looked for on the disk.
    fn new(
        source: Source,
        extensions: &Extensions,
        here: PathBuf,
        listed: BTreeMap<String, Vec<Listed>>,
    ) -> Result<Self> {
        let table = source.table()?;
        let top = Scope::top(&source, &table);
        let parts: Vec<Table> = top.optional("part")?.unwrap_or_else(|| vec![Table::new()]);
        let keys = Keys::of(&table, &parts, extensions);
        keys.check_top(&top)?;
        let runs: usize = top.optional("runs")?.unwrap_or(10);
        top.require(runs > 0, "runs", "must be at least 1")?;
        let seconds: Option<f64> = top.optional("time_limit")?;
        top.require(
            seconds.is_none_or(|s| s > 0.0 && s < 1e9),
            "time_limit",
            "must be a positive number of seconds",
        )?;
        let memory = top.optional("memory_limit")?.unwrap_or(DEFAULT_MEMORY_GIB);
        top.require(memory > 0.0, "memory_limit", "must be a positive number of GiB")?;
        let methods = method::parse_all(&top, extensions)?;
        let most_cells = MAX_ROWS / runs / methods.len();
        top.require(most_cells > 0, "runs", format_args!("makes more rows than the limit of {MAX_ROWS}"))?;

        top.require(!parts.is_empty(), "part", "is empty")?;
        let mut cells = Cells {
            extensions,
            most: most_cells,
            memory_gib: memory,
            cells: BTreeSet::new(),
            transitions: BTreeSet::new(),
            given: BTreeMap::new(),
            listed,
        };
        for (index, part) in parts.iter().enumerate() {
            let scope = top.part(index, part);
            match keys.of_part(&scope, part)? {
                Part::Models => cells.add_models(&scope, &here)?,
                Part::Family(parameters) => cells.add_family(&scope, &parameters)?,
            }
        }
        let seed = top.optional("seed")?.unwrap_or(1);
        let save_x = top.optional("save_x")?.unwrap_or(false);
        let Cells { cells, transitions, given, listed, .. } = cells;
        let definition = Self {
            source,
            cells,
            transitions,
            runs,
            seed,
            methods,
            time_limit: seconds.map(Duration::from_secs_f64),
            memory_gib: memory,
            save_x,
            here,
            extensions: extensions.clone(),
            given,
            listed,
        };
        definition.check_metrics()?;
        Ok(definition)
    }

    /// A metric's name is that of a column, and of files.
    fn check_metrics(&self) -> Result<()> {
        let parameters = self.problems().flat_map(|problem| problem.parameters.keys());
        let settings = self
            .methods
            .iter()
            .flat_map(|method| &method.variant)
            .flat_map(|variant| variant.settings.keys());
        let mut taken: BTreeSet<String> =
            parameters.chain(settings).map(|name| name.to_lowercase()).collect();
        for name in self.extensions.metrics.keys() {
            let is_word = is_plain(name) && name.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
            ensure!(
                is_word && !name.starts_with('-'),
                "the metric `{name:.60}` needs a name of 1 to 60 letters, digits, spaces, `_` and `-`"
            );
            let lower = name.to_lowercase();
            ensure!(
                !columns::is_taken(name)
                    && !columns::FIGURES.contains(&lower.as_str())
                    && taken.insert(lower),
                "the metric `{name}` has the name of another column or figure; rename it"
            );
        }
        Ok(())
    }

    /// What would make a comparison unfair, each as a sentence.
    pub fn warnings(&self) -> Vec<String> {
        let built_in = Registry::default();
        let is_outside =
            |method: &&Method| built_in.list().all(|(name, ..)| Some(name) != method.recipe.registered());
        let outside = self
            .methods
            .iter()
            .filter(is_outside)
            .map(|method| method.variant.as_ref().map_or(&method.label, |variant| &variant.of));
        let labels = outside.unique().map(|label| format!("`{label}`")).join(", ");
        let unshuffled =
            self.problems().filter(|problem| !labels.is_empty() && problem.parameter("shuffle") == "false");
        let warning = |family: &String| {
            format!(
                "Warning: `{family}` has its planted variables in the first columns, so {labels} may gain by favouring low \
                 indices. Set `shuffle = true`."
            )
        };
        unshuffled.map(|problem| &problem.family).dedup().map(warning).collect()
    }

    /// Those of the grids, and the easiest of each 50% line.
    pub(crate) fn samples(&self) -> impl Iterator<Item = Cell> {
        self.cells.iter().cloned().merge(self.transitions.iter().map(|cell| Cell { n: 1, ..cell.clone() }))
    }

    pub(crate) fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.cells.iter().merge(&self.transitions).map(|cell| &*cell.problem).dedup()
    }

    /// The problem need not be one of this definition's.
    pub(crate) fn family(&self, problem: &Problem) -> Result<Box<dyn Family>> {
        let entry = self
            .extensions
            .family(&problem.family)
            .with_context(|| format!("unknown family `{}`", problem.family))?;
        entry
            .make(&self.given.get(problem).cloned().unwrap_or_else(|| problem.given()))
            .context(problem.to_string())
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text
    }

    /// An error at the line that names the family of a `problem`.
    pub(crate) fn family_error(&self, problem: &Problem, cause: impl std::fmt::Display) -> anyhow::Error {
        let table = self.source.table().unwrap_or_default();
        let mut parts = table.get("part").and_then(toml::Value::as_array).into_iter().flatten();
        let part =
            parts.position(|part| part.get("family").and_then(toml::Value::as_str) == Some(&problem.family));
        self.source.error(part, "family", None, cause)
    }

    /// An error at the line of method number `index`, or of its grid.
    pub(crate) fn method_error(&self, index: usize, cause: impl std::fmt::Display) -> anyhow::Error {
        let Method { entry, variant, .. } = &self.methods[index];
        self.source.entry_error(*entry, variant.as_ref().map(|_| "grid"), cause)
    }
}

fn here(folder: Option<&Path>) -> PathBuf {
    std::env::var_os("GGN_HERE").map_or_else(|| folder.unwrap_or(Path::new(".")).into(), PathBuf::from)
}
