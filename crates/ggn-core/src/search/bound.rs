//! What every solution must pay.
//!
//! An equation that the start violates, and that no pinned variable can mend, needs one of its own changes.
//! So the cheapest set of changes that meets all such demands is a lower bound.

use itertools::Itertools;

use super::{cost::Ticks, problem::Problem};

/// The demands that the exact search may look at, after which a weaker bound has to do.
const WORK: usize = 300_000;
const DEEPEST: usize = 200;

/// For each of some equations, the changes of which a solution must make one.
#[derive(Default)]
pub(super) struct Demands(Vec<Vec<usize>>);

impl Demands {
    /// From the equations that are surely `violated` at the start.
    pub fn new(problem: &Problem, violated: &[usize]) -> Self {
        let can_move = |&&j: &&usize| problem.bounds[j].0 < problem.bounds[j].1;
        let demand = |&i: &usize| -> Option<Vec<usize>> {
            let changes: Option<Vec<usize>> = problem.variables_in.as_ref()?[i]
                .iter()
                .filter(can_move)
                .map(|&j| problem.change_of(j))
                .collect();
            Some(changes?.into_iter().sorted().dedup().collect_vec()).filter(|changes| !changes.is_empty())
        };
        Self(violated.iter().filter_map(demand).sorted_by_key(Vec::len).unique().collect())
    }

    pub fn are_met_by(&self, changes: &[usize]) -> bool {
        self.0.iter().all(|demand| changes.iter().any(|c| demand.binary_search(c).is_ok()))
    }

    /// No set of optional changes that meets them all costs less.
    pub fn least_cost(&self, problem: &Problem) -> Ticks {
        let costs: Vec<Ticks> = problem.changes.iter().map(|change| change.ticks).collect();
        let mut cover = Cover { shares: costs.clone(), costs, work: WORK };
        let bounds = self.components(problem.changes.len()).into_iter().map(|demands| {
            let mut best = Ticks::MAX;
            if cover.branch(&demands, 0, &mut best, 0) { best } else { cover.packing(&demands) }
        });
        bounds.sum()
    }

    /// The sets of demands that share no change with each other, smallest first.
    fn components(&self, changes: usize) -> Vec<Vec<&[usize]>> {
        let mut parents = (0..changes).collect_vec();
        let root = |parents: &mut [usize], mut c: usize| {
            while parents[c] != c {
                parents[c] = parents[parents[c]];
                c = parents[c];
            }
            c
        };
        for (&a, &b) in self.0.iter().flat_map(|demand| demand.iter().tuple_windows()) {
            let (a, b) = (root(&mut parents, a), root(&mut parents, b));
            parents[b] = a;
        }
        let groups =
            self.0.iter().map(|demand| (root(&mut parents, demand[0]), &demand[..])).into_group_map();
        groups
            .into_iter()
            .sorted_by_key(|(root, demands)| (demands.len(), *root))
            .map(|(_, demands)| demands)
            .collect()
    }
}

/// Branch and bound for the cheapest cover. A change that is ruled out costs infinity.
struct Cover {
    costs: Vec<Ticks>,
    shares: Vec<Ticks>,
    work: usize,
}

impl Cover {
    /// Each demand in turn takes what is left of its cheapest change's cost from all of its changes. With
    /// equal costs, this counts demands that share no change.
    fn packing(&mut self, demands: &[&[usize]]) -> Ticks {
        demands.iter().copied().flatten().for_each(|&c| self.shares[c] = self.costs[c]);
        let mut total = 0;
        for demand in demands {
            let share = demand.iter().map(|&c| self.shares[c]).fold(Ticks::MAX, Ticks::min);
            if share == Ticks::MAX {
                return share;
            }
            demand.iter().filter(|&&c| self.costs[c] < Ticks::MAX).for_each(|&c| self.shares[c] -= share);
            total += share;
        }
        total
    }

    /// Lowers `best` to the cheapest cover, given what is `paid` so far. False if the work runs out.
    fn branch(&mut self, demands: &[&[usize]], paid: Ticks, best: &mut Ticks, depth: usize) -> bool {
        let Some(first) = demands.first() else {
            *best = paid.min(*best);
            return true;
        };
        let Some(work) = self
            .work
            .checked_sub(demands.iter().map(|demand| demand.len()).sum())
            .filter(|_| depth < DEEPEST)
        else {
            return false;
        };
        self.work = work;
        if paid.saturating_add(self.packing(demands)) >= *best {
            return true;
        }
        let costs =
            first.iter().map(|&c| (c, self.costs[c])).filter(|&(_, cost)| cost < Ticks::MAX).collect_vec();
        let finished = costs.iter().all(|&(c, cost)| {
            let rest =
                demands.iter().copied().filter(|demand| demand.binary_search(&c).is_err()).collect_vec();
            let finished = self.branch(&rest, paid + cost, best, depth + 1);
            self.costs[c] = Ticks::MAX;
            finished
        });
        costs.into_iter().for_each(|(c, cost)| self.costs[c] = cost);
        finished
    }
}
