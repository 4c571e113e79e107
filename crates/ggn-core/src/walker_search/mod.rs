//! A search for sparse roots that can undo greedy choices.
//!
//! Each round proposes a start, descends from it to a root, prunes the root, and offers it to
//! the archive. docs/search.md explains the parts and measures what each earns.

mod archive;
mod budget;
mod descend;
mod enumerate;
mod linearize;
mod pool;
mod probe;
mod prune;
mod regrow;
mod repair;
mod reweight;
mod swap;
mod units;
mod verify;
mod walker;

use serde::{Deserialize, Serialize};

use crate::{Error, Feature, Run, SearchEnd, Solver, Status};
use archive::Archive;
use budget::Budget;
use enumerate::Tour;
use pool::Pool;
use repair::Workshop;
use walker::Walker;

/// From this rank on, even the first descent adds two columns for each Jacobian.
const PAIRS_FROM: usize = 64;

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
    /// Does so too on small supports, with tempered weights, where the Jacobian is dense: true.
    pub narrow: bool,
    /// Starts rounds with reweighted minimum-norm steps: true.
    pub reweight: bool,
    /// Starts rounds where the tangent planes of dense roots meet, where the Jacobian is dense: true.
    pub pool: bool,
    /// Redoes one neighbourhood at a time, where the Jacobian is sparse: true.
    pub repair: bool,
    /// Tries every smaller support when there are few: true.
    pub enumerate: bool,
    /// Searches the linearized problem, where most equations go to free variables: true.
    pub linearize: bool,
    /// The work of a search within a search.
    #[serde(skip)]
    allowance: Option<f64>,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            effort: 1.0,
            target: None,
            alternatives: 0,
            prune: true,
            regrow: true,
            narrow: true,
            reweight: true,
            pool: true,
            repair: true,
            enumerate: true,
            linearize: true,
            allowance: None,
        }
    }
}

impl Solver for Search {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let budget = Budget::new(run, self.effort);
        let budget = match self.allowance {
            Some(work) => budget.of(work),
            None => budget,
        };
        let walker = Walker::start(run, x, budget)?;
        let mut searcher = Searcher {
            settings: self,
            archive: Archive::default(),
            pool: None,
            workshop: None,
            tours: Vec::new(),
            walker,
        };
        let Err(end) = searcher.search();
        let mut end = searcher.credit_tours(end);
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
    pool: Option<Pool>,
    workshop: Option<Workshop>,
    tours: Vec<Tour>,
}

/// A kind of round. The regrowing ones remember where they last ended.
enum Proposal {
    Regrow(Vec<f64>),
    Narrow(Vec<f64>),
    Reweight,
    Pool,
    Repair,
    Linearize,
    Enumerate,
}

impl Searcher<'_, '_> {
    fn search(&mut self) -> Progress<std::convert::Infallible> {
        self.walker.observe()?;
        let batch = if self.walker.rank_bound() >= PAIRS_FROM { 2 } else { 1 };
        if self.walker.descend_with(usize::MAX, batch, 0.0)? {
            self.record()?;
        }

        if self.settings.enumerate {
            self.tours = self.plan_tours();
        }
        let mut proposals: Vec<(Proposal, f64, f64)> =
            self.proposals().map(|(proposal, share)| (proposal, share, 0.0)).collect();
        loop {
            if self.doubts_units() {
                self.walker.measure_units_by_probing()?;
            }

            let touring = self.is_worth_touring();
            let active =
                proposals.iter_mut().filter(|entry| touring || !matches!(entry.0, Proposal::Enumerate));
            let furthest_behind = active.min_by(|a, b| a.2.total_cmp(&b.2));
            let (proposal, share, spent) = furthest_behind.ok_or(SearchEnd::Budget)?;
            let before = self.walker.budget.spent();
            self.walker.begin_round()?;
            match proposal {
                Proposal::Regrow(chain) => self.regrow(chain)?,
                Proposal::Narrow(chain) => self.regrow_narrowly(chain)?,
                Proposal::Reweight => self.reweight()?,
                Proposal::Pool => self.vote()?,
                Proposal::Repair => self.repair()?,
                Proposal::Linearize => self.linearize()?,
                Proposal::Enumerate => self.enumerate()?,
            }
            *spent += (self.walker.budget.spent() - before) / *share;
        }
    }

    /// Probing costs as much as several rounds, and a large dense Jacobian rarely misleads.
    fn doubts_units(&self) -> bool {
        let units = &self.walker.units;
        !units.dense
            || !units.complete
            || self.is_small()
            || (self.archive.root().is_none() && self.walker.budget.share_spent() > 0.1)
    }

    /// Those that suit the system's structure, each with its share of the budget.
    fn proposals(&self) -> impl Iterator<Item = (Proposal, f64)> + use<> {
        let (settings, walker) = (self.settings, &self.walker);
        let dense = walker.units.dense;
        let linear = settings.linearize && 2 * walker.run.options.free.len() >= walker.f.len();
        // A start with zero columns shows that f is far from linear.
        let (narrow, others) = if walker.units.complete { (0.2, 1.0) } else { (2.0, 0.5) };
        [
            (linear, Proposal::Linearize, 3.0),
            (settings.regrow, Proposal::Regrow(walker.x.clone()), 1.5),
            (settings.reweight && !linear, Proposal::Reweight, others),
            (settings.pool && dense && walker.x.len() <= pool::MOST_UNKNOWNS, Proposal::Pool, others / 2.0),
            (settings.narrow && dense, Proposal::Narrow(walker.x.clone()), narrow),
            (settings.repair && !dense && !linear, Proposal::Repair, 1.5),
            (settings.enumerate, Proposal::Enumerate, if self.is_small() { 6.0 } else { 0.4 }),
        ]
        .into_iter()
        .filter_map(|(suits, proposal, share)| suits.then_some((proposal, share)))
    }

    /// Descends without adding a variable, and records the root if there is one.
    fn descend_and_record(&mut self) -> Progress {
        if self.walker.descend()? { self.record() } else { Ok(()) }
    }

    /// Prunes the walker's root, offers it to the archive, and stops the search if it suffices.
    fn record(&mut self) -> Progress {
        let before = self.archive.nonzeros();
        if self.archive.root().is_none() {
            self.walker.budget.note_first_root();
        }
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
