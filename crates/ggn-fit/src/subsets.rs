//! The best fit so far for each number of changes.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;
use ggn_core::{
    Clock,
    linalg::{add_scaled, dot, norm},
    problem::Problem,
};
use itertools::Itertools;

use crate::{
    data::{Data, Point, RoundOff},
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
    pub round_off: &'a RoundOff,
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
        let precision = Precision { share: RANKING, floor: self.round_off.at(&start.x) / 4.0 };
        let (point, holds) = minimize(&mut self.data, start, &columns, precision, self.clock);
        let violation = if holds { 0.0 } else { norm(&self.data.violations(&point.values)) };
        let new = Incumbent { changes: self.problem.made(&point.x), point, violation };
        let is_beaten = |old: &Incumbent| match old.violation {
            0.0 => holds && new.point.squares < self.to_beat(&old.point),
            worse => violation < worse * (1.0 - RANKING.sqrt()),
        };
        // Among fits that miss the constraints, a larger one is a step on the way even if it is no nearer.
        let size = new.changes.len();
        if self.best.range(if holds { 0 } else { size }..=size).all(|(_, old)| is_beaten(old)) {
            self.best.insert(size, new);
            self.unexplored.insert(size);
        }
    }

    /// Squares above this are no better than the point's.
    pub fn to_beat(&self, point: &Point) -> f64 {
        point.squares * (1.0 - RANKING) - self.round_off.at(&point.x)
    }

    /// The same for the best fit with at most so many changes.
    pub fn to_beat_within(&self, size: usize) -> f64 {
        self.within(size).map_or(f64::INFINITY, |best| self.to_beat(&best.point))
    }

    /// The best fit that meets the constraints with at most so many changes.
    pub fn within(&self, size: usize) -> Option<&Incumbent> {
        let feasible = self.best.range(..=size).map(|(_, best)| best).filter(|best| best.violation == 0.0);
        feasible.min_by(|a, b| a.point.squares.total_cmp(&b.point.squares))
    }

    /// The linear model at `point`. Each of the constraints that are `held` adds a heavy row.
    pub fn penalized(&mut self, point: &Point, held: impl Fn(f64, (f64, f64)) -> bool) -> Penalized {
        let count = point.x.len();
        let mut jacobians = self.data.jacobians(&point.x, &self.problem.all);
        let mut lengths = vec![0.0; count];
        let sizes = jacobians.equilibrate(&mut lengths);
        let violations = self.data.violations(&point.values);
        let rows = (0..sizes.len()).filter(|&r| held(point.values[r], self.data.ranges[r])).collect_vec();
        let observed = point.residuals.len();
        let mut columns = jacobians.observed;
        columns.resize_with(observed + rows.len(), count, |i, j| {
            FIRMNESS * jacobians.exact[(rows[i - observed], j)]
        });
        let of_rows = rows.iter().map(|&r| FIRMNESS * violations[r] / sizes[r]);
        let mut target =
            point.residuals.iter().copied().chain(of_rows).map(|residual| -residual).collect_vec();
        for (j, start) in
            self.problem.start().into_iter().enumerate().filter(|&(j, start)| point.x[j] != start)
        {
            add_scaled(&mut target, (point.x[j] - start) * lengths[j], columns.col_as_slice(j));
        }
        let squares = (0..count).map(|j| dot(columns.col_as_slice(j), columns.col_as_slice(j))).collect();
        Penalized { columns, squares, target }
    }
}

/// ‖Ad − b‖² is what a linear model makes of the squares after scaled moves d from the start.
pub(crate) struct Penalized {
    /// A, and the square of each of its columns.
    pub columns: Mat<f64>,
    pub squares: Vec<f64>,
    /// b.
    pub target: Vec<f64>,
}
