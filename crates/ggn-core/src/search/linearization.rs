//! The local linear model, in weighted equations and scaled variables. All dense algebra is here.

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
pub(super) struct Linearization {
    jacobian: Jacobian,
    weights: Vec<f64>,
    scales: Vec<f64>,
    /// Column j of A is here if `current[j]`.
    columns: Mat<f64>,
    current: Vec<bool>,
    factored: Vec<usize>,
    /// Whether the factors belong to the present point and units.
    fresh: bool,
    qr: Qr,
    /// LᵀL, once a damped step has needed it.
    gram: Option<Mat<f64>>,
    scanner: Scanner,
}

impl Linearization {
    pub fn new(equations: usize, unknowns: usize, clock: &Clock) -> Self {
        let mut scanner = Scanner::new(equations, unknowns, SPAN_TOLERANCE, true);
        scanner.label(0..unknowns);
        Self {
            jacobian: Jacobian::new(equations, unknowns),
            weights: vec![1.0; equations],
            scales: vec![1.0; unknowns],
            columns: Mat::zeros(equations, unknowns),
            current: vec![false; unknowns],
            factored: Vec::new(),
            fresh: false,
            qr: Qr::new(equations, unknowns.min(equations).min(16)).with_clock(clock.clone()),
            gram: None,
            scanner,
        }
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
                    let (column, scale, mut finite) =
                        (self.columns.col_as_slice_mut(j), self.scales[j], true);
                    for ((entry, slope), weight) in
                        column.iter_mut().zip(self.jacobian.column(j)).zip(&self.weights)
                    {
                        *entry = slope * weight * scale;
                        finite &= entry.abs() < 1e150;
                    }
                    if !finite {
                        column.fill(0.0);
                    }
                }
            },
        );
    }

    pub fn length(&self, j: usize) -> f64 {
        norm(self.columns.col_as_slice(j))
    }

    pub fn dot(&self, j: usize, r: &[f64]) -> f64 {
        dot(self.columns.col_as_slice(j), r)
    }

    /// r ← r + `amount` · column `j`.
    pub fn add_column(&self, j: usize, amount: f64, r: &mut [f64]) {
        add_scaled(r, amount, self.columns.col_as_slice(j));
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
            let mut direction = vec![0.0; self.weights.len()];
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
        self.qr.solve(r, &mut step);
        step
    }

    /// (LᵀL + λI)⁻¹Lᵀr, with λ = `damping` times the mean squared length of L's columns.
    pub fn solve_damped(&mut self, r: &[f64], damping: f64) -> Option<Vec<f64>> {
        let (count, qr) = (self.factored.len(), &self.qr);
        if count > r.len() {
            // The same step from the smaller of the two Gram matrices.
            let columns = Mat::from_fn(r.len(), count, |i, c| qr.column(c)[i]);
            let mut multipliers = r.to_vec();
            let ridge = damping * r.len() as f64 / count as f64;
            Cholesky::of_rows(columns.as_ref(), ridge, qr.clock())?.solve(&mut multipliers);
            return Some(self.factored.iter().map(|&j| self.dot(j, &multipliers)).collect());
        }
        let gram = self.gram.get_or_insert_with(|| {
            let (columns, mut gram) =
                (Mat::from_fn(r.len(), count, |i, c| qr.column(c)[i]), Mat::zeros(count, count));
            multiply_within(qr.clock(), gram.as_mut(), columns.transpose(), columns.as_ref());
            gram
        });
        let factor = Cholesky::new(gram.clone(), damping, qr.clock())?;
        let mut step: Vec<f64> = self.factored.iter().map(|&j| self.dot(j, r)).collect();
        factor.solve(&mut step);
        Some(step)
    }

    /// ‖(I − LL⁺)b‖.
    pub fn distance_from_span(&mut self, b: &[f64]) -> f64 {
        self.qr.distance_from_span(b)
    }

    /// Whether column `j` reaches outside L's span.
    pub fn is_independent(&mut self, j: usize) -> bool {
        self.qr.distance_from_span(self.columns.col_as_slice(j)) > SPAN_TOLERANCE * self.length(j)
    }

    /// Sets [`unexplained`](Self::unexplained) to (I − LL⁺)r.
    pub fn project(&mut self, r: &[f64]) {
        self.qr.project_out(r, &mut self.scanner.residual);
    }

    pub fn unexplained(&self) -> &[f64] {
        &self.scanner.residual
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
        let (m, rank) = (last.len(), self.rank());
        let mut system = Mat::zeros(m, variables.len() + 1);
        for (c, column) in variables.iter().map(|&j| self.columns.col_as_slice(j)).chain([last]).enumerate() {
            system.col_as_slice_mut(c).copy_from_slice(column);
        }
        if rank == 0 {
            return system;
        }
        let (mut complement, mut reduced) =
            (Mat::zeros(padded(m), m - rank), Mat::zeros(m - rank, system.ncols()));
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
