//! Starts where the tangent planes of many dense roots come closest to meeting. Its setting is `pool`.
//!
//! Where the set of roots narrows like a cone, all its tangent planes pass near the tip. In the
//! quadratic family the sparse roots lie there. Elsewhere the meeting point is just another start.

use faer::Mat;
use rand::{RngExt, seq::index};

use crate::{
    linalg::{Cholesky, add_scaled, multiply_within},
    search::{
        descent::{Plan, shrink},
        meter::Progress,
        pool::Pool,
        round::{Round, Strategy},
    },
};

/// The normal equations have N² entries.
pub const MOST_UNKNOWNS: usize = 1000;
/// Pulls the meeting point towards the reference, in the directions that few planes have a say in.
const RIDGE: f64 = 3e-3;

#[derive(Clone)]
pub struct Tangents {
    share: f64,
    /// Σ [B c]ᵀ[B c] over the planes Bd = c, in the offsets d of the optional variables.
    normal_equations: Mat<f64>,
}

impl Tangents {
    pub fn new(share: f64) -> Self {
        Self { share, normal_equations: Mat::new() }
    }

    /// Adds the plane at the descent's root. Each plane has the same weight.
    fn add_plane(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let system = shrink::reduced(round.descent)?;
        let n = system.ncols() - 1;
        round.descent.meter.charge((n * n * (system.nrows() + n / 6)) as f64)?;
        let mut plane = Mat::zeros(n, n + 1);
        multiply_within(
            round.descent.meter.clock(),
            plane.as_mut(),
            system.subcols(0, n).transpose(),
            system.as_ref(),
        );
        self.normal_equations.resize_with(n, n + 1, |_, _| 0.0);
        let weight = (0..n).map(|c| plane[(c, c)]).sum::<f64>().recip();
        for c in (0..=n).filter(|_| weight.is_normal()) {
            add_scaled(self.normal_equations.col_as_slice_mut(c), weight, plane.col_as_slice(c));
        }
        Ok(())
    }

    /// The point nearest to all planes, with its `count` weightiest optional variables.
    fn meeting_point(&self, round: &Round<'_, '_, '_>, count: usize) -> Option<Vec<f64>> {
        let (sums, n) = (&self.normal_equations, self.normal_equations.nrows());
        let mut offsets = sums.col_as_slice(n).to_vec();
        Cholesky::new(sums.subcols(0, n).to_owned(), RIDGE, round.descent.meter.clock())?.solve(&mut offsets);
        let weight = |c: usize| offsets[c].abs() * sums[(c, c)].sqrt();
        let mut ranked: Vec<usize> = (0..n).collect();
        ranked.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        ranked.iter().skip(count).for_each(|&c| offsets[c] = 0.0);
        let mut point = round.descent.x().to_vec();
        round
            .problem
            .optional
            .iter()
            .zip(offsets)
            .for_each(|(&j, offset)| point[j] = round.descent.at_offset(j, offset));
        Some(point)
    }
}

impl Strategy for Tangents {
    fn share(&self, _: &Pool) -> f64 {
        self.share
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        let (m, n) = (round.problem.equations, round.problem.unknowns());
        // Just enough variables for a root: with more, it takes longer and says no more.
        let count = n.min(m + m / 20 + 1);
        let spread = 2.0 * round.rng.random_range(-1.0..1.0_f64).exp() / (count as f64).sqrt();
        let mut point = round.base.to_vec();
        for j in index::sample(round.rng, n, count) {
            point[j] = round.descent.random_value(round.rng, j, spread);
        }
        round.descent.place(&point);
        let plan = Plan::growing(f64::INFINITY, 4, 0.3);
        if !round.descent.descend(&plan)? {
            return Ok(());
        }
        self.add_plane(round)?;
        let Some(best) = round.pool.incumbent() else { return round.submit(&plan).map(drop) };
        let kept = (round.rng.random_range(0.6..0.95) * m as f64) as usize;
        if let Some(point) = self.meeting_point(round, kept.min(best.changes.len().saturating_sub(1))) {
            round.descent.place(&point);
            round.descend(&Plan::growing(round.pool.to_beat(), 2, 0.0))?;
        }
        Ok(())
    }
}
