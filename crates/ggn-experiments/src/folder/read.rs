//! Reads runs.csv, also after a crash or a trip through a spreadsheet.

use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
    sync::Arc,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use csv::StringRecord;
use ggn_model::text;
use itertools::Itertools;

use super::{
    manifest::Manifest,
    write::{GUARDED, Layout},
};
use crate::{
    cell::Cell,
    columns::{self, REQUIRED},
    family,
    meter::Tally,
    problem::{NOISE, PARAMETERS, Problem, respell, truth},
    row::{Key, Outcome, Rows, combine, mark_recovered},
};

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Like [`rows`], where there may be none yet.
pub(crate) fn finished_rows(path: &Path, manifest: &Manifest) -> Result<Rows> {
    if path.exists() { read(path, Some(manifest), true) } else { Ok(Rows::new()) }
}

/// Reads the rows, leaving out a last line that a crash has torn.
pub(crate) fn rows(path: &Path, manifest: Option<&Manifest>) -> Result<Rows> {
    read(path, manifest, false)
}

fn read(path: &Path, manifest: Option<&Manifest>, distrust_last_line: bool) -> Result<Rows> {
    let name = path.display().to_string();
    let bytes = text::read(path, MAX_FILE_BYTES).context(name.clone())?;
    let headers = Layout::of(manifest).headers()?;
    if headers.iter().any(|header| header.starts_with(&bytes)) {
        return Ok(Rows::new());
    }
    // Our own lines end in a newline, but an editor may have dropped the last one.
    let whole = &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1)];
    let parse_bytes = |bytes| {
        let labels = Labels { manifest, guessed: text::decode_strictly(bytes).is_err() };
        parse(&name, &text::decode(bytes).context(name.clone())?, &labels)
    };
    match headers.iter().any(|header| bytes.starts_with(header)) {
        true if distrust_last_line => parse_bytes(whole),
        true => parse_bytes(&bytes).or_else(|_| parse_bytes(whole)),
        false => parse_bytes(&bytes),
    }
}

/// Gives labels the spelling that they had before a spreadsheet saved them.
struct Labels<'a> {
    manifest: Option<&'a Manifest>,
    /// Whether the file is not Unicode, and was taken for Windows-1252.
    guessed: bool,
}

impl Labels<'_> {
    fn restore(&self, label: String) -> Result<String> {
        let Some(manifest) = self.manifest else { return Ok(single_spaced(&label)) };
        if manifest.methods.contains_key(&label) {
            return Ok(label);
        }
        let plain = |label: &str| single_spaced(label).chars().map(text::plain).collect::<String>();
        if let Some(known) = manifest.methods.keys().find(|known| plain(known) == plain(&label)) {
            return Ok(known.clone());
        }
        ensure!(
            !self.guessed || label.is_ascii(),
            "the manifest has no method `{label}`, so the file's encoding is not Windows-1252; save it as UTF-8"
        );
        Ok(single_spaced(&label))
    }
}

fn single_spaced(text: &str) -> String {
    text.replace(['\u{200b}', '\u{feff}'], "").split_whitespace().join(" ")
}

fn parse(name: &str, text: &str, labels: &Labels<'_>) -> Result<Rows> {
    let (skipped, delimiter) = find_header(text)
        .with_context(|| format!("{name}:1: no header line names the columns {}", REQUIRED.join(",")))?;
    let body = text.splitn(skipped + 1, '\n').last().unwrap_or_default();
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(body.as_bytes());
    let header = reader.headers()?.clone();
    let columns: HashMap<String, usize> = header.iter().map(str::to_lowercase).zip(0..).collect();
    if let Some(missing) = REQUIRED.iter().find(|column| !columns.contains_key(**column)) {
        bail!("{name}:{}: the column `{missing}` is missing", skipped + 1);
    }
    let further = header.iter().filter(|name| !name.is_empty() && !columns::is_taken(name)).map(String::from);
    let own = labels.manifest.map_or_else(|| further.collect(), |manifest| manifest.parameters.clone());
    let (mut rows, mut problems) = (Rows::new(), BTreeSet::new());
    for record in reader.records() {
        let record = record.context(name.to_owned())?;
        if record.iter().all(str::is_empty) || record == header {
            continue;
        }
        let line = skipped as u64 + record.position().map_or(0, csv::Position::line);
        let fields = Fields { record: &record, columns: &columns, own_parameters: &own };
        let (key, outcome) =
            fields.row(&mut problems, labels).map_err(|error| anyhow!("{name}:{line}: {error}"))?;
        ensure!(
            combine(&mut rows, key.clone(), outcome),
            "{name}:{line}: an earlier line has another result for {key}"
        );
    }
    mark_recovered(&mut rows);
    Ok(rows)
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

struct Fields<'a> {
    record: &'a StringRecord,
    columns: &'a HashMap<String, usize>,
    /// The columns that may hold a parameter of a family that is not built in.
    own_parameters: &'a BTreeSet<String>,
}

