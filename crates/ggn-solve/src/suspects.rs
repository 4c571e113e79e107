//! What a repair may change.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use ggn_core::{Error, Options};
use ggn_graph::{Change, Limit, Statement};
use ggn_model::Model;
use itertools::Itertools;

use crate::{
    options::{moves, soft_changes},
    shared::{self, Shared},
};

/// The changes that a repair may make. All else must hold.
#[derive(Clone, Debug)]
pub struct Suspects {
    changes: Vec<Change>,
    pub(crate) shared: Vec<Shared>,
}

impl Suspects {
    /// What is soft keeps its cost. Every other constraint, and each variable's bounds, costs 1.
    pub(crate) fn all(options: &Options, equations: usize, unknowns: usize) -> Self {
        let mut suspects = Self { changes: soft_changes(options).collect(), shared: Vec::new() };
        let taken = suspects.places();
        let limits = (0..equations).map(Limit::Constraint).chain((0..unknowns).map(Limit::Bounds));
        let alone = limits.filter(|limit| !taken.contains_key(limit));
        suspects.changes.extend(alone.map(|limit| Change { limits: vec![limit], cost: 1.0 }));
        suspects
    }

    /// These `limits` alone, of a system with so many equations and unknowns. A [`Limit::Start`] makes its variable a
    /// *parameter*: a number of the model, which stays at its start unless the repair pays for its move. An error has
    /// the `name` of a limit that is crossed, and that is not among them.
    pub fn of(
        limits: &HashSet<Limit>,
        options: &Options,
        (equations, unknowns): (usize, usize),
        name: impl Fn(Limit) -> String,
    ) -> Result<Self> {
        if let Some(limit) = crossed(options).find(|limit| !limits.contains(limit)) {
            bail!("the limits of `{}` are crossed, so they cannot be kept", name(limit));
        }
        let mut suspects = Self::all(options, equations, unknowns);
        suspects.changes.extend(moves(options, unknowns));
        suspects.retain(|limit| limits.contains(limit));
        Ok(suspects)
    }

    /// The same, but those of one [family](ggn_model::Family) that share a limit are one change, with one new limit.
    pub fn by_families(mut self, model: &Model) -> Self {
        let alone = self.changes.iter().filter(|change| change.limits.len() == 1);
        self.shared = shared::find(model, &alone.map(|change| (change.limits[0], change.cost)).collect());
        let taken: HashSet<Limit> = self.shared.iter().flat_map(|shared| &shared.members).copied().collect();
        self.retain(|limit| !taken.contains(limit));
        self.changes.extend(self.shared.iter().map(Shared::change));
        self
    }

    /// Whether some of them are one change because they share a limit.
    pub fn share_limits(&self) -> bool {
        !self.shared.is_empty()
    }

    /// Makes each set one change, which costs what the dearest of its limits does. Those must be suspects.
    pub(crate) fn join(&mut self, sets: Vec<Vec<Limit>>) {
        let places = self.places();
        let joined = |limits: Vec<Limit>| {
            let cost = limits.iter().map(|limit| self.changes[places[limit]].cost).fold(0.0, f64::max);
            Change { limits, cost }
        };
        let joined = sets.into_iter().map(joined).collect_vec();
        let taken: HashSet<Limit> = joined.iter().flat_map(|change| &change.limits).copied().collect();
        self.retain(|limit| !taken.contains(limit));
        self.changes.extend(joined);
    }

    /// Makes a repair of the `statement`. An error if they are those of a larger system.
    pub(crate) fn pose(&self, statement: &mut Statement) -> Result<(), Error> {
        let limits = self.changes.iter().flat_map(|change| &change.limits);
        let exists = |limit: &Limit| match *limit {
            Limit::Constraint(i) => i < statement.constraints.len(),
            Limit::Bounds(j) | Limit::Start(j) => j < statement.variables.len(),
        };
        let members = self.shared.iter().flat_map(|shared| &shared.members);
        Error::require(limits.clone().chain(members).all(exists), "suspects", "suit the system")?;
        for limit in limits {
            if let Limit::Start(j) = *limit {
                statement.variables[j].is_parameter = true;
            }
        }
        statement.counts_moves = statement.has_parameters();
        if statement.counts_moves {
            statement.variables.iter_mut().for_each(|variable| variable.is_free = !variable.is_parameter);
        }
        statement.changes.clone_from(&self.changes);
        shared::tie_equations(&self.shared, statement);
        Ok(())
    }

    /// Which change each suspect belongs to.
    fn places(&self) -> HashMap<Limit, usize> {
        let changes = self.changes.iter().enumerate();
        changes.flat_map(|(k, change)| change.limits.iter().map(move |&limit| (limit, k))).collect()
    }

    fn retain(&mut self, stays: impl Fn(&Limit) -> bool) {
        self.changes.iter_mut().for_each(|change| change.limits.retain(&stays));
        self.changes.retain(|change| !change.limits.is_empty());
    }
}

/// The limits that no number meets.
fn crossed(options: &Options) -> impl Iterator<Item = Limit> {
    let is_crossed = |&(low, high): &(f64, f64)| low > high;
    let bounds = options.bounds.iter().positions(is_crossed).map(Limit::Bounds);
    bounds.chain(options.ranges.iter().positions(is_crossed).map(Limit::Constraint))
}
