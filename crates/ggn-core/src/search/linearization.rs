//! The local linear model, in weighted equations and scaled variables. All dense algebra is here.

use std::borrow::Cow;

use faer::Mat;

use super::{jacobian::Jacobian, meter::Meter};
use crate::{
    Candidate,
    clock::Clock,
    linalg::{Cholesky, Qr, add_scaled, dot, multiply_within, norm, padded, vectorized},
    scan::Scanner,
};

/// A column with less than this share of its length outside a span counts as inside it.
pub(super) const SPAN_TOLERANCE: f64 = 1e-8;

/// A = WJS for diagonal weights W and scales S, with the factors of some of its columns, L.
///
/// Only the active rows take part. Vectors that come and go have an entry for every equation.
pub(super) struct Linearization {
    jacobian: Jacobian,
    weights: Vec<f64>,
    scales: Vec<f64>,
    /// `None` if all are.
    active: Option<Vec<usize>>,
    /// Column j of A is here if `current[j]`: its active rows, and then zeros.
    columns: Mat<f64>,
    current: Vec<bool>,
    factored: Vec<usize>,
    /// Whether the factors belong to the present point, rows and units.
    fresh: bool,
    qr: Qr,
    /// LᵀL, once a damped step has needed it.
    gram: Option<Mat<f64>>,
    scanner: Scanner,
}

impl Linearization {
    pub fn new(equations: usize, unknowns: usize, clock: &Clock) -> Self {
        let (columns, qr, scanner) = Self::storage(equations, unknowns, clock);
        Self {
            jacobian: Jacobian::new(equations, unknowns),
            weights: vec![1.0; equations],
            scales: vec![1.0; unknowns],
            active: None,
            columns,
            current: vec![false; unknowns],
            factored: Vec::new(),
            fresh: false,
            qr,
            gram: None,
            scanner,
        }
    }

    fn storage(rows: usize, unknowns: usize, clock: &Clock) -> (Mat<f64>, Qr, Scanner) {
        let mut scanner = Scanner::new(rows, unknowns, SPAN_TOLERANCE, true);
        scanner.label(0..unknowns);
        (
            Mat::zeros(rows, unknowns),
            Qr::new(rows, unknowns.min(rows).min(16)).with_clock(clock.clone()),
            scanner,
        )
    }

    /// Lets only these rows take part. False if they are the same as before.
    pub fn activate(&mut self, rows: Vec<usize>) -> bool {
        if self.active.as_ref() == Some(&rows) {
            return false;
        }
        if rows.len() > self.qr.rows() || 2 * rows.len() + 16 < self.qr.rows() {
            let room = padded(rows.len() + 1).min(self.weights.len());
            (self.columns, self.qr, self.scanner) = Self::storage(room, self.scales.len(), self.qr.clock());
        }
        self.active = Some(rows);
        self.current.fill(false);
        self.fresh = false;
        true
    }

    pub fn activate_all(&mut self) {
        if self.active.is_some() {
            self.activate((0..self.weights.len()).collect());
        }
    }

    pub fn active_rows(&self) -> usize {
        self.active.as_ref().map_or(self.weights.len(), Vec::len)
    }

