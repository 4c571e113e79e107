//! Reads a folder's tables, also after a crash or a trip through a spreadsheet.

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    path::Path,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ggn_model::text;

use super::{
    fields::{Fields, Labels},
    manifest::Manifest,
    write::Layout,
};
use crate::{
    columns::{self, NOISE, PARAMETERS, REQUIRED, SCORED_BY},
    row::{Key, Rows, combine, mark_recovered},
};

const MAX_FILE_BYTES: u64 = 8 << 30;

pub(super) fn bytes(path: &Path) -> Result<Vec<u8>> {
    text::read(path, MAX_FILE_BYTES).with_context(|| path.display().to_string())
}

/// Without a last line that a crash may have torn. Only UTF-16 has zero bytes, and that is not as ggn wrote it.
pub(super) fn whole_lines(bytes: &[u8]) -> &[u8] {
    let end =
        bytes.iter().rposition(|&byte| byte == b'\n').filter(|_| !bytes[..bytes.len().min(8)].contains(&0));
    &bytes[..end.map_or(bytes.len(), |newline| newline + 1)]
}

/// The rows of runs.csv. A last line with no end is left out if it is faulty, or if one should `distrust` it.
pub(super) fn rows(path: &Path, manifest: Option<&Manifest>, distrust: bool) -> Result<Rows> {
    let (bytes, headers) = (bytes(path)?, Layout::of(manifest).headers()?);
    if headers.iter().any(|header| header.starts_with(&bytes)) {
        return Ok(Rows::new());
    }
    let reading = Reading { name: path.display().to_string(), manifest, required: &REQUIRED };
    let parse = |bytes| -> Result<Rows> {
        let mut rows = Rows::new();
        reading.visit(bytes, |fields, key| {
            ensure!(
                combine(&mut rows, key.clone(), fields.outcome()?),
                "an earlier line has another result for {key}"
            );
            Ok(())
        })?;
        mark_recovered(&mut rows);
        Ok(rows)
    };
    // Our own lines end in a newline, but an editor may have dropped the last one.
    match headers.iter().any(|header| bytes.starts_with(header)) {
        true if distrust => parse(whole_lines(&bytes)),
        true => parse(&bytes).or_else(|_| parse(whole_lines(&bytes))),
        false => parse(&bytes),
    }
}

/// A table each of whose lines is about one solve.
pub(super) struct Reading<'a> {
    pub name: String,
    pub manifest: Option<&'a Manifest>,
    pub required: &'a [&'a str],
}

impl Reading<'_> {
    pub fn visit(&self, bytes: &[u8], mut visit: impl FnMut(&Fields<'_>, Key) -> Result<()>) -> Result<()> {
        let Self { name, manifest, required } = self;
        let labels = Labels { manifest: *manifest };
        let text = text::decode(bytes).context(name.clone())?;
        let (skipped, delimiter) = find_header(&text)
            .with_context(|| format!("{name}:1: no header line names the columns {}", required.join(",")))?;
        let body = text.splitn(skipped + 1, '\n').last().unwrap_or_default();
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(body.as_bytes());
        let header = reader.headers()?.clone();
        // The first of two columns of one name counts.
        let columns: HashMap<String, usize> =
            (0..header.len()).rev().map(|i| (header[i].to_lowercase(), i)).collect();
        if let Some(missing) = required.iter().find(|column| !columns.contains_key(**column)) {
            bail!("{name}:{}: the column `{missing}` is missing", skipped + 1);
        }
        // A spreadsheet may drop empty fields at the end of a line.
        let filled = required.iter().chain(&PARAMETERS).chain(&[NOISE]).filter_map(|&name| columns.get(name));
        let needed = filled.max().map_or(0, |last| last + 1);
        let scores = columns.get(SCORED_BY).copied().unwrap_or(header.len());
        let further = |places: Range<usize>| -> BTreeSet<String> {
            let names = places.map(|place| &header[place]);
            names.filter(|name| !name.is_empty() && !columns::is_taken(name)).map(String::from).collect()
        };
        let (own_parameters, metrics) = match manifest {
            Some(manifest) => (&manifest.parameters, &manifest.metrics),
            None => (&further(0..scores), &further(scores..header.len())),
        };
        let mut problems = BTreeSet::new();
        for record in reader.records() {
            let record = record.context(name.clone())?;
            if record.iter().all(str::is_empty) || record == header {
                continue;
            }
            let mut read = || {
                let fits = record.len() >= needed && record.iter().skip(header.len()).all(str::is_empty);
                ensure!(fits, "the line has {} fields, which does not fit the header", record.len());
                let fields = Fields { record: &record, columns: &columns, own_parameters, metrics };
                visit(&fields, fields.key(&mut problems, &labels)?)
            };
            let line = skipped as u64 + record.position().map_or(0, csv::Position::line);
            read().map_err(|error| anyhow!("{name}:{line}: {error}"))?;
        }
        Ok(())
    }
}

/// The lines above the header, and the delimiter.
fn find_header(text: &str) -> Option<(usize, u8)> {
    text.lines().take(20).enumerate().find_map(|(skipped, line)| {
        let names_columns = |&delimiter: &u8| {
            let names =
                line.split(char::from(delimiter)).map(|name| name.trim().trim_matches('"').to_lowercase());
            names.filter(|name| REQUIRED.contains(&name.as_str())).count() >= 4
        };
        Some((skipped, b",;\t|".iter().copied().find(names_columns)?))
    })
}
