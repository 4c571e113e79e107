//! A walk over the vertices of a linear model, by the simplex method's pivots, towards those that cost least.

use faer::Mat;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::linalg::add_scaled;

/// Smaller values and entries are zero.
const ZERO: f64 = 1e-9;
/// A pivot must be this share of its column's largest entry.
const STABLE: f64 = 1e-4;

/// A variable's offset, or an equation's value. It costs while it is not zero.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    pub value: f64,
    pub range: (f64, f64),
    pub cost: f64,
}

impl Quantity {
    /// Whether any move would cost, or one would leave its range.
    fn is_at_a_vertex(&self) -> bool {
        (self.cost > 0.0 && self.value == 0.0)
            || (self.value - self.range.0).min(self.range.1 - self.value) <= ZERO
    }
}

/// The quantities of the rows follow those of the columns, at the given rates.
pub(super) struct Tableau {
    rates: Mat<f64>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// The variables, and then the equations.
    quantities: Vec<Quantity>,
    /// Multiply-adds so far.
    pub work: f64,
}

impl Tableau {
    /// From the Jacobian. The variables that have moved take the rows of the equations that must not.
    pub fn new(rates: Mat<f64>, quantities: Vec<Quantity>) -> Self {
        let (m, n) = rates.shape();
        let mut tableau =
            Self { rates, rows: (n..n + m).collect(), columns: (0..n).collect(), quantities, work: 0.0 };
        for at_a_vertex in [false, true] {
            for c in 0..n {
                let Self { rates, rows, columns, quantities, .. } = &tableau;
                if columns[c] >= n || quantities[columns[c]].is_at_a_vertex() != at_a_vertex {
                    continue;
                }
                let fixed = (0..m)
                    .filter(|&r| rows[r] >= n && quantities[rows[r]].range.0 == quantities[rows[r]].range.1);
                if let Some(r) = fixed.max_by(|&a, &b| rates[(a, c)].abs().total_cmp(&rates[(b, c)].abs())) {
                    tableau.pivot(r, c);
                }
            }
        }
        tableau
    }

    pub fn offsets(&self) -> Vec<f64> {
        self.quantities[..self.columns.len()].iter().map(|quantity| quantity.value).collect()
    }

    /// Swaps the quantities of a row and a column, unless that is unstable.
    fn pivot(&mut self, r: usize, c: usize) {
        let mut column = self.rates.col_as_slice(c).to_vec();
        let rate = column[r];
        if rate.abs() <= column.iter().fold(1e3 * ZERO, |least, entry| least.max(STABLE * entry.abs())) {
            return;
        }
        column.iter_mut().for_each(|entry| *entry /= rate);
        column[r] = rate.recip();
        for other in (0..self.columns.len()).filter(|&other| other != c) {
            let rates = self.rates.col_as_slice_mut(other);
            let share = std::mem::take(&mut rates[r]);
            if share.abs() > 1e-4 * ZERO {
                add_scaled(rates, -share, &column);
                self.work += 2.0 * column.len() as f64;
            }
        }
        self.rates.col_as_slice_mut(c).copy_from_slice(&column);
        std::mem::swap(&mut self.rows[r], &mut self.columns[c]);
        self.work += 10.0 * (self.rows.len() + self.columns.len()) as f64;
    }

    /// Follows a random edge to its cheapest vertex, if Metropolis's rule at this `temperature` allows.
    /// Values that vanish within the share `blur` of each other vanish together. Returns the change in cost.
    pub fn step(&mut self, rng: &mut ChaCha8Rng, temperature: f64, blur: f64) -> f64 {
        let c = rng.random_range(0..self.columns.len());
        self.work += 100.0;
        let own = self.quantities[self.columns[c]];
        if own.range.0 == own.range.1 {
            return 0.0;
        }
        // What moves along the edge: its row unless it is the column's own, its quantity, and its rate.
        let followers = self.rates.col_as_slice(c).iter().enumerate().filter(|(_, rate)| rate.abs() > ZERO);
        let mut moving: Vec<(Option<usize>, usize, f64)> =
            followers.map(|(r, &rate)| (Some(r), self.rows[r], rate)).collect();
        moving.push((None, self.columns[c], 1.0));
        self.work += (4 * self.rows.len() + 100 * moving.len()) as f64;

        let (mut ends, mut toll) = ([(f64::NEG_INFINITY, None), (f64::INFINITY, None)], 0.0);
        let mut vertices = Vec::new();
        for &(row, q, rate) in &moving {
            let Quantity { value, range, cost } = self.quantities[q];
            let (a, b) = ((range.0 - value).min(0.0) / rate, (range.1 - value).max(0.0) / rate);
            ends[0] = if a.min(b) > ends[0].0 { (a.min(b), row) } else { ends[0] };
            ends[1] = if a.max(b) < ends[1].0 { (a.max(b), row) } else { ends[1] };
            toll += if value == 0.0 { cost } else { 0.0 };
            vertices.extend((value != 0.0 && cost > 0.0).then(|| (-value / rate, row, cost)));
        }
        vertices.retain(|vertex| (ends[0].0 * (1.0 + ZERO)..=ends[1].0 * (1.0 + ZERO)).contains(&vertex.0));
        vertices.extend(
            ends.iter()
                .filter(|end| end.0.is_finite() && end.0.abs() > ZERO)
                .map(|&(at, row)| (at, row, 0.0)),
        );
        vertices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let priced = vertices.chunk_by(|a, b| b.0 - a.0 <= blur * b.0.abs()).map(|together| {
            (toll - together.iter().map(|vertex| vertex.2).sum::<f64>(), rng.random::<u32>(), together[0])
        });
        let cheapest = priced.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));

        let Some((change, _, (distance, row, _))) =
            cheapest.filter(|best| best.0 <= -temperature * rng.random::<f64>().ln())
        else {
            // Other edges leave the same vertex, under other rows and columns.
            moving.retain(|&(row, q, _)| row.is_some() && self.quantities[q].is_at_a_vertex());
            if let Some(&(Some(r), ..)) = moving.choose(rng) {
                self.pivot(r, c);
            }
            return 0.0;
        };
        for (_, q, rate) in moving {
            let value = &mut self.quantities[q].value;
            *value = Some(*value + distance * rate)
                .filter(|new| new.abs() > 2.0 * blur * value.abs())
                .unwrap_or(0.0);
        }
        row.into_iter().for_each(|r| self.pivot(r, c));
        change
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// Three equations a + d = b + d = c + d = 1, from the vertex where a, b and c have moved.
    #[test]
    fn one_change_takes_the_place_of_three() {
        let rates = Mat::from_fn(3, 4, |i, j| f64::from(i == j || j == 3));
        let variable = |value| Quantity { value, range: (-9.0, 9.0), cost: 1.0 };
        let equation = Quantity { value: 0.0, range: (0.0, 0.0), cost: 0.0 };
        let mut tableau =
            Tableau::new(rates, [[1.0, 1.0, 1.0, 0.0].map(variable).as_slice(), &[equation; 3]].concat());
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        assert_eq!((0..50).map(|_| tableau.step(rng, 0.0, 1e-9)).sum::<f64>(), -2.0);
        assert_eq!(tableau.offsets(), [0.0, 0.0, 0.0, 1.0]);
    }
}
