//! A linear system with its observations reduced, by one QR factorization, to no more than it has unknowns.

use faer::{Mat, MatMut};
use ggn_core::{
    Access, Clock, Evaluation, Options, System,
    linalg::{add_scaled, norm},
};
use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::{
    data::{Data, Jacobians, Point},
    quadratic::reduced,
};

/// A system looks linear if its Jacobian foresees long moves to this share.
const FORESEEN: f64 = 1e-11;

/// Its rows are the observations, and then the constraints. The last column holds their values at `start`.
pub(crate) struct Linear {
    matrix: Mat<f64>,
    start: Vec<f64>,
}

impl Linear {
    /// The Jacobians at the start, and whether the data are linear or behave so at a few points.
    pub fn probe(data: &mut Data<'_>, start: &Point, rng: &mut ChaCha8Rng) -> (Jacobians, bool) {
        if data.system.takes_differences()
            && let Some(secants) = secants(data, start).filter(|secants| foresees(data, start, secants, rng))
        {
            return (secants, true);
        }
        let jacobians = data.jacobians(&start.x, &(0..start.x.len()).collect_vec());
        let is_linear = data.system.is_linear() || foresees(data, start, &jacobians, rng);
        (jacobians, is_linear)
    }

    /// The system with these Jacobians, and its options. None if the time is up.
    pub fn of(
        data: &Data<'_>,
        start: &Point,
        jacobians: Jacobians,
        clock: &Clock,
    ) -> Option<(Self, Options)> {
        let count = start.x.len();
        let Jacobians { observed, exact } = jacobians;
        let residuals = start.residuals.clone();
        let work = (observed.nrows() * count * count) as f64;
        let upper = clock.race(work, move || reduced(observed.as_ref(), &residuals)).ok()?;
        let rows = upper.nrows();
        let mut matrix = upper;
        matrix.resize_with(rows + exact.nrows(), count + 1, |i, j| {
            if j < count { exact[(i - rows, j)] } else { start.values[i - rows] }
        });

        let mut options = data.options.clone();
        options.ranges = std::iter::repeat_n((0.0, 0.0), rows).chain(data.ranges.iter().copied()).collect();
        options.deviations = (0..matrix.nrows()).map(|i| f64::from(i < rows)).collect();
        Some((Self { matrix, start: start.x.clone() }, options))
    }
}

/// For each variable, a move within its bounds that changes f by about as much as f is, as far as the `jacobians` tell.
fn long_steps(data: &Data<'_>, start: &Point, jacobians: Option<&Jacobians>) -> Vec<f64> {
    let step = |(j, &value): (usize, &f64)| {
        let wanted = jacobians.map(|known| start.squares.sqrt() / norm(known.observed.col_as_slice(j)));
        let wanted = wanted.filter(|step| step.is_normal()).unwrap_or(1.0).max(value.abs());
        let (low, high) = data.options.bounds_of(j);
        if high - value >= value - low { wanted.min(high - value) } else { -wanted.min(value - low) }
    };
    start.x.iter().enumerate().map(step).collect()
}

fn moved(data: &mut Data<'_>, start: &Point, step: impl Fn(usize) -> f64) -> Option<Point> {
    let within = |j: usize, (low, high): (f64, f64)| (start.x[j] + step(j)).clamp(low, high);
    data.at((0..start.x.len()).map(|j| within(j, data.options.bounds_of(j))).collect()).ok()
}

/// Whether f is what the Jacobians say, a random way along long steps and a random way against them.
fn foresees(data: &mut Data<'_>, start: &Point, jacobians: &Jacobians, rng: &mut ChaCha8Rng) -> bool {
    let steps = long_steps(data, start, Some(jacobians));
    [1.0, -1.0].into_iter().all(|side| {
        let moves = steps.iter().map(|step| side * step * rng.random_range(0.3..1.0)).collect_vec();
        let Some(there) = moved(data, start, |j| moves[j]) else { return false };
        let agree = |jacobian: &Mat<f64>, before: &[f64], after: &[f64]| {
            let mut surprise = before.to_vec();
            let mut size = norm(before) + norm(after);
            add_scaled(&mut surprise, -1.0, after);
            for (j, (new, old)) in there.x.iter().zip(&start.x).enumerate() {
                add_scaled(&mut surprise, new - old, jacobian.col_as_slice(j));
                size = size.hypot((new.abs() + old.abs()) * norm(jacobian.col_as_slice(j)));
            }
            norm(&surprise) <= FORESEEN * size
        };
        agree(&jacobians.observed, &start.residuals, &there.residuals)
            && agree(&jacobians.exact, &start.values, &there.values)
    })
}

/// Differences with long steps, which no baseline can drown. The first ones tell how long. None if f bends along those.
fn secants(data: &mut Data<'_>, start: &Point) -> Option<Jacobians> {
    let steps = long_steps(data, start, None);
    let [middle, end] = [0.5, 1.0].map(|share| moved(data, start, |j| share * steps[j]));
    let [first, middle, last] =
        [start, &middle?, &end?].map(|point| [&point.residuals[..], &point.values].concat());
    let bend = (0..first.len()).map(|i| first[i] - 2.0 * middle[i] + last[i]).collect_vec();
    if norm(&bend) > FORESEEN * (norm(&first) + norm(&last)) {
        return None;
    }
    let rough = secants_along(data, start, &steps)?;
    secants_along(data, start, &long_steps(data, start, Some(&rough)))
}

fn secants_along(data: &mut Data<'_>, start: &Point, steps: &[f64]) -> Option<Jacobians> {
    let zeros = |rows: usize| Mat::zeros(rows, steps.len());
    let mut jacobians =
        Jacobians { observed: zeros(start.residuals.len()), exact: zeros(start.values.len()) };
    for (j, &step) in steps.iter().enumerate().filter(|&(_, &step)| step != 0.0) {
        let there = moved(data, start, |k| if k == j { step } else { 0.0 })?;
        let entries =
            jacobians.observed.col_as_slice_mut(j).iter_mut().chain(jacobians.exact.col_as_slice_mut(j));
        let [before, after] = [start, &there].map(|point| point.residuals.iter().chain(&point.values));
        entries
            .zip(before.zip(after))
            .for_each(|(entry, (old, new))| *entry = (new - old) / (there.x[j] - start.x[j]));
    }
    Some(jacobians)
}

impl System for Linear {
    fn equations(&self) -> usize {
        self.matrix.nrows()
    }

    fn unknowns(&self) -> usize {
        self.start.len()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        f.copy_from_slice(self.matrix.col_as_slice(x.len()));
        for j in (0..x.len()).filter(|&j| x[j] != self.start[j]) {
            add_scaled(f, x[j] - self.start[j], self.matrix.col_as_slice(j));
        }
        Ok(())
    }

    fn term_sizes(&mut self, _: &[f64], sizes: &mut [f64]) {
        for (size, row) in sizes.iter_mut().zip(self.matrix.row_iter()) {
            *size = row.iter().zip(self.start.iter().chain(&[1.0])).map(|(a, x)| (a * x).abs()).sum();
        }
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn access(&self) -> Access {
        Access::Columns
    }

    fn jacobian_columns(&mut self, _: &[f64], columns: &[usize], mut out: MatMut<'_, f64>) -> Evaluation {
        columns.iter().enumerate().for_each(|(c, &j)| out.as_mut().col_mut(c).copy_from(self.matrix.col(j)));
        Ok(())
    }
}
