//! Multipliers by which some limits add up to a contradiction in floats, by Farkas's lemma.

use ggn_graph::{Changes, Limit, Problem};
use ggn_proof::{Certificate, Verifier, Work};
use itertools::Itertools;

use super::scaled::{NOISE, Scaled};
use crate::{budget::Budget, state::State};

/// A multiplier below this share of the largest is surely rounding.
const FINE: f64 = 1e-14;

/// Limits, each with its multiplier in the problem's units. A positive one takes the lower end.
type Multiples = Vec<(Limit, f64)>;

#[derive(Clone)]
pub struct Ray {
    clear: Multiples,
    /// Those whose multipliers look like rounding, and may yet be needed for an exact sum.
    faint: Multiples,
}

impl Ray {
    /// From the multipliers of the scaled rows. Those of the bounds are what these leave of each variable.
    pub fn new(scaled: &Scaled, of_rows: &[f64]) -> Self {
        let mut of_bounds = vec![0.0; scaled.bounds.len()];
        let mut ray = Self { clear: Vec::new(), faint: Vec::new() };
        let largest = of_rows.iter().fold(0.0, |largest, y| y.abs().max(largest));
        let mut add = |limit: Limit, y: f64, unit: f64, (low, high): (f64, f64)| {
            let share = y.abs() / largest;
            if share > FINE && (if y > 0.0 { low } else { high }).is_finite() {
                let multiples = if share > NOISE { &mut ray.clear } else { &mut ray.faint };
                multiples.push((limit, y / unit));
            }
        };
        for (row, &y) in scaled.rows.iter().zip(of_rows).filter(|(_, y)| **y != 0.0) {
            add(Limit::Constraint(row.index), y, row.length, row.range);
            row.entries.iter().for_each(|&(j, a)| of_bounds[j] -= a * y);
        }
        for (j, y) in of_bounds.into_iter().enumerate().filter(|&(_, y)| y != 0.0) {
            let (limit, a) = scaled.holder(j, usize::from(y < 0.0));
            add(limit, y, a * scaled.units[j], scaled.bounds[j]);
        }
        ray
    }

    pub fn without(mut self, limits: &[Limit]) -> Self {
        self.clear.retain(|(limit, _)| !limits.contains(limit));
        self.faint.retain(|(limit, _)| !limits.contains(limit));
        self
    }

    pub fn limits(&self) -> impl Iterator<Item = Limit> {
        self.clear.iter().map(|&(limit, _)| limit)
    }

    pub fn changes(&self, problem: &Problem) -> Changes {
        problem.changes_of(self.limits())
    }

    /// Without the faint ones, and then with them.
    pub fn multiples(&self) -> impl Iterator<Item = Multiples> {
        let all = (!self.faint.is_empty()).then(|| [&self.clear[..], &self.faint].concat());
        [self.clear.clone()].into_iter().chain(all)
    }

    /// Whether it gives a conflict, which the state then has; and what that has taken.
    pub fn prove(&self, state: &mut State, budget: &Budget) -> (bool, Work) {
        let mut work = 0.0;
        let is_proved = self.multiples().any(|multiples| {
            let (is_proved, spent) = state.prove(&certificate(state.verifier(), &multiples), budget);
            work += spent;
            is_proved
        });
        (is_proved, work)
    }
}

/// With the bounds that must hold of the variables in its rows.
fn certificate(verifier: &Verifier, multiples: &Multiples) -> Certificate {
    let problem = verifier.problem();
    let multipliers = multiples.iter().filter_map(|&(limit, y)| Some((limit.row()?, y))).collect_vec();
    let mut bounds =
        multiples.iter().map(|&(limit, _)| limit).filter(|limit| limit.row().is_none()).collect_vec();
    if !problem.asks_only_for_feasibility() {
        let variables = verifier.unknowns_of(&multipliers.iter().map(|&(i, _)| i).collect_vec());
        let limits = variables.into_iter().flat_map(|j| [Limit::Bounds(j), Limit::Start(j)]);
        bounds.extend(limits.filter(|&limit| problem.change_of(limit).is_none()));
    }
    Certificate::Farkas { multipliers, bounds }
}
