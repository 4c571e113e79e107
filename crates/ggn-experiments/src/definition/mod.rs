//! Sweep definitions.

mod grid;
mod method;
mod source;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result};
use ggn_model::text;
use ggn_model::text::suggestion;
use ggn_problems::Family;
use itertools::Itertools;
use toml::{Table, Value};

pub(crate) use method::{Method, Recipe};
use source::{Scope, Source};

use crate::problem::{FAMILIES, PARAMETERS, Problem};

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_ROWS: usize = 5_000_000;
const DEFAULT_MEMORY_GIB: f64 = 4.0;
/// The keys that a `[[part]]` may give anew, besides the families' parameters.
const GRID_KEYS: [&str; 4] = ["family", "unknowns", "m", "n"];
const SWEEP_KEYS: [&str; 6] = ["runs", "seed", "methods", "time_limit", "memory_limit", "part"];

/// A problem at one size.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cell {
    pub problem: Arc<Problem>,
    pub m: usize,
    pub n: usize,
}

impl Cell {
    /// It comes before all cells of the problem.
    pub fn first_of(problem: &Problem) -> Self {
        Self { problem: Arc::new(problem.clone()), m: 0, n: 0 }
    }

    /// The memory for an instance and its solver, which holds a few matrices of J's size and some of m × m.
    pub fn bytes(&self, family: &dyn Family) -> f64 {
        let (m, unknowns) = (self.m as f64, self.problem.unknowns as f64);
        family.bytes(self.problem.size(self.m, self.n)) + 48.0 * m * (unknowns + m)
    }
}

/// A checked sweep definition: which instances to build, and which methods to run on them.
#[derive(Clone, Debug)]
pub struct Definition {
    source: Source,
    pub(crate) cells: BTreeSet<Cell>,
    pub(crate) runs: usize,
    pub(crate) seed: u64,
    pub(crate) methods: Vec<Method>,
    pub(crate) time_limit: Option<Duration>,
    /// What `{here}` in a command stands for: the folder of the file, unless `GGN_HERE` names another.
    pub(crate) here: PathBuf,
}

impl Definition {
    /// Reads a TOML file in any common encoding.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        let text = text::read(path.as_ref(), MAX_FILE_BYTES).and_then(|bytes| text::decode_strictly(&bytes));
        let folder = path.as_ref().parent().filter(|folder| !folder.as_os_str().is_empty());
        Ok(Self { here: here(folder), ..Self::parse(&file, &text.context(file.clone())?)? })
    }

    /// Parses and checks `text`. Errors name it `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let source = Source::new(file, text);
        let table = source.table()?;
        let top = Scope::top(&source, &table);
        top.allow_only(&[&GRID_KEYS[..], &SWEEP_KEYS, &PARAMETERS].concat())?;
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
        let methods = method::parse_all(&top)?;
        let most_cells = MAX_ROWS / runs / methods.len();
        top.require(most_cells > 0, "runs", format_args!("makes more rows than the limit of {MAX_ROWS}"))?;

        let parts: Vec<Table> = top.optional("part")?.unwrap_or_else(|| vec![Table::new()]);
        top.require(!parts.is_empty(), "part", "is empty")?;
        let mut cells = BTreeSet::new();
        let families: Vec<&str> =
            parts.iter().chain([&table]).filter_map(|part| part.get("family")?.as_str()).collect();
        for (index, part) in parts.iter().enumerate() {
            let inherited = inherited(&table, part, &families);
            let scope = Scope::top(&source, &inherited).part(index, part);
            scope.allow_only(&[GRID_KEYS, PARAMETERS].concat())?;
            add_cells(&scope, most_cells, memory, &mut cells)?;
        }
        let (seed, time_limit) = (top.optional("seed")?.unwrap_or(1), seconds.map(Duration::from_secs_f64));
        Ok(Self { source, cells, runs, seed, methods, time_limit, here: here(None) })
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text
    }

    /// An error at the line of method number `index`.
    pub(crate) fn method_error(&self, index: usize, cause: impl std::fmt::Display) -> anyhow::Error {
        self.source.error(None, "methods", Some(index), cause)
    }
}

fn here(folder: Option<&Path>) -> PathBuf {
    std::env::var_os("GGN_HERE").map_or_else(|| folder.unwrap_or(Path::new(".")).into(), PathBuf::from)
}

/// The top's keys, less the parameters that are meant for another of the `families` than this part's.
fn inherited(top: &Table, part: &Table, families: &[&str]) -> Table {
    let has = |family: &str, key: &str| {
        Problem::new(family, 1, Table::new()).is_ok_and(|problem| problem.parameters.contains_key(key))
    };
    let own = part.get("family").or(top.get("family")).and_then(Value::as_str).unwrap_or_default();
    let mut inherited = top.clone();
    inherited.retain(|key, _| has(own, key) || !families.iter().any(|family| has(family, key)));
    inherited
}

fn add_cells(scope: &Scope<'_>, most: usize, memory_gib: f64, cells: &mut BTreeSet<Cell>) -> Result<()> {
    let problems = problems(scope)?;
    let too_many = || scope.error("m", format_args!("and `n` make more rows than the limit of {MAX_ROWS}"));
    let sizes =
        grid::sizes(scope, most.saturating_sub(cells.len()) / problems.len())?.ok_or_else(too_many)?;
    for problem in problems {
        let (family, problem) = (problem.family()?, Arc::new(problem));
        for &(m, n) in &sizes {
            let size = problem.size(m, n);
            if let Err(ggn_core::Error::Invalid { name, requirement }) = family.validate(size) {
                return Err(scope.error(name, format_args!("must {requirement}")));
            }
            let cell = Cell { problem: problem.clone(), m, n };
            let gib = cell.bytes(&*family) / f64::from(1 << 30);
            let cause = format_args!(
                "= {} with `m` = {m} needs about {gib:.1} GiB of memory on each thread; the limit, `memory_limit`, is {memory_gib}",
                size.unknowns
            );
            scope.require(gib <= memory_gib, "unknowns", cause)?;
            cells.insert(cell);
        }
    }
    Ok(())
}

/// Every combination of `unknowns` and the family's parameters.
fn problems(scope: &Scope<'_>) -> Result<Vec<Problem>> {
    let family: String = scope.required("family")?;
    scope.require(
        FAMILIES.contains(&family.as_str()),
        "family",
        format_args!("is unknown: {}", suggestion(&family, &FAMILIES)),
    )?;
    let all_unknowns = grid::values(scope, "unknowns")?;
    let mut choices = Vec::new();
    let mut count = all_unknowns.len();
    for key in PARAMETERS {
        let values = match scope.optional(key)? {
            None => continue,
            Some(Value::Array(values)) => values,
            Some(Value::Table(_)) => {
                grid::values(scope, key)?.into_iter().map(|v| Value::Integer(v as i64)).collect()
            }
            Some(value) => vec![value],
        };
        count = count.saturating_mul(values.len());
        scope.require(
            (1..=10_000).contains(&count),
            key,
            "must give between 1 and 10000 combinations of parameters",
        )?;
        for value in &values {
            let alone = Table::from_iter([(key.to_owned(), value.clone())]);
            Problem::new(&family, 1, alone)
                .map_err(|error| scope.error(key, format_args!("does not suit `{family}`: {error}")))?;
        }
        choices.push(values.into_iter().map(|value| (key.to_owned(), value)).collect_vec());
    }
    let combinations = choices.into_iter().multi_cartesian_product().map(Table::from_iter);
    combinations
        .cartesian_product(all_unknowns)
        .map(|(given, unknowns)| Problem::new(&family, unknowns, given))
        .collect()
}
