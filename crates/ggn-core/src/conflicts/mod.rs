//! What every solution must pay.

mod hitting_set;

use std::collections::BTreeSet;

pub(crate) use self::hitting_set::cheapest;
use crate::cost::{Currency, Ticks};

/// A look at one member of a conflict, in tenths of a microsecond.
const LOOK: usize = 2;

/// Sets of changes, of each of which every solution makes one. The cheapest changes that meet them all are a
/// lower bound. Costs add up as the decimals that they are written as.
///
/// ```
/// let mut conflicts = ggn_core::Conflicts::new(&[0.1, 0.35, 0.2]);
/// conflicts.add([0, 1]);
/// conflicts.add([1, 2]);
/// let cover = conflicts.cover(1000).unwrap();
/// assert!(cover.changes.iter().eq(&[0, 2]) && cover.bound == 0.3);
/// ```
#[derive(Clone, Debug)]
pub struct Conflicts {
    currency: Currency,
    ticks: Vec<Ticks>,
    sets: Vec<Vec<usize>>,
}

/// Changes that meet all [`Conflicts`].
#[derive(Clone, Debug, Default)]
pub struct Cover {
    /// The cheapest that were found.
    pub changes: BTreeSet<usize>,
    /// What any such changes cost at least.
    pub bound: f64,
    /// What it took to find, in about tenths of a microsecond.
    pub work: usize,
    least: Ticks,
}

impl Cover {
    /// With the bound of an `earlier` cover, of fewer conflicts, if that is higher.
    #[must_use]
    pub fn after(self, earlier: &Self) -> Self {
        if earlier.least > self.least {
            Self { bound: earlier.bound, least: earlier.least, ..self }
        } else {
            self
        }
    }
}

impl Conflicts {
    /// None so far, among changes with these costs.
    pub fn new(costs: &[f64]) -> Self {
        let currency = Currency::new(costs);
        Self { ticks: costs.iter().map(|&cost| currency.ticks(cost)).collect(), currency, sets: Vec::new() }
    }

    /// Every solution makes one of these changes.
    pub fn add(&mut self, changes: impl IntoIterator<Item = usize>) {
        self.sets.push(BTreeSet::from_iter(changes).into_iter().collect());
    }

    /// In the order in which they were added, each in ascending order.
    pub fn sets(&self) -> &[Vec<usize>] {
        &self.sets
    }

    /// Whether these changes include one of each.
    pub fn are_met_by(&self, changes: &BTreeSet<usize>) -> bool {
        self.sets.iter().all(|set| set.iter().any(|change| changes.contains(change)))
    }

    /// The cheapest cover, or a good one and a weaker bound if that takes more than about `work` tenths of a
    /// microsecond. None if a conflict is empty, so that there is no solution.
    pub fn cover(&self, work: usize) -> Option<Cover> {
        self.sets.iter().all(|set| !set.is_empty()).then(|| {
            let mut left = work / LOOK;
            let (changes, least) = cheapest(&self.sets, &self.ticks, &mut left);
            let work = work - LOOK * left + LOOK * self.sets.iter().map(Vec::len).sum::<usize>();
            Cover { changes: changes.into_iter().collect(), bound: self.currency.worth(least), work, least }
        })
    }

    /// Whether these changes cost no more than the cover's bound.
    pub fn reach(&self, changes: &BTreeSet<usize>, cover: &Cover) -> bool {
        let cost = changes.iter().map(|&change| self.ticks[change]).sum();
        self.currency.is_exact && self.currency.paid(cost) <= self.currency.paid(cover.least)
    }
}
