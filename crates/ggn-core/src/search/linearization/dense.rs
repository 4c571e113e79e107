//! The dense form, on a QR factorization.

use std::{borrow::Cow, rc::Rc};

use faer::Mat;

use super::{
    columns::Columns,
    frame::Frame,
    seam::{Functional, Linearization},
};
use crate::{
    Candidate,
    clock::Clock,
    linalg::{Cholesky, Qr, add_scaled, dot, multiply_within, norm, padded, vectorized},
    scan::Scanner,
    search::{
        jacobian::Jacobian,
        meter::{Meter, Odometer},
    },
};

/// A column with less than this share of its length outside a span counts as inside it.
const SPAN_TOLERANCE: f64 = 1e-8;

pub(super) struct Dense {
    frame: Frame,
    /// Column j of A is here if `current[j]`: its active rows, and then zeros.
    columns: Columns,
    current: Vec<bool>,
    /// Whether the storage is to be sized anew, however well it fits.
    is_reset: bool,
    qr: Qr,
    /// LᵀL, once a damped step has needed it.
    gram: Option<Mat<f64>>,
    scanner: Scanner,
    odometer: Rc<Odometer>,
}

impl Dense {
    pub fn new(equations: usize, unknowns: usize, meter: &Meter<'_, '_>) -> Self {
        let (columns, qr, scanner) = Self::storage(equations, unknowns, meter.clock());
        Self {
            frame: Frame::new(Jacobian::dense(equations, unknowns), equations, unknowns),
            columns,
            current: vec![false; unknowns],
            is_reset: false,
            qr,
            gram: None,
            scanner,
            odometer: meter.odometer(),
        }
    }

    fn storage(rows: usize, unknowns: usize, clock: &Clock) -> (Columns, Qr, Scanner) {
        let mut scanner = Scanner::new(rows, unknowns, SPAN_TOLERANCE, true);
        scanner.label(0..unknowns);
        (
            Columns::zeros(rows, unknowns),
            Qr::new(rows, unknowns.min(rows).min(16)).with_clock(clock.clone()),
            scanner,
        )
    }

    /// Sizes the storage anew if the active rows do not fit, or leave most of it idle.
    fn make_room(&mut self) {
        let (rows, room) = (self.frame.active_rows(), self.qr.rows());
        let wanted = padded(rows + 1).min(self.frame.weights.len());
        if (std::mem::take(&mut self.is_reset) && wanted != room) || rows > room || 2 * rows + 16 < room {
            (self.columns, self.qr, self.scanner) =
                Self::storage(wanted, self.current.len(), self.qr.clock());
        }
    }

    /// The active entries of `r`, laid out like a column.
    fn gather<'r>(&self, r: &'r [f64]) -> Cow<'r, [f64]> {
        let Some(rows) = &self.frame.active else { return r.into() };
        rows.iter().map(|&i| r[i]).chain(std::iter::repeat(0.0)).take(self.qr.rows()).collect()
    }
}

impl Linearization for Dense {
    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn reframe(&mut self) -> &mut Frame {
        self.current.fill(false);
        self.frame.fresh = false;
        &mut self.frame
    }

    fn reset(&mut self) {
        let frame = self.reframe();
        (frame.active, frame.factored) = (None, Vec::new());
        self.is_reset = true;
    }

    fn fetch_entries(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: &[usize]) {
        self.frame.jacobian.fetch(meter, x, wanted.iter().copied());
    }

    fn fetch(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: &[usize]) {
        self.fetch_entries(meter, x, wanted);
        self.make_room();
        vectorized(
            #[inline(always)]
            || {
                for &j in wanted {
                    if std::mem::replace(&mut self.current[j], true) {
                        continue;
                    }
                    let (column, derivatives, scale) = (
                        self.columns.get_mut(j),
                        self.frame.jacobian.column(j).derivatives,
                        self.frame.scales[j],
                    );
                    if let Some(rows) = &self.frame.active {
                        column[rows.len()..].fill(0.0);
                        column
                            .iter_mut()
                            .zip(rows)
                            .for_each(|(entry, &i)| *entry = derivatives[i] * self.frame.weights[i] * scale);
                    } else {
                        let factors = derivatives.iter().zip(&self.frame.weights);
                        column
                            .iter_mut()
                            .zip(factors)
                            .for_each(|(entry, (derivative, weight))| *entry = derivative * weight * scale);
                    }
                    if !column.iter().fold(true, |finite, entry| finite & (entry.abs() < 1e150)) {
                        column.fill(0.0);
                    }
                }
            },
        );
    }

    fn length(&self, j: usize) -> f64 {
        norm(self.columns.get(j))
    }

    fn dot(&self, j: usize, r: &[f64]) -> f64 {
        let column = self.columns.get(j);
        self.frame.active.as_ref().map_or_else(
            || dot(column, r),
            |rows| rows.iter().zip(column).map(|(&i, entry)| entry * r[i]).sum(),
        )
    }

    fn add_column(&self, j: usize, amount: f64, r: &mut [f64]) {
        let column = self.columns.get(j);
        match &self.frame.active {
            None => add_scaled(r, amount, column),
            Some(rows) => rows.iter().zip(column).for_each(|(&i, entry)| r[i] += amount * entry),
        }
    }

