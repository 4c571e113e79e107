//! The linearized problem min ‖f + Lp‖ at one iterate. One factorization of L, extended by the
//! new columns, serves both the choice of column and the step.

use std::ops::Range;

use faer::{Mat, MatMut};

use super::{GreedySettings, screen::Screen};
use crate::{
    Access, Candidate, ColumnRule, Run, Status,
    linalg::{Qr, dot, for_each_column, norm},
    scan::Scanner,
};

/// Columns measured at a time while looking for the first sufficient one.
const BATCH: usize = 32;
/// The share of its length by which a rough column may be off.
const ROUGHNESS: f64 = 1e-5;

pub(super) struct LinearModel<'a> {
    settings: &'a GreedySettings,
    rule: &'a dyn ColumnRule,
    /// Ω, in the order of L's columns.
    support: Vec<usize>,
    in_support: Vec<bool>,
    source: Source,
    qr: Qr,
    scanner: Scanner,
    screen: Option<Screen>,
    /// This iteration's new columns, as (score, place among the candidates), best first.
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
    /// The whole Jacobian, which the support's columns are copied from too.
    Whole(Mat<f64>),
    /// Only those columns, asked for when one of them could be chosen.
    Outside { columns: Mat<f64>, variables: Vec<usize> },
    /// Jᵀr and the columns' norms.
    Products { products: Vec<f64>, norms: Vec<f64> },
}

