//! Rows as CSV.

use anyhow::Result;

use crate::{
    problem::{PARAMETERS, Problem},
    row::{Key, Outcome, Rows},
};

/// The columns that every runs.csv has.
pub(super) const REQUIRED: [&str; 12] = [
    "family",
    "unknowns",
    "m",
    "n",
    "method",
    "run",
    "status",
    "nonzeros",
    "residual",
    "iterations",
    "restarts",
    "seconds",
];
/// A spreadsheet takes text that starts with one of these as a formula, or drops the apostrophe.
pub(super) const GUARDED: [char; 5] = ['=', '+', '-', '@', '\''];

/// A user's text as a field: on one line, and never a formula.
pub(crate) fn text(text: &str) -> String {
    let line: String = text.replace(char::is_control, " ").trim().chars().take(300).collect();
    if line.starts_with(GUARDED) { format!("'{line}") } else { line }
}

pub(crate) fn parameters(problem: &Problem) -> [String; PARAMETERS.len()] {
    PARAMETERS.map(|key| problem.parameters.get(key).cloned().unwrap_or_default())
}

pub(crate) fn csv<R: IntoIterator<Item = String>>(records: impl IntoIterator<Item = R>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.into_iter().try_for_each(|record| writer.write_record(record))?;
    Ok(writer.into_inner()?)
}

fn fields(Key { cell, method, run }: &Key, outcome: &Outcome) -> Vec<String> {
    let required = [
        text(&cell.problem.family),
        cell.problem.unknowns.to_string(),
        cell.m.to_string(),
        cell.n.to_string(),
        text(method),
        run.to_string(),
        text(&outcome.status),
        outcome.nonzeros.map(|nonzeros| nonzeros.to_string()).unwrap_or_default(),
        outcome.residual.map(|residual| format!("{residual:e}")).unwrap_or_default(),
        outcome.iterations.to_string(),
        outcome.restarts.to_string(),
        format!("{:.7}", outcome.seconds),
    ];
    required.into_iter().chain(parameters(&cell.problem)).chain([text(&outcome.message)]).collect()
}

pub(super) fn run(key: &Key, outcome: &Outcome) -> Result<Vec<u8>> {
    csv([fields(key, outcome)])
}

pub(super) fn runs(rows: &Rows) -> Result<Vec<u8>> {
    let header = REQUIRED.into_iter().chain(PARAMETERS).chain(["message"]).map(String::from).collect();
    csv(std::iter::once(header).chain(rows.iter().map(|(key, outcome)| fields(key, outcome))))
}
