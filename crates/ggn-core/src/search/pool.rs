//! The best distinct roots so far.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Verdict, cost::ScaledCost};

/// Enough to show that an answer is far from unique.
const MOST_ALTERNATIVES: usize = 100;
const MOST_FAILED: usize = 200;
/// For heuristics, costs that differ by less than this share are equal.
const TIE: f64 = 1e-13;
/// Distances that differ by less than this share are.
const SAME_DISTANCE: f64 = 2e-13;
/// A χ² must be lower by this to count.
const BETTER_FIT: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Root {
    pub x: Vec<f64>,
    /// The optional changes that it makes, in ascending order.
    pub changes: Vec<usize>,
    /// What it costs in all, and exactly what those changes do.
    pub cost: f64,
    pub scaled_cost: ScaledCost,
    /// From the reference: in the counted variables, and in the free ones.
    pub distance: [f64; 2],
    /// Of the measurements, if there are any.
    pub chi_square: Option<f64>,
    /// Whether its support spans less than the Jacobian does.
    pub below_rank: bool,
    /// Whether an equation that it breaks is undefined, so that no amount can be given.
    pub breaks_undefined: bool,
    pub verdict: Verdict,
}

/// What a root adds to the pool.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Merit {
    Cheaper,
    /// It makes the best root's changes, by a smaller move; or it costs as much, and fits the measurements better
    /// or is defined where that is not.
    Nearer,
    /// It makes other changes at the same cost.
    Alternative,
    /// It is the cheapest last resort, while there is nothing better.
    LastResort,
}

#[derive(Clone, Default)]
pub(super) struct Pool {
    best: Option<Root>,
    last_resort: Option<Root>,
    /// Their changes, and their points.
    alternatives: BTreeMap<Vec<usize>, Vec<f64>>,
    /// Supports on which a descent from a good start has failed. Strategies may spare themselves these.
    pub failed: BTreeSet<Vec<usize>>,
}

impl Pool {
    pub fn incumbent(&self) -> Option<&Root> {
        self.best.as_ref()
    }

    /// The best root, or else the last resort.
    pub fn answer(&self) -> Option<&Root> {
        self.incumbent().or(self.last_resort.as_ref())
    }

    /// The best root's scaled cost, or infinity.
    pub fn scaled_cost(&self) -> ScaledCost {
        self.incumbent().map_or(ScaledCost::MAX, |best| best.scaled_cost)
    }

    /// The best root's cost, with room for rounding, or infinity.
    pub fn to_match(&self) -> f64 {
        self.incumbent().map_or(f64::INFINITY, |best| best.cost * (1.0 + TIE))
    }

    /// The most that a cheaper root can cost.
    pub fn to_beat(&self) -> f64 {
        self.incumbent().map_or(f64::INFINITY, |best| best.cost * (1.0 - TIE) - f64::MIN_POSITIVE)
    }

    pub fn alternatives(&self) -> &BTreeMap<Vec<usize>, Vec<f64>> {
        &self.alternatives
    }

    pub fn merit(&self, root: &Root) -> Option<Merit> {
        if root.verdict.is_last_resort {
            let is_cheaper =
                self.last_resort.as_ref().is_none_or(|known| root.scaled_cost < known.scaled_cost);
            return (self.best.is_none() && is_cheaper).then_some(Merit::LastResort);
        }
        let Some(best) = self.incumbent().filter(|best| root.scaled_cost >= best.scaled_cost) else {
            return Some(Merit::Cheaper);
        };
        if root.scaled_cost == best.scaled_cost && best.breaks_undefined && !root.breaks_undefined {
            return Some(Merit::Nearer);
        }
        if root.scaled_cost == best.scaled_cost
            && root.chi_square.zip(best.chi_square).is_some_and(|(new, old)| new < old - BETTER_FIT)
        {
            return Some(Merit::Nearer);
        }
        if root.changes == best.changes && (root.chi_square.is_some() || root.breaks_undefined) {
            return None;
        }
        if root.changes == best.changes {
            let differs =
                |&k: &usize| (root.distance[k] - best.distance[k]).abs() > SAME_DISTANCE * best.distance[k];
            return (0..2)
                .find(differs)
                .filter(|&k| root.distance[k] < best.distance[k])
                .map(|_| Merit::Nearer);
        }
        let is_new =
            self.alternatives.len() < MOST_ALTERNATIVES && !self.alternatives.contains_key(&root.changes);
        (is_new && root.scaled_cost == best.scaled_cost).then_some(Merit::Alternative)
    }

    /// Now and then it forgets them all, since a descent can fail where there is a root.
    pub fn note_failure(&mut self, changes: Vec<usize>) {
        if self.failed.len() >= MOST_FAILED {
            self.failed.clear();
        }
        self.failed.insert(changes);
    }

    /// Puts a more exact form of the best root in its place.
    pub fn amend(&mut self, x: &[f64], verdict: Verdict) {
        if let Some(best) = &mut self.best {
            (best.x, best.verdict) = (x.into(), verdict);
        }
    }

    pub fn offer(&mut self, root: Root) -> Option<Merit> {
        let merit = self.merit(&root)?;
        match merit {
            Merit::Cheaper => (self.best, self.alternatives) = (Some(root), BTreeMap::new()),
            Merit::Nearer => {
                self.alternatives.extend(self.best.take().map(|best| (best.changes, best.x)));
                self.alternatives.remove(&root.changes);
                self.best = Some(root);
            }
            Merit::LastResort => self.last_resort = Some(root),
            Merit::Alternative => drop(self.alternatives.insert(root.changes, root.x)),
        }
        Some(merit)
    }
}

#[cfg(test)]
mod tests {
    use super::{Merit, Pool, Root};
    use crate::Verdict;

    fn root(changes: &[usize], distance: f64) -> Root {
        Root {
            x: Vec::new(),
            changes: changes.into(),
            cost: changes.len() as f64,
            scaled_cost: changes.len() as u128,
            distance: [distance, 0.0],
            chi_square: None,
            below_rank: false,
            breaks_undefined: false,
            verdict: Verdict::new(true),
        }
    }

    #[test]
    fn cost_comes_first_and_then_the_move_on_one_support() {
        let mut pool = Pool::default();
        let offers = [
            (root(&[1, 2], 1.0), Some(Merit::Cheaper)),
            (root(&[1, 3], 0.5), Some(Merit::Alternative)),
            (root(&[4], 9.0), Some(Merit::Cheaper)),
            (root(&[1, 2], 0.1), None),
            (root(&[4], 9.5), None),
            (root(&[4], 3.0), Some(Merit::Nearer)),
        ];
        for (root, merit) in offers {
            assert_eq!(pool.offer(root), merit);
        }
        assert!(pool.alternatives().is_empty() && pool.incumbent().unwrap().distance[0] == 3.0);
    }
}
