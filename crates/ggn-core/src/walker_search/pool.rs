//! Rounds that start where the tangent planes of many dense roots come closest to meeting.
//!
//! Where the set of roots narrows like a cone, all its tangent planes pass near the tip. In the
//! quadratic family the sparse roots lie there. Elsewhere the vote is just another start.

use faer::Mat;
use rand::{RngExt, seq::index};

use super::{Progress, Searcher, walker::Walker};
use crate::linalg::{Cholesky, add_scaled, dot, multiply};

/// The normal equations have N² entries.
pub(super) const MOST_UNKNOWNS: usize = 1000;
/// Pulls the vote towards the reference, in the directions that few planes have a say in.
const RIDGE: f64 = 3e-3;

/// The normal equations of Σ ‖J(y)(x − y)‖² over roots y, in offsets from the reference.
pub(super) struct Pool {
    gram: Mat<f64>,
    right_side: Vec<f64>,
}

impl Pool {
    /// Adds the plane at the walker's root. Each plane has the same weight.
    fn add(&mut self, walker: &mut Walker<'_, '_>) {
        let n = walker.x.len();
        walker.fetch_all();
        let mut plane = Mat::zeros(n, n);
        multiply(plane.as_mut(), walker.jacobian.transpose(), walker.jacobian.as_ref());
        let weight = plane.diagonal().column_vector().sum().recip();
        let offsets: Vec<f64> = (0..n).map(|j| walker.offset(j)).collect();
        for j in (0..n).filter(|_| weight.is_normal()) {
            add_scaled(self.gram.col_as_slice_mut(j), weight, plane.col_as_slice(j));
            self.right_side[j] += weight * dot(plane.col_as_slice(j), &offsets);
        }
    }

    /// The point nearest to all planes, with its `count` weightiest optional variables.
    fn meeting_point(&self, walker: &Walker<'_, '_>, count: usize) -> Option<Vec<f64>> {
        let mut offsets = self.right_side.clone();
        Cholesky::new(self.gram.clone(), RIDGE, &Default::default())?.solve(&mut offsets);
        let weight = |j: usize| offsets[j].abs() * self.gram[(j, j)].sqrt();
        let mut ranked: Vec<usize> = walker.optional().collect();
        ranked.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        ranked.iter().skip(count).for_each(|&j| offsets[j] = 0.0);
        Some(offsets.iter().enumerate().map(|(j, &offset)| walker.at_offset(j, offset)).collect())
    }
}

impl Searcher<'_, '_> {
    pub(super) fn vote(&mut self) -> Progress {
        let walker = &mut self.walker;
        let (m, n) = (walker.f.len(), walker.x.len());
        // Just enough variables for a root: with more, it takes longer and says no more.
        let count = n.min(m + m / 20 + 1);
        let spread = 2.0 * walker.rng.random_range(-1.0..1.0_f64).exp() / (count as f64).sqrt();
        let mut point = walker.base.clone();
        for j in index::sample(&mut walker.rng, n, count) {
            point[j] = walker.random_value(j, spread);
        }
        walker.jump(&point);
        if !walker.descend_with(usize::MAX, 4, 0.3)? {
            return Ok(());
        }
        walker.budget.charge((n * n * (m + n / 6)) as f64)?;
        let pool = self.pool.get_or_insert_with(|| Pool { gram: Mat::zeros(n, n), right_side: vec![0.0; n] });
        pool.add(walker);
        let kept = (walker.rng.random_range(0.6..0.95) * m as f64) as usize;
        let meeting = pool.meeting_point(walker, kept.min(self.archive.nonzeros() - 1));
        if self.archive.root().is_none() {
            self.record()?;
        }
        if let Some(point) = meeting {
            self.walker.jump(&point);
            if self.walker.descend_with(self.limit(), 2, 0.0)? {
                self.record()?;
            }
        }
        Ok(())
    }
}
