//! `n = "transition"`: the n at which half the runs recover, from few runs.
//!
//! The chance of recovery is taken to be a logistic curve in n. Its centre and width have a posterior on a grid, and each
//! batch of runs goes to either side of the likeliest centre. So the search begins as a bisection, and then stays near the
//! change. It is the method QUEST of Watson and Pelli (1983).

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::{
    cell::Cell,
    row::{Key, Outcome},
};

/// A line takes so many times the definition's `runs`.
pub(crate) const RUNS_PER_RUN: usize = 12;
/// The fewest centres of the grid, and its widths: from the narrowest, in units of n, up to a third of the range.
const CENTRES: usize = 500;
const WIDTHS: usize = 8;
const NARROWEST: f64 = 0.15;
/// The share of runs that ignore the curve, so that one surprise cannot undo all the others.
const LAPSES: f64 = 0.01;
/// Each side of a batch has this share of the runs so far, so that threads have something to share.
const GROWTH: usize = 16;

/// The search for one method at one m. It depends on its own rows alone, so it goes the same way on any number of threads,
/// and after any interruption.
pub(crate) struct Line {
    /// With the largest n that is tried.
    pub cell: Cell,
    pub method: usize,
    pub label: String,
    pub runs: usize,
    budget: usize,
    /// The runs so far at each n.
    tried: BTreeMap<usize, usize>,
    /// In the order of their centres.
    curves: Vec<Curve>,
}

struct Curve {
    centre: f64,
    width: f64,
    /// The posterior, which sums to 1.
    weight: f64,
}

/// The 50% point with its 95% interval. All lie between 0 and the largest n.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub n50: f64,
    pub low: f64,
    pub high: f64,
}

impl Line {
    pub fn new(cell: Cell, method: usize, label: String, budget: usize) -> Self {
        let range = cell.n as f64;
        let count = CENTRES.max(cell.n);
        let ratio = (range / 3.0 / NARROWEST).powf(1.0 / (WIDTHS - 1) as f64);
        let curve = |(centre, width): (usize, usize)| Curve {
            centre: range * centre as f64 / count as f64,
            width: NARROWEST * ratio.powi(width as i32),
            weight: 1.0 / ((count + 1) * WIDTHS) as f64,
        };
        let curves = (0..=count).cartesian_product(0..WIDTHS).map(curve).collect();
        Self { cell, method, label, runs: 0, budget, tried: BTreeMap::new(), curves }
    }

    pub fn remaining(&self) -> usize {
        self.budget - self.runs
    }

    /// Takes in each batch whose `rows` are all there, and returns those that the next one lacks.
    pub fn advance<'a>(&mut self, rows: impl Fn(&Key) -> Option<&'a Outcome>) -> Vec<Key> {
        while self.remaining() > 0 {
            let batch = self.batch();
            let lacking = batch.iter().filter(|key| rows(key).is_none()).cloned().collect_vec();
            if !lacking.is_empty() {
                return lacking;
            }
            for key in batch {
                *self.tried.entry(key.cell.n).or_default() += 1;
                self.runs += 1;
                if let Some(has_recovered) = rows(&key).and_then(|outcome| outcome.recovered) {
                    self.update(key.cell.n, has_recovered);
                }
            }
        }
        Vec::new()
    }

    /// `None` while no run has told anything.
    pub fn estimate(&self) -> Option<Estimate> {
        let is_informed = !self.curves.iter().map(|curve| curve.weight).all_equal();
        is_informed.then(|| Estimate {
            n50: self.quantile(0.5),
            low: self.quantile(0.025),
            high: self.quantile(0.975),
        })
    }

    /// About a width to either side, where a run tells both the centre and the width.
    fn batch(&self) -> Vec<Key> {
        let centre = self.quantile(0.5);
        let width = self.curves.iter().map(|curve| curve.weight * curve.width.ln()).sum::<f64>().exp();
        let sides =
            [(centre - width).floor(), (centre + width).ceil()].map(|n| (n as usize).clamp(1, self.cell.n));
        let mut tried = self.tried.clone();
        let key = |n: usize| {
            let count = tried.entry(n).or_default();
            *count += 1;
            Key { cell: Cell { n, ..self.cell.clone() }, method: self.label.clone(), run: *count - 1 }
        };
        let size = 2 * (self.runs / GROWTH).max(1);
        sides.into_iter().cycle().take(size.min(self.remaining())).map(key).collect()
    }

    fn update(&mut self, n: usize, has_recovered: bool) {
        let sign = if has_recovered { 1.0 } else { -1.0 };
        for curve in &mut self.curves {
            let chance = 1.0 / (1.0 + (sign * (n as f64 - curve.centre) / curve.width).exp());
            curve.weight *= LAPSES / 2.0 + (1.0 - LAPSES) * chance;
        }
        let total: f64 = self.curves.iter().map(|curve| curve.weight).sum();
        self.curves.iter_mut().for_each(|curve| curve.weight /= total);
    }

    /// Of the centre.
    fn quantile(&self, share: f64) -> f64 {
        let mut below = 0.0;
        let reached = self.curves.iter().find(|curve| {
            below += curve.weight;
            below >= share
        });
        reached.map_or(self.cell.n as f64, |curve| curve.centre)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::RngExt;

    use super::*;
    use crate::{problem::Problem, row::Rows};

    #[test]
    fn the_interval_holds_a_known_centre_as_often_as_it_says() {
        let cell = Cell::new(Arc::new(Problem::suite()), 100, 100);
        let mut held = 0;
        for seed in 0..100 {
            let mut rng = cell.size().generator(seed, 0);
            let centre = rng.random_range(8.0..92.0);
            let width: f64 = rng.random_range(0.3..4.0);
            let mut line = Line::new(cell.clone(), 0, "coin".into(), 120);
            let mut rows = Rows::new();
            while line.remaining() > 0 {
                for key in line.advance(|key| rows.get(key)) {
                    let chance = 1.0 / (1.0 + ((key.cell.n as f64 - centre) / width).exp());
                    rows.insert(
                        key,
                        Outcome { recovered: Some(rng.random_bool(chance)), ..Outcome::default() },
                    );
                }
            }
            let Estimate { n50, low, high } = line.estimate().unwrap();
            assert!(
                rows.len() == 120 && (n50 - centre).abs() < 3.0 && high - low < 8.0,
                "{seed}: {low} to {high}"
            );
            held += usize::from((low..=high).contains(&centre));
        }
        assert!(held >= 88, "{held}");
    }
}
