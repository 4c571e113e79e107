//! Rows as CSV.

use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools;

use super::Manifest;
use crate::{
    columns::{FURTHER, PARAMETERS, REQUIRED, SCORED_BY, is_taken},
    row::{Key, Outcome, Rows, ScoredBy},
};

/// A spreadsheet takes text that starts with one of these as a formula, or drops the apostrophe.
pub(super) const GUARDED: [char; 5] = ['=', '+', '-', '@', '\''];

/// A user's text as a field: on one line, and never a formula.
pub(crate) fn text(text: &str) -> String {
    let line: String = text.replace(char::is_control, " ").trim().chars().take(300).collect();
    if line.starts_with(GUARDED) { format!("'{line}") } else { line }
}

/// Like [`text`], but a negative number stays one.
pub(crate) fn value(value: &str) -> String {
    if value.parse::<f64>().is_ok_and(f64::is_finite) { value.into() } else { text(value) }
}

pub(crate) fn csv<R: IntoIterator<Item = String>>(records: impl IntoIterator<Item = R>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.into_iter().try_for_each(|record| writer.write_record(record))?;
    Ok(writer.into_inner()?)
}

/// The columns of one folder's runs.csv.
pub(super) struct Layout<'a> {
    columns: Vec<String>,
    own: OwnColumns<'a>,
}

/// The columns that follow from a folder's families and grids.
pub(crate) struct OwnColumns<'a> {
    manifest: Option<&'a Manifest>,
    pub parameters: Vec<String>,
    /// By column.
    pub settings: BTreeMap<String, &'a str>,
    pub metrics: Vec<String>,
}

impl<'a> OwnColumns<'a> {
    /// Without a manifest, the `rows` tell the parameters and the metrics.
    pub fn of(manifest: Option<&'a Manifest>, rows: &Rows) -> Self {
        let of_rows = || {
            rows.keys()
                .flat_map(|key| key.cell.problem.parameters.keys())
                .filter(|name| !is_taken(name))
                .cloned()
                .collect()
        };
        let parameters = manifest.map_or_else(of_rows, |manifest| manifest.parameters.clone());
        let measured = || rows.values().flat_map(|outcome| outcome.metrics.keys()).cloned().collect();
        Self {
            manifest,
            metrics: Vec::from_iter(manifest.map_or_else(measured, |manifest| manifest.metrics.clone())),
            parameters: Vec::from_iter(parameters),
            settings: manifest.map(Manifest::settings).unwrap_or_default(),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.parameters.iter().chain(self.settings.keys()).cloned()
    }

    /// What any column that is not a result holds.
    pub fn value(&self, key: &Key, column: &str) -> String {
        match self.manifest.zip(self.settings.get(column)) {
            Some((manifest, setting)) => manifest.setting(&key.method, setting).into(),
            None => key.column(column),
        }
    }
}

impl<'a> Layout<'a> {
    pub fn of(manifest: Option<&'a Manifest>) -> Self {
        let own = OwnColumns::of(manifest, &Rows::new());
        let mut columns =
            [&REQUIRED[..], &PARAMETERS, &FURTHER].concat().into_iter().map(String::from).collect_vec();
        columns.extend(own.names());
        if manifest.is_some_and(|manifest| manifest.has_scores) {
            columns.push(SCORED_BY.into());
            columns.extend(own.metrics.iter().cloned());
        }
        Self { columns, own }
    }

    /// The first line of the file, as this release writes it and as the first ones did.
    pub fn headers(&self) -> Result<[Vec<u8>; 2]> {
        let header = |columns: &[String]| csv([columns.iter().map(|name| text(name))]);
        Ok([header(&self.columns)?, header(&self.columns[..=REQUIRED.len() + PARAMETERS.len()])?])
    }

    pub fn run(&self, key: &Key, outcome: &Outcome) -> Result<Vec<u8>> {
        csv([self.fields(key, outcome)])
    }

    pub fn runs(&self, rows: &Rows) -> Result<Vec<u8>> {
        let header = self.columns.iter().map(|name| text(name)).collect();
        csv(std::iter::once(header).chain(rows.iter().map(|(key, outcome)| self.fields(key, outcome))))
    }

    fn fields(&self, key: &Key, outcome: &Outcome) -> Vec<String> {
        let count = |count: Option<usize>| count.map(|count| count.to_string()).unwrap_or_default();
        let number = |number: Option<f64>| number.map(|number| format!("{number:e}")).unwrap_or_default();
        let field = |column: &String| match column.as_str() {
            "method" => text(&key.method),
            "status" => text(&outcome.status),
            "nonzeros" => count(outcome.nonzeros),
            "residual" => number(outcome.residual),
            "iterations" => outcome.iterations.to_string(),
            "restarts" => outcome.restarts.to_string(),
            "seconds" => format!("{:.7}", outcome.seconds),
            "message" => text(&outcome.message),
            // The row stays as its release wrote it.
            "recovered" if outcome.has_outdated_score(&key.cell) => {
                outcome.is_sparsest(&key.cell, 0.0).to_string()
            }
            "recovered" => outcome.recovered.map(|truth| truth.to_string()).unwrap_or_default(),
            SCORED_BY => outcome.scored_by.map_or("", ScoredBy::name).into(),
            _ if self.own.metrics.contains(column) => {
                outcome.metrics.get(column).map(|value| format!("{value:?}")).unwrap_or_default()
            }
            "cost" => outcome.cost.map(|cost| cost.to_string()).unwrap_or_default(),
            "error" => number(outcome.error),
            "evaluations" => count(outcome.tally.as_ref().map(|tally| tally.evaluations)),
            "jacobians" => count(outcome.tally.as_ref().map(|tally| tally.jacobians)),
            _ => value(&self.own.value(key, column)),
        };
        self.columns.iter().map(field).collect_vec()
    }
}
