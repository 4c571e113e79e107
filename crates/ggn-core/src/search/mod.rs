//! A search for sparse roots that can undo greedy choices.
//!
//! Each round proposes a start, descends from it to a root, prunes the root, and offers it to
//! the archive. docs/search.md explains the parts and measures what each earns.

mod archive;
mod budget;
mod descend;
mod enumerate;
mod pool;
mod probe;
mod prune;
mod regrow;
mod reweight;
mod swap;
mod units;
mod verify;
mod walker;

use serde::{Deserialize, Serialize};

use crate::{Error, Feature, Run, SearchEnd, Solver, Status};
use archive::Archive;
use pool::Pool;
use walker::Walker;

pub(crate) fn p(name: &str, default: f64) -> f64 {
    static V: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    V.get_or_init(|| {
        std::env::var("P")
            .unwrap_or_default()
            .split(',')
            .filter_map(|s| s.split_once('='))
            .map(|(a, b)| (a.into(), b.parse().unwrap()))
            .collect()
    })
    .iter()
    .find(|e| e.0 == name)
    .map_or(default, |e| e.1)
}

/// The default method: greedy descent, then rounds that prune, regrow, reweight and vote, for as
/// long as a sparser root seems possible.
///
/// It is not told the sparsity, does not depend on the units of equations or variables, and
/// honours every [`Feature`]. [`Report::search_end`](crate::Report::search_end) says why it stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Search {
    /// Scales the budget: 1. The budget counts arithmetic, not time, so a seed gives one answer.
    pub effort: f64,
    /// Stops at the first root with at most this many nonzeros.
    pub target: Option<usize>,
    /// Spends a little more to find up to this many other, equally sparse supports: 0.
    pub alternatives: usize,
    /// Removes variables that a root does not need: true. This and the switches below are for ablations.
    pub prune: bool,
    /// Starts rounds from a part of the last point: true.
    pub regrow: bool,
    /// Starts rounds with reweighted minimum-norm steps: true.
    pub reweight: bool,
    /// Starts rounds where the tangent planes of earlier roots meet: true.
    pub pool: bool,
    /// Tries every smaller support when there are few: true.
    pub enumerate: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            effort: 1.0,
            target: None,
            alternatives: 0,
            prune: true,
            regrow: p("regrow", 1.0) > 0.0,
            reweight: p("reweight", 1.0) > 0.0,
            pool: p("pool", 1.0) > 0.0,
            enumerate: true,
        }
    }
}

impl Solver for Search {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let walker = Walker::start(run, x, self.effort)?;
        let mut searcher =
            Searcher { settings: self, archive: Archive::default(), pool: Pool::default(), walker };
        let Err(mut end) = searcher.search();
        if self.alternatives > 0 && !matches!(end, SearchEnd::TimeLimit | SearchEnd::Interrupted) {
            end = searcher.find_alternatives(end);
        }
        let Searcher { archive, walker, .. } = searcher;
        x.copy_from_slice(archive.root().unwrap_or(&walker.closest));
        run.search_end = Some(end);
        run.alternatives = archive.alternatives();
        match end {
            _ if archive.root().is_some() => Ok(()),
            SearchEnd::TimeLimit => Err(Status::TimeLimit),
            SearchEnd::Interrupted => Err(Status::Interrupted),
            _ => Err(Status::IterationLimit),
        }
    }

    fn supports(&self, _: Feature) -> bool {
        true
    }

    fn validate(&self) -> Result<(), Error> {
        Error::require(self.effort.is_finite() && self.effort > 0.0, "effort", "be a positive number")
    }
}

/// Any part of the search may find that it is time to stop.
type Progress<T = ()> = Result<T, SearchEnd>;

struct Searcher<'a, 'run> {
    settings: &'a Search,
    walker: Walker<'a, 'run>,
    archive: Archive,
    pool: Pool,
}

#[derive(Clone, Copy, PartialEq)]
enum Proposal {
    Regrow,
    Reweight,
    Pool,
}

impl Searcher<'_, '_> {
    fn search(&mut self) -> Progress<std::convert::Infallible> {
        self.walker.observe()?;
        self.descend_and_record(usize::MAX)?;
        self.walker.measure_units_by_probing();

        let settings = self.settings;
        let proposals = [
            (Proposal::Regrow, settings.regrow),
            (Proposal::Reweight, settings.reweight),
            (Proposal::Pool, settings.pool && self.pool_fits()),
        ];
        let mut spent: Vec<(Proposal, f64)> =
            proposals.iter().filter(|(_, on)| *on).map(|&(proposal, _)| (proposal, 0.0)).collect();
        let mut chain = self.walker.x.clone();
        loop {
            self.try_smaller_supports()?;
            // The proposals share the budget equally.
            let (proposal, spent) =
                spent.iter_mut().min_by(|a, b| a.1.total_cmp(&b.1)).ok_or(SearchEnd::Budget)?;
            let before = self.walker.budget.spent();
            self.walker.begin_round()?;
            match proposal {
                Proposal::Regrow => self.regrow(&mut chain)?,
                Proposal::Reweight => self.reweight()?,
                Proposal::Pool => self.vote()?,
            }
            *spent += self.walker.budget.spent() - before;
        }
    }

    /// Descends on at most `limit` counted variables, and records the root if there is one.
    fn descend_and_record(&mut self, limit: usize) -> Progress<bool> {
        let found = self.walker.descend(limit)?;
        if found {
            self.record()?;
        }
        Ok(found)
    }

    /// Prunes the walker's root, offers it to the archive, and stops the search if it suffices.
    fn record(&mut self) -> Progress {
        let before = self.archive.nonzeros();
        self.archive.offer(&self.walker);
        if self.settings.prune {
            let outcome = self.walker.prune(before);
            self.archive.offer(&self.walker);
            outcome?;
        }
        if self.archive.nonzeros() < before {
            self.walker.polish()?;
            self.archive.replace(&self.walker);
            self.judge()?;
        }
        Ok(())
    }

    /// Stops if the archive's new root is as sparse as asked, or as there is reason to expect.
    fn judge(&mut self) -> Progress {
        let nonzeros = self.archive.nonzeros();
        if nonzeros <= self.walker.fewest_possible {
            return Err(SearchEnd::Minimal);
        }
        if let Some(target) = self.settings.target {
            return if nonzeros <= target { Err(SearchEnd::Target) } else { Ok(()) };
        }
        if self.walker.is_below_rank()? && !self.is_small() {
            if self.walker.is_generic() {
                return Err(SearchEnd::BelowRank);
            }
            self.walker.budget.shorten();
        }
        Ok(())
    }

    /// The largest support that a round should grow.
    fn limit(&self) -> usize {
        self.archive.nonzeros().saturating_sub(1)
    }
}
