//! The linearized problem min ‖f + Lp‖ at one iterate. One factorization of L, extended by the
//! new columns, serves both the choice of column and the step.

use faer::{Mat, MatMut};

use super::GreedySettings;
use crate::{
    Access, ColumnRule, Run, Status,
    linalg::{Qr, dot, norm},
    scan::Scanner,
};

/// Columns measured at a time while looking for the first sufficient one.
const BATCH: usize = 32;

pub(super) struct LinearModel<'a> {
    settings: &'a GreedySettings,
    rule: &'a dyn ColumnRule,
    /// Ω, in the order of L's columns.
    support: Vec<usize>,
    in_support: Vec<bool>,
    source: Source,
    qr: Qr,
    scanner: Scanner,
    /// This iteration's new columns, as (score, index), best first.
    chosen: Vec<(f64, usize)>,
    /// The step on Ω. Its leading `solved` entries belong to factored columns.
    step: Vec<f64>,
    solved: usize,
    /// The new column, from a system that forms no Jacobian.
    column: Vec<f64>,
    /// fᵀJp over the columns that the cheap step adds without factoring them.
    extra_slope: f64,
}

/// Where the columns outside the support come from.
enum Source {
    Jacobian(Mat<f64>),
    Products { products: Vec<f64>, norms: Vec<f64> },
}

impl<'a> LinearModel<'a> {
    pub fn new(run: &Run<'_>, settings: &'a GreedySettings, rule: &'a dyn ColumnRule) -> Self {
        let (m, n) = (run.equations(), run.unknowns());
        let source = if run.system.access() == Access::MatrixFree && !rule.needs_projection() {
            Source::Products { products: vec![0.0; n], norms: vec![0.0; n] }
        } else {
            Source::Jacobian(Mat::zeros(m, n))
        };
        Self {
            settings,
            rule,
            support: Vec::with_capacity(n),
            in_support: vec![false; n],
            source,
            // Only rank loss lets the support outgrow m.
            qr: Qr::new(m, n.min(m + 16)).with_rank_tolerance(settings.rank_tolerance),
            scanner: Scanner::new(m, n, settings.span_tolerance, rule.needs_projection()),
            chosen: Vec::with_capacity(settings.columns_per_iteration.min(m) + 1),
            step: vec![0.0; n],
            solved: 0,
            column: vec![0.0; m],
            extra_slope: 0.0,
        }
    }

    pub fn support(&self) -> &[usize] {
        &self.support
    }

    pub fn clear_support(&mut self) {
        self.support.clear();
        self.in_support.fill(false);
    }

    pub fn add_to_support(&mut self, j: usize) {
        self.support.push(j);
        self.in_support[j] = true;
    }

