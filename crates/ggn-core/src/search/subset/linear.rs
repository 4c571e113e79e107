//! The problem: low ≤ Md ≤ high, within bounds on d.

use faer::Mat;

use crate::{
    clock::Clock,
    linalg::{Cholesky, dot},
};

/// A loss below this share of the first is none.
const NO_LOSS: f64 = 1e-20;

/// Rows of M, with the interval that each must lie in.
pub(in crate::search) struct Rows {
    pub matrix: Mat<f64>,
    pub ranges: Vec<(f64, f64)>,
}

impl Rows {
    /// Takes equations to nearly orthonormal ones, which tell nearly parallel columns apart. Directions that would
    /// drown in `noise` are not raised, nor are those that are weaker than about the root of `ridge`.
    pub fn whitened(self, noise: f64, ridge: f64, clock: &Clock) -> Option<Self> {
        let square: f64 = self.ranges.iter().map(|range| range.0 * range.0).sum();
        let drowned =
            if noise > 0.0 { (self.ranges.len() as f64 * noise * noise / square).min(1.0) } else { 0.0 };
        let columns = self.matrix.clone();
        self.whitened_for(&columns, ridge + drowned, clock)
    }

    /// The same for columns of one length, so that weak ones are told apart as well as strong ones.
    pub fn spread_out(self, ridge: f64, clock: &Clock) -> Option<Self> {
        let mut columns = self.matrix.clone();
        for mut column in columns.col_iter_mut() {
            column *= Some(column.norm_l2().recip()).filter(|factor| factor.is_normal()).unwrap_or(0.0);
        }
        self.whitened_for(&columns, ridge, clock)
    }

    fn whitened_for(mut self, columns: &Mat<f64>, ridge: f64, clock: &Clock) -> Option<Self> {
        if !self.ranges.is_empty() {
            let factor = Cholesky::of_rows(columns.as_ref(), ridge, clock)?;
            let mut targets = Mat::from_fn(self.ranges.len(), 1, |i, _| self.ranges[i].0);
            factor.whiten(self.matrix.as_mut(), clock);
            factor.whiten(targets.as_mut(), clock);
            self.ranges = targets.col_as_slice(0).iter().map(|&target| (target, target)).collect();
        }
        Some(self)
    }

    /// Takes each row to length 1, so that a violation is a distance.
    pub fn normalized(self) -> Self {
        let factors: Vec<f64> = self.matrix.row_iter().map(|row| row.norm_l2().recip()).collect();
        self.scaled(|i| factors[i])
    }

    /// Multiplies row i by `factor(i)`, where that is a normal number.
    pub fn scaled(mut self, factor: impl Fn(usize) -> f64) -> Self {
        for (i, (mut row, range)) in self.matrix.row_iter_mut().zip(&mut self.ranges).enumerate() {
            let factor = Some(factor(i)).filter(|factor| factor.is_normal()).unwrap_or(1.0);
            row *= factor;
            *range = (range.0 * factor, range.1 * factor);
        }
        self
    }

    pub fn joined(&self, more: &Self) -> Self {
        let mut matrix = Mat::zeros(self.ranges.len() + more.ranges.len(), self.matrix.ncols());
        let (mut top, mut bottom) = matrix.as_mut().split_at_row_mut(self.ranges.len());
        top.copy_from(&self.matrix);
        bottom.copy_from(&more.matrix);
        Self { matrix, ranges: [&self.ranges[..], &more.ranges].concat() }
    }
}

/// All of the problem but its rows.
pub(in crate::search) struct Columns {
    pub bounds: Vec<(f64, f64)>,
    /// The columns of each change, and its cost.
    pub changes: Vec<(Vec<usize>, f64)>,
    /// The rows are a linearization at this point. After a move of the usual length from there, they are off
    /// by about the share `curvature` of their violation at 0.
    pub centre: Vec<f64>,
    pub curvature: f64,
}

pub(in crate::search) struct Linear<'a> {
    pub(super) rows: &'a Rows,
    pub(super) columns: &'a Columns,
    /// Mᵀ, and the squared length of each column of M.
    pub(super) transposed: Mat<f64>,
    pub(super) squares: Vec<f64>,
    pub(super) has_inequalities: bool,
    /// The squared violation of d = 0, and the most that counts as none.
    first_loss: f64,
    tolerance: f64,
    /// The squared lengths of the centre, and of a usual move.
    centre_square: f64,
    usual_square: f64,
}

impl<'a> Linear<'a> {
    /// The rows hold if their squared violation is at most `tolerance`.
    pub fn new(rows: &'a Rows, columns: &'a Columns, tolerance: f64) -> Self {
        let first_loss: f64 = rows.ranges.iter().map(|&range| violation(0.0, range).powi(2)).sum();
        let squares: Vec<f64> = rows.matrix.col_iter().map(|column| column.squared_norm_l2()).collect();
        let centre_square = dot(&columns.centre, &columns.centre);
        let typical_square = first_loss * squares.len() as f64 / squares.iter().sum::<f64>();
        Self {
            rows,
            columns,
            transposed: rows.matrix.transpose().to_owned(),
            squares,
            has_inequalities: rows.ranges.iter().any(|(low, high)| low < high),
            first_loss,
            tolerance: tolerance.max(NO_LOSS * first_loss),
            centre_square,
            usual_square: centre_square.max(typical_square).max(f64::MIN_POSITIVE),
        }
    }

    /// The squared violation, as a share of that without any move, or exactly 0 if the rows hold.
    pub(super) fn loss(&self, violations: &[f64]) -> f64 {
        let square = dot(violations, violations);
        if square <= self.tolerance { 0.0 } else { square / self.first_loss }
    }

    /// The loss that the linearization may hide, for these moves.
    pub(super) fn doubt(&self, moves: &[(usize, f64)]) -> f64 {
        let further: f64 =
            moves.iter().map(|&(c, value)| value * (value - 2.0 * self.columns.centre[c])).sum();
        (self.columns.curvature * (self.centre_square + further) / self.usual_square).powi(2)
    }

    /// Whether rows that hold are taken at their word, as they have room for the linearization's error.
    pub(super) fn has_room(&self) -> bool {
        self.has_inequalities || self.tolerance > NO_LOSS * self.first_loss
    }
}

pub(super) fn violation(value: f64, (low, high): (f64, f64)) -> f64 {
    value - value.max(low).min(high)
}
