//! The best fit near a point, with only some variables moving.
//!
//! It is the method of Levenberg and Marquardt, with the constraints linearized in each step. A step must lower the
//! exact penalty ‖r‖ + μ‖v‖, where r are the residuals and v the violations.

use faer::Mat;
use ggn_core::{
    Clock,
    linalg::{add_scaled, norm},
};
use itertools::Itertools;

use crate::{
    data::{Data, Jacobians, Point},
    quadratic::{self, HalfSpace, reduced},
};

const MOST_STEPS: usize = 200;
const MOST_TRIALS: usize = 25;
const FIRST_DAMPING: f64 = 1e-4;
/// A constraint holds to this share of its terms.
const HOLDS: f64 = 1e-11;
/// Steps towards the constraints end when they leave more than this share of the violation.
const STALLED: f64 = 0.999;
/// A variable within this share of its step from a bound has met it.
const MET: f64 = 1e-9;

/// When a fit is good enough: a step promises less than this share of the squares, or less than this amount.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    pub share: f64,
    pub floor: f64,
}

/// The linear model at a point, in equilibrated columns and rows.
struct Model<'p> {
    point: &'p Point,
    columns: &'p [usize],
    lengths: &'p [f64],
    /// [A r].
    system: Mat<f64>,
    exact: Mat<f64>,
    sizes: Vec<f64>,
}

/// The point, and whether the constraints hold there.
pub(crate) fn minimize(
    data: &mut Data<'_>,
    mut point: Point,
    columns: &[usize],
    precision: Precision,
    clock: &Clock,
) -> (Point, bool) {
    let mut lengths = vec![0.0; columns.len()];
    let mut damping = 0.0;
    let mut penalty = 1.0_f64;
    for steps in 0.. {
        let model = Model::at(data, &point, columns, &mut lengths);
        let holds = model.holds(data);
        let violation = model.violation(data, &point);
        if steps == MOST_STEPS || clock.check().is_err() {
            return (point, holds);
        }
        let mut next = None;
        let mut share = 1.0;
        for _ in 0..MOST_TRIALS {
            if let Some(step) = model.step(data, damping, if holds { 0.0 } else { share }) {
                let expected = model.expected(&step);
                if holds
                    && point.squares - expected.powi(2) <= precision.share * point.squares + precision.floor
                {
                    break;
                }
                if !holds {
                    penalty = penalty.max(2.0 * (expected - point.squares.sqrt()) / (share * violation));
                }
                let merit =
                    |data: &Data<'_>, at: &Point| at.squares.sqrt() + penalty * model.violation(data, at);
                next = model.after(data, &step).filter(|next| merit(data, next) < merit(data, &point));
            } else if let Some(step) = model.restoring_step(data, damping, STALLED * violation) {
                next =
                    model.after(data, &step).filter(|next| model.violation(data, next) < STALLED * violation);
            } else {
                break;
            }
            if next.is_some() {
                break;
            }
            damping = (5.0 * damping).max(FIRST_DAMPING);
            share /= 2.0;
        }
        let Some(next) = next else { return (point, holds) };
        point = next;
        damping /= 10.0;
    }
    unreachable!("the steps are counted")
}

impl<'p> Model<'p> {
    fn at(data: &mut Data<'_>, point: &'p Point, columns: &'p [usize], lengths: &'p mut [f64]) -> Self {
        let mut jacobians = data.jacobians(&point.x, columns);
        let sizes = jacobians.equilibrate(lengths);
        let Jacobians { observed, exact } = jacobians;
        data.work += ((observed.nrows() + 4 * exact.nrows()) * (columns.len() + 1).pow(2)) as f64;
        Self { system: reduced(observed.as_ref(), &point.residuals), point, columns, lengths, exact, sizes }
    }

