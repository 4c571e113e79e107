//! The tables beside runs.csv, which has one short row for each solve.

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use itertools::Itertools;

use super::{
    Manifest,
    fields::Fields,
    read::{self, Reading},
    write,
};
use crate::{
    columns::{NOISE, PARAMETERS},
    meter::Milestone,
    row::{Key, Outcome, Rows},
};

const KEY: [&str; 6] = ["family", "unknowns", "m", "n", "method", "run"];
/// Not `x`, which may be a parameter.
const POINT: &str = "answer x";

#[derive(Clone, Copy)]
pub(super) enum Details {
    /// How each solve's residual fell.
    Histories,
    /// Each answer, if the definition says `save_x`.
    Points,
}

impl Details {
    /// Those that a folder has.
    pub fn of(manifest: &Manifest) -> &'static [Self] {
        if manifest.has_points { &[Self::Histories, Self::Points] } else { &[Self::Histories] }
    }

    pub fn file(self) -> &'static str {
        match self {
            Self::Histories => "histories.csv",
            Self::Points => "points.csv",
        }
    }

    fn columns(self) -> &'static [&'static str] {
        match self {
            Self::Histories => &["step", "evaluations", "jacobians", "seconds", "residual"],
            Self::Points => &[POINT],
        }
    }

    /// What those columns hold, on each line of one solve.
    fn values(self, outcome: &Outcome) -> Vec<Vec<String>> {
        let milestone = |(step, at): (usize, &Milestone)| {
            let mut values = [step, at.evaluations, at.jacobians].map(|count| count.to_string()).to_vec();
            values.extend([format!("{:.7}", at.seconds), format!("{:e}", at.residual)]);
            values
        };
        let entry = |value: &f64| if *value == 0.0 { "0".into() } else { format!("{value:?}") };
        match self {
            Self::Histories => outcome.history.iter().enumerate().map(milestone).collect(),
            Self::Points => {
                outcome.x.iter().map(|x| vec![format!("[{}]", x.iter().map(entry).join(" "))]).collect()
            }
        }
    }

    /// A solve that was done again has its later lines.
    fn take(self, fields: &Fields<'_>, key: &Key, outcome: &mut Outcome) -> Result<()> {
        match self {
            Self::Histories => {
                outcome.history.truncate(fields.count("step")?);
                outcome.history.push(Milestone {
                    evaluations: fields.count("evaluations")?,
                    jacobians: fields.count("jacobians")?,
                    seconds: fields.number("seconds")?,
                    residual: fields.number("residual")?,
                });
            }
            Self::Points => {
                let entries = fields.raw(POINT).trim_matches(['[', ']']).split_whitespace();
                let parse = |entry: &str| {
                    entry.parse().map_err(|_| anyhow!("`{POINT}` has `{entry:.40}`, which is not a number"))
                };
                let x: Vec<f64> = entries.map(parse).try_collect()?;
                ensure!(
                    x.len() == key.cell.unknowns(),
                    "`{POINT}` has {} entries, not {}",
                    x.len(),
                    key.cell.unknowns()
                );
                outcome.x = Some(x);
            }
        }
        Ok(())
    }

    fn records(self, further: &[String], key: &Key, outcome: &Outcome) -> Vec<Vec<String>> {
        let before = KEY.map(|column| write::value(&key.column(column)));
        let after = further.iter().map(|column| write::value(&key.column(column))).collect_vec();
        self.values(outcome).into_iter().map(|values| [&before[..], &values, &after].concat()).collect()
    }

    /// The lines of one solve.
    pub fn lines(self, manifest: &Manifest, key: &Key, outcome: &Outcome) -> Result<Vec<u8>> {
        write::csv(self.records(&further(manifest), key, outcome))
    }

    pub fn whole(self, manifest: &Manifest, rows: &Rows) -> Result<Vec<u8>> {
        let further = further(manifest);
        let names = KEY.iter().chain(self.columns()).copied().chain(further.iter().map(String::as_str));
        let records = rows.iter().flat_map(|(key, outcome)| self.records(&further, key, outcome));
        write::csv(std::iter::once(names.map(write::text).collect()).chain(records))
    }
}

fn further(manifest: &Manifest) -> Vec<String> {
    let fixed = PARAMETERS.into_iter().chain([NOISE, "model"]).map(String::from);
    fixed.chain(manifest.parameters.iter().cloned()).collect()
}

/// Gives the `rows` the details that the folder has.
pub(super) fn read(folder: &Path, manifest: Option<&Manifest>, rows: &mut Rows) -> Result<()> {
    for details in manifest.map_or(&[Details::Histories][..], Details::of) {
        let path = folder.join(details.file());
        if !path.exists() {
            continue;
        }
        let required = &[&KEY[..], details.columns()].concat();
        let reading = Reading { name: path.display().to_string(), manifest, required };
        reading.visit(read::whole_lines(&read::bytes(&path)?), |fields, key| {
            rows.get_mut(&key).map_or(Ok(()), |outcome| details.take(fields, &key, outcome))
        })?;
    }
    Ok(())
}
