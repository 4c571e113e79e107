//! Repairs of linear models, by linear programs. They only propose: each point is then taken to a root, and checked.

mod alternation;
mod cover;
mod elastic;
mod rows;
mod scaling;

use std::collections::BTreeSet;

use ggn_core::{Clock, Options, System};

use self::{
    alternation::{Alternation, Relaxation},
    elastic::{Elastic, NOISE},
};
use crate::{Limit, Suspects, limit::ANYTHING};

/// Indices into the suspects.
pub type Changes = BTreeSet<usize>;

/// A point, and the limits that it breaks.
pub struct Candidate {
    pub x: Vec<f64>,
    pub broken: Vec<Limit>,
}

pub struct Proposal {
    pub best: Candidate,
    pub alternatives: Vec<Candidate>,
    /// Whether the conflicts rule out anything cheaper, as far as floats can tell.
    pub is_settled: bool,
}

/// None if the question is not a linear one, or no linear program was solved in time.
pub fn propose(
    system: &mut dyn System,
    options: &Options,
    suspects: &Suspects,
    alternatives: usize,
) -> Option<Proposal> {
    // These two ask for a small norm, which a linear program cannot.
    if options.tolerance.is_some() || options.deviations.iter().any(|&deviation| deviation != 0.0) {
        return None;
    }
    let (clock, mut rows, mut options) =
        (Clock::start(options), rows::rows(system, options)?, options.clone());
    options.bounds.resize(system.unknowns(), ANYTHING);
    let units = scaling::rescale(&mut rows, &mut options.bounds);
    let costs = suspects.0.iter().map(|change| change.cost).collect();
    let mut alternation = Alternation::new(Elastic::new(&rows, &options, suspects, &clock), costs);
    let is_settled = alternation.settle(&clock).is_some();
    let mut best = alternation.incumbent.take()?;
    // The search can prove that rows without a variable must be relaxed.
    let is_constant = |limit: &Limit| matches!(*limit, Limit::Constraint(i) if rows[i].entries.is_empty());
    let is_settled =
        is_settled && !best.changes.iter().all(|&k| suspects.0[k].limits.iter().all(is_constant));

    // A change that is made stretches for nothing, so its amount has yet to be made the least.
    let only_these = suspects.only(&best.changes);
    let least = || Elastic::new(&rows, &options, &only_these, &clock).with(&Changes::new());
    if let Some(trial) = (!best.changes.is_empty()).then(least).flatten() {
        best.x = trial.x;
    }
    let alternatives = alternation.alternatives(&best.changes, alternatives);
    let candidate = |Relaxation { changes, x }| {
        let is_broken = |limit: &Limit| {
            let (value, (low, high)) = match *limit {
                Limit::Constraint(i) => (rows[i].entries.iter().map(|&(j, a)| a * x[j]).sum(), rows[i].range),
                Limit::Bounds(j) => (x[j], options.bounds[j]),
            };
            (low - value).max(value - high) > NOISE
        };
        let limits = changes.iter().flat_map(|&k| &suspects.0[k].limits);
        Candidate {
            broken: limits.copied().filter(is_broken).collect(),
            x: x.iter().zip(&units).map(|(x, unit)| x * unit).collect(),
        }
    };
    Some(Proposal {
        best: candidate(best),
        alternatives: alternatives.into_iter().map(candidate).collect(),
        is_settled,
    })
}
