//! Rounds that search the linearized problem, where free variables make a Jacobian dear.
//!
//! With those eliminated the problem is small, so a whole inner search costs a few outer steps.

use faer::Mat;
use rand::RngExt;

use super::{Progress, Search, Searcher, walker::Walker};
use crate::{
    Options, Solver, from_fn,
    linalg::{Cholesky, add_scaled, multiply, norm, padded},
};

/// The inner search's budget, in outer steps.
const INNER_STEPS: f64 = 5.0;
/// Columns that may join a proposal to mend it.
const EXTRA: usize = 4;
/// The linear model's error is unknown, so its tolerance is drawn between these powers of 10.
const TOLERANCES: std::ops::Range<f64> = -4.0..-1.5;

impl Searcher<'_, '_> {
    pub(super) fn linearize(&mut self) -> Progress {
        let limit = self.limit();
        let walker = &mut self.walker;
        // Any root is in about the same state as the answer, so its Jacobian is nearly the answer's.
        let point = self.archive.root().unwrap_or(&walker.closest).to_vec();
        walker.jump(&point);
        let (pinned, optional) = walker.partition();
        let mut system = walker.reduced_system(&pinned, &optional)?;
        let (rows, count) = (system.nrows(), optional.len());
        // Orthonormal rows tell nearly parallel columns apart.
        let Some(factor) = Cholesky::of_rows(system.subcols(0, count), 1e-10, &Default::default()) else {
            return Ok(());
        };
        factor.whiten(system.as_mut(), &Default::default());

        let mut options = Options::seeded(walker.rng.random());
        options.tolerance =
            Some(norm(system.col_as_slice(count)) * 10.0_f64.powf(walker.rng.random_range(TOLERANCES)));
        if !walker.run.options.bounds.is_empty() {
            let offset = |j: usize, bound: f64| (bound - walker.run.reference(j)) / walker.units.steps[j];
            options.bounds = optional
                .iter()
                .map(|&j| (offset(j, walker.run.bounds(j).0), offset(j, walker.run.bounds(j).1)))
                .collect();
        }
        let residual = |offsets: &[f64], f: &mut [f64]| {
            f.iter_mut().zip(system.col_as_slice(count)).for_each(|(f, c)| *f = -c);
            (0..count)
                .filter(|&c| offsets[c] != 0.0)
                .for_each(|c| add_scaled(f, offsets[c], system.col_as_slice(c)));
        };
        let mut linear = from_fn(rows, count, residual)
            .with_jacobian(|_, mut jacobian| jacobian.copy_from(system.subcols(0, count)));
        let work = INNER_STEPS * walker.budget.cost(pinned.len(), true);
        let inner = Search {
            allowance: Some(work),
            enumerate: false,
            pool: false,
            repair: false,
            narrow: false,
            ..Search::default()
        };
        let found = inner.solve_with(&mut linear, &options);
        walker.budget.charge(work)?;
        let Ok(report) = found else { return Ok(()) };

        let mut proposal = point;
        optional.iter().zip(report.x).for_each(|(&j, offset)| proposal[j] = walker.at_offset(j, offset));
        walker.jump(&proposal);
        let limit = limit.min(walker.counted() + EXTRA);
        if walker.descend_with(limit + 2, 1, 0.0)? { self.record() } else { Ok(()) }
    }
}

impl Walker<'_, '_> {
    /// [J, Jd − f] on the optional columns, without the directions that the pinned ones span.
    pub fn reduced_system(&mut self, pinned: &[usize], optional: &[usize]) -> Progress<Mat<f64>> {
        let (m, count) = (self.f.len(), optional.len());
        self.budget.charge_step(pinned.len(), true)?;
        self.fetch_all();
        self.qr.factor_columns(&self.jacobian, pinned);
        let mut system = Mat::zeros(m, count + 1);
        for (c, &j) in optional.iter().enumerate() {
            system.col_as_slice_mut(c).copy_from_slice(self.jacobian.col_as_slice(j));
            add_scaled(system.col_as_slice_mut(count), self.offset(j), self.jacobian.col_as_slice(j));
        }
        add_scaled(system.col_as_slice_mut(count), -1.0, &self.f);
        let rank = self.qr.rank();
        if rank == 0 {
            return Ok(system);
        }
        let (mut complement, mut reduced) =
            (Mat::zeros(padded(m), m - rank), Mat::zeros(m - rank, count + 1));
        self.qr.columns_of_q(rank, complement.as_mut());
        multiply(reduced.as_mut(), complement.subrows(0, m).transpose(), system.as_ref());
        Ok(reduced)
    }
}
