//! What the search may ask of the linear model.

use std::borrow::Cow;

use faer::Mat;

use super::frame::Frame;
use crate::{
    Candidate,
    linalg::add_scaled,
    search::{jacobian::Jacobian, meter::Meter},
};

/// A sparse row vector g, as (place among L's columns, entry).
pub(in crate::search) type Functional = Vec<(usize, f64)>;

/// The matrix A of a [`Frame`], with the factors of some of its columns, L.
///
/// Vectors that come and go have an entry for every equation, active or not.
pub(in crate::search) trait Linearization {
    fn frame(&self) -> &Frame;

    /// The frame, to be changed. All that follows from it must then be fetched and factored again.
    fn reframe(&mut self) -> &mut Frame;

    /// Drops whatever earlier work could leave a trace of in the rounding of later work.
    fn reset(&mut self);

    /// Fetches these columns of J, without scaling them.
    fn fetch_entries(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: &[usize]);

    /// Brings these columns of A up to date. The methods below need that of the columns that they use.
    fn fetch(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: &[usize]);

    fn length(&self, j: usize) -> f64;

    fn dot(&self, j: usize, r: &[f64]) -> f64;

    /// r ← r + `amount` · column `j`.
    fn add_column(&self, j: usize, amount: f64, r: &mut [f64]);

    /// Makes these columns L.
    fn factor(&mut self, variables: &[usize]);

    /// Columns that are within about `share` of the span of earlier ones: all of them, or at least the last
    /// few. L is to be factored anew afterwards.
    fn dependent(&mut self, variables: &[usize], share: f64) -> Vec<usize>;

    /// Appends column `j` to L. With `rescan`, the candidates follow.
    fn push(&mut self, j: usize, rescan: bool);

    /// L's rank. If neither its rows nor its columns are independent, it may be too high, but says that much.
    fn rank(&mut self) -> usize;

    /// L⁺r.
    fn solve(&mut self, r: &[f64]) -> Vec<f64>;

    /// (LᵀL + λI)⁻¹Lᵀr, with λ = `damping` times the mean squared length of L's columns.
    fn solve_damped(&mut self, r: &[f64], damping: f64) -> Option<Vec<f64>>;

    /// (AᵀA + I)⁻¹Aᵀr, with all columns. L is to be factored anew afterwards.
    fn solve_regularized(&mut self, r: &[f64]) -> Option<Vec<f64>>;

    /// The weighted residual below which its steps in a fixed scaling have nothing more to say.
    fn resolution(&self) -> f64;

    /// ‖(I − LL⁺)b‖.
    fn distance_from_span(&mut self, b: &[f64]) -> f64;

    /// Whether column `j` reaches outside L's span.
    fn is_independent(&mut self, j: usize) -> bool;

    /// Sets [`unexplained`](Self::unexplained) to (I − LL⁺)r.
    fn project(&mut self, r: &[f64]);

    fn unexplained(&self) -> Cow<'_, [f64]>;

    /// Measures every column but the `skipped` against L and what it leaves unexplained.
    fn scan(&mut self, skipped: &[bool]);

    /// What the last scan found, by variable.
    fn candidates(&self) -> &[Candidate];

    /// These columns and then `last`, in an orthonormal basis of what L does not span. Where that is much, it
    /// may be a random part.
    fn reduce(&mut self, variables: &[usize], last: &[f64]) -> Mat<f64>;

    /// gL⁺ times these columns and then `last`, with a row for each g.
    fn follow(&mut self, functionals: &[Functional], variables: &[usize], last: &[f64]) -> Mat<f64>;

    fn jacobian(&self) -> &Jacobian {
        &self.frame().jacobian
    }

    fn weights(&self) -> &[f64] {
        &self.frame().weights
    }

    fn scales(&self) -> &[f64] {
        &self.frame().scales
    }

    fn factored(&self) -> &[usize] {
        &self.frame().factored
    }

    fn active_rows(&self) -> usize {
        self.frame().active_rows()
    }

    /// Lets only these rows take part. False if they are the same as before.
    fn activate(&mut self, rows: Vec<usize>) -> bool {
        let is_new = self.frame().active.as_ref() != Some(&rows);
        if is_new {
            self.reframe().active = Some(rows);
        }
        is_new
    }

    fn activate_all(&mut self) {
        if self.frame().active.is_some() {
            self.reframe().active = None;
        }
    }

    fn set_scaling(&mut self, weights: &[f64], scales: &[f64]) {
        let frame = self.reframe();
        frame.weights.copy_from_slice(weights);
        frame.scales.copy_from_slice(scales);
    }

    /// Call it when the point moves.
    fn forget(&mut self) {
        self.reframe().jacobian.forget();
    }

    /// The length of column `j` over all rows, active or not.
    fn full_length(&self, j: usize) -> f64 {
        let Frame { jacobian, weights, scales, active: Some(_), .. } = self.frame() else {
            return self.length(j);
        };
        jacobian
            .column(j)
            .entries()
            .map(|(i, derivative)| (derivative * weights[i] * scales[j]).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The part of `moves`, one for each of L's columns, that L maps to zero.
    fn null_part(&mut self, mut moves: Vec<f64>) -> Vec<f64> {
        let mut image = vec![0.0; self.weights().len()];
        self.factored().iter().zip(&moves).for_each(|(&j, &amount)| self.add_column(j, amount, &mut image));
        add_scaled(&mut moves, -1.0, &self.solve(&image));
        moves
    }

    /// For each of L's columns, its part in an irregular move of about 1 that L maps to zero.
    fn freedom(&mut self) -> Vec<f64> {
        let count = self.factored().len();
        if self.rank() == count {
            return vec![0.0; count];
        }
        self.null_part((0..count).map(|c| 1.0 + (c as f64 * 0.618).fract()).collect())
    }
}