    /// The active entries of `r`, laid out like a column.
    fn gather<'r>(&self, r: &'r [f64]) -> Cow<'r, [f64]> {
        let Some(rows) = &self.active else { return r.into() };
        rows.iter().map(|&i| r[i]).chain(std::iter::repeat(0.0)).take(self.qr.rows()).collect()
    }

    pub fn jacobian(&self) -> &Jacobian {
        &self.jacobian
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    pub fn set_units(&mut self, weights: &[f64], scales: &[f64]) {
        self.weights.copy_from_slice(weights);
        self.scales.copy_from_slice(scales);
        self.current.fill(false);
        self.fresh = false;
    }

    /// Call it when the point moves.
    pub fn forget(&mut self) {
        self.jacobian.forget();
        self.current.fill(false);
        self.fresh = false;
    }

    /// Fetches these columns of J, without scaling them.
    pub fn fetch_slopes(
        &mut self,
        meter: &mut Meter<'_, '_>,
        x: &[f64],
        wanted: impl Iterator<Item = usize>,
    ) {
        self.jacobian.fetch(meter, x, wanted);
    }

    /// Brings these columns of A up to date. The methods below need that of the columns that they use.
    pub fn fetch(
        &mut self,
        meter: &mut Meter<'_, '_>,
        x: &[f64],
        wanted: impl Iterator<Item = usize> + Clone,
    ) {
        self.jacobian.fetch(meter, x, wanted.clone());
        vectorized(
            #[inline(always)]
            || {
                for j in wanted {
                    if std::mem::replace(&mut self.current[j], true) {
                        continue;
                    }
                    let (column, slopes, scale) =
                        (self.columns.col_as_slice_mut(j), self.jacobian.column(j), self.scales[j]);
                    if let Some(rows) = &self.active {
                        column[rows.len()..].fill(0.0);
                        column
                            .iter_mut()
                            .zip(rows)
                            .for_each(|(entry, &i)| *entry = slopes[i] * self.weights[i] * scale);
                    } else {
                        let factors = slopes.iter().zip(&self.weights);
                        column
                            .iter_mut()
                            .zip(factors)
                            .for_each(|(entry, (slope, weight))| *entry = slope * weight * scale);
                    }
                    if !column.iter().fold(true, |finite, entry| finite & (entry.abs() < 1e150)) {
                        column.fill(0.0);
                    }
                }
            },
        );
    }

    /// The length of column `j` over all rows, active or not.
    pub fn full_length(&self, j: usize) -> f64 {
        if self.active.is_none() {
            return self.length(j);
        }
        let entries = self.jacobian.column(j).iter().zip(&self.weights);
        entries.map(|(slope, weight)| (slope * weight * self.scales[j]).powi(2)).sum::<f64>().sqrt()
    }

    pub fn length(&self, j: usize) -> f64 {
        norm(self.columns.col_as_slice(j))
    }

    pub fn dot(&self, j: usize, r: &[f64]) -> f64 {
        let column = self.columns.col_as_slice(j);
        self.active.as_ref().map_or_else(
            || dot(column, r),
            |rows| rows.iter().zip(column).map(|(&i, entry)| entry * r[i]).sum(),
        )
    }

    /// r ← r + `amount` · column `j`.
    pub fn add_column(&self, j: usize, amount: f64, r: &mut [f64]) {
        let column = self.columns.col_as_slice(j);
        match &self.active {
            None => add_scaled(r, amount, column),
            Some(rows) => rows.iter().zip(column).for_each(|(&i, entry)| r[i] += amount * entry),
        }
    }

    /// Makes these columns L.
    pub fn factor(&mut self, variables: &[usize]) {
        if std::mem::replace(&mut self.fresh, true) && self.factored == variables && !variables.is_empty() {
            return;
        }
        variables.clone_into(&mut self.factored);
        self.qr.factor_columns(&self.columns, variables);
        self.gram = None;
    }

    /// Makes L of those columns that are not within `share` of the span of earlier ones, and returns the rest.
    pub fn factor_independent(&mut self, variables: &[usize], share: f64) -> Vec<usize> {
        self.factor(&[]);
        let dependent;
        (self.factored, dependent) = variables.iter().partition(|&&j| {
            self.qr.clock().check().is_ok()
                && self.qr.push_if_independent(self.columns.col_as_slice(j), share)
        });
        dependent
    }

    /// Appends column `j` to L. With `rescan`, the candidates follow.
    pub fn push(&mut self, j: usize, rescan: bool) {
        if rescan {
            let mut direction = vec![0.0; self.qr.rows()];
            self.qr.project_out(self.columns.col_as_slice(j), &mut direction);
            let length = norm(&direction);
            if length > 0.0 {
                direction.iter_mut().for_each(|entry| *entry /= length);
                self.scanner.absorb(&self.columns, &direction);
            }
        }
        self.qr.push(self.columns.col_as_slice(j));
        self.factored.push(j);
        self.gram = None;
    }

    /// The variables of L's columns, in the order of a step's entries.
    pub fn factored(&self) -> &[usize] {
        &self.factored
    }

    pub fn rank(&self) -> usize {
        self.qr.rank()
    }

    /// L⁺r.
    pub fn solve(&mut self, r: &[f64]) -> Vec<f64> {
        let mut step = vec![0.0; self.factored.len()];
        self.qr.solve(&self.gather(r), &mut step);
        step
    }

    /// For each of L's columns, its part in an irregular move of about 1 that L maps to zero.
    pub fn freedom(&mut self) -> Vec<f64> {
        let mut moves: Vec<f64> =
            (0..self.factored.len()).map(|c| 1.0 + (c as f64 * 0.618).fract()).collect();
        if self.rank() == moves.len() {
            return vec![0.0; moves.len()];
        }
        let mut image = vec![0.0; self.weights.len()];
        self.factored.iter().zip(&moves).for_each(|(&j, &amount)| self.add_column(j, amount, &mut image));
        add_scaled(&mut moves, -1.0, &self.solve(&image));
        moves
    }

    /// (LᵀL + λI)⁻¹Lᵀr, with λ = `damping` times the mean squared length of L's columns.
    pub fn solve_damped(&mut self, r: &[f64], damping: f64) -> Option<Vec<f64>> {
        let (count, qr, r) = (self.factored.len(), &self.qr, self.gather(r));
        let times = |v: &[f64]| (0..count).map(|c| dot(qr.column(c), v)).collect::<Vec<_>>();
        if count > r.len() {
            // The same step from the smaller of the two Gram matrices.
            let columns = Mat::from_fn(r.len(), count, |i, c| qr.column(c)[i]);
            let mut multipliers = r.to_vec();
            let ridge = damping * r.len() as f64 / count as f64;
            Cholesky::of_rows(columns.as_ref(), ridge, qr.clock())?.solve(&mut multipliers);
            return Some(times(&multipliers));
        }
        let gram = self.gram.get_or_insert_with(|| {
            let (columns, mut gram) =
                (Mat::from_fn(r.len(), count, |i, c| qr.column(c)[i]), Mat::zeros(count, count));
            multiply_within(qr.clock(), gram.as_mut(), columns.transpose(), columns.as_ref());
            gram
        });
        let factor = Cholesky::new(gram.clone(), damping, qr.clock())?;
        let mut step = times(&r);
        factor.solve(&mut step);
        Some(step)
    }

    /// ‖(I − LL⁺)b‖.
    pub fn distance_from_span(&mut self, b: &[f64]) -> f64 {
        self.qr.distance_from_span(&self.gather(b))
    }

    /// Whether column `j` reaches outside L's span.
    pub fn is_independent(&mut self, j: usize) -> bool {
        self.qr.distance_from_span(self.columns.col_as_slice(j)) > SPAN_TOLERANCE * self.length(j)
    }

    /// Sets [`unexplained`](Self::unexplained) to (I − LL⁺)r.
    pub fn project(&mut self, r: &[f64]) {
        self.qr.project_out(&self.gather(r), &mut self.scanner.residual);
    }

    pub fn unexplained(&self) -> Cow<'_, [f64]> {
        let Some(rows) = &self.active else { return self.scanner.residual[..].into() };
        let mut all = vec![0.0; self.weights.len()];
        rows.iter().zip(&self.scanner.residual).for_each(|(&i, &entry)| all[i] = entry);
        all.into()
    }

    /// Measures every column but the `skipped` against L and what it leaves unexplained.
    pub fn scan(&mut self, skipped: &[bool]) {
        self.scanner.prepare_projection(&self.qr);
        self.scanner.measure(&self.columns, 0..self.scales.len(), &mut self.qr, skipped);
    }

    /// What the last scan found, by variable.
    pub fn candidates(&self) -> &[Candidate] {
        &self.scanner.candidates
    }

    /// These columns and then `last`, in an orthonormal basis of what L does not span.
    pub fn reduce(&self, variables: &[usize], last: &[f64]) -> Mat<f64> {
        let (m, rank, last) = (self.qr.rows(), self.rank(), self.gather(last));
        let mut system = Mat::zeros(m, variables.len() + 1);
        for (c, column) in variables.iter().map(|&j| self.columns.col_as_slice(j)).chain([&*last]).enumerate()
        {
            system.col_as_slice_mut(c).copy_from_slice(column);
        }
        if rank == 0 {
            system.truncate(self.active_rows(), system.ncols());
            return system;
        }
        // Reflectors leave the rows of zeros alone, so those end the complement too.
        let left = self.active_rows().saturating_sub(rank);
        let (mut complement, mut reduced) = (Mat::zeros(padded(m), left), Mat::zeros(left, system.ncols()));
        self.qr.columns_of_q(rank, complement.as_mut());
        multiply_within(
            self.qr.clock(),
            reduced.as_mut(),
            complement.subrows(0, m).transpose(),
            system.as_ref(),
        );
        reduced
    }
}
