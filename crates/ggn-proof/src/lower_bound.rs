//! What every solution must pay. It makes a change of each conflict, so it costs at least as much as their cheapest
//! hitting set.

use std::sync::Arc;

use dashu_int::UBig;
use dashu_ratio::RBig;
use ggn_graph::{Changes, Problem};
use itertools::Itertools;

use crate::{
    arithmetic::rational::shortest_decimal,
    conflict::Conflict,
    effort::{Effort, NARROWING, Work},
    hitting_set::{self, Units},
    solution::Solution,
    verifier::Verifier,
};

/// The most decimal digits of the dearest cost. That leaves room for sums of millions.
const DIGITS: i32 = 31;

/// Costs scaled to integers, so that their sums compare exactly.
///
/// ```
/// let costs = ggn_proof::Costs::new(&[0.1, 0.3, 0.2]);
/// assert!(costs.of(&[0, 2].into()) == costs.of(&[1].into()));
/// ```
#[derive(Clone, Debug)]
pub struct Costs {
    units: Vec<Units>,
    /// What `tokens` units are worth. A change that costs nothing gets one, so that it is not made idly, and all of
    /// those together are worth less than any difference in cost.
    worth: RBig,
    tokens: Units,
    /// If not, each cost is rounded down.
    is_exact: bool,
}

/// Changes that include one of each of some sets.
#[derive(Clone, Debug, Default)]
pub struct HittingSet {
    /// The cheapest that were found.
    pub changes: Changes,
    /// What any such changes cost at least, in the units of [`Costs::of`].
    pub bound: u128,
    /// What it took to find.
    pub work: Work,
}

impl Costs {
    /// Each stands for the shortest decimal that reads as it. They must be finite, and at least 0.
    pub fn new(costs: &[f64]) -> Self {
        let tokens = 1 + costs.iter().filter(|&&cost| cost == 0.0).count() as Units;
        let distinct = costs.iter().copied().sorted_by(f64::total_cmp).dedup().collect_vec();
        let decimals = distinct.iter().map(|&cost| shortest_decimal(cost).unwrap_or_default()).collect_vec();
        let dearest = distinct.last().map_or(1.0, |cost| cost.max(f64::MIN_POSITIVE));
        let exponent = (dearest.log10() + (tokens as f64).log10()).ceil() as i32 - DIGITS;
        let power = RBig::from(UBig::from(10_u8).pow(exponent.unsigned_abs() as usize));
        let worth = if exponent < 0 { RBig::ONE / power } else { power };
        let scaled = decimals.iter().map(|cost| cost / &worth).collect_vec();
        let units = scaled.iter().map(|cost| (tokens * Units::try_from(cost.floor()).unwrap_or(0)).max(1));
        let units = units.collect_vec();
        Self {
            units: costs.iter().map(|cost| units[distinct.partition_point(|other| other < cost)]).collect(),
            is_exact: scaled.iter().all(RBig::is_int),
            worth,
            tokens,
        }
    }

    /// What these changes cost, in some unit.
    pub fn of(&self, changes: &Changes) -> u128 {
        changes.iter().map(|&k| self.units[k]).sum()
    }

    /// Likewise for one.
    pub fn of_one(&self, change: usize) -> u128 {
        self.units[change]
    }

    /// Whether these changes cost no more than a `bound` in that unit.
    pub fn are_within(&self, changes: &Changes, bound: u128) -> bool {
        self.is_exact && self.of(changes) / self.tokens <= bound / self.tokens
    }

    /// The cheapest hitting set, or a good one and a weaker bound if the `effort` runs out. The `sets` must ascend,
    /// and none may be empty.
    pub fn hitting_set(&self, sets: Vec<Vec<usize>>, effort: &mut Effort<'_>) -> HittingSet {
        let before = effort.work;
        let entries = sets.iter().map(Vec::len).sum::<usize>();
        let (changes, bound) = hitting_set::cheapest(sets, &self.units, effort);
        let work = before - effort.work + 2.0 * NARROWING * entries as f64;
        HittingSet { changes: changes.into_iter().collect(), bound, work }
    }
}

/// The conflicts of one problem so far, and the lower bound that they give.
#[derive(Clone, Debug)]
pub struct Conflicts {
    problem: Arc<Problem>,
    costs: Costs,
    all: Vec<Conflict>,
    /// The changes of each.
    sets: Vec<Vec<usize>>,
    /// The smallest that has none.
    refutation: Option<usize>,
    bound: Units,
}

impl Conflicts {
    /// None so far.
    pub fn new(verifier: &Verifier) -> Self {
        let problem = verifier.shared_problem().clone();
        let costs = Costs::new(&problem.changes.iter().map(|change| change.cost).collect_vec());
        Self { problem, costs, all: Vec::new(), sets: Vec::new(), refutation: None, bound: 0 }
    }

    /// One of another problem is ignored.
    pub fn add(&mut self, conflict: Conflict) {
        if !Arc::ptr_eq(&conflict.problem, &self.problem) {
            return;
        }
        let changes = conflict.changes();
        if changes.is_empty()
            && self.refutation().is_none_or(|old| conflict.members.len() <= old.members.len())
        {
            self.refutation = Some(self.all.len());
        }
        self.sets.push(changes.into_iter().collect());
        self.all.push(conflict);
    }

    /// In the order in which they were added.
    pub fn all(&self) -> &[Conflict] {
        &self.all
    }

    /// The changes of each, in ascending order.
    pub fn sets(&self) -> &[Vec<usize>] {
        &self.sets
    }

    /// Those of the problem's changes.
    pub fn costs(&self) -> &Costs {
        &self.costs
    }

    /// The smallest that no change relaxes. With one, there is no solution.
    pub fn refutation(&self) -> Option<&Conflict> {
        self.refutation.map(|place| &self.all[place])
    }

    /// Finds their cheapest hitting set anew, and raises the lower bound by it.
    pub fn raise_bound(&mut self, effort: &mut Effort<'_>) -> HittingSet {
        let sets = self.sets.iter().filter(|set| !set.is_empty()).cloned().collect();
        let mut found = self.costs.hitting_set(sets, effort);
        self.bound = self.bound.max(found.bound);
        found.bound = self.bound;
        found
    }

    /// What every solution costs at least, as the nearest float.
    pub fn lower_bound(&self) -> f64 {
        (RBig::from(self.bound / self.costs.tokens) * &self.costs.worth).to_f64().value()
    }

    /// Whether no solution costs less than this one.
    pub fn prove_least(&self, solution: &Solution) -> bool {
        let is_least = solution.cost() == 0.0 || self.costs.are_within(&solution.changes(), self.bound);
        is_least && Arc::ptr_eq(&solution.problem, &self.problem)
    }
}
