//! The best fit so far for each number of changes.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;
use ggn_core::{Clock, linalg::norm, problem::Problem};
use itertools::Itertools;

use crate::{
    data::{Data, Point},
    local::{Precision, minimize},
};

/// Enough to rank subsets.
const RANKING: f64 = 1e-9;
/// In a [penalized](Subsets::penalized) model, a constraint weighs so much more than an observation.
const FIRMNESS: f64 = 1e3;

#[derive(Clone)]
pub(crate) struct Incumbent {
    pub point: Point,
    /// The optional changes that it makes.
    pub changes: Vec<usize>,
    /// The norm of the violations, or 0 if the constraints hold.
    pub violation: f64,
}

pub(crate) struct Subsets<'a> {
    pub data: Data<'a>,
    pub problem: &'a Problem,
    pub clock: &'a Clock,
    /// Squares that differ by less than this differ by rounding.
    pub floor: f64,
    pub best: BTreeMap<usize, Incumbent>,
    /// The sizes whose incumbents' neighbours are still to be tried.
    pub unexplored: BTreeSet<usize>,
}

impl Subsets<'_> {
    /// The variables that move with these changes.
    pub fn columns(&self, changes: &[usize]) -> Vec<usize> {
        [&self.problem.pinned[..], &self.problem.variables_of(changes)].concat()
    }

    /// Fits these changes, from their values in `from`, and keeps the result if it is the best of its size.
    pub fn attempt(&mut self, changes: &[usize], from: &[f64]) {
        let columns = self.columns(changes);
        let mut x = self.problem.start();
        columns.iter().for_each(|&j| x[j] = from[j]);
        let Ok(start) = self.data.at(x) else { return };
        let precision = Precision { share: RANKING, floor: self.floor / 100.0 };
        let (point, holds) = minimize(&mut self.data, start, &columns, precision, self.clock);
        let violation = if holds { 0.0 } else { norm(&self.data.violations(&point.values)) };
        let new = Incumbent { changes: self.problem.made(&point.x), point, violation };
        let is_beaten = |old: &Incumbent| match old.violation {
            0.0 => holds && new.point.squares < self.to_beat(old.point.squares),
            worse => violation < worse * (1.0 - RANKING.sqrt()),
        };
        // Among fits that miss the constraints, a larger one is a step on the way even if it is no nearer.
        let size = new.changes.len();
        if self.best.range(if holds { 0 } else { size }..=size).all(|(_, old)| is_beaten(old)) {
            self.best.insert(size, new);
            self.unexplored.insert(size);
        }
    }

    pub fn to_beat(&self, squares: f64) -> f64 {
        squares * (1.0 - RANKING) - self.floor
    }

    /// The best fit that meets the constraints with at most so many changes.
    pub fn within(&self, size: usize) -> Option<&Incumbent> {
        let feasible = self.best.range(..=size).map(|(_, best)| best).filter(|best| best.violation == 0.0);
        feasible.min_by(|a, b| a.point.squares.total_cmp(&b.point.squares))
    }

    /// [A b], where ‖Ad − b‖² is what the linear model at `point` makes of the squares after scaled moves d from the
    /// start. Each of the constraints that are `held` adds a heavy row.
    pub fn penalized(&mut self, point: &Point, held: impl Fn(f64, (f64, f64)) -> bool) -> Mat<f64> {
        let count = point.x.len();
        let start = self.problem.start();
        let mut jacobians = self.data.jacobians(&point.x, &self.problem.all);
        let mut lengths = vec![0.0; count];
        let sizes = jacobians.equilibrate(&mut lengths);
        let violations = self.data.violations(&point.values);
        let rows = (0..sizes.len()).filter(|&r| held(point.values[r], self.data.ranges[r])).collect_vec();
        let observed = jacobians.observed.nrows();
        let mut system = Mat::from_fn(observed + rows.len(), count + 1, |i, j| {
            match (i.checked_sub(observed), j < count) {
                (None, true) => jacobians.observed[(i, j)],
                (None, false) => -point.residuals[i],
                (Some(k), true) => FIRMNESS * jacobians.exact[(rows[k], j)],
                (Some(k), false) => -FIRMNESS * violations[rows[k]] / sizes[rows[k]],
            }
        });
        for j in (0..count).filter(|&j| point.x[j] != start[j]) {
            let offset = (point.x[j] - start[j]) * lengths[j];
            (0..system.nrows()).for_each(|i| system[(i, count)] += offset * system[(i, j)]);
        }
        system
    }
}
