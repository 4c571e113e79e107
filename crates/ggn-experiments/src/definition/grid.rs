//! The grid of sizes.

use anyhow::Result;
use itertools::Itertools;
use serde::Deserialize;
use toml::Value;

use super::source::Scope;

const MAX_VALUES: usize = 100_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: usize,
    to: Option<usize>,
    step: Option<usize>,
    below_m: Option<usize>,
}

/// The values of `key`, which is a number, a list or a range, for one value of m if it is `n`.
fn values_for(scope: &Scope<'_>, key: &str, m: Option<usize>) -> Result<Vec<usize>> {
    let values = match scope.required(key)? {
        Value::Array(_) => scope.required(key)?,
        Value::Table(_) => {
            let Range { from, to, step, below_m } = scope.required(key)?;
            scope.require(step != Some(0), key, "needs a `step` of at least 1")?;
            scope.require(below_m.is_none() || m.is_some(), key, "cannot have `below_m`; only `n` can")?;
            let ends = [to, m.zip(below_m).map(|(m, gap)| m.saturating_sub(gap))];
            let end =
                ends.into_iter().flatten().min().ok_or_else(|| scope.error(key, "needs an end, `to`"))?;
            (from..=end).step_by(step.unwrap_or(1)).take(MAX_VALUES + 1).collect()
        }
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

/// The pairs (m, n), or `None` if there are more than `most`.
pub(super) fn sizes(scope: &Scope<'_>, most: usize) -> Result<Option<Vec<(usize, usize)>>> {
    let mut sizes = Vec::new();
    for m in values(scope, "m")? {
        sizes.extend(values_for(scope, "n", Some(m))?.into_iter().map(|n| (m, n)));
        if sizes.len() > most {
            return Ok(None);
        }
    }
    scope.require(!sizes.is_empty(), "n", "has no values for any m, so the grid is empty")?;
    Ok(Some(sizes))
}
