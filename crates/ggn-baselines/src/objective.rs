//! F = ½‖f‖², and the operations on it that the methods share.

use ggn_core::{
    Error, Mat, Run, Status,
    linalg::{add_scaled, dot, norm},
};
use rand::{RngExt, seq::index};
use rand_chacha::ChaCha8Rng;

/// A point with ‖f‖ at most this share of ‖f(0)‖ is a root.
const TOLERANCE: f64 = 1e-13;
/// Gauss-Newton on a fixed support stops when a step gains less than this share of ‖f‖.
const SETTLED: f64 = 1e-3;
/// The default for the most steps of Gauss-Newton on a fixed support.
pub(crate) const INNER_STEPS: usize = 100;

#[derive(Clone)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// The weighted equations, and their norm.
    pub f: Vec<f64>,
    pub norm: f64,
    /// ‖f‖ without the weights.
    residual: f64,
}

impl Point {
    pub fn support(&self) -> Vec<usize> {
        (0..self.x.len()).filter(|&j| self.x[j] != 0.0).collect()
    }
}

/// How a step is shortened until F falls enough.
#[derive(Clone, Copy)]
pub(crate) struct Backtracking {
    pub shrink: f64,
    pub sufficient_decrease: f64,
}

impl Backtracking {
    pub fn validate(self) -> Result<(), Error> {
        Error::require(self.shrink > 0.0 && self.shrink < 1.0, "shrink", "be between 0 and 1")?;
        Error::require(
            (0.0..1.0).contains(&self.sufficient_decrease),
            "sufficient_decrease",
            "be at least 0 and below 1",
        )
    }
}

pub(crate) struct Objective<'a, 'run> {
    pub run: &'a mut Run<'run>,
    pub rng: ChaCha8Rng,
    /// n, or N if that is less.
    pub sparsity: usize,
    /// They multiply the equations, unless there are none.
    pub weights: Vec<f64>,
    /// The best point reported so far, which the method returns.
    best: &'a mut [f64],
    best_norm: f64,
    tolerance: f64,
    /// At the point of the last gradient, until a Newton step overwrites it.
    pub jacobian: Mat<f64>,
}

pub(crate) fn validate(sparsity: usize) -> Result<(), Error> {
    Error::require(sparsity > 0, "sparsity", "be at least 1")
}

pub(crate) fn validate_step(step: f64) -> Result<(), Error> {
    Error::require(step.is_finite() && step > 0.0, "step", "be a positive number")
}

/// The indices of the `count` largest magnitudes, in ascending order.
pub(crate) fn largest(values: &[f64], count: usize) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..values.len()).collect();
    if count < indices.len() {
        indices.select_nth_unstable_by(count, |&a, &b| values[b].abs().total_cmp(&values[a].abs()));
        indices.truncate(count);
        indices.sort_unstable();
    }
    indices
}

impl<'a, 'run> Objective<'a, 'run> {
    /// Also returns the first iterate: the origin, unless it is stationary and no root.
    pub fn start(run: &'a mut Run<'run>, x: &'a mut [f64], sparsity: usize) -> Result<(Self, Point), Status> {
        let (mut objective, mut point) = Self::at_origin(run, x, sparsity)?;
        if !objective.is_root(&point) && objective.gradient(&point)?.iter().all(|&g| g == 0.0) {
            point = objective.random_point();
        }
        Ok((objective, point))
    }

    /// Also returns the origin, which it has reported.
    pub fn at_origin(
        run: &'a mut Run<'run>,
        x: &'a mut [f64],
        sparsity: usize,
    ) -> Result<(Self, Point), Status> {
        let mut f = vec![0.0; run.equations()];
        let norm = run.required_residual(x, &mut f)?;
        let point = Point { x: x.to_vec(), f, norm, residual: norm };
        let mut objective = Self {
            rng: run.rng(),
            sparsity: sparsity.min(x.len()),
            weights: Vec::new(),
            tolerance: run.tolerance(TOLERANCE * norm),
            jacobian: Mat::zeros(run.equations(), x.len()),
            best: x,
            best_norm: norm,
            run,
        };
        objective.report(&point)?;
        Ok((objective, point))
    }

    pub fn at(&mut self, x: Vec<f64>) -> Point {
        let mut f = vec![0.0; self.run.equations()];
        let residual = self.run.residual(&x, &mut f);
        if self.weights.is_empty() || !residual.is_finite() {
            return Point { x, f, norm: residual, residual };
        }
        weigh(&mut f, &self.weights);
        Point { x, norm: norm(&f), f, residual }
    }

    /// The point with these `values` on the `support`.
    pub fn on(&mut self, support: &[usize], values: impl IntoIterator<Item = f64>) -> Point {
        let mut x = vec![0.0; self.best.len()];
        support.iter().zip(values).for_each(|(&j, value)| x[j] = value);
        self.at(x)
    }

    pub fn is_root(&self, point: &Point) -> bool {
        point.residual <= self.tolerance
    }

    /// Counts an iterate with at most n nonzeros. True if it is a root.
    pub fn report(&mut self, point: &Point) -> Result<bool, Status> {
        if point.residual < self.best_norm {
            self.best.copy_from_slice(&point.x);
            self.best_norm = point.residual;
        }
        self.run.observe(&point.x, point.residual, &point.support())?;
        Ok(self.is_root(point))
    }

    pub fn random_point(&mut self) -> Point {
        let mut x = vec![0.0; self.best.len()];
        for j in index::sample(&mut self.rng, x.len(), self.sparsity) {
            x[j] = self.rng.random_range(-1.0..1.0);
        }
        self.at(x)
    }

