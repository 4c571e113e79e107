//! Measurements: whether they fit, their best fit, and how well they determine the variables.

use faer::Mat;

use super::{Descent, Plan};
use crate::{MAX_DENSE_ENTRIES, linalg::range_basis, search::meter::Progress};

/// A variable with this share of a move in the null space is not determined.
const UNDETERMINED: f64 = 1e-6;
/// So many solves are done even after the time is up.
const QUICK_SOLVES: usize = 100;

impl Descent<'_, '_> {
    /// Whether there are measurements, and they fit.
    pub(super) fn fits(&self) -> bool {
        !self.problem.measurements.is_empty() && self.chi_square() <= self.problem.chi_square_limit
    }

    /// Whether measurements that do not fit yet will, by what the linear model leaves unexplained.
    pub(super) fn will_fit(&self) -> bool {
        if self.problem.measurements.is_empty() || self.fits() {
            return false;
        }
        let (left, weights) = (self.linear.unexplained(), self.linear.weights());
        let misfits = self.problem.measurements.iter().map(|&(i, sd)| (left[i] / weights[i] / sd).powi(2));
        misfits.sum::<f64>() <= self.problem.chi_square_limit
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
        self.use_fixed_units();
        if holds != Ok(true) || self.chi_square() > before {
            self.place_on(&root, &support);
        }
        holds.map(drop)
    }

    /// How far each variable would scatter if the measurements were taken again and again, by the linear model.
    /// It is empty if the time runs out.
    pub fn standard_errors(&mut self) -> Vec<f64> {
        let rounding = self.rounding();
        self.use_local_units(&rounding, &Plan::default());
        self.fetch_support();
        self.linear.factor(&self.support);
        let mut squares = vec![0.0; self.support.len()];
        for (solves, noise) in self.noise_directions().into_iter().enumerate() {
            if solves > QUICK_SOLVES && self.meter.clock().check().is_err() {
                return Vec::new();
            }
            let mut spread = vec![0.0; self.at.f.len()];
            noise.into_iter().for_each(|(i, amount)| spread[i] = amount * self.noise());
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
        self.use_fixed_units();
        errors
    }

    /// Orthonormal directions, as (equation, amount), in which errors of the measurements can move the support.
    fn noise_directions(&self) -> Vec<Vec<(usize, f64)>> {
        let measured = || self.problem.measurements.iter().map(|&(i, _)| i);
        let (rows, columns) = (self.problem.measurements.len(), self.support.len());
        if rows <= QUICK_SOLVES.max(columns) || rows * columns > MAX_DENSE_ENTRIES / 5 {
            return measured().map(|i| vec![(i, 1.0)]).collect();
        }
        let mut slopes = Mat::zeros(rows, columns);
        for (c, &j) in self.support.iter().enumerate() {
            let mut column = vec![0.0; self.at.f.len()];
            self.linear.add_column(j, 1.0, &mut column);
            measured().enumerate().for_each(|(row, i)| slopes[(row, c)] = column[i]);
        }
        range_basis(slopes.as_ref())
            .col_iter()
            .map(|basis| measured().zip(basis.iter().copied()).collect())
            .collect()
    }
}
