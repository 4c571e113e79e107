//! The search's current point, and its evaluations in the search's own units.

use faer::Mat;
use rand_chacha::ChaCha8Rng;

use super::{Progress, budget::Budget, units::Units};
use crate::{
    Access, Run, SearchEnd, Status,
    linalg::{Qr, norm, vectorized},
    scan::Scanner,
};

/// A column with less than this share of its length outside a span counts as inside it.
pub(super) const SPAN_TOLERANCE: f64 = 1e-8;

pub(super) struct Walker<'a, 'run> {
    pub run: &'a mut Run<'run>,
    pub rng: ChaCha8Rng,
    pub budget: Budget,
    pub units: Units,
    /// The start, or a point near it where f is defined.
    pub base: Vec<f64>,
    /// The size of each equation's terms there.
    pub base_sizes: Vec<f64>,
    /// No root has fewer nonzeros than this.
    pub fewest_possible: usize,
    /// The point with the smallest ‖f‖ so far, and that norm.
    pub closest: Vec<f64>,
    closest_residual: f64,

    pub x: Vec<f64>,
    /// The weighted residual, its norm, and the norm without weights.
    pub f: Vec<f64>,
    pub norm: f64,
    pub residual: f64,
    /// The variables in use, free ones included. All others have their reference value.
    pub support: Vec<usize>,
    pub in_support: Vec<bool>,

    /// The scaled Jacobian. Column j belongs to `x` if `current[j]`.
    pub jacobian: Mat<f64>,
    current: Vec<bool>,
    wanted: Vec<usize>,
    fetched: Mat<f64>,
    /// The factors of the columns of `moving`: the support, less what a bound holds back.
    pub qr: Qr,
    pub moving: Vec<usize>,
    pub scanner: Scanner,
    pub trial: Vec<f64>,
    pub trial_f: Vec<f64>,
}

impl<'a, 'run> Walker<'a, 'run> {
    pub fn start(run: &'a mut Run<'run>, x: &[f64], budget: Budget) -> Result<Self, Status> {
        let (m, n) = (run.equations(), run.unknowns());
        let mut walker = Self {
            rng: run.rng(),
            budget,
            units: Units::plain(m, n),
            base: x.to_vec(),
            base_sizes: vec![0.0; m],
            fewest_possible: run.moved(x).len(),
            closest: x.to_vec(),
            closest_residual: f64::INFINITY,
            x: x.to_vec(),
            f: vec![0.0; m],
            norm: 0.0,
            residual: 0.0,
            support: Vec::with_capacity(n),
            in_support: vec![false; n],
            jacobian: Mat::zeros(m, n),
            current: vec![false; n],
            wanted: Vec::with_capacity(n),
            fetched: Mat::new(),
            qr: Qr::new(m, n.min(m).min(16)),
            moving: Vec::with_capacity(n),
            scanner: Scanner::new(m, n, SPAN_TOLERANCE, true),
            trial: x.to_vec(),
            trial_f: vec![0.0; m],
            run,
        };
        walker.scanner.label(0..n);
        if !walker.jump(x) {
            walker.find_defined_base()?;
        }
        walker.fetch_all();
        walker.base_sizes = walker.term_sizes();
        walker.set_units(Units::balancing(
            &walker.jacobian,
            &walker.f,
            walker.run.options.tolerance.is_some(),
        ));
        // If nothing can move unnoticed and the start is no root, one variable has to.
        if walker.support.is_empty() && !walker.is_root() {
            walker.fewest_possible = 1;
        }
        Ok(walker)
    }

    /// Changes to other units, rescaling what has been evaluated.
    pub fn set_units(&mut self, units: Units) {
        let ratios: Vec<f64> =
            units.weights.iter().zip(&self.units.weights).map(|(new, old)| new / old).collect();
        for j in (0..self.x.len()).filter(|&j| self.current[j]) {
            scale(self.jacobian.col_as_slice_mut(j), &ratios, units.steps[j] / self.units.steps[j]);
        }
        scale(&mut self.f, &ratios, 1.0);
        self.norm = norm(&self.f);
        self.units = units;
    }

    /// Whether variable `j` is in every support: it is free, or its bounds exclude its reference.
    pub fn is_pinned(&self, j: usize) -> bool {
        self.run.is_free(j) || self.run.clamp(j, self.run.reference(j)) != self.run.reference(j)
    }

    /// The variables that a support may hold or leave out.
    pub fn optional(&self) -> impl Iterator<Item = usize> {
        (0..self.x.len()).filter(|&j| !self.is_pinned(j))
    }

    /// The pinned variables, and the optional ones.
    pub fn partition(&self) -> (Vec<usize>, Vec<usize>) {
        (0..self.x.len()).partition(|&j| self.is_pinned(j))
    }

    pub fn counted(&self) -> usize {
        self.support.iter().filter(|&&j| !self.run.is_free(j)).count()
    }

