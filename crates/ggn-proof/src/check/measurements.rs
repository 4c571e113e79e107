//! Whether measurements fit: Pearson's χ² test, on the degrees of freedom that a point leaves them.

use ggn_graph::Evaluator;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::{
    case::{Case, Row},
    linear_algebra::{SparseRow, independent_rows},
};

/// The chance that honest measurements fit.
const CONFIDENCE: f64 = 0.999;

/// How well the measurements that are not relaxed fit at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fit {
    /// The sum of their squared misses, each over its variance.
    pub chi_square: f64,
    /// Their number, less those that the moved and the free variables use up. It may be unknown for a callback.
    pub degrees_of_freedom: Option<usize>,
}

/// The χ² up to which measurements fit. With no degree of freedom, it is that for one.
pub(crate) fn chi_square_limit(degrees_of_freedom: usize) -> f64 {
    let distribution = ChiSquared::new(degrees_of_freedom.max(1) as f64);
    distribution.map_or(0.0, |distribution| distribution.inverse_cdf(CONFIDENCE))
}

pub(super) fn chi_square(rows: &[Row], misses: &[f64]) -> f64 {
    let measured = rows.iter().zip(misses).filter(|(row, _)| row.deviation > 0.0);
    measured.fold(0.0, |sum, (row, miss)| sum + (miss / row.deviation).powi(2))
}

/// Whether this χ² fits. None if the clock runs out.
pub(super) fn fits(case: &Case<'_>, chi_square: f64) -> Option<bool> {
    let count = case.measured_rows().count();
    if count == 0 {
        return Some(true);
    }
    let moved = case.moved().into_iter().filter(|&has_moved| has_moved).count();
    if chi_square <= chi_square_limit(count.saturating_sub(moved)) {
        return Some(true);
    }
    Some(chi_square <= chi_square_limit(count) && chi_square <= chi_square_limit(degrees_of_freedom(case)?))
}

/// The measurements whose gradients, in the moved variables, depend on those of the active constraints and of the
/// other measurements. None if the clock runs out.
pub(super) fn degrees_of_freedom(case: &Case<'_>) -> Option<usize> {
    let moved = case.moved();
    let mut gradients = vec![SparseRow::new(); case.graph.rows().len()];
    let mut evaluator = Evaluator::new(case.graph.clone());
    evaluator.move_to(case.claim.x);
    evaluator.jacobian(|i, j, derivative| {
        if moved[j] && derivative.is_normal() {
            gradients[i].push((j, derivative));
        }
    });
    let mut gradient = |row: &Row| std::mem::take(&mut gradients[row.index]);
    let active = case.tight_rows().map(&mut gradient).collect();
    let measured: Vec<SparseRow> = case.measured_rows().map(gradient).collect();
    let count = measured.len();
    Some(count - independent_rows(active, measured, moved.len(), case.claim.stop)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn limits_match_the_table_of_critical_values() {
        for (count, limit) in [(0, 10.828), (1, 10.828), (5, 20.515), (100, 149.449)] {
            assert!((super::chi_square_limit(count) - limit).abs() < 1e-3, "{count}");
        }
    }
}
