//! Short rays, from Farkas's alternative system: multipliers that cancel every variable, and leave a gap of 1.
//!
//! Its vertices are the irreducible conflicts (Gleeson and Ryan 1990). One with a small sum of multipliers tends to have
//! few, and reweighted ℓ1 makes them fewer.

use ggn_graph::Limit;
use ggn_lp::Program;
use ggn_proof::Work;

use super::{
    ray::Ray,
    scaled::{NOISE, Scaled},
};
use crate::budget::Budget;

/// What a variable's bound weighs beside a constraint.
const BOUND_WEIGHT: f64 = 0.1;
/// Every pivot goes through all multipliers, for the gap. With more than these, it takes longer than the engine counts.
const FEW_MULTIPLIERS: f64 = 1e4;
/// The ε of each reweighting in turn, as a share of the mean multiplier.
const EPSILONS: [f64; 3] = [1.0, 0.3, 0.1];

/// How long a conflict of these limits is to read.
pub(crate) fn length(limits: impl Iterator<Item = Limit>) -> f64 {
    limits.map(weight).sum()
}

fn weight(limit: Limit) -> f64 {
    if limit.row().is_some() { 1.0 } else { BOUND_WEIGHT }
}

/// The multiplier of one end of a limit.
struct Multiplier {
    weight: f64,
    /// The scaled row, and 1 for its lower end or −1 for its upper one. A bound has none.
    row: Option<(usize, f64)>,
}

/// As many as this much `work` is enough for, and the work that they have taken.
pub(super) fn short_rays(scaled: &Scaled, work: Work, budget: &Budget) -> (Vec<Ray>, Work) {
    let (mut program, multipliers) = alternative_system(scaled);
    let work = work * (FEW_MULTIPLIERS / multipliers.len() as f64).min(1.0);
    let mut rays = Vec::new();
    let mut epsilons = EPSILONS.into_iter();
    while let Ok(solution) = budget.allow(work - program.work(), |allowance| program.solve(allowance)) {
        let mut of_rows = vec![0.0; scaled.rows.len()];
        for (multiplier, y) in multipliers.iter().zip(&solution.x) {
            if let Some((i, sign)) = multiplier.row {
                of_rows[i] += sign * y;
            }
        }
        rays.push(Ray::new(scaled, &of_rows));
        let Some(epsilon) = epsilons.next() else { break };
        let total: f64 = solution.x.iter().sum();
        let mean = total / solution.x.iter().filter(|&&y| y > NOISE * total).count() as f64;
        for (column, (multiplier, y)) in multipliers.iter().zip(&solution.x).enumerate() {
            program.set_cost(column, multiplier.weight / (1.0 + y.max(0.0) / (epsilon * mean)));
        }
    }
    (rays, program.work())
}

/// It has a row for each variable, and one for the gap.
fn alternative_system(scaled: &Scaled) -> (Program, Vec<Multiplier>) {
    let gap = scaled.bounds.len();
    let mut program = Program::new([vec![(0.0, 0.0); gap], vec![(1.0, 1.0)]].concat());
    let mut multipliers = Vec::new();
    let mut add = |entries: &[(usize, f64)], end: f64, sign: f64, multiplier: Multiplier| {
        if end.is_finite() {
            let entries = entries.iter().copied().chain([(gap, end)]).filter(|&(_, a)| a != 0.0);
            program.add_column(multiplier.weight, (0.0, f64::INFINITY), entries.map(|(j, a)| (j, sign * a)));
            multipliers.push(multiplier);
        }
    };
    for (i, row) in scaled.rows.iter().enumerate() {
        for (end, sign) in [(row.range.0, 1.0), (row.range.1, -1.0)] {
            add(&row.entries, end, sign, Multiplier { weight: 1.0, row: Some((i, sign)) });
        }
    }
    for (j, &(low, high)) in scaled.bounds.iter().enumerate() {
        for (side, (end, sign)) in [(low, 1.0), (high, -1.0)].into_iter().enumerate() {
            add(&[(j, 1.0)], end, sign, Multiplier { weight: weight(scaled.holder(j, side).0), row: None });
        }
    }
    (program, multipliers)
}
