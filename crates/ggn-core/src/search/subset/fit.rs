//! The least squared violation on one support, and what a change more or less would do to it.

use faer::{Mat, MatRef};
use itertools::Itertools;

use super::{
    linear::{Linear, violation},
    span::{DEPENDENT, Span},
};
use crate::linalg::{add_scaled, dot, multiply, vectorized};

const MOST_STEPS: usize = 30;

#[derive(Clone, Default)]
pub(in crate::search) struct Fit {
    /// In ascending order.
    pub changes: Vec<usize>,
    pub cost: f64,
    /// (column, value) for every column of those changes.
    pub moves: Vec<(usize, f64)>,
    /// See [`Linear::loss`] and [`Linear::doubt`].
    pub loss: f64,
    pub doubt: f64,
}

/// Each method adds its multiply-adds to `work`.
impl Linear<'_> {
    fn column(&self, c: usize) -> &[f64] {
        self.rows.matrix.col_as_slice(c)
    }

    fn values(&self, moves: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut values = vec![0.0; self.rows.ranges.len()];
        moves.for_each(|(c, amount)| add_scaled(&mut values, amount, self.column(c)));
        values
    }

    fn violations(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.rows.ranges).map(|(&value, &range)| violation(value, range)).collect()
    }

    fn clamp(&self, c: usize, value: f64) -> f64 {
        value.max(self.columns.bounds[c].0).min(self.columns.bounds[c].1)
    }

    /// How far a move can go on in this direction, in multiples of it.
    fn room(&self, (c, value): (usize, f64), direction: f64) -> f64 {
        let (low, high) = self.columns.bounds[c];
        ((if direction < 0.0 { low } else { high } - value) / direction).abs()
    }

    /// The span, in the equations and the violated rows, of the moves that are neither `held` nor pressed
    /// against a bound.
    fn span(&self, moves: &[(usize, f64)], violations: &[f64], held: &[usize], work: &mut f64) -> Span {
        let is_active = |(&violation, &(low, high)): (&f64, &(f64, f64))| violation != 0.0 || low == high;
        let mut span =
            Span::new(violations.iter().zip(&self.rows.ranges).positions(is_active).collect(), moves.len());
        for (place, &(c, value)) in moves.iter().enumerate().filter(|(place, _)| !held.contains(place)) {
            let (low, high) = self.columns.bounds[c];
            if (low < value && value < high) || self.room((c, value), -dot(self.column(c), violations)) > 0.0
            {
                span.extend(place, self.column(c));
            }
        }
        *work += ((span.rows.len() / 3 + 30) * (moves.len() + 6).pow(2) + 30 * violations.len()) as f64;
        span
    }

    /// The best moves for these changes, by Newton's method from those of `near`.
    pub(super) fn fit(&self, mut changes: Vec<usize>, near: &Fit, work: &mut f64) -> Fit {
        changes.sort_unstable();
        let earlier =
            |c: usize| near.moves.iter().find(|(column, _)| *column == c).map_or(0.0, |(_, value)| *value);
        let columns = changes.iter().flat_map(|&change| &self.columns.changes[change].0);
        let mut moves = columns.map(|&c| (c, self.clamp(c, earlier(c)))).collect_vec();
        let (mut values, mut held) = (self.values(moves.iter().copied()), Vec::new());
        let mut violations = self.violations(&values);
        for _ in 0..MOST_STEPS + moves.len() {
            let before = self.loss(&violations);
            if before == 0.0 {
                break;
            }
            let step = self.span(&moves, &violations, &held, work).step(&violations);
            let rooms = step.iter().map(|&(place, amount)| (place, self.room(moves[place], amount)));
            if let Some((place, _)) = rooms.clone().find(|&(_, room)| room == 0.0) {
                held.push(place);
                continue;
            }
            let longest = rooms.map(|(_, room)| room).fold(f64::INFINITY, f64::min);
            let rates = self.values(step.iter().map(|&(place, amount)| (moves[place].0, amount)));
            let length = self.best_length(&values, &rates, longest);
            for (place, amount) in step {
                // A little beyond, so that rounding cannot leave it short of a bound.
                moves[place].1 = self.clamp(moves[place].0, moves[place].1 + length * amount * (1.0 + 1e-14));
            }
            add_scaled(&mut values, length, &rates);
            violations = self.violations(&values);
            let is_exact = !self.has_inequalities && held.is_empty();
            if length < longest && (is_exact || self.loss(&violations) > 0.999 * before) {
                break;
            }
            held.clear();
        }
        let cost = changes.iter().map(|&change| self.columns.changes[change].1).sum();
        Fit { changes, cost, loss: self.loss(&violations), doubt: self.doubt(&moves), moves }
    }

    /// How far along `rates` the loss is least, by Newton's method on its piecewise linear derivative.
    fn best_length(&self, values: &[f64], rates: &[f64], longest: f64) -> f64 {
        let (mut short, mut long, mut length) = (0.0, longest, longest.min(1.0));
        for _ in (0..10).take_while(|_| self.has_inequalities) {
            let (mut derivative, mut curvature) = (0.0, 0.0);
            for ((value, rate), &range) in values.iter().zip(rates).zip(&self.rows.ranges) {
                let violation = violation(value + length * rate, range);
                derivative += violation * rate;
                curvature += if violation == 0.0 { 0.0 } else { rate * rate };
            }
            *(if derivative > 0.0 { &mut long } else { &mut short }) = length;
            let next = (length - derivative / curvature).min(longest);
            if derivative == 0.0 || (next - length).abs() <= 1e-6 * length {
                break;
            }
            length =
                if (short..=long).contains(&next) { next } else { short.midpoint(long.min(4.0 * length)) };
        }
        length
    }

    /// The share of the loss of `fit` that each change would remove, if no other row or bound came into play.
    pub(super) fn promises(&self, fit: &Fit, work: &mut f64) -> Vec<f64> {
        let violations = self.violations(&self.values(fit.moves.iter().copied()));
        let Span { rows, mut vectors, places, .. } = self.span(&fit.moves, &violations, &[], work);
        let (n, rank, loss) = (self.squares.len(), places.len(), dot(&violations, &violations));
        vectors.extend(rows.iter().map(|&i| violations[i]));
        let vectors = MatRef::from_column_major_slice(&vectors, rows.len(), rank + 1);
        let (mut products, mut squares) = (Mat::zeros(n, rank + 1), self.squares.clone());
        if rows.len() == violations.len() {
            multiply(products.as_mut(), self.transposed.as_ref(), vectors);
        } else {
            let mut active = Mat::zeros(n, rows.len());
            squares.fill(0.0);
            for (k, &i) in rows.iter().enumerate() {
                active.col_as_slice_mut(k).copy_from_slice(self.transposed.col_as_slice(i));
                add_squares(&mut squares, 1.0, active.col_as_slice(k));
            }
            multiply(products.as_mut(), active.as_ref(), vectors);
        }
        *work += (n * (rows.len() * (rank + 8) / 5 + 80)) as f64;

        let mut outside = squares.clone();
        (0..rank).for_each(|k| add_squares(&mut outside, -1.0, products.col_as_slice(k)));
        let derivatives = products.col_as_slice(rank);
        let gain = |&c: &usize| {
            let amount = self.clamp(c, -derivatives[c] / outside[c]);
            let is_independent = outside[c] > DEPENDENT.powi(2) * squares[c];
            if is_independent { -amount * (2.0 * derivatives[c] + amount * outside[c]) } else { 0.0 }
        };
        let promise =
            |(columns, _): &(Vec<usize>, f64)| (columns.iter().map(gain).sum::<f64>() / loss).min(1.0);
        self.columns.changes.iter().map(promise).collect()
    }

    /// For each change of `fit`, the loss that leaving it out would add if no other row or bound came into play.
    pub(super) fn harms(&self, fit: &Fit, work: &mut f64) -> Vec<f64> {
        let violations = self.violations(&self.values(fit.moves.iter().copied()));
        let span = self.span(&fit.moves, &violations, &[], work);
        // One that is left out of the span is either dependent or at a bound, and may well go.
        let mut harms = vec![0.0; fit.moves.len()];
        for (&place, square) in span.places.iter().zip(span.inverse_squares()) {
            harms[place] = fit.moves[place].1.powi(2) / square;
        }
        let mut harms = harms.into_iter();
        fit.changes
            .iter()
            .map(|&change| harms.by_ref().take(self.columns.changes[change].0.len()).sum())
            .collect()
    }
}

fn add_squares(sums: &mut [f64], sign: f64, entries: &[f64]) {
    vectorized(
        #[inline(always)]
        || sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += sign * entry * entry),
    );
}
