//! A solver's view of one solve: evaluations, counts and limits, written once for all methods.

use std::ops::ControlFlow;

use faer::{Mat, MatMut, MatRef, reborrow::ReborrowMut};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{
    Access, Evaluation, Iteration, Options, Report, SearchEnd, Status, System,
    clock::Clock,
    differences::{Bounds, within},
    linalg::{Qr, norm},
};

/// Sees each iterate, and stops the run by returning `Break`.
pub type Observer<'a> = dyn FnMut(&Iteration<'_>) -> ControlFlow<()> + 'a;

/// The parts of a [`Report`] that only a search can give.
#[derive(Default)]
pub(crate) struct Extras {
    pub search_end: Option<SearchEnd>,
    pub lower_bound: Option<f64>,
    pub broken: Vec<usize>,
    pub degrees_of_freedom: Option<usize>,
    pub standard_errors: Vec<f64>,
    pub alternatives: Vec<Vec<usize>>,
    pub alternatives_broken: Vec<Vec<usize>>,
    pub alternative_points: Vec<Vec<f64>>,
    pub runaway: Option<usize>,
    pub failing_at_start: Vec<Vec<usize>>,
    pub work: f64,
    pub factorizations: usize,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub observed: usize,
    pub restarts: usize,
    pub residual_evaluations: usize,
    pub jacobian_evaluations: usize,
}

/// One solve in progress, handed to [`Solver::iterate`](crate::Solver::iterate).
pub struct Run<'a> {
    pub(crate) system: &'a mut dyn System,
    pub(crate) options: &'a Options,
    observer: &'a mut Observer<'a>,
    pub(crate) clock: Clock,
    is_free: Vec<bool>,
    bounds: Bounds,
    /// Serves requests for columns when the system gives only whole Jacobians.
    whole: Mat<f64>,
    whole_at: Vec<f64>,
    pub(crate) counts: Counts,
    failure: Option<String>,
    pub(crate) extras: Extras,
    pub(crate) best_nonzeros: Option<usize>,
    pub(crate) budget_used: Option<f64>,
}