    /// Evaluates the Jacobian at `x`, and factors the support's columns.
    pub fn linearize(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<(), Status> {
        let Source::Jacobian(jacobian) = &mut self.source else {
            return self.linearize_support(run, x);
        };
        run.jacobian(x, jacobian.as_mut())?;
        self.qr.factor_columns(jacobian, &self.support);
        self.finish_linearizing(run)
    }

    /// Like [`linearize`](Self::linearize), when no column is to be added.
    pub fn linearize_support(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<(), Status> {
        if run.system.access() == Access::Whole {
            return self.linearize(run, x);
        }
        run.jacobian_columns(x, &self.support, self.qr.load(self.support.len()))?;
        self.qr.factor();
        self.finish_linearizing(run)
    }

    fn finish_linearizing(&mut self, run: &mut Run<'_>) -> Result<(), Status> {
        (self.solved, self.extra_slope) = (self.support.len(), 0.0);
        require_finite(run, (0..self.solved).map(|i| norm(self.qr.column(i))))
    }

    /// Extends the support by the columns that the rule scores highest.
    pub fn add_best_columns(&mut self, run: &mut Run<'_>, x: &[f64], f: &[f64]) -> Result<(), Status> {
        let room = f.len() - self.qr.rank();
        if room == 0 {
            return Ok(()); // L spans everything, so every score is 0.
        }
        self.qr.project_out(f, &mut self.scanner.residual);
        self.choose(run, x, room.min(self.settings.columns_per_iteration))?;
        for i in 0..self.chosen.len() {
            let j = self.chosen[i].1;
            let column = match &self.source {
                Source::Jacobian(jacobian) => jacobian.col_as_slice(j),
                Source::Products { .. } => {
                    run.jacobian_columns(
                        x,
                        &[j],
                        MatMut::from_column_major_slice_mut(&mut self.column, f.len(), 1),
                    )?;
                    &self.column
                }
            };
            if self.settings.cheap_step {
                let candidate = &self.scanner.candidates[j];
                let delta = -candidate.correlation / candidate.norm.powi(2);
                self.step[self.support.len()] = delta;
                self.extra_slope += delta * dot(column, f);
            } else {
                self.qr.push(column);
                self.solved += 1;
            }
            self.add_to_support(j);
        }
        Ok(())
    }

    /// Fills `self.chosen` with at most `wanted` columns.
    fn choose(&mut self, run: &mut Run<'_>, x: &[f64], wanted: usize) -> Result<(), Status> {
        let n = x.len();
        if self.rule.needs_projection() {
            self.scanner.prepare_projection(&mut self.qr);
        }
        let (sufficient, batch) = match (self.settings.sufficient_score, &self.source) {
            (Some(share), Source::Jacobian(_)) => (share * norm(&self.scanner.residual), BATCH),
            (Some(share), _) => (share * norm(&self.scanner.residual), n),
            (None, _) => (f64::INFINITY, n),
        };
        self.chosen.clear();
        for first in (0..n).step_by(batch) {
            let range = first..n.min(first + batch);
            match &mut self.source {
                Source::Jacobian(jacobian) => {
                    self.scanner.measure(jacobian, range.clone(), &mut self.qr, &self.in_support)
                }
                Source::Products { products, norms } => {
                    let outcome = run.system.jacobian_products(x, &self.scanner.residual, products, norms);
                    run.count_jacobian(outcome)?;
                    for candidate in &mut self.scanner.candidates {
                        (candidate.correlation, candidate.norm) =
                            (products[candidate.index], norms[candidate.index]);
                    }
                }
            }
            let candidates = &self.scanner.candidates[range];
            require_finite(run, candidates.iter().map(|candidate| candidate.norm))?;
            for candidate in candidates.iter().filter(|candidate| !self.in_support[candidate.index]) {
                let score = self.rule.score(candidate);
                let place = self.chosen.partition_point(|&(better, _)| better >= score);
                if score > self.settings.min_score && place < wanted {
                    self.chosen.insert(place, (score, candidate.index));
                    self.chosen.truncate(wanted);
                    if self.chosen.get(wanted - 1).is_some_and(|&(least, _)| least >= sufficient) {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether ‖Jᵀf‖ / ‖f‖ is below Δ_grad. One entry of the gradient nearly always settles it.
    pub fn is_stationary(&mut self, run: &mut Run<'_>, x: &[f64], f: &[f64]) -> Result<bool, Status> {
        let floor = self.settings.min_gradient * norm(f);
        if (0..self.solved).rev().any(|i| dot(self.qr.column(i), f).abs() >= floor) {
            return Ok(false);
        }
        let gradient = match &mut self.source {
            Source::Jacobian(jacobian) => {
                (0..x.len()).fold(0.0, |length: f64, j| length.hypot(dot(jacobian.col_as_slice(j), f)))
            }
            Source::Products { products, norms } => {
                let outcome = run.system.jacobian_products(x, f, products, norms);
                run.count_jacobian(outcome)?;
                norm(products)
            }
        };
        Ok(gradient < floor)
    }

    /// Sets the step p = −L⁺f, and returns the slope of ‖f‖ along it, fᵀJp / ‖f‖.
    pub fn compute_step(&mut self, f: &[f64]) -> f64 {
        let step = &mut self.step[..self.solved];
        self.qr.solve(f, step);
        let length = norm(f);
        let mut slope = self.extra_slope / length;
        for (i, p) in step.iter_mut().enumerate() {
            *p = -*p;
            slope += *p * (dot(self.qr.column(i), f) / length);
        }
        slope.min(0.0)
    }

    /// The step, as (variable, change).
    pub fn step(&self) -> impl Iterator<Item = (usize, f64)> {
        self.support.iter().copied().zip(self.step.iter().copied())
    }
}

fn require_finite(run: &mut Run<'_>, mut column_norms: impl Iterator<Item = f64>) -> Result<(), Status> {
    if column_norms.all(f64::is_finite) {
        return Ok(());
    }
    Err(run.fail(Status::EvaluationFailed, "the Jacobian is not finite"))
}