impl<'a> LinearModel<'a> {
    pub fn new(run: &Run<'_>, settings: &'a GreedySettings, rule: &'a dyn ColumnRule) -> Self {
        let (m, n) = (run.equations(), run.unknowns());
        let source = match run.system.access() {
            Access::Whole => Source::Whole(Mat::zeros(m, n)),
            Access::MatrixFree if !rule.needs_projection() => {
                Source::Products { products: vec![0.0; n], norms: vec![0.0; n] }
            }
            _ => Source::Outside { columns: Mat::zeros(m, n), variables: Vec::with_capacity(n) },
        };
        Self {
            settings,
            rule,
            support: Vec::with_capacity(n),
            in_support: vec![false; n],
            source,
            // Only rank loss lets the support outgrow m.
            qr: Qr::new(m, n.min(m + 16))
                .with_rank_tolerance(settings.rank_tolerance)
                .with_clock(run.clock.clone()),
            scanner: Scanner::new(m, n, settings.span_tolerance, rule.needs_projection()),
            screen: rule.needs_projection().then(|| Screen::new(m, n)).flatten(),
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

    /// Evaluates and factors the support's columns at `x`.
    pub fn linearize(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<(), Status> {
        if let Source::Whole(jacobian) = &mut self.source {
            run.jacobian(x, jacobian.as_mut())?;
            self.qr.factor_columns(self.support.iter().map(|&j| jacobian.col_as_slice(j)));
        } else {
            let columns = self.qr.load(self.support.len());
            if !self.support.is_empty() {
                run.jacobian_columns(x, &self.support, columns)?;
            }
            self.qr.factor();
        }
        run.check_time()?;
        (self.solved, self.extra_slope) = (self.support.len(), 0.0);
        require_finite(run, self.qr.is_finite())
    }

    /// Extends the support by the columns that the rule scores highest.
    pub fn add_best_columns(&mut self, run: &mut Run<'_>, x: &[f64], f: &[f64]) -> Result<(), Status> {
        let room = f.len() - self.qr.rank();
        self.qr.project_out(f, &mut self.scanner.residual);
        if room == 0 || norm(&self.scanner.residual) <= self.settings.min_score {
            return Ok(()); // No column can remove more than the linear residual.
        }
        self.choose(run, x, room.min(self.settings.columns_per_iteration))?;
        for i in 0..self.chosen.len() {
            let slot = self.chosen[i].1;
            let candidate = self.scanner.candidates[slot];
            let j = candidate.index;
            let column = match &self.source {
                Source::Whole(columns) | Source::Outside { columns, .. } => columns.col_as_slice(slot),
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
                let delta = -candidate.correlation / candidate.norm.powi(2);
                self.step[self.support.len()] = delta;
                self.extra_slope += delta * dot(column, f);
            } else {
                self.qr.push(column);
                self.solved += 1;
            }
            self.add_to_support(j);
            run.check_time()?;
        }
        Ok(())
    }

    fn list_candidates(&mut self) {
        if let Source::Outside { variables, .. } = &mut self.source {
            variables.clear();
            variables.extend((0..self.in_support.len()).filter(|&j| !self.in_support[j]));
        }
    }

    /// Drops the candidates whose rough columns show that they cannot score highest.
    fn shorten_list(&mut self, run: &mut Run<'_>, x: &[f64]) {
        let Source::Outside { columns, variables } = &mut self.source else { return };
        if !run.system.rough_columns(x, variables, columns.subcols_mut(0, variables.len())) {
            return;
        }
        self.scanner.label(variables.iter().copied());
        self.scanner.measure(columns, 0..variables.len(), &mut self.qr, &self.in_support);
        let (rough, residual) = (&self.scanner.candidates, norm(&self.scanner.residual));
        if rough.iter().all(|candidate| candidate.norm.is_normal()) {
            let score = |candidate: &Candidate, share| self.rule.score(&candidate.at_best(share, residual));
            let assured = rough.iter().map(|candidate| score(candidate, -ROUGHNESS)).fold(0.0, f64::max);
            variables.clear();
            variables.extend(rough.iter().filter(|c| score(c, ROUGHNESS) >= assured).map(|c| c.index));
        }
    }

    /// Makes the candidates' columns, or their products with the scanner's residual, available.
    fn fetch_candidates(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<(), Status> {
        match &mut self.source {
            Source::Whole(_) => self.scanner.label(0..x.len()),
            Source::Outside { columns, variables } => {
                run.jacobian_columns(x, variables, columns.subcols_mut(0, variables.len()))?;
                self.scanner.label(variables.iter().copied());
            }
            Source::Products { products, norms } => {
                let outcome = run.system.jacobian_products(x, &self.scanner.residual, products, norms);
                run.count_jacobian(outcome)?;
                self.scanner.label(0..x.len());
                for candidate in &mut self.scanner.candidates {
                    (candidate.correlation, candidate.norm) =
                        (products[candidate.index], norms[candidate.index]);
                }
            }
        }
        Ok(())
    }

    fn measure(&mut self, range: Range<usize>) {
        if let Source::Whole(columns) | Source::Outside { columns, .. } = &self.source {
            self.scanner.measure(columns, range, &mut self.qr, &self.in_support);
        }
    }

    fn screen(&mut self) -> bool {
        let (Source::Whole(columns) | Source::Outside { columns, .. }, Some(screen)) =
            (&self.source, &mut self.screen)
        else {
            return false;
        };
        screen.measure(&mut self.scanner, columns, &mut self.qr, self.rule, &self.in_support)
    }

    /// Fills `self.chosen` with at most `wanted` columns.
    fn choose(&mut self, run: &mut Run<'_>, x: &[f64], wanted: usize) -> Result<(), Status> {
        if self.rule.needs_projection() {
            self.scanner.prepare_projection(&self.qr);
        }
        self.list_candidates();
        let needs_only_best =
            wanted == 1 && self.settings.sufficient_score.is_none() && self.rule.is_monotone();
        if needs_only_best {
            self.shorten_list(run, x);
        }
        self.fetch_candidates(run, x)?;
        let is_measured = needs_only_best && self.screen();
        let (sufficient, batch) = match self.settings.sufficient_score {
            Some(share) => (share * norm(&self.scanner.residual), BATCH),
            None => (f64::INFINITY, x.len()),
        };
        self.chosen.clear();
        let count = self.scanner.candidates.len();
        for first in (0..count).step_by(batch) {
            let range = first..count.min(first + batch);
            if !is_measured {
                self.measure(range.clone());
            }
            run.check_time()?;
            let candidates = &self.scanner.candidates[range.clone()];
            require_finite(run, candidates.iter().all(|candidate| candidate.norm.is_finite()))?;
            for (candidate, slot) in candidates.iter().zip(range).filter(|(c, _)| !self.in_support[c.index]) {
                let score = self.rule.score(candidate);
                if score > self.chosen.get(wanted - 1).map_or(self.settings.min_score, |&(least, _)| least) {
                    let place = self.chosen.partition_point(|&(better, _)| better >= score);
                    self.chosen.insert(place, (score, slot));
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
        if self.extra_slope.abs() > 0.0
            || (0..self.solved).rev().any(|i| dot(self.qr.column(i), f).abs() >= floor)
        {
            return Ok(false);
        }
        self.scanner.residual.copy_from_slice(f);
        self.list_candidates();
        self.fetch_candidates(run, x)?;
        self.measure(0..self.scanner.candidates.len());
        let inside = (0..self.solved).map(|i| dot(self.qr.column(i), f));

        let outside =
            self.scanner.candidates.iter().filter(|c| !self.in_support[c.index]).map(|c| c.correlation);
        let gradient = inside.chain(outside).fold(0.0, f64::hypot);
        Ok(gradient < floor)
    }

    /// Sets the step p = −L⁺f, and returns the slope of ‖f‖ along it, fᵀJp / ‖f‖.
    pub fn compute_step(&mut self, f: &[f64]) -> f64 {
        let step = &mut self.step[..self.solved];
        self.qr.solve(f, step);
        let length = norm(f);
        let mut slope = self.extra_slope / length;
        for_each_column(self.qr.columns(), f, |i, product, _| {
            step[i] = -step[i];
            slope += step[i] * (product / length);
        });
        slope.min(0.0)
    }

    /// The step, as (variable, change).
    pub fn step(&self) -> impl Iterator<Item = (usize, f64)> {
        self.support.iter().copied().zip(self.step.iter().copied())
    }
}

fn require_finite(run: &mut Run<'_>, is_finite: bool) -> Result<(), Status> {
    if is_finite {
        return Ok(());
    }
    Err(run.fail(Status::EvaluationFailed, "the Jacobian is not finite"))
}
