//! Measurements: whether they fit, their best fit, and how well they determine the variables.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Descent, Plan, condense, local};
use crate::{MAX_DENSE_ENTRIES, chi_square_limit, linalg::range_basis, search::meter::Progress};

/// A variable with this share of a move in the null space is not determined.
const UNDETERMINED: f64 = 1e-6;
/// The most solves for the degrees of freedom.
const QUICK_SOLVES: usize = 100;

impl Descent<'_, '_> {
    /// Whether there are measurements, and they fit.
    pub(super) fn fits(&self) -> bool {
        !self.problem.measurements.is_empty() && self.chi_square() <= self.fit_limit
    }

    /// Whether measurements that do not fit yet will, by what the linear model leaves unexplained.
    pub(super) fn will_fit(&self) -> bool {
        if self.problem.measurements.is_empty() || self.fits() {
            return false;
        }
        let (left, weights) = (self.linear.unexplained(), self.linear.weights());
        let misfits = self.problem.measurements.iter().map(|&(i, sd)| (left[i] / weights[i] / sd).powi(2));
        misfits.sum::<f64>() <= self.fit_limit
    }

    /// Takes a root on to the least χ² on its support. It is at a root afterwards, even on an error.
    pub fn fit_best(&mut self) -> Progress {
        if self.problem.measurements.is_empty() {
            return Ok(());
        }
        let (root, support, before) = (self.at.x.clone(), self.support.clone(), self.chi_square());
        let plan = Plan::local(Vec::new());
        self.fitting = true;
        self.move_to(&root);
        let fitted = self.iterate(&plan, true);
        self.fitting = false;
        self.move_to(&self.at.x.clone());
        let holds = fitted.and_then(|_| self.descend(&plan));
        self.use_fixed_scaling();
        if holds != Ok(true) || self.chi_square() > before {
            self.place_on(&root, &support);
        }
        holds.map(drop)
    }

    /// The measurements, less those that the support uses up: the trace of the projection onto what it leaves of them.
    /// Where that would take many solves, it is Hutchinson's estimate.
    pub fn degrees_of_freedom(&mut self) -> usize {
        self.factor_for_noise();
        let mut directions = self.noise_directions();
        let unseen = self.problem.measurements.len() - directions.len();
        let signs = &mut ChaCha8Rng::seed_from_u64(0);
        for (k, direction) in directions.split_off(QUICK_SOLVES.min(directions.len())).into_iter().enumerate()
        {
            let sign = if signs.random() { 1.0 } else { -1.0 };
            directions[k % QUICK_SOLVES].extend(direction.into_iter().map(|(i, amount)| (i, sign * amount)));
        }
        let mut left = 0.0_f64;
        for direction in directions {
            let vector = self.by_equation(direction, 1.0);
            left += self.linear.distance_from_span(&vector).powi(2);
        }
        self.use_fixed_scaling();
        (unseen + left.round() as usize).min(self.problem.measurements.len())
    }

    /// The limit on χ² for the support's degrees of freedom, if χ² is above it.
    pub(super) fn exceeded_limit(&mut self) -> Option<f64> {
        let chi_square = self.chi_square();
        let is_in_doubt = !self.problem.measurements.is_empty() && chi_square > chi_square_limit(1);
        is_in_doubt
            .then(|| chi_square_limit(self.degrees_of_freedom().max(1)))
            .filter(|&limit| chi_square > limit)
    }

    pub(super) fn set_fit_limit(&mut self, limit: f64) {
        if std::mem::replace(&mut self.fit_limit, limit) != limit {
            self.move_to(&self.at.x.clone());
        }
    }

    /// In these factors the measurements give way to the exact equations.
    fn factor_for_noise(&mut self) {
        let rounding = local::rounding(self);
        local::use_local_scaling(self, &rounding, &Plan::default());
        self.fetch_support();
        self.linear.factor(&self.support);
    }

    fn by_equation(&self, direction: Vec<(usize, f64)>, length: f64) -> Vec<f64> {
        let mut vector = vec![0.0; self.at.f.len()];
        direction.into_iter().for_each(|(i, amount)| vector[i] = amount * length);
        vector
    }

    /// How far each variable would scatter if the measurements were taken again and again, by the linear model.
    /// It is empty if the time runs out.
    pub fn standard_errors(&mut self) -> Vec<f64> {
        self.factor_for_noise();
        let mut squares = vec![0.0; self.support.len()];
        for noise in self.noise_directions() {
            if self.meter.clock().check().is_err() {
                return Vec::new();
            }
            let spread = self.by_equation(noise, condense::noise(self));
            squares.iter_mut().zip(self.linear.solve(&spread)).for_each(|(square, p)| *square += p * p);
        }
        let mut errors = vec![0.0; self.at.x.len()];
        for ((&j, square), freedom) in self.support.iter().zip(squares).zip(self.linear.freedom()) {
            errors[j] = if freedom.abs() < UNDETERMINED {
                square.sqrt() * self.linear.scales()[j]
            } else {
                f64::INFINITY
            };
        }
        self.use_fixed_scaling();
        errors
    }

    /// Orthonormal directions, as (equation, amount), in which errors of the measurements can move the support.
    fn noise_directions(&self) -> Vec<Vec<(usize, f64)>> {
        let measured = || self.problem.measurements.iter().map(|&(i, _)| i);
        let (rows, columns) = (self.problem.measurements.len(), self.support.len());
        if rows <= QUICK_SOLVES.max(columns) || rows * columns > MAX_DENSE_ENTRIES / 5 {
            return measured().map(|i| vec![(i, 1.0)]).collect();
        }
        let mut derivatives = Mat::zeros(rows, columns);
        for (c, &j) in self.support.iter().enumerate() {
            let mut column = vec![0.0; self.at.f.len()];
            self.linear.add_column(j, 1.0, &mut column);
            measured().enumerate().for_each(|(row, i)| derivatives[(row, c)] = column[i]);
        }
        range_basis(derivatives.as_ref())
            .col_iter()
            .map(|basis| measured().zip(basis.iter().copied()).collect())
            .collect()
    }
}
