//! The constants of the greedy Gauss-Newton method.

use documented::DocumentedFields;
use serde::{Deserialize, Serialize};

use crate::Error;

/// Settings of [`Greedy`](crate::Greedy). The defaults are the paper's, and its thresholds are
/// absolute: they suit problems whose variables and residuals are of order 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GreedySettings {
    /// k_max = 200: the most iterates, counting the start and across restarts.
    pub max_iterations: usize,
    /// ε_f = 1e-13: a point with ‖f‖ at most this is a root.
    pub absolute_tolerance: f64,
    /// So is one with ‖f‖ at most this share of ‖f(x₁)‖: 1e-14. The paper's literal rule is 0.
    pub relative_tolerance: f64,
    /// δ_x = 1e-8: entries no larger than this count as zero.
    pub zero_threshold: f64,
    /// tol = 1e-10: a column joins the support only with a higher score.
    pub min_score: f64,
    /// A column with at most this share of its length outside the support's span is inside it: 1e-10.
    pub span_tolerance: f64,
    /// Pivots at most this share of the largest count as zero: 1e-12.
    pub rank_tolerance: f64,
    /// The Armijo constant: 1e-4.
    pub armijo: f64,
    /// What a rejected step length is multiplied by: 0.5.
    pub backtrack: f64,
    /// δ_α = 1e-3: a shorter step length restarts the run.
    pub min_step: f64,
    /// Δ_grad = 1e-16: a smaller ‖Jᵀf‖ / ‖f‖ restarts the run.
    pub min_gradient: f64,
    /// prob = 0.02: the chance that a restart makes a given entry nonzero.
    pub restart_density: f64,
    /// An entry larger than this restarts the run: infinity. The paper's exponential problem uses 1e3.
    pub restart_above: f64,
    /// Takes the paper's cheaper step p̃, which does not refit the support to the new column: false.
    pub cheap_step: bool,
    /// How many of the best columns join in each iteration: 1.
    pub columns_per_iteration: usize,
    /// If set, takes the first column whose score is at least this share of the linear
    /// residual's norm, without looking at the rest.
    pub sufficient_score: Option<f64>,
    /// Further Gauss-Newton steps within the support in each iteration: 0.
    pub inner_steps: usize,
}

impl Default for GreedySettings {
    fn default() -> Self {
        Self {
            max_iterations: 200,
            absolute_tolerance: 1e-13,
            relative_tolerance: 1e-14,
            zero_threshold: 1e-8,
            min_score: 1e-10,
            span_tolerance: 1e-10,
            rank_tolerance: 1e-12,
            armijo: 1e-4,
            backtrack: 0.5,
            min_step: 1e-3,
            min_gradient: 1e-16,
            restart_density: 0.02,
            restart_above: f64::INFINITY,
            cheap_step: false,
            columns_per_iteration: 1,
            sufficient_score: None,
            inner_steps: 0,
        }
    }
}

impl GreedySettings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        for (name, value) in [
            ("absolute_tolerance", self.absolute_tolerance),
            ("relative_tolerance", self.relative_tolerance),
            ("zero_threshold", self.zero_threshold),
            ("min_score", self.min_score),
            ("span_tolerance", self.span_tolerance),
            ("rank_tolerance", self.rank_tolerance),
            ("min_gradient", self.min_gradient),
        ] {
            Error::require(value.is_finite() && value >= 0.0, name, "be finite and at least 0")?;
        }
        for (name, value) in [
            ("armijo", self.armijo),
            ("backtrack", self.backtrack),
            ("min_step", self.min_step),
            ("sufficient_score", self.sufficient_score.unwrap_or(0.5)),
        ] {
            Error::require(0.0 < value && value < 1.0, name, "lie strictly between 0 and 1")?;
        }
        Error::require(
            (0.0..=1.0).contains(&self.restart_density),
            "restart_density",
            "lie between 0 and 1",
        )?;
        Error::require(self.restart_above > 0.0, "restart_above", "be positive")?;
        Error::require(self.max_iterations > 0, "max_iterations", "be at least 1")?;
        Error::require(self.columns_per_iteration > 0, "columns_per_iteration", "be at least 1")
    }
}
