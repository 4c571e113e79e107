//! The cells that one part of a definition asks for.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

use anyhow::Result;
use ggn_model::text::suggestion;
use ggn_problems::Family;
use itertools::Itertools;
use toml::{Table, Value};

use super::{
    MAX_ROWS, grid,
    source::Scope,
    suite::{self, Listed},
};
use crate::{
    Extensions,
    cell::Cell,
    columns::{self, NOISE, PARAMETERS, is_plain},
    family::{self, Entry},
    problem::{Problem, SUITE},
    transition::RUNS_PER_RUN,
};

const MAX_COMBINATIONS: usize = 10_000;

pub(super) struct Cells<'a> {
    pub extensions: &'a Extensions,
    pub most: usize,
    pub memory_gib: f64,
    pub cells: BTreeSet<Cell>,
    pub transitions: BTreeSet<Cell>,
    /// Each problem's parameters as they were written.
    pub given: BTreeMap<Arc<Problem>, Table>,
    pub listed: BTreeMap<String, Vec<Listed>>,
}

impl<'a> Cells<'a> {
    pub fn add_models(&mut self, scope: &Scope<'_>, here: &Path) -> Result<()> {
        for (index, pattern) in suite::patterns(scope)?.into_iter().enumerate() {
            if !self.listed.contains_key(&pattern) {
                let models =
                    suite::list(&pattern, here).map_err(|cause| scope.item_error("models", index, cause))?;
                self.listed.insert(pattern.clone(), models);
            }
            let models = self.listed[&pattern].iter();
            self.cells
                .extend(models.map(|model| Cell::of_model(&model.name, model.unknowns, model.equations)));
        }
        scope.require(
            self.cells.len() <= self.most,
            "models",
            format_args!("makes more rows than the limit of {MAX_ROWS}"),
        )
    }

    /// Adds every combination of the sizes, the noise and the family's `parameters`.
    pub fn add_family(&mut self, scope: &Scope<'_>, parameters: &[&str]) -> Result<()> {
        let name: String = scope.required("family")?;
        let entry = self.entry(scope, &name)?;
        let (all_unknowns, noises) = (grid::values(scope, "unknowns")?, noises(scope)?);
        let combinations = combinations(scope, &name, entry, parameters, all_unknowns.len() * noises.len())?;
        let is_transition = grid::is_transition(scope)?;
        let room = self.most.saturating_sub(self.cells.len() + RUNS_PER_RUN * self.transitions.len())
            / if is_transition { RUNS_PER_RUN } else { 1 }
            / (combinations.len() * all_unknowns.len() * noises.len());
        let too_many =
            || scope.error("m", format_args!("and `n` make more rows than the limit of {MAX_ROWS}"));
        let sizes = grid::sizes(scope, room)?.ok_or_else(too_many)?;
        for (given, &unknowns, &noise) in itertools::iproduct!(&combinations, &all_unknowns, &noises) {
            let mut all = entry.signature.defaults.clone();
            all.extend(given.clone().into_iter().chain([(NOISE.into(), noise.into())]));
            let problem = Arc::new(Problem::new(&name, unknowns, &all));
            let cells = sizes.iter().map(|&(m, n)| Cell::new(problem.clone(), m, n)).collect_vec();
            if entry.maker.is_some() {
                check(scope, &name, entry, given, &cells, self.memory_gib)?;
            }
            if is_transition {
                // A family of one's own is not asked, since a folder must give the same lines without it.
                let family = family::built_in(&name).map(|entry| entry.make(given)).transpose()?;
                self.transitions
                    .extend(cells.into_iter().map(|cell| with_largest_n(cell, family.as_deref())));
            } else {
                self.cells.extend(cells);
            }
            self.given.insert(problem, given.clone());
        }
        Ok(())
    }

