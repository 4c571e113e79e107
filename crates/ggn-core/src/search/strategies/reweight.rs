//! Iteratively reweighted least squares, after Chartrand and Yin. Every variable moves at first. Small moves grow ever
//! dearer, until they fade, and a descent finishes from those that are left.

use itertools::Itertools;
use rand::RngExt;

use crate::search::{
    descent::{Interior, Plan},
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
    starts,
};

/// The first round starts this far from the start, to leave a saddle point or a symmetry.
const NUDGE: f64 = 0.005;
/// Later ones multiply each cost by up to e to this power.
const JITTER: f64 = 1.5;
/// A move of less than so many times the last ε has faded.
const FADED: f64 = 3.0;

#[derive(Clone, Default)]
pub struct Reweight {
    attempts: usize,
    is_opening: bool,
}

impl Reweight {
    /// One round, from the start and with the costs as they are.
    pub fn opening() -> Self {
        Self { attempts: 0, is_opening: true }
    }

    fn start(&self, round: &mut Round<'_, '_, '_>) -> Vec<f64> {
        let all = &round.problem.all;
        match round.pool.incumbent() {
            _ if self.is_opening => {
                all.iter().map(|&j| round.descent.random_value(round.rng, j, NUDGE)).collect()
            }
            Some(best) if round.rng.random() => best.x.clone(),
            _ => starts::spread(round, all, self.attempts),
        }
    }
}

impl Strategy for Reweight {
    fn share(&self, _: &Pool) -> f64 {
        if self.is_opening { f64::from(self.attempts == 0) } else { 2.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        self.attempts += 1;
        let (problem, start) = (round.problem, self.start(round));
        round.descent.place(&start);
        let (jitter, epsilon) = match self.is_opening {
            true => (0.0, 1.0),
            false => (JITTER * round.rng.random::<f64>(), 10.0_f64.powf(round.rng.random_range(-1.0..1.0))),
        };
        let factors =
            start.iter().map(|_| (jitter * round.rng.random_range(-1.0..1.0_f64)).exp()).collect_vec();
        let Some(interior) = Interior::new(round.descent, &factors, epsilon) else { return Ok(()) };
        let (resolution, dense) = (interior.run()?, round.descent.x().to_vec());

        let mut sparse = dense.clone();
        let has_faded = |&j: &usize| (dense[j] - problem.reference[j]).abs() < FADED * resolution[j];
        for change in problem.changes.iter().filter(|change| change.variables.iter().all(has_faded)) {
            change.variables.iter().for_each(|&j| sparse[j] = problem.reference[j]);
        }
        round.descent.place(&sparse);
        // Pruning often takes a few changes off a root.
        let plan = Plan::growing(round.pool.to_match() + 3.0 * problem.least_cost, 2, 0.0);
        if !round.descend(&plan)? && round.pool.incumbent().is_none() {
            round.descent.place_on(&dense, &problem.all);
            round.descend(&Plan::default())?;
        }
        Ok(())
    }
}
