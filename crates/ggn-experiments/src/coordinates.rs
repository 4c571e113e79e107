//! Where a cell lies in a sweep, in the order and the words that a reader expects.

use std::{cmp::Ordering, fmt};

use itertools::Itertools;

use crate::{cell::Cell, columns::NOISE, problem::SUITE};

/// One value of a swept quantity. Numbers are in the order of their size, and before any text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Level(String);

impl Level {
    pub fn new(text: &str) -> Self {
        Self(text.into())
    }
}

impl Ord for Level {
    fn cmp(&self, other: &Self) -> Ordering {
        let [own, theirs] = [self, other].map(|level| level.0.parse().unwrap_or(f64::INFINITY));
        f64::total_cmp(&own, &theirs).then_with(|| self.0.cmp(&other.0))
    }
}

impl PartialOrd for Level {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Each is a column, its value, and whether that is a default which goes without saying.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Coordinates(Vec<(String, Level, bool)>);

impl Cell {
    pub fn coordinates(&self) -> Coordinates {
        let parameters = self.problem.parameters.keys().map(String::as_str).filter(|&name| name != NOISE);
        let mut names = match self.model {
            Some(_) => vec!["family", "model"],
            None => ["family", "unknowns"].into_iter().chain(parameters).chain([NOISE, "m", "n"]).collect(),
        };
        // A cell that stands for a 50% line has no n.
        names.retain(|&name| name != "n" || self.n > 0);
        let is_default = |name: &str| {
            (name == NOISE || self.problem.parameters.contains_key(name)) && self.problem.has_default(name)
        };
        Coordinates(
            names.into_iter().map(|name| (name.into(), Level(self.column(name)), is_default(name))).collect(),
        )
    }
}

impl Coordinates {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Level)> {
        self.0.iter().map(|(name, level, _)| (name.as_str(), level))
    }

    pub fn get(&self, name: &str) -> Option<&Level> {
        self.iter().find(|own| own.0 == name).map(|(_, level)| level)
    }

    pub fn remove(&mut self, name: &str) -> Option<Level> {
        self.0.extract_if(.., |own| own.0 == name).next().map(|(_, level, _)| level)
    }

    pub fn is_of_a_suite(&self) -> bool {
        self.get("family").is_some_and(|family| family.0 == SUITE)
    }

    /// Those that `all` share.
    pub fn common<'a>(mut all: impl Iterator<Item = &'a Self>) -> Self {
        let mut common = all.next().cloned().unwrap_or_default();
        all.for_each(|other| common.0.retain(|own| other.0.contains(own)));
        common
    }

    pub fn without(&self, others: &Self) -> Self {
        Self(self.0.iter().filter(|own| !others.0.contains(own)).cloned().collect())
    }

    /// With the defaults named too that differ among `all` of its family.
    pub fn among<'a>(mut self, all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let family = self.get("family").cloned();
        let all = all.filter(|other| other.get("family") == family.as_ref());
        for (name, level, is_silent) in &mut self.0 {
            *is_silent &= all.clone().all(|other| other.get(name).is_none_or(|theirs| theirs == level));
        }
        self
    }
}

/// As a title names a column.
pub(crate) fn symbol(column: &str) -> &str {
    if column == "unknowns" { "N" } else { column }
}

impl fmt::Display for Coordinates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut said =
            self.0.iter().filter(|(.., is_silent)| !is_silent).map(|(name, level, _)| match name.as_str() {
                "family" | "model" => level.to_string(),
                _ => format!("{} = {level}", symbol(name)),
            });
        f.write_str(&said.join(", "))
    }
}
