//! F = ½‖f‖², and the operations on it that the methods share.

use ggn_core::{
    Error, Mat, Run, Status,
    linalg::{dot, norm},
};
use rand::{RngExt, seq::index};
use rand_chacha::ChaCha8Rng;

/// A point with ‖f‖ at most this share of ‖f(0)‖ is a root.
const TOLERANCE: f64 = 1e-13;
/// Gauss-Newton on a fixed support stops when a step gains less than this share of ‖f‖.
const SETTLED: f64 = 1e-3;

#[derive(Clone)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    f: Vec<f64>,
    pub norm: f64,
}

impl Point {
    pub fn support(&self) -> Vec<usize> {
        (0..self.x.len()).filter(|&j| self.x[j] != 0.0).collect()
    }
}

pub(crate) struct Objective<'a, 'run> {
    pub run: &'a mut Run<'run>,
    pub rng: ChaCha8Rng,
    /// n, or N if that is less.
    pub sparsity: usize,
    /// The best point reported so far, which the method returns.
    best: &'a mut [f64],
    best_norm: f64,
    tolerance: f64,
    jacobian: Mat<f64>,
}

pub(crate) fn validate(sparsity: usize) -> Result<(), Error> {
    Error::require(sparsity > 0, "sparsity", "be at least 1")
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
        let mut f = vec![0.0; run.equations()];
        let norm = run.required_residual(x, &mut f)?;
        let mut point = Point { x: x.to_vec(), f, norm };
        let mut objective = Self {
            rng: run.rng(),
            sparsity: sparsity.min(x.len()),
            tolerance: run.tolerance(TOLERANCE * norm),
            jacobian: Mat::zeros(run.equations(), x.len()),
            best: x,
            best_norm: norm,
            run,
        };
        if !objective.report(&point)? && objective.gradient(&point)?.iter().all(|&g| g == 0.0) {
            point = objective.random_point();
        }
        Ok((objective, point))
    }

    pub fn at(&mut self, x: Vec<f64>) -> Point {
        let mut f = vec![0.0; self.run.equations()];
        Point { norm: self.run.residual(&x, &mut f), x, f }
    }

    pub fn is_root(&self, point: &Point) -> bool {
        point.norm <= self.tolerance
    }

    /// Counts an iterate with at most n nonzeros. True if it is a root.
    pub fn report(&mut self, point: &Point) -> Result<bool, Status> {
        if point.norm < self.best_norm {
            self.best.copy_from_slice(&point.x);
            self.best_norm = point.norm;
        }
        self.run.observe(&point.x, point.norm, &point.support())?;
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
        let gradient: Vec<f64> =
            (0..point.x.len()).map(|j| dot(self.jacobian.col_as_slice(j), &point.f)).collect();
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

    /// Hₙ(x − αg), with α halved until F falls enough. It starts from four times the last α, or at
    /// first from the α at which the linear model of F reaches zero.
    pub fn projected_step(
        &mut self,
        point: &Point,
        gradient: &[f64],
        alpha: &mut Option<f64>,
    ) -> Option<Point> {
        let mut length = 4.0 * alpha.unwrap_or((point.norm / norm(gradient)).powi(2));
        for _ in 0..50 {
            let next = self.project(point, gradient, length);
            let distance: f64 = next.x.iter().zip(&point.x).map(|(a, b)| (a - b).powi(2)).sum();
            if next.norm < point.norm && point.norm.powi(2) - next.norm.powi(2) >= 1e-4 * distance / length {
                *alpha = Some(length);
                return Some(next);
            }
            length /= 2.0;
        }
        None
    }

    /// One Gauss-Newton step on `support`, halved until F falls.
    pub fn newton_step(&mut self, point: &Point, support: &[usize]) -> Result<Option<Point>, Status> {
        let mut columns = self.jacobian.subcols_mut(0, support.len());
        self.run.jacobian_columns(&point.x, support, columns.as_mut())?;
        let step = self.run.least_squares(columns.as_ref(), &point.f)?;
        Ok((0..12).find_map(|halvings| {
            let mut x = point.x.clone();
            support.iter().zip(&step).for_each(|(&j, p)| x[j] -= 0.5_f64.powi(halvings) * p);
            Some(self.at(x)).filter(|next| next.norm < point.norm)
        }))
    }

    /// Minimizes F over `support` by damped Gauss-Newton.
    pub fn minimize(&mut self, mut point: Point, support: &[usize]) -> Result<Point, Status> {
        for _ in 0..100 {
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

pub(crate) fn has_settled(before: &Point, after: &Point) -> bool {
    after.norm > (1.0 - SETTLED) * before.norm
}
