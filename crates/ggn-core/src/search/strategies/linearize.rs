//! Searches the linearized problem, where free variables make a Jacobian dear.
//!
//! With those eliminated the problem is small, so a whole inner search costs a few outer steps.

use rand::RngExt;

use crate::{
    Group, Options, from_fn,
    linalg::{Cholesky, add_scaled, norm},
    search::{
        descent::Plan,
        meter::{Meter, Progress},
        pool::Pool,
        problem::Problem,
        round::{Round, Strategy},
    },
};

/// The inner search's budget, in outer steps.
const INNER_STEPS: f64 = 5.0;
/// Changes that may join a proposal to mend it.
const EXTRA: usize = 6;
/// The linear model's error is unknown, so its tolerance is drawn between these powers of 10.
const TOLERANCES: std::ops::Range<f64> = -4.0..-1.5;

/// Gives the best point that it finds with a seed and so much work.
pub type InnerSearch = fn(Meter<'_, '_>, &Problem, u64, f64) -> Vec<f64>;

pub struct Linearize {
    pub inner: InnerSearch,
    pub share: f64,
}

impl Strategy for Linearize {
    fn share(&self, _: &Pool) -> f64 {
        self.share
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, descent) = (round.problem, &mut *round.descent);
        descent.meter.restart()?;
        // Any root is in about the same state as the answer, so its Jacobian is nearly the answer's.
        let mut point = round.pool.best().map_or(descent.closest().0, |best| &best.x).to_vec();
        descent.place(&point);
        let mut system = descent.reduced()?;
        let (rows, count) = (system.nrows(), problem.optional.len());
        // Orthonormal rows tell nearly parallel columns apart.
        let factor = Cholesky::of_rows(system.subcols(0, count), 1e-10, descent.meter.clock());
        let Some(factor) = factor.filter(|_| rows > 0 && count > 0) else { return Ok(()) };
        factor.whiten(system.as_mut(), descent.meter.clock());

        let offset = |j: usize, bound: f64| (bound - problem.reference[j]) / descent.units().steps[j];
        let options = Options {
            tolerance: Some(
                norm(system.col_as_slice(count)) * 10.0_f64.powf(round.rng.random_range(TOLERANCES)),
            ),
            bounds: problem
                .optional
                .iter()
                .map(|&j| (offset(j, problem.bounds[j].0), offset(j, problem.bounds[j].1)))
                .collect(),
            groups: problem
                .changes
                .iter()
                .map(|change| {
                    Group::new(
                        change.variables.iter().filter_map(|j| problem.optional.binary_search(j).ok()),
                        change.cost,
                    )
                })
                .collect(),
            ..Options::default()
        };
        let residual = |offsets: &[f64], f: &mut [f64]| {
            f.iter_mut().zip(system.col_as_slice(count)).for_each(|(f, c)| *f = -c);
            (0..count)
                .filter(|&c| offsets[c] != 0.0)
                .for_each(|c| add_scaled(f, offsets[c], system.col_as_slice(c)));
        };
        let mut linear = from_fn(rows, count, residual)
            .with_jacobian(|_, mut jacobian| jacobian.copy_from(system.subcols(0, count)));
        let (inner, seed) = (Problem::new(rows, count, &options), round.rng.random());
        let work = INNER_STEPS * descent.meter.price(problem.pinned.len(), true);
        let offsets = descent
            .meter
            .nested(&mut linear, &options, work, |meter| (self.inner)(meter, &inner, seed, work))?;

        problem.optional.iter().zip(offsets).for_each(|(&j, offset)| point[j] = descent.at_offset(j, offset));
        descent.place(&point);
        let count = descent.changes().len() + EXTRA;
        round
            .descend(&Plan { count, ..Plan::growing(round.pool.to_match() + problem.least_cost, 1, 0.0) })
            .map(drop)
    }
}