impl Report {
    /// The report on a point that was found by other means, and on the soft equations that it lets break, in
    /// ascending order. Its status only says whether f has a value there.
    pub fn at(system: &mut dyn System, options: &Options, x: Vec<f64>, broken: Vec<usize>) -> Self {
        let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
        let mut run = Run::new(system, options, &mut observer);
        run.extras.broken = broken;
        run.into_report(x, Ok(()))
    }
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        system: &'a mut dyn System,
        options: &'a Options,
        observer: &'a mut Observer<'a>,
    ) -> Self {
        let mut is_free = vec![false; system.unknowns()];
        for &j in &options.free {
            is_free[j] = true;
        }
        Self {
            system,
            options,
            observer,
            clock: Clock::start(options),
            is_free,
            bounds: (!options.bounds.is_empty()).then(|| options.bounds[..].into()),
            whole: Mat::new(),
            whole_at: Vec::new(),
            counts: Counts::default(),
            failure: None,
            extras: Extras::default(),
            best_nonzeros: None,
            budget_used: None,
        }
    }

    /// The number of equations, m.
    pub fn equations(&self) -> usize {
        self.system.equations()
    }

    /// The number of unknowns, N.
    pub fn unknowns(&self) -> usize {
        self.is_free.len()
    }

    /// The value from which variable `j`'s move is counted.
    pub fn reference(&self, j: usize) -> f64 {
        self.options.reference_of(j)
    }

    /// Whether variable `j` goes uncounted.
    pub fn is_free(&self, j: usize) -> bool {
        self.is_free[j]
    }

    /// The interval that variable `j` must lie in.
    pub fn bounds(&self, j: usize) -> (f64, f64) {
        self.options.bounds_of(j)
    }

    /// A generator seeded from the options. Each call starts the same stream anew.
    pub fn rng(&self) -> ChaCha8Rng {
        ChaCha8Rng::seed_from_u64(self.options.seed)
    }

    /// The caller's tolerance on ‖f‖ if there is one, and otherwise the method's `own`.
    pub fn tolerance(&self, own: f64) -> f64 {
        self.options.tolerance.unwrap_or(own)
    }

    /// Evaluates f and returns its norm: infinity if f fails or is not finite, so that a line
    /// search rejects the point.
    pub fn residual(&mut self, x: &[f64], f: &mut [f64]) -> f64 {
        self.counts.residual_evaluations += 1;
        if let Err(error) = self.system.residual(x, f) {
            self.failure = Some(error.to_string());
            f.fill(f64::NAN);
        }
        let length = norm(f);
        if length.is_nan() { f64::INFINITY } else { length }
    }

    /// Like [`residual`](Self::residual), for a point that the method cannot do without.
    pub fn required_residual(&mut self, x: &[f64], f: &mut [f64]) -> Result<f64, Status> {
        self.failure = None;
        Some(self.residual(x, f)).filter(|norm| norm.is_finite()).ok_or(Status::EvaluationFailed)
    }

    /// Evaluates the Jacobian. Its entries may not be finite.
    pub fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Result<(), Status> {
        self.check_time()?;
        let outcome = within(&self.bounds, &self.clock, || self.system.jacobian(x, out));
        self.count_jacobian(outcome)
    }

    /// Writes column `columns[i]` of the Jacobian into column `i` of `out`, by the cheapest way
    /// that the system offers.
    pub fn jacobian_columns(
        &mut self,
        x: &[f64],
        columns: &[usize],
        mut out: MatMut<'_, f64>,
    ) -> Result<(), Status> {
        self.check_time()?;
        if self.system.access() != Access::Whole {
            let outcome = self.system.jacobian_columns(x, columns, out);
            return self.count_jacobian(outcome);
        }
        if self.whole_at != x {
            self.whole_at.clear();
            self.whole.resize_with(self.equations(), x.len(), |_, _| 0.0);
            let outcome = within(&self.bounds, &self.clock, || self.system.jacobian(x, self.whole.as_mut()));
            self.count_jacobian(outcome)?;
            self.whole_at.extend_from_slice(x);
        }
        for (i, &j) in columns.iter().enumerate() {
            out.rb_mut().col_mut(i).copy_from(self.whole.col(j));
        }
        Ok(())
    }

    pub(crate) fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Result<(), Status> {
        let outcome = within(&self.bounds, &self.clock, || self.system.sparse_jacobian(x, entries));
        self.count_jacobian(outcome)
    }

    pub(crate) fn count_jacobian(&mut self, outcome: Evaluation) -> Result<(), Status> {
        self.counts.jacobian_evaluations += 1;
        outcome.map_err(|error| {
            self.check_time().err().unwrap_or_else(|| self.fail(Status::EvaluationFailed, error))
        })
    }

    /// Records why the run cannot go on, and passes `status` through.
    pub fn fail(&mut self, status: Status, cause: impl ToString) -> Status {
        self.failure = Some(cause.to_string());
        status
    }

    /// Reports an iterate: first the start, then the point after each step. An error means
    /// that the observer or the clock has ended the run.
    pub fn observe(&mut self, x: &[f64], residual: f64, support: &[usize]) -> Result<(), Status> {
        let iteration = Iteration {
            index: self.counts.observed,
            x,
            residual,
            support,
            restarts: self.counts.restarts,
            best_nonzeros: self.best_nonzeros,
            budget_used: self.budget_used,
        };
        self.counts.observed += 1;
        if (self.observer)(&iteration).is_break() {
            return Err(Status::Interrupted);
        }
        self.check_time()
    }

    pub(crate) fn check_time(&self) -> Result<(), Status> {
        self.clock.check()
    }

    /// Runs a `task` of about `work` multiply-adds that cannot watch the limits itself, such as a
    /// call into another solver. If the run ends first, the task finishes unseen on its own thread.
    pub fn within_limits<T: Send + 'static>(
        &self,
        work: f64,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Status> {
        self.clock.race(work, task)
    }

    /// Like [`least_squares`](crate::linalg::least_squares), but it ends when the run does.
    pub fn least_squares(&self, a: MatRef<'_, f64>, b: &[f64]) -> Result<Vec<f64>, Status> {
        let mut qr = Qr::new(a.nrows(), a.ncols()).with_clock(self.clock.clone());
        qr.load(a.ncols()).copy_from(a);
        qr.factor();
        let mut p = vec![0.0; a.ncols()];
        qr.solve(b, &mut p);
        self.check_time().map(|()| p)
    }

    /// Steps reported so far.
    pub fn iterations(&self) -> usize {
        self.counts.observed.saturating_sub(1)
    }

    /// Counts a restart.
    pub fn count_restart(&mut self) {
        self.counts.restarts += 1;
    }

    /// The reference point, moved within the bounds.
    pub(crate) fn start(&self) -> Vec<f64> {
        (0..self.unknowns()).map(|j| self.clamp(j, self.reference(j))).collect()
    }

    pub(crate) fn clamp(&self, j: usize, value: f64) -> f64 {
        let (low, high) = self.bounds(j);
        value.clamp(low, high)
    }

    /// The counted variables in which `x` differs from the reference.
    pub fn moved(&self, x: &[f64]) -> Vec<usize> {
        (0..x.len()).filter(|&j| !self.is_free[j] && x[j] != self.reference(j)).collect()
    }

    pub(crate) fn into_report(mut self, x: Vec<f64>, outcome: Result<(), Status>) -> Report {
        let options = self.options;
        let mut f = vec![0.0; self.equations()];
        self.residual(&x, &mut f);
        f.iter_mut().enumerate().for_each(|(i, value)| *value = options.violation(i, *value));
        // What a check has not seen may hold in floats only.
        self.extras.broken.retain(|&i| f[i] != 0.0 || self.system.check().is_some());
        let broken: Vec<(usize, f64)> =
            self.extras.broken.iter().map(|&i| (i, std::mem::take(&mut f[i]))).collect();
        let measured = options.deviations.iter().zip(&mut f).filter(|(deviation, _)| **deviation > 0.0);
        let chi_square =
            measured.map(|(deviation, f)| (std::mem::take(f) / deviation).powi(2)).reduce(|a, b| a + b);
        let is_defined = f.iter().chain(&chi_square).all(|value| value.is_finite());
        let residual = if is_defined { norm(&f) } else { f64::INFINITY };
        let support = self.moved(&x);
        let costs = options.costs_of(&support, &self.extras.broken);
        let status = match outcome {
            Ok(()) if residual.is_finite() => Status::Converged,
            Ok(()) => Status::EvaluationFailed,
            Err(status) => status,
        };
        let failure = matches!(status, Status::EvaluationFailed | Status::SubproblemFailed)
            .then(|| self.failure.take().unwrap_or_else(|| "f is not finite".into()));
        let cost = costs.iter().sum::<f64>() + 0.0;
        // The bound is a sum of decimals, and the cost one of floats.
        let is_minimal = self.extras.search_end == Some(SearchEnd::Minimal);
        Report {
            support,
            changes: costs.len(),
            cost,
            lower_bound: if is_minimal { Some(cost) } else { self.extras.lower_bound },
            broken,
            chi_square,
            degrees_of_freedom: self.extras.degrees_of_freedom,
            standard_errors: std::mem::take(&mut self.extras.standard_errors),
            x,
            residual,
            status,
            iterations: self.iterations(),
            restarts: self.counts.restarts,
            residual_evaluations: self.counts.residual_evaluations,
            jacobian_evaluations: self.counts.jacobian_evaluations,
            factorizations: self.extras.factorizations,
            failure,
            search_end: self.extras.search_end,
            alternatives: self.extras.alternatives,
            alternatives_broken: self.extras.alternatives_broken,
            alternative_points: self.extras.alternative_points,
            runaway: self.extras.runaway,
            failing_at_start: self.extras.failing_at_start,
            work: self.extras.work,
        }
    }
}
