//! A small QR factorization by Gram-Schmidt, in some of the rows.

use crate::linalg::{add_scaled, dot, norm};

/// A column with less than this share outside the others' span is left out.
pub(super) const DEPENDENT: f64 = 1e-7;

pub(super) struct Span {
    pub rows: Vec<usize>,
    /// The columns of Q, end to end, and those of R likewise.
    pub vectors: Vec<f64>,
    overlaps: Vec<f64>,
    /// What the caller calls each column.
    pub places: Vec<usize>,
}

impl Span {
    pub fn new(rows: Vec<usize>, capacity: usize) -> Self {
        Self {
            vectors: Vec::with_capacity(rows.len() * (capacity + 1)),
            overlaps: Vec::with_capacity(capacity * (capacity + 1) / 2),
            places: Vec::with_capacity(capacity),
            rows,
        }
    }

    /// Takes Q's span out of the vector after its last column, and notes the overlaps as a column of R.
    fn append(&mut self, column: &[f64]) -> (f64, &mut [f64]) {
        let first = self.vectors.len();
        self.vectors.extend(self.rows.iter().map(|&i| column[i]));
        let (earlier, own) = self.vectors.split_at_mut(first);
        let length = norm(own);
        for vector in earlier.chunks(own.len().max(1)) {
            let overlap = dot(vector, own);
            add_scaled(own, -overlap, vector);
            self.overlaps.push(overlap);
        }
        (length, own)
    }

    fn drop_appended(&mut self) -> Vec<f64> {
        let rank = self.places.len();
        self.vectors.truncate(rank * self.rows.len());
        self.overlaps.split_off(rank * (rank + 1) / 2)
    }

    pub fn extend(&mut self, place: usize, column: &[f64]) {
        let (length, own) = self.append(column);
        let rest = norm(own);
        if rest > DEPENDENT * length {
            own.iter_mut().for_each(|entry| *entry /= rest);
            self.overlaps.push(rest);
            self.places.push(place);
        } else {
            self.drop_appended();
        }
    }

    /// The step, as (place, amount), that leaves the least of `left`.
    pub fn step(mut self, left: &[f64]) -> Vec<(usize, f64)> {
        self.append(left);
        let mut amounts = self.drop_appended();
        self.back_substitute(&mut amounts);
        self.places.into_iter().zip(amounts).map(|(place, amount)| (place, -amount)).collect()
    }

    /// The squared length of each row of R⁻¹: one over that of each column's part outside the others' span.
    pub fn inverse_squares(&self) -> Vec<f64> {
        let (mut squares, mut column) = (vec![0.0; self.places.len()], Vec::new());
        for last in 0..squares.len() {
            column.fill(0.0);
            column.push(1.0);
            self.back_substitute(&mut column[..=last]);
            squares.iter_mut().zip(&column).for_each(|(square, entry)| *square += entry * entry);
        }
        squares
    }

    fn back_substitute(&self, amounts: &mut [f64]) {
        for k in (0..amounts.len()).rev() {
            let (overlaps, (earlier, own)) = (&self.overlaps[k * (k + 1) / 2..], amounts.split_at_mut(k));
            own[0] /= overlaps[k];
            earlier.iter_mut().zip(overlaps).for_each(|(amount, overlap)| *amount -= own[0] * overlap);
        }
    }
}