    /// How far variable `j` is from its reference, in its own unit.
    pub fn offset(&self, j: usize) -> f64 {
        (self.x[j] - self.run.reference(j)) / self.units.steps[j]
    }

    /// The value of variable `j` at this offset, within its bounds.
    pub fn at_offset(&self, j: usize, offset: f64) -> f64 {
        self.run.clamp(j, self.run.reference(j) + offset * self.units.steps[j])
    }

    pub fn include(&mut self, j: usize) {
        if !std::mem::replace(&mut self.in_support[j], true) {
            self.support.push(j);
        }
    }

    /// Moves to `x`, and makes what has moved the support. False if f is undefined there.
    pub fn jump(&mut self, x: &[f64]) -> bool {
        self.trial.copy_from_slice(x);
        let norms = self.evaluate_trial();
        self.accept_trial(norms);
        self.support.clear();
        self.in_support.fill(false);
        for (j, &value) in x.iter().enumerate() {
            if self.run.is_free(j) || value != self.run.reference(j) {
                self.include(j);
            }
        }
        self.norm.is_finite()
    }

    /// Goes back to an earlier point, with the support that it had.
    pub fn return_to(&mut self, x: &[f64], support: &[usize]) {
        self.jump(x);
        support.iter().for_each(|&j| self.include(j));
    }

    /// Evaluates `trial` into `trial_f`, and returns the weighted and the plain norm.
    pub fn evaluate_trial(&mut self) -> (f64, f64) {
        if !self.trial.iter().all(|value| value.is_finite()) {
            return (f64::INFINITY, f64::INFINITY);
        }
        self.budget.count_evaluation();
        let residual = self.run.residual(&self.trial, &mut self.trial_f);
        scale(&mut self.trial_f, &self.units.weights, 1.0);
        (if residual.is_finite() { norm(&self.trial_f) } else { f64::INFINITY }, residual)
    }

    pub fn accept_trial(&mut self, norms: (f64, f64)) {
        self.x.copy_from_slice(&self.trial);
        std::mem::swap(&mut self.f, &mut self.trial_f);
        (self.norm, self.residual) = norms;
        self.current.fill(false);
        if self.residual < self.closest_residual {
            self.closest_residual = self.residual;
            self.closest.copy_from_slice(&self.x);
        }
    }

    pub fn observe(&mut self) -> Progress {
        self.run.observe(&self.x, self.residual, &self.support).map_err(end_of)
    }

    pub fn check_time(&self) -> Progress {
        self.run.check_time().map_err(end_of)
    }

    /// Counts a round, which costs something even if it takes no step.
    pub fn begin_round(&mut self) -> Progress {
        self.run.count_restart();
        self.check_time()?;
        self.budget.charge_step(0, true)
    }

    pub fn fetch_support(&mut self) {
        self.fetch(false);
    }

    pub fn fetch_all(&mut self) {
        self.fetch(true);
    }

    /// Brings columns up to date. One that is undefined becomes zero, and probing takes its place.
    fn fetch(&mut self, all: bool) {
        self.wanted.clear();
        self.wanted.extend((0..self.x.len()).filter(|&j| !self.current[j] && (all || self.in_support[j])));
        if self.wanted.is_empty() {
            return;
        }

        let defined = if self.run.system.access() == Access::Whole {
            self.wanted.clear();
            self.wanted.extend(0..self.x.len());
            self.run.jacobian(&self.x, self.jacobian.as_mut()).is_ok()
        } else {
            if self.fetched.ncols() < self.wanted.len() {
                self.fetched = Mat::zeros(self.f.len(), self.x.len());
            }
            let outcome = self.run.jacobian_columns(
                &self.x,
                &self.wanted,
                self.fetched.subcols_mut(0, self.wanted.len()),
            );
            for (i, &j) in self.wanted.iter().enumerate() {
                self.jacobian.col_as_slice_mut(j).copy_from_slice(self.fetched.col_as_slice(i));
            }
            outcome.is_ok()
        };
        vectorized(
            #[inline(always)]
            || {
                for &j in &self.wanted {
                    let (column, step) = (self.jacobian.col_as_slice_mut(j), self.units.steps[j]);
                    let mut usable = defined;
                    for (entry, weight) in column.iter_mut().zip(&self.units.weights) {
                        *entry = *entry * weight * step;
                        usable &= entry.is_finite();
                    }
                    if !usable {
                        column.fill(0.0);
                    }
                    self.current[j] = true;
                }
            },
        );
    }

    /// How much of the residual variable `j`'s move accounts for. Its column must be current.
    pub fn influence(&self, j: usize) -> f64 {
        self.offset(j).abs() * norm(self.jacobian.col_as_slice(j))
    }
}

fn scale(values: &mut [f64], weights: &[f64], factor: f64) {
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value = *value * weight * factor);
}

fn end_of(status: Status) -> SearchEnd {
    if status == Status::TimeLimit { SearchEnd::TimeLimit } else { SearchEnd::Interrupted }
}
