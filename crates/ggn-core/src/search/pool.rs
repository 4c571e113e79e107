//! Rounds that start where the tangent planes of earlier roots come closest to meeting.

use faer::Mat;
use rand::RngExt;

use super::{Progress, Searcher, p};
use crate::linalg::{Cholesky, add_scaled, dot, multiply};

/// The normal equations have N² entries.
const MOST_UNKNOWNS: usize = 1000;

/// The normal equations of Σ ‖J(y)(x − y)‖² over roots y.
#[derive(Default)]
pub(super) struct Pool {
    normal: Option<(Mat<f64>, Vec<f64>)>,
}

impl Searcher<'_, '_> {
    pub(super) fn pool_fits(&self) -> bool {
        self.walker.x.len() <= MOST_UNKNOWNS
    }

    pub(super) fn vote(&mut self) -> Progress {
        let limit = self.limit();
        let walker = &mut self.walker;
        let n = walker.x.len();
        let m = walker.f.len();
        for _ in 0..p("votes", 2.0) as usize {
            let mut point = walker.base.clone();
            let spread = p("pspread", 0.5) / (m as f64).sqrt();
            for j in 0..n {
                if walker.rng.random_bool((p("pd", 1.3) * m as f64 / n as f64).min(1.0)) {
                    point[j] = walker.random_value(j, spread);
                }
            }
            walker.jump(&point);
            if !walker.descend_with(usize::MAX, 4, 0.3)? {
                continue;
            }
            walker.fetch_all();
            walker.budget.charge_step(m, true)?;
            let (gram, right) = self.pool.normal.get_or_insert_with(|| (Mat::zeros(n, n), vec![0.0; n]));
            let mut plane = Mat::zeros(n, n);
            multiply(plane.as_mut(), walker.jacobian.transpose(), walker.jacobian.as_ref());
            let weight = 1.0 / (0..n).map(|j| plane[(j, j)]).sum::<f64>();
            let offsets: Vec<f64> = (0..n).map(|j| walker.offset(j)).collect();
            for j in 0..n {
                add_scaled(gram.col_as_slice_mut(j), weight, plane.col_as_slice(j));
                right[j] += weight * dot(plane.col_as_slice(j), &offsets);
            }
        }
        let Some((gram, right)) = &self.pool.normal else { return Ok(()) };
        let Some(factor) = Cholesky::new(gram.clone(), p("pridge", 1e-2)) else { return Ok(()) };
        let mut offsets = right.clone();
        factor.solve(&mut offsets);
        let mut ranked: Vec<usize> = walker.optional().collect();
        ranked.sort_by(|&a, &b| {
            (offsets[b].abs() * gram[(b, b)].sqrt()).total_cmp(&(offsets[a].abs() * gram[(a, a)].sqrt()))
        });
        let keep = ((walker.rng.random_range(p("plo", 0.4)..p("phi", 0.9)) * m as f64) as usize).min(limit);
        ranked.iter().skip(keep).for_each(|&j| offsets[j] = 0.0);
        let point: Vec<f64> = (0..n).map(|j| walker.at_offset(j, offsets[j])).collect();
        walker.jump(&point);
        if walker.descend_with(limit, 2, 0.0)? {
            self.record()?;
        }
        Ok(())
    }
}
