//! The values that a key sweeps.

use anyhow::Result;
use itertools::Itertools;
use serde::Deserialize;
use toml::Value;

use super::source::Scope;
use crate::{columns::is_plain, problem::spell};

const MAX_VALUES: usize = 100_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: usize,
    to: Option<usize>,
    step: Option<usize>,
    below_m: Option<usize>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Shares {
    shares_of_m: Vec<f64>,
}

impl Range {
    /// For one value of `m`, if it is a range of n.
    fn values(value: Value, m: Option<usize>) -> Result<Vec<usize>, String> {
        let Self { from, to, step, below_m } =
            value.try_into().map_err(|error| format!("is invalid: {}", error.message()))?;
        let ends = [to, m.zip(below_m).map(|(m, gap)| m.saturating_sub(gap))];
        match ends.into_iter().flatten().min() {
            _ if step == Some(0) => Err("needs a `step` of at least 1".into()),
            _ if below_m.is_some() && m.is_none() => Err("cannot have `below_m`; only `n` can".into()),
            None => Err("needs an end, `to`".into()),
            Some(end) => Ok((from..=end).step_by(step.unwrap_or(1)).take(MAX_VALUES + 1).collect()),
        }
    }
}

/// The distinct values of a parameter, given as one value, a list or a range. The error follows the key's name.
pub(super) fn choices(value: Value) -> Result<Vec<Value>, String> {
    let values = match value {
        Value::Array(values) => values,
        Value::Table(_) => {
            Range::values(value, None)?.into_iter().map(|v| Value::Integer(v as i64)).collect()
        }
        _ => vec![value],
    };
    let is_simple = |value: &Value| match value {
        Value::String(text) => is_plain(text),
        _ => value.is_integer() || value.is_float() || value.is_bool(),
    };
    match values.iter().find(|value| !is_simple(value)) {
        _ if values.is_empty() => Err("has no values, so the grid is empty".into()),
        Some(value) => {
            Err(format!("must hold numbers, truths or short texts, not {:.60}", value.to_string()))
        }
        None => Ok(values.into_iter().unique_by(spell).collect()),
    }
}

/// The values of `key`, which is a number, a list or a range, for one value of m if it is `n`.
fn values_for(scope: &Scope<'_>, key: &str, m: Option<usize>) -> Result<Vec<usize>> {
    let values = match (scope.required(key)?, m) {
        (Value::Array(_), _) => scope.required(key)?,
        (Value::Table(table), Some(m)) if table.contains_key("shares_of_m") => {
            let Shares { shares_of_m: shares } = scope.required(key)?;
            scope.require(
                shares.iter().all(|&share| share > 0.0 && share <= 1.0),
                key,
                "needs shares above 0, up to 1",
            )?;
            shares.into_iter().map(|share| ((share * m as f64).round() as usize).max(1)).collect()
        }
        (range @ Value::Table(_), _) => Range::values(range, m).map_err(|cause| scope.error(key, cause))?,
        _ => vec![scope.required(key)?],
    };
    scope.require(
        values.len() <= MAX_VALUES,
        key,
        format_args!("has more values than the limit of {MAX_VALUES}"),
    )?;
    Ok(values.into_iter().sorted().dedup().collect())
}

pub(super) fn values(scope: &Scope<'_>, key: &str) -> Result<Vec<usize>> {
    let values = values_for(scope, key, None)?;
    scope.require(!values.is_empty(), key, "has no values, so the grid is empty")?;
    Ok(values)
}

pub(super) fn is_transition(scope: &Scope<'_>) -> Result<bool> {
    let Value::String(text) = scope.required("n")? else { return Ok(false) };
    let cause = format_args!("must be a number, a list, a range or \"transition\", not {text:.40?}");
    scope.require(text == "transition", "n", cause).map(|()| true)
}

/// The pairs (m, n), or `None` if there are more than `most`. A transition has n = 1 here.
pub(super) fn sizes(scope: &Scope<'_>, most: usize) -> Result<Option<Vec<(usize, usize)>>> {
    let mut sizes = Vec::new();
    for m in values(scope, "m")? {
        let sparsities = if is_transition(scope)? { vec![1] } else { values_for(scope, "n", Some(m))? };
        sizes.extend(sparsities.into_iter().map(|n| (m, n)));
        if sizes.len() > most {
            return Ok(None);
        }
    }
    scope.require(!sizes.is_empty(), "n", "has no values for any m, so the grid is empty")?;
    Ok(Some(sizes))
}
