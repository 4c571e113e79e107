//! Goes through every support that is cheaper than the best root, where there are few enough.

use itertools::Itertools;

use crate::{
    SearchEnd,
    problem::Problem,
    search::{
        meter::Progress,
        pool::Pool,
        round::{Round, Strategy},
        starts::{self, Supports},
    },
};

/// The search ends when every cheaper support has had this many starts,
const STARTS: usize = 150;
/// and if the budget ends it first, this many still count as evidence.
const FEWEST_STARTS: usize = 10;

/// The progress through the supports with one number of changes.
#[derive(Clone)]
struct Tour {
    remaining: Supports,
    /// How often it has been through them all.
    laps: usize,
    spent: f64,
}

#[derive(Clone)]
pub struct Enumerate {
    share: f64,
    /// One for each size from 0 up, as far as is affordable.
    tours: Vec<Tour>,
    /// The least that a support of each size costs.
    least_costs: Vec<f64>,
}

impl Enumerate {
    pub fn new(share: f64, problem: &Problem) -> Self {
        let supports = (0..=problem.changes.len()).map_while(|size| starts::supports(problem, size));
        let mut least_costs = vec![problem.forced_cost];
        for cost in problem.changes.iter().map(|change| change.cost).sorted_by(f64::total_cmp) {
            least_costs.push(least_costs[least_costs.len() - 1] + cost);
        }
        Self {
            share,
            tours: supports.map(|remaining| Tour { remaining, laps: 0, spent: 0.0 }).collect(),
            least_costs,
        }
    }

    /// How many sizes have a support that is cheaper than the best root.
    fn open_sizes(&self, pool: &Pool) -> usize {
        self.least_costs.partition_point(|&cost| cost <= pool.to_beat())
    }
}

impl Strategy for Enumerate {
    /// In a larger system, a root far smaller than the best would have been found by any greedy pass.
    fn share(&self, pool: &Pool) -> f64 {
        if self.open_sizes(pool) <= self.tours.len() + 1 || pool.incumbent().is_none() {
            self.share
        } else {
            0.0
        }
    }

    /// Tries one support, of the size that has had the least work.
    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, pool, before) = (round.problem, round.pool, round.descent.meter.spent());
        round.descent.restart()?;
        let covering = round.covering;
        let sizes = self.open_sizes(pool);
        let open = self
            .tours
            .iter_mut()
            .enumerate()
            .take(sizes)
            .filter(|(_, tour)| tour.laps < STARTS || pool.incumbent().is_none());
        let Some((size, tour)) = open.min_by(|a, b| a.1.spent.total_cmp(&b.1.spent)) else { return Ok(()) };
        let outcome = match tour
            .remaining
            .find(|changes| problem.cost(changes) <= pool.to_beat() && covering.is_met_by(changes))
        {
            Some(changes) => starts::try_support(round, &changes, tour.laps % STARTS),
            None => {
                (tour.remaining, tour.laps) = ((0..problem.changes.len()).combinations(size), tour.laps + 1);
                Ok(())
            }
        };
        tour.spent += round.descent.meter.spent() - before;
        outcome
    }

    fn evidence(&self, pool: &Pool, settled: bool) -> Option<SearchEnd> {
        let laps = if settled { STARTS } else { FEWEST_STARTS };
        let toured = self.tours.get(..self.open_sizes(pool))?.iter().all(|tour| tour.laps >= laps);
        (toured && pool.incumbent().is_some()).then_some(SearchEnd::SmallerSupportsTried)
    }
}
