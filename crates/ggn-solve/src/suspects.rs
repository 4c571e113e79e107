//! What a repair may relax, by name.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use ggn_core::{Error, Options};
use ggn_graph::{Change, Limit};
use ggn_model::matching;
use itertools::Itertools;

use crate::options::soft_changes;

/// [Patterns](matching) that say what may be wrong. Each matches constraints by label, and variables for their bounds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Patterns {
    /// The only suspects. With none, all are.
    pub relax: Vec<String>,
    /// What must hold, even if `relax` matches it.
    pub keep: Vec<String>,
    /// Whether all bounds must hold.
    pub keep_bounds: bool,
    /// The suspects that one of these matches are a single change, which costs what the dearest of them does.
    pub together: Vec<String>,
}

/// The changes that a repair may make. All else must hold.
#[derive(Clone, Debug)]
pub struct Suspects(Vec<Change>);

impl Suspects {
    /// What is soft keeps its cost. Every other constraint, and each variable's bounds, costs 1.
    pub(crate) fn all(options: &Options, equations: usize, unknowns: usize) -> Self {
        let mut suspects = Self(soft_changes(options).collect());
        let taken = suspects.places();
        let limits = (0..equations).map(Limit::Constraint).chain((0..unknowns).map(Limit::Bounds));
        let alone = limits.filter(|limit| !taken.contains_key(limit));
        suspects.0.extend(alone.map(|limit| Change { limits: vec![limit], cost: 1.0 }));
        suspects
    }

    /// An error if they are those of a larger system.
    pub(crate) fn changes(&self, equations: usize, unknowns: usize) -> Result<Vec<Change>, Error> {
        let exists = |limit: &Limit| limit.row().map_or(limit.variable() < Some(unknowns), |i| i < equations);
        Error::require(
            self.0.iter().flat_map(|change| &change.limits).all(exists),
            "suspects",
            "suit the system",
        )?;
        Ok(self.0.clone())
    }

    /// Which change each suspect belongs to.
    fn places(&self) -> HashMap<Limit, usize> {
        let changes = self.0.iter().enumerate();
        changes.flat_map(|(k, change)| change.limits.iter().map(move |&limit| (limit, k))).collect()
    }

    fn retain(&mut self, stays: impl Fn(&Limit) -> bool) {
        self.0.iter_mut().for_each(|change| change.limits.retain(&stays));
        self.0.retain(|change| !change.limits.is_empty());
    }
}

impl Patterns {
    /// The suspects among constraints with these `labels` and variables with these `names`.
    pub fn suspects(&self, labels: &[String], names: &[String], options: &Options) -> Result<Suspects> {
        let names = Names { labels, names };
        let relaxed = names.matching_any("relax", &self.relax)?;
        let kept = names.matching_any("keep", &self.keep)?;
        let mut suspects = Suspects::all(options, labels.len(), names.names.len());
        suspects.retain(|limit| {
            let is_kept = kept.contains(limit) || (self.keep_bounds && matches!(limit, Limit::Bounds(_)));
            !is_kept && (self.relax.is_empty() || relaxed.contains(limit))
        });

        let places = suspects.places();
        let mut joined_by = HashMap::new();
        let mut joined = Vec::new();
        for pattern in self.together.iter().unique() {
            let mut limits = names.matching("together", pattern)?;
            limits.retain(|limit| places.contains_key(limit));
            let Some(cost) = limits.iter().map(|limit| suspects.0[places[limit]].cost).reduce(f64::max)
            else {
                bail!("the `together` pattern `{pattern}` matches only what must hold");
            };
            for &limit in &limits {
                if let Some(other) = joined_by.insert(limit, pattern) {
                    bail!(
                        "the `together` patterns `{other}` and `{pattern}` both match `{}`",
                        names.of(limit)
                    );
                }
            }
            joined.push(Change { limits, cost });
        }
        suspects.retain(|limit| !joined_by.contains_key(limit));
        suspects.0.extend(joined);

        if let Some(limit) = crossed(options).find(|limit| !places.contains_key(limit)) {
            bail!("the limits of `{}` are crossed, so they cannot be kept", names.of(limit));
        }
        Ok(suspects)
    }
}

/// The limits that no number meets.
fn crossed(options: &Options) -> impl Iterator<Item = Limit> {
    let is_crossed = |&(low, high): &(f64, f64)| low > high;
    let bounds = options.bounds.iter().positions(is_crossed).map(Limit::Bounds);
    bounds.chain(options.ranges.iter().positions(is_crossed).map(Limit::Constraint))
}

struct Names<'a> {
    labels: &'a [String],
    names: &'a [String],
}

impl Names<'_> {
    fn of(&self, limit: Limit) -> &str {
        match limit {
            Limit::Constraint(i) => &self.labels[i],
            Limit::Bounds(j) | Limit::Start(j) => &self.names[j],
        }
    }

    fn matching(&self, option: &str, pattern: &str) -> Result<Vec<Limit>> {
        let places = matching(pattern, self.labels.iter().chain(self.names).map(String::as_str));
        if places.is_empty() {
            bail!("the `{option}` pattern `{pattern}` matches no constraint's label and no variable's name");
        }
        let limit = |k: usize| k.checked_sub(self.labels.len()).map_or(Limit::Constraint(k), Limit::Bounds);
        Ok(places.into_iter().map(limit).collect())
    }

    fn matching_any(&self, option: &str, patterns: &[String]) -> Result<HashSet<Limit>> {
        patterns.iter().map(|pattern| self.matching(option, pattern)).flatten_ok().collect()
    }
}