    /// g = Jᵀf.
    pub fn gradient(&mut self, point: &Point) -> Result<Vec<f64>, Status> {
        self.run.jacobian(&point.x, self.jacobian.as_mut())?;
        let mut f = point.f.clone();
        weigh(&mut f, &self.weights);
        let gradient: Vec<f64> = (0..point.x.len()).map(|j| dot(self.jacobian.col_as_slice(j), &f)).collect();
        if !norm(&gradient).is_finite() {
            return Err(self.run.fail(Status::EvaluationFailed, "the gradient is not finite"));
        }
        Ok(gradient)
    }

    /// Hₙ(x).
    pub fn threshold(&mut self, x: &[f64]) -> Point {
        let mut kept = vec![0.0; x.len()];
        largest(x, self.sparsity).into_iter().for_each(|j| kept[j] = x[j]);
        self.at(kept)
    }

    /// Hₙ(x − αg).
    pub fn project(&mut self, point: &Point, gradient: &[f64], alpha: f64) -> Point {
        self.threshold(&point.x.iter().zip(gradient).map(|(x, g)| x - alpha * g).collect::<Vec<_>>())
    }

    /// The support and the values of Hₙ(x − αg), in the units in which J's columns have length 1. The published step
    /// sizes are meant for those.
    pub fn normalized_step(&self, point: &Point, gradient: &[f64], alpha: f64) -> (Vec<usize>, Vec<f64>) {
        let lengths: Vec<f64> = (0..gradient.len()).map(|j| norm(self.jacobian.col_as_slice(j))).collect();
        let entry = |j: usize| point.x[j] * lengths[j] - alpha * gradient[j] / lengths[j];
        let scaled: Vec<f64> =
            (0..gradient.len()).map(|j| if lengths[j] > 0.0 { entry(j) } else { 0.0 }).collect();
        let mut support = largest(&scaled, self.sparsity);
        support.retain(|&j| lengths[j] > 0.0);
        let values = support.iter().map(|&j| scaled[j] / lengths[j]).collect();
        (support, values)
    }

    /// The values on `support` that minimize ‖f + Jp‖ while all other entries go to 0. It follows the point's gradient.
    pub fn linearized_fit(&self, point: &Point, support: &[usize]) -> Result<Vec<f64>, Status> {
        let mut f = point.f.clone();
        for j in point.support().into_iter().filter(|j| !support.contains(j)) {
            add_scaled(&mut f, -point.x[j], self.jacobian.col_as_slice(j));
        }
        let step = self.run.least_squares(self.columns(support).as_ref(), &f)?;
        Ok(support.iter().zip(step).map(|(&j, p)| point.x[j] - p).collect())
    }

    pub fn columns(&self, support: &[usize]) -> Mat<f64> {
        Mat::from_fn(self.jacobian.nrows(), support.len(), |i, c| self.jacobian[(i, support[c])])
    }

    /// Hₙ(x − αg) and α, which is shortened from `length` until F falls enough.
    pub fn projected_step(
        &mut self,
        point: &Point,
        gradient: &[f64],
        mut length: f64,
        backtracking: Backtracking,
    ) -> Option<(Point, f64)> {
        for _ in 0..50 {
            let next = self.project(point, gradient, length);
            let distance: f64 = next.x.iter().zip(&point.x).map(|(a, b)| (a - b).powi(2)).sum();
            let decrease = point.norm.powi(2) - next.norm.powi(2);
            if next.norm < point.norm && decrease >= backtracking.sufficient_decrease * distance / length {
                return Some((next, length));
            }
            length *= backtracking.shrink;
        }
        None
    }

    /// One Gauss-Newton step on `support`, halved until F falls.
    pub fn newton_step(&mut self, point: &Point, support: &[usize]) -> Result<Option<Point>, Status> {
        let mut columns = self.jacobian.subcols_mut(0, support.len());
        self.run.jacobian_columns(&point.x, support, columns.as_mut())?;
        for (i, weight) in self.weights.iter().enumerate() {
            columns.as_mut().row_mut(i).iter_mut().for_each(|entry| *entry *= weight);
        }
        let step = self.run.least_squares(columns.as_ref(), &point.f)?;
        Ok((0..12).find_map(|halvings| {
            let mut x = point.x.clone();
            support.iter().zip(&step).for_each(|(&j, p)| x[j] -= 0.5_f64.powi(halvings) * p);
            Some(self.at(x)).filter(|next| next.norm < point.norm)
        }))
    }

    /// Minimizes F over `support` by at most so many `steps` of damped Gauss-Newton.
    pub fn minimize(&mut self, mut point: Point, support: &[usize], steps: usize) -> Result<Point, Status> {
        for _ in 0..steps {
            if self.is_root(&point) || !point.norm.is_finite() {
                break;
            }
            let Some(next) = self.newton_step(&point, support)? else { break };
            if has_settled(&std::mem::replace(&mut point, next), &point) {
                break;
            }
        }
        Ok(point)
    }
}

/// Four times the `last` α, or at first the α at which the linear model of F reaches zero.
pub(crate) fn first_length(point: &Point, gradient: &[f64], last: Option<f64>) -> f64 {
    4.0 * last.unwrap_or((point.norm / norm(gradient)).powi(2))
}

fn weigh(f: &mut [f64], weights: &[f64]) {
    f.iter_mut().zip(weights).for_each(|(f, weight)| *f *= weight);
}

pub(crate) fn has_settled(before: &Point, after: &Point) -> bool {
    after.norm > (1.0 - SETTLED) * before.norm
}
