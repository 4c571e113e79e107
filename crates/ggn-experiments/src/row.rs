//! One solve, as runs.csv records it.

use std::{any::Any, cmp::Ordering, collections::BTreeMap, fmt, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    cell::Cell,
    meter::{Milestone, Tally},
};

pub(crate) const CONVERGED: &str = "converged";
/// The method claimed a root, or an outside command returned a point, that is none.
pub(crate) const NOT_A_ROOT: &str = "not-a-root";
/// The method cannot honour a model's bounds, or another of its features.
pub(crate) const UNSUPPORTED: &str = "unsupported";
pub(crate) const PANICKED: &str = "panicked";
pub(crate) const TIME_LIMIT: &str = "time-limit";
pub(crate) const WORKER_FAILED: &str = "worker-failed";
const SAME_COST: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub cell: Cell,
    pub method: String,
    pub run: usize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub status: String,
    /// `None`, like the residual, if no point came back.
    pub nonzeros: Option<usize>,
    pub residual: Option<f64>,
    /// Of the changes to a model.
    pub cost: Option<f64>,
    /// The distance to the planted point over its length, where that is unique.
    pub error: Option<f64>,
    /// `None` if the method's calls are not known.
    pub tally: Option<Tally>,
    /// From the start on, or empty if it is not known.
    pub history: Vec<Milestone>,
    pub iterations: usize,
    pub restarts: usize,
    pub seconds: f64,
    /// `None` if it could not be scored, or was by a rule that no longer holds.
    pub recovered: Option<bool>,
    /// `None` where `recovered` follows from the other fields: it converged with at most n nonzeros, or on a model at the
    /// least cost of any method in that run.
    pub scored_by: Option<ScoredBy>,
    /// The user's own, by name.
    pub metrics: BTreeMap<String, f64>,
    /// The point that was judged, if it is kept.
    pub x: Option<Vec<f64>>,
    pub message: String,
}

/// A rule for recovery that needs the point, so that its verdict is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ScoredBy {
    /// With noise: the n largest moves are all planted ones.
    Support,
    /// The user's function.
    Own,
}

impl ScoredBy {
    pub const ALL: [Self; 2] = [Self::Support, Self::Own];

    pub fn name(self) -> &'static str {
        match self {
            Self::Support => "support",
            Self::Own => "own",
        }
    }
}

pub(crate) type Rows = BTreeMap<Key, Outcome>;

impl Key {
    /// What a column of the tables holds for it.
    pub fn column(&self, name: &str) -> String {
        match name {
            "method" => self.method.clone(),
            "run" => self.run.to_string(),
            _ => self.cell.column(name),
        }
    }
}

pub(crate) fn panic_text(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    text.unwrap_or("no message").into()
}

impl Outcome {
    /// Of a solve from which no point came back.
    pub fn mishap(status: &str, message: String, elapsed: Duration) -> Self {
        Self { status: status.into(), message, seconds: elapsed.as_secs_f64(), ..Self::default() }
    }

    pub fn converged(&self) -> bool {
        self.status == CONVERGED
    }

    /// The cost of its root, which is its nonzeros unless a model says otherwise; or infinity if it has none.
    pub fn merit(&self) -> f64 {
        self.cost
            .or(self.nonzeros.map(|count| count as f64))
            .filter(|_| self.converged())
            .unwrap_or(f64::INFINITY)
    }

    /// `Less` if this has the cheaper root, or the only one. Costs that differ by rounding are equal.
    pub fn compare(&self, other: &Self) -> Ordering {
        let is_cheaper = |a: &Self, b: &Self| a.merit() * (1.0 + SAME_COST) < b.merit();
        is_cheaper(other, self).cmp(&is_cheaper(self, other))
    }

    /// In evaluations of f, of which a Jacobian counts as one for each of the `unknowns`. `None` if no call is known.
    pub fn work(&self, unknowns: usize) -> Option<f64> {
        self.tally
            .map(|tally| (tally.evaluations + unknowns * tally.jacobians) as f64)
            .filter(|&work| work > 0.0)
    }

    pub fn has_recovered(&self) -> bool {
        self.recovered == Some(true)
    }

    /// The paper's rule. On a model, `best` is the least merit of any method.
    pub fn is_sparsest(&self, cell: &Cell, best: f64) -> bool {
        let most = cell.sparsity().map_or(best * (1.0 + SAME_COST), |n| n as f64);
        self.converged() && self.merit() <= most
    }

    /// Whether an earlier release has scored it by the paper's rule despite noise, under which x = 0 can pass.
    pub fn has_outdated_score(&self, cell: &Cell) -> bool {
        self.scored_by.is_none() && cell.problem.noise() > 0.0
    }

    /// Applies the paper's rule, where that is the one.
    pub fn mark_recovered(&mut self, cell: &Cell, best: f64) {
        if self.scored_by.is_none() && !self.has_outdated_score(cell) {
            self.recovered = Some(self.is_sparsest(cell, best));
        }
    }

    /// Whether another try could end differently.
    pub fn is_mishap(&self) -> bool {
        [PANICKED, TIME_LIMIT, WORKER_FAILED].contains(&self.status.as_str())
    }

    /// Whether two records of one solve can both be right. Times differ, and a spreadsheet rounds
    /// residuals.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.is_mishap()
            || other.is_mishap()
            || (&self.status, self.nonzeros, self.iterations, self.restarts)
                == (&other.status, other.nonzeros, other.iterations, other.restarts)
    }
}

/// Settles which runs have recovered.
pub(crate) fn mark_recovered(rows: &mut Rows) {
    let mut least: BTreeMap<(Cell, usize), f64> = BTreeMap::new();
    for (key, outcome) in rows.iter().filter(|(key, _)| key.cell.model.is_some()) {
        let known = least.entry((key.cell.clone(), key.run)).or_insert(f64::INFINITY);
        *known = known.min(outcome.merit());
    }
    for (key, outcome) in rows {
        outcome.mark_recovered(
            &key.cell,
            least.get(&(key.cell.clone(), key.run)).copied().unwrap_or(f64::INFINITY),
        );
    }
}

/// Adds a row; a result replaces a mishap. False if it conflicts with the one that is there.
pub(crate) fn combine(rows: &mut Rows, key: Key, outcome: Outcome) -> bool {
    let known = rows.entry(key).or_insert_with(|| outcome.clone());
    let agrees = known.agrees_with(&outcome);
    if known.is_mishap() {
        *known = outcome;
    }
    agrees
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cell, method, run } = self;
        write!(f, "{method} on {cell}, run {run}")
    }
}
