//! The fields of one line of a table, as a spreadsheet may have saved them.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use anyhow::{Context, Result, anyhow, ensure};
use csv::StringRecord;
use ggn_model::text;
use itertools::Itertools;

use super::{manifest::Manifest, write::GUARDED};
use crate::{
    cell::Cell,
    columns::{NOISE, PARAMETERS, SCORED_BY},
    family,
    meter::Tally,
    problem::{Problem, respell, truth},
    row::{Key, Outcome, ScoredBy},
};

/// Gives labels the spelling that they had before a spreadsheet saved them.
pub(super) struct Labels<'a> {
    pub manifest: Option<&'a Manifest>,
}

impl Labels<'_> {
    fn restore(&self, label: String) -> Result<String> {
        let known = self.manifest.into_iter().flat_map(|manifest| manifest.methods.keys());
        if known.clone().contains(&label) {
            return Ok(label);
        }
        if label.contains(text::UNREADABLE) {
            let readable = |label: &str| label.replace(|c: char| !c.is_ascii_graphic(), "");
            let only =
                known.filter(|known| !known.is_ascii() && readable(known) == readable(&label)).exactly_one();
            return only
                .ok()
                .cloned()
                .with_context(|| format!("the method `{label}` is not in UTF-8; save the file as UTF-8"));
        }
        let plain = |label: &str| single_spaced(label).chars().map(text::plain).collect::<String>();
        let respelled = known.into_iter().find(|known| plain(known) == plain(&label));
        Ok(respelled.cloned().unwrap_or_else(|| single_spaced(&label)))
    }
}

fn single_spaced(text: &str) -> String {
    text.replace(['\u{200b}', '\u{feff}'], "").split_whitespace().join(" ")
}

pub(super) struct Fields<'a> {
    pub record: &'a StringRecord,
    pub columns: &'a HashMap<String, usize>,
    /// The columns that may hold a parameter of a family that is not built in.
    pub own_parameters: &'a BTreeSet<String>,
    pub metrics: &'a BTreeSet<String>,
}

impl Fields<'_> {
    /// Equal problems share one of the `problems`.
    pub fn key(&self, problems: &mut BTreeSet<Arc<Problem>>, labels: &Labels<'_>) -> Result<Key> {
        let own = self.own_parameters.iter().map(String::as_str);
        for column in ["model", "family"].into_iter().chain(own) {
            ensure!(
                !self.raw(column).contains(text::UNREADABLE),
                "`{column}` is not in UTF-8; save the file as UTF-8"
            );
        }
        let cell = if self.raw("model").is_empty() {
            let problem = Arc::new(self.problem()?);
            problems.insert(problem.clone());
            Cell::new(problems.get(&problem).cloned().unwrap_or(problem), self.count("m")?, self.count("n")?)
        } else {
            Cell::of_model(&self.text("model"), self.count("unknowns")?, self.count("m")?)
        };
        Ok(Key { cell, method: labels.restore(self.name("method")?)?, run: self.count("run")? })
    }

    pub fn outcome(&self) -> Result<Outcome> {
        let given = |column: &str| !self.raw(column).is_empty();
        let scored_by = given(SCORED_BY).then(|| self.scored_by()).transpose()?;
        let is_stored = scored_by.is_some() && given("recovered");
        let metrics = self.metrics.iter().filter(|name| given(name));
        let outcome = Outcome {
            scored_by,
            recovered: is_stored.then(|| self.truth("recovered")).transpose()?,
            metrics: metrics.map(|name| Ok((name.clone(), self.number(name)?))).collect::<Result<_>>()?,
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
        Ok(outcome)
    }

    fn scored_by(&self) -> Result<ScoredBy> {
        let raw = self.raw(SCORED_BY);
        let known = ScoredBy::ALL.into_iter().find(|rule| rule.name().eq_ignore_ascii_case(raw));
        known.with_context(|| format!("`{SCORED_BY}` is `{raw:.40}`, which is neither support nor own"))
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

    pub fn raw(&self, column: &str) -> &str {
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

    pub fn number(&self, column: &str) -> Result<f64> {
        let plain: String = self.raw(column).chars().map(text::plain).collect();
        plain
            .replace(',', ".")
            .parse()
            .map_err(|_| anyhow!("`{column}` is `{plain:.40}`, which is not a number"))
    }

    /// 1.000 or 1,000 may be a thousand or one, so it is refused.
    pub fn count(&self, column: &str) -> Result<usize> {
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