impl Fields<'_> {
    fn row(&self, problems: &mut BTreeSet<Arc<Problem>>, labels: &Labels<'_>) -> Result<(Key, Outcome)> {
        let needed = self
            .columns
            .iter()
            .filter(|(name, _)| {
                [&REQUIRED[..], &PARAMETERS, &[NOISE]].iter().any(|filled| filled.contains(&name.as_str()))
            })
            .map(|(_, index)| index + 1)
            .max()
            .unwrap_or(0);
        let extra = self
            .record
            .iter()
            .skip(self.columns.values().max().map_or(0, |last| last + 1))
            .any(|field| !field.is_empty());
        ensure!(
            self.record.len() >= needed && !extra,
            "the line has {} fields, which does not fit the header",
            self.record.len()
        );
        let cell = if self.raw("model").is_empty() {
            let problem = Arc::new(self.problem()?);
            problems.insert(problem.clone());
            Cell::new(problems.get(&problem).cloned().unwrap_or(problem), self.count("m")?, self.count("n")?)
        } else {
            Cell::of_model(&self.text("model"), self.count("unknowns")?, self.count("m")?)
        };
        let given = |column| !self.raw(column).is_empty();
        let outcome = Outcome {
            status: self.name("status")?.to_lowercase(),
            nonzeros: given("nonzeros").then(|| self.count("nonzeros")).transpose()?,
            residual: given("residual").then(|| self.number("residual")).transpose()?,
            cost: given("cost").then(|| self.number("cost")).transpose()?,
            error: given("error").then(|| self.number("error")).transpose()?,
            tally: match given("evaluations") {
                true => Some(Tally {
                    evaluations: self.count("evaluations")?,
                    jacobians: self.count("jacobians")?,
                }),
                false => None,
            },
            iterations: self.count("iterations")?,
            restarts: self.count("restarts")?,
            seconds: self.number("seconds")?,
            message: self.text("message"),
            ..Outcome::default()
        };
        ensure!(
            (0.0..1e12).contains(&outcome.seconds),
            "`seconds` is {}, which is no duration",
            outcome.seconds
        );
        ensure!(outcome.nonzeros.is_some() || !outcome.converged(), "`nonzeros` is empty in a converged run");
        Ok((Key { cell, method: labels.restore(self.name("method")?)?, run: self.count("run")? }, outcome))
    }

    fn problem(&self) -> Result<Problem> {
        let name = self.name("family")?;
        let is_built_in = family::built_in(&name.to_lowercase()).is_some();
        let own = self.own_parameters.iter().map(String::as_str).filter(|_| !is_built_in);
        let keys = PARAMETERS.into_iter().chain([NOISE]).chain(own).filter(|key| !self.raw(key).is_empty());
        let spelled = |key: &str| match key {
            "shuffle" if is_built_in => self.truth(key).map(|truth| truth.to_string()),
            _ if is_built_in || key == NOISE => self.number(key).map(|number| number.to_string()),
            _ => Ok(respell(&self.text(key))),
        };
        let parameters = keys.map(|key| Ok((key.to_owned(), spelled(key)?))).collect::<Result<_>>()?;
        Ok(Problem::spelled(
            if is_built_in { name.to_lowercase() } else { name },
            self.count("unknowns")?,
            parameters,
        ))
    }

    fn raw(&self, column: &str) -> &str {
        self.columns
            .get(column)
            .or_else(|| self.columns.get(&column.to_lowercase()))
            .and_then(|&index| self.record.get(index))
            .unwrap_or_default()
            .trim()
            .trim_matches('\u{200b}')
    }

    fn text(&self, column: &str) -> String {
        let raw = self.raw(column);
        raw.strip_prefix('\'')
            .filter(|rest| rest.starts_with(GUARDED))
            .unwrap_or(raw)
            .replace(char::is_control, " ")
    }

    fn name(&self, column: &str) -> Result<String> {
        Some(self.text(column))
            .filter(|name| !name.is_empty())
            .with_context(|| format!("`{column}` is empty"))
    }

    fn number(&self, column: &str) -> Result<f64> {
        let plain: String = self.raw(column).chars().map(text::plain).collect();
        plain
            .replace(',', ".")
            .parse()
            .map_err(|_| anyhow!("`{column}` is `{plain:.40}`, which is not a number"))
    }

    /// 1.000 or 1,000 may be a thousand or one, so it is refused.
    fn count(&self, column: &str) -> Result<usize> {
        let (raw, number) = (self.raw(column), self.number(column)?);
        let grouped = raw.rsplit_once(['.', ',']).is_some_and(|(_, tail)| tail.len() == 3 && number != 0.0);
        ensure!(
            !grouped,
            "`{column}` is `{raw}`; save whole numbers without a thousands separator or decimals"
        );
        ensure!(
            number.fract() == 0.0 && (0.0..1e15).contains(&number),
            "`{column}` is `{raw}`, which is not a count"
        );
        Ok(number as usize)
    }

    fn truth(&self, column: &str) -> Result<bool> {
        let raw = self.raw(column);
        truth(raw).with_context(|| format!("`{column}` is `{raw:.40}`, which is neither true nor false"))
    }
}
