//! A family with its parameters: everything about an instance but m, n and the run.

use std::{collections::BTreeMap, fmt};

use anyhow::{Result, anyhow, bail};
use ggn_problems::{Exponential, Family, PhaseRetrieval, Quadratic, Size};
use serde::{Serialize, de::DeserializeOwned};
use toml::{Table, Value};

pub(crate) const FAMILIES: [&str; 3] = ["quadratic", "exponential", "phase-retrieval"];
/// The parameters of all families, each a column of the tables.
pub(crate) const PARAMETERS: [&str; 4] = ["s", "p", "amplitude", "shuffle"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Problem {
    pub family: String,
    pub unknowns: usize,
    /// Every parameter of the family, defaults too, as the tables spell it.
    pub parameters: BTreeMap<String, String>,
}

/// The family, and its parameters with the defaults filled in.
fn resolve(family: &str, given: Table) -> Result<(Box<dyn Family>, Table)> {
    fn of<F: Family + Serialize + DeserializeOwned + 'static>(
        given: Table,
    ) -> Result<(Box<dyn Family>, Table)> {
        let family: F = given.try_into().map_err(|error: toml::de::Error| anyhow!("{}", error.message()))?;
        let all = Table::try_from(&family)?;
        Ok((Box::new(family), all))
    }
    match family {
        "quadratic" => of::<Quadratic>(given),
        "exponential" => of::<Exponential>(given),
        "phase-retrieval" => of::<PhaseRetrieval>(given),
        _ => bail!("unknown family `{family}`"),
    }
}

impl Problem {
    pub fn new(family: &str, unknowns: usize, given: Table) -> Result<Self> {
        let spell =
            |value: Value| value.as_float().map_or_else(|| value.to_string(), |number| number.to_string());
        let parameters =
            resolve(family, given)?.1.into_iter().map(|(key, value)| (key, spell(value))).collect();
        Ok(Self { family: family.into(), unknowns, parameters })
    }

    pub fn family(&self) -> Result<Box<dyn Family>> {
        let value = |text: &str| text.parse().or_else(|_| text.parse::<f64>().map(Value::Float));
        let given = self.parameters.iter().map(|(key, text)| Ok((key.clone(), value(text)?)));
        Ok(resolve(&self.family, given.collect::<Result<_>>()?)?.0)
    }

    pub fn size(&self, m: usize, n: usize) -> Size {
        Size { unknowns: self.unknowns, m, n }
    }
}

/// Names the parameters that differ from the family's defaults.
impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, N = {}", self.family, self.unknowns)?;
        let defaults = Self::new(&self.family, self.unknowns, Table::new())
            .map(|problem| problem.parameters)
            .unwrap_or_default();
        let mut changed = self.parameters.iter().filter(|&(key, value)| defaults.get(key) != Some(value));
        changed.try_for_each(|(key, value)| write!(f, ", {key} = {value}"))
    }
}