    fn factor(&mut self, variables: &[usize]) {
        if std::mem::replace(&mut self.frame.fresh, true)
            && self.frame.factored == variables
            && !variables.is_empty()
        {
            return;
        }
        variables.clone_into(&mut self.frame.factored);
        self.qr.factor_columns(variables.iter().map(|&j| self.columns.get(j)));
        self.gram = None;
        self.odometer.count_factorization(0.0);
    }

    fn dependent(&mut self, variables: &[usize], share: f64) -> Vec<usize> {
        self.factor(&[]);
        let dependent;
        (self.frame.factored, dependent) = variables.iter().partition(|&&j| {
            self.qr.clock().check().is_ok() && self.qr.push_if_independent(self.columns.get(j), share)
        });
        dependent
    }

    fn push(&mut self, j: usize, rescan: bool) {
        if rescan {
            let mut direction = vec![0.0; self.qr.rows()];
            self.qr.project_out(self.columns.get(j), &mut direction);
            let length = norm(&direction);
            if length > 0.0 {
                direction.iter_mut().for_each(|entry| *entry /= length);
                self.scanner.absorb(self.columns.whole(), &direction);
            }
        }
        self.qr.push(self.columns.get(j));
        self.frame.factored.push(j);
        self.gram = None;
    }

    fn rank(&mut self) -> usize {
        self.qr.rank()
    }

    fn solve(&mut self, r: &[f64]) -> Vec<f64> {
        let mut step = vec![0.0; self.frame.factored.len()];
        self.qr.solve(&self.gather(r), &mut step);
        step
    }

    fn solve_damped(&mut self, r: &[f64], damping: f64) -> Option<Vec<f64>> {
        let (count, qr, r) = (self.frame.factored.len(), &self.qr, self.gather(r));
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

    fn solve_regularized(&mut self, r: &[f64]) -> Option<Vec<f64>> {
        let r = self.gather(r);
        let whole = &*self.columns.whole();
        let columns = whole.as_ref();
        let times =
            |v: &[f64]| (0..columns.ncols()).map(|j| dot(whole.col_as_slice(j), v)).collect::<Vec<_>>();
        let is_wide = columns.ncols() > r.len();
        // The smaller of the two Gram matrices.
        let (matrix, mut solution) =
            if is_wide { (columns, r.to_vec()) } else { (columns.transpose(), times(&r)) };
        let ridge = matrix.nrows() as f64 / matrix.squared_norm_l2();
        Cholesky::of_rows(matrix, ridge, self.qr.clock())?.solve(&mut solution);
        self.odometer.count_factorization(0.0);
        Some(if is_wide { times(&solution) } else { solution })
    }

    fn resolution(&self) -> f64 {
        1e-13
    }

    fn distance_from_span(&mut self, b: &[f64]) -> f64 {
        self.qr.distance_from_span(&self.gather(b))
    }

    fn is_independent(&mut self, j: usize) -> bool {
        self.qr.distance_from_span(self.columns.get(j)) > SPAN_TOLERANCE * self.length(j)
    }

    fn project(&mut self, r: &[f64]) {
        self.qr.project_out(&self.gather(r), &mut self.scanner.residual);
    }

    fn unexplained(&self) -> Cow<'_, [f64]> {
        let Some(rows) = &self.frame.active else { return self.scanner.residual[..].into() };
        let mut all = vec![0.0; self.frame.weights.len()];
        rows.iter().zip(&self.scanner.residual).for_each(|(&i, &entry)| all[i] = entry);
        all.into()
    }

    fn scan(&mut self, skipped: &[bool]) {
        self.scanner.prepare_projection(&self.qr);
        self.scanner.measure(self.columns.whole(), 0..self.frame.scales.len(), &mut self.qr, skipped);
    }

    fn candidates(&self) -> &[Candidate] {
        &self.scanner.candidates
    }

    fn reduce(&mut self, variables: &[usize], last: &[f64]) -> Mat<f64> {
        let (m, rank, last) = (self.qr.rows(), self.rank(), self.gather(last));
        let mut system = Mat::zeros(m, variables.len() + 1);
        for (c, column) in variables.iter().map(|&j| self.columns.get(j)).chain([&*last]).enumerate() {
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

    /// One solve for each column.
    fn follow(&mut self, functionals: &[Functional], variables: &[usize], last: &[f64]) -> Mat<f64> {
        let (last, mut step) = (self.gather(last), vec![0.0; self.frame.factored.len()]);
        let mut products = Mat::zeros(functionals.len(), variables.len() + 1);
        let columns = variables.iter().map(|&j| self.columns.get(j)).chain([&*last]);
        for (c, column) in columns.enumerate().filter(|_| !functionals.is_empty()) {
            self.qr.solve(column, &mut step);
            for (product, functional) in products.col_as_slice_mut(c).iter_mut().zip(functionals) {
                *product = functional.iter().map(|&(place, entry)| entry * step[place]).sum();
            }
        }
        products
    }
}