    fn entry(&self, scope: &Scope<'_>, name: &str) -> Result<&'a Entry> {
        let unknown = || format!("is unknown: {}", suggestion(name, &self.extensions.family_names()));
        let entry = self.extensions.family(name).ok_or_else(|| scope.error("family", unknown()))?;
        let is_ambiguous = (family::built_in(name).is_some() || name == SUITE)
            && self.extensions.families.contains_key(name);
        scope.require(
            !is_ambiguous,
            "family",
            format_args!("`{name}` is built in; give your own another name"),
        )?;
        scope.require(is_plain(name), "family", "needs a name of 1 to 60 characters on one line")?;
        Ok(entry)
    }
}

fn with_largest_n(cell: Cell, family: Option<&dyn Family>) -> Cell {
    let is_valid =
        |&n: &usize| family.is_none_or(|family| family.validate(cell.problem.size(cell.m, n)).is_ok());
    let n = (1..=cell.m.min(cell.unknowns())).rev().find(is_valid).unwrap_or(1);
    Cell { n, ..cell }
}

fn noises(scope: &Scope<'_>) -> Result<Vec<f64>> {
    let levels =
        scope.optional(NOISE)?.map(grid::choices).transpose().map_err(|cause| scope.error(NOISE, cause))?;
    let level = |value: Value| {
        let level = value.clone().try_into().ok().filter(|level: &f64| (0.0..1e150).contains(level));
        level.ok_or_else(|| {
            scope.error(NOISE, format_args!("is a standard deviation, at least 0, and cannot be {value}"))
        })
    };
    levels.unwrap_or_else(|| vec![0.into()]).into_iter().map(level).collect()
}

/// Of the values that the definition gives these `parameters`. Each goes with so many `others`.
fn combinations(
    scope: &Scope<'_>,
    name: &str,
    entry: &Entry,
    parameters: &[&str],
    others: usize,
) -> Result<Vec<Table>> {
    let all = entry
        .signature
        .defaults
        .keys()
        .map(String::as_str)
        .chain(parameters.iter().copied())
        .unique()
        .collect_vec();
    for key in &all {
        let has_twin = all.iter().any(|other| other != key && other.eq_ignore_ascii_case(key));
        let is_taken = has_twin || (columns::is_taken(key) && !PARAMETERS.contains(key));
        let cause = format_args!(
            "`{name}` has a parameter `{key}`, whose name a column of the tables has too; rename it"
        );
        scope.require(!is_taken && is_plain(key), "family", cause)?;
    }
    let (mut choices, mut count) = (Vec::new(), others);
    for &key in parameters {
        let takes = || entry.signature.parameters.iter().map(|name| format!("`{name}`")).join(", ");
        scope.require(
            entry.signature.takes(key),
            key,
            format_args!("does not suit `{name}`, which takes {}", takes()),
        )?;
        let values = grid::choices(scope.required(key)?).map_err(|cause| scope.error(key, cause))?;
        count = count.saturating_mul(values.len());
        scope.require(
            count <= MAX_COMBINATIONS,
            key,
            format_args!("must give between 1 and {MAX_COMBINATIONS} combinations of parameters"),
        )?;
        choices.push(values.into_iter().map(|value| (key.to_owned(), value)).collect_vec());
    }
    Ok(choices.into_iter().multi_cartesian_product().map(Table::from_iter).collect())
}

/// Has the family look at its parameters, and at the size of each cell.
fn check(
    scope: &Scope<'_>,
    name: &str,
    entry: &Entry,
    given: &Table,
    cells: &[Cell],
    memory_gib: f64,
) -> Result<()> {
    let family = entry.make(given).map_err(|error| {
        let fails_alone = |(key, value): &(&String, &Value)| {
            entry.make(&Table::from_iter([((*key).clone(), (*value).clone())])).is_err()
        };
        match given.iter().find(fails_alone).filter(|_| entry.make(&Table::new()).is_ok()) {
            Some((key, _)) => scope.error(key, format_args!("does not suit `{name}`: {error}")),
            None => scope.error("family", format_args!("`{name}` cannot be made: {error}")),
        }
    })?;
    for cell in cells {
        if let Err(ggn_core::Error::Invalid { name, requirement }) = family.validate(cell.size()) {
            return Err(scope.error(name, format_args!("must {requirement}")));
        }
        let gib = cell.bytes(&*family) / f64::from(1 << 30);
        let cause = format_args!(
            "= {} with `m` = {} needs about {gib:.1} GiB of memory on each thread; the limit, `memory_limit`, is {memory_gib}",
            cell.unknowns(),
            cell.m
        );
        scope.require(gib <= memory_gib, "unknowns", cause)?;
    }
    Ok(())
}