    fn holds(&self, data: &mut Data<'_>) -> bool {
        let Point { x, values, .. } = self.point;
        let mut terms = vec![0.0; data.system.equations()];
        let violations = data.violations(values);
        if violations.iter().all(|&violation| violation == 0.0) {
            return true;
        }
        data.system.term_sizes(x, &mut terms);
        let size = |(&j, length): (&usize, &f64)| length * (x[j].abs() + data.options.reference_of(j).abs());
        let reach = norm(&self.columns.iter().zip(self.lengths).map(size).collect_vec());
        let is_near = |(r, violation): (usize, &f64)| {
            let own = self.sizes[r] * self.exact.row(r).norm_l2() * reach;
            violation.abs() <= HOLDS * (own + values[r].abs() + terms[data.constraints[r]])
        };
        data.options.tolerance.is_some_and(|most| norm(&violations) <= most)
            || violations.iter().enumerate().all(is_near)
    }

    fn violation(&self, data: &Data<'_>, at: &Point) -> f64 {
        norm(&data.violations(&at.values).iter().zip(&self.sizes).map(|(v, size)| v / size).collect_vec())
    }

    fn bounds(&self, data: &Data<'_>) -> Vec<HalfSpace> {
        let bounds = self.columns.iter().enumerate().flat_map(|(c, &j)| {
            let room = <[f64; 2]>::from(data.options.bounds_of(j))
                .map(|end| (end - self.point.x[j]) * self.lengths[c]);
            HalfSpace::around((0..self.columns.len()).map(|k| f64::from(k == c)).collect(), room.into())
        });
        bounds.collect()
    }

    /// The best step that takes this `share` off each violation.
    fn step(&self, data: &Data<'_>, damping: f64, share: f64) -> Option<Vec<f64>> {
        let mut limits = self.bounds(data);
        for (r, violation) in data.violations(&self.point.values).into_iter().enumerate() {
            let ends = <[f64; 2]>::from(data.ranges[r]);
            let met = self.point.values[r].clamp(ends[0], ends[1]);
            let room = ends.map(|end| (end - met - share * violation) / self.sizes[r]);
            limits.extend(HalfSpace::around(self.exact.row(r).iter().copied().collect(), room.into()));
        }
        quadratic::solve(&self.system, damping, &limits)
    }

    /// Where the linearized constraints contradict each other, the step that comes nearest to the violated ones, if it
    /// promises to leave less than `most`.
    fn restoring_step(&self, data: &Data<'_>, damping: f64, most: f64) -> Option<Vec<f64>> {
        let violations = data.violations(&self.point.values);
        let count = self.columns.len();
        let rows = (0..violations.len())
            .filter(|&r| violations[r] != 0.0 || data.ranges[r].0 == data.ranges[r].1)
            .collect_vec();
        let entry =
            |r: usize, c: usize| if c < count { self.exact[(r, c)] } else { violations[r] / self.sizes[r] };
        let system = Mat::from_fn(rows.len(), count + 1, |i, c| entry(rows[i], c));
        quadratic::solve(&system, damping, &self.bounds(data)).filter(|step| left_by(&system, step) < most)
    }

    fn expected(&self, step: &[f64]) -> f64 {
        left_by(&self.system, step)
    }

    fn after(&self, data: &mut Data<'_>, step: &[f64]) -> Option<Point> {
        let mut x = self.point.x.clone();
        let near = MET * norm(step);
        for ((&j, p), &length) in
            self.columns.iter().zip(step).zip(self.lengths).filter(|(_, length)| **length > 0.0)
        {
            let (low, high) = data.options.bounds_of(j);
            let moved = x[j] + p / length;
            let met = [low, high].into_iter().find(|end| (end - moved).abs() * length <= near);
            x[j] = met.unwrap_or(moved.clamp(low, high));
        }
        data.at(x).ok()
    }
}

/// ‖Ap + r‖, where the `system` is [A r].
fn left_by(system: &Mat<f64>, step: &[f64]) -> f64 {
    let mut left = system.col_as_slice(step.len()).to_vec();
    step.iter().enumerate().for_each(|(c, &p)| add_scaled(&mut left, p, system.col_as_slice(c)));
    norm(&left)
}
