//! histories.csv: how each solve's residual fell. It is apart from runs.csv, whose rows differ only in `seconds`
//! from one machine's sweep to the next.

use std::path::Path;

use anyhow::Result;

use super::{
    Manifest,
    read::{self, Reading},
    write,
};
use crate::{
    columns::{NOISE, PARAMETERS},
    meter::Milestone,
    row::{Key, Outcome, Rows},
};

pub(super) const FILE: &str = "histories.csv";
const KEY: [&str; 6] = ["family", "unknowns", "m", "n", "method", "run"];
const VALUES: [&str; 5] = ["step", "evaluations", "jacobians", "seconds", "residual"];

fn further(manifest: &Manifest) -> impl Iterator<Item = String> {
    PARAMETERS
        .into_iter()
        .chain([NOISE, "model"])
        .map(String::from)
        .chain(manifest.parameters.iter().cloned())
}

fn records<'a>(
    further: &'a [String],
    key: &'a Key,
    outcome: &'a Outcome,
) -> impl Iterator<Item = Vec<String>> + 'a {
    let [before, after]: [Vec<String>; 2] = [
        KEY.map(|column| write::value(&key.column(column))).into(),
        further.iter().map(|column| write::value(&key.column(column))).collect(),
    ];
    outcome.history.iter().enumerate().map(move |(step, at)| {
        let counts = [step, at.evaluations, at.jacobians].map(|count| count.to_string());
        [&before[..], &counts, &[format!("{:.7}", at.seconds), format!("{:e}", at.residual)], &after].concat()
    })
}

/// The lines of one solve.
pub(super) fn lines(manifest: &Manifest, key: &Key, outcome: &Outcome) -> Result<Vec<u8>> {
    write::csv(records(&further(manifest).collect::<Vec<_>>(), key, outcome))
}

pub(super) fn whole(manifest: &Manifest, rows: &Rows) -> Result<Vec<u8>> {
    let further: Vec<String> = further(manifest).collect();
    let header =
        KEY.into_iter().chain(VALUES).chain(further.iter().map(String::as_str)).map(write::text).collect();
    write::csv(
        std::iter::once(header).chain(rows.iter().flat_map(|(key, outcome)| records(&further, key, outcome))),
    )
}

/// Gives the `rows` their histories, if the folder has any. A solve that was done again has its later one.
pub(super) fn read(folder: &Path, manifest: Option<&Manifest>, rows: &mut Rows) -> Result<()> {
    let path = folder.join(FILE);
    if !path.exists() {
        return Ok(());
    }
    let reading =
        Reading { name: path.display().to_string(), manifest, required: &[&KEY[..], &VALUES].concat() };
    reading.visit(read::whole_lines(&read::bytes(&path)?), |fields, key| {
        let [evaluations, jacobians] = ["evaluations", "jacobians"].map(|column| fields.count(column));
        let (seconds, residual) = (fields.number("seconds")?, fields.number("residual")?);
        if let Some(Outcome { history, .. }) = rows.get_mut(&key) {
            history.truncate(fields.count("step")?);
            history.push(Milestone { evaluations: evaluations?, jacobians: jacobians?, seconds, residual });
        }
        Ok(())
    })
}
