//! The ℓ1 method: each step solves the linearized equations with the smallest ℓ1 norm. Given a tolerance, as for
//! noisy data, it solves them only to within that.
//!
//! ```
//! use ggn_core::{Solver, from_fn};
//! use ggn_l1::L1;
//!
//! let mut system = from_fn(1, 2, |x, f| f[0] = x[0] + 4.0 * x[1] - 2.0);
//! assert_eq!(L1::default().solve(&mut system)?.support, [1]);
//! # Ok::<(), ggn_core::Error>(())
//! ```

mod homotopy;
mod program;

use documented::DocumentedFields;
use ggn_core::{Error, Feature, Mat, Run, Solver, Status};
use serde::{Deserialize, Serialize};

/// Steps allowed for regaining the tolerance after small entries are zeroed.
const REPAIR_STEPS: usize = 3;
/// Minimizing ‖x + p‖₁ can cycle between vertices, so after this many steps ‖p‖₁ takes over.
const POINT_STEPS: usize = 50;
/// A step aims at this share of the caller's tolerance, which leaves room for the curvature of f.
const AIM: f64 = 0.9;

/// Whose ℓ1 norm each linear program minimizes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Objective {
    /// ‖p‖₁, with full steps, as in the paper. Nonzeros pile up from step to step.
    #[default]
    Step,
    /// ‖x + p‖₁, with a line search on ‖f‖.
    Point,
}

/// The method and its settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, DocumentedFields)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct L1 {
    /// Whose ℓ1 norm is minimized, `step` or `point`: the step.
    pub minimize: Objective,
    /// The most iterates, counting the start: 200.
    pub max_iterations: usize,
    /// A point with ‖f‖ at most this is a root: 1e-13.
    pub absolute_tolerance: f64,
    /// So is one with ‖f‖ at most this share of ‖f(x₁)‖: 1e-14.
    pub relative_tolerance: f64,
    /// Entries no larger than this count as zero: 1e-8.
    pub zero_threshold: f64,
}

impl Default for L1 {
    fn default() -> Self {
        Self {
            minimize: Objective::Step,
            max_iterations: 200,
            absolute_tolerance: 1e-13,
            relative_tolerance: 1e-14,
            zero_threshold: 1e-8,
        }
    }
}

impl Solver for L1 {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let mut f = vec![0.0; run.equations()];
        let mut norm = run.required_residual(x, &mut f)?;
        let tolerance = run.tolerance(self.absolute_tolerance.max(self.relative_tolerance * norm));
        let radius = AIM * run.tolerance(0.0);
        let mut objective = self.minimize;
        run.observe(x, norm, &[])?;
        while norm > tolerance {
            if run.iterations() + 1 >= self.max_iterations {
                return Err(Status::IterationLimit);
            }
            let mut jacobian = Mat::zeros(f.len(), x.len());
            run.jacobian(x, jacobian.as_mut())?;
            if !jacobian.is_all_finite() {
                return Err(run.fail(Status::EvaluationFailed, "the Jacobian is not finite"));
            }
            let point = objective == Objective::Point;
            let offset: Vec<f64> =
                (0..x.len()).map(|j| if point { x[j] - run.reference(j) } else { 0.0 }).collect();
            let work = program::work(&jacobian);
            let residual = f.clone();
            let subproblem = move || {
                if radius > 0.0 {
                    return homotopy::shortest_step_within(&jacobian, &residual, &offset, radius);
                }
                program::shortest_step(&jacobian, &residual, &offset)
            };
            let step = run
                .within_limits(work, subproblem)?
                .map_err(|cause| run.fail(Status::SubproblemFailed, cause))?;
            let moved = advance(run, x, &mut f, &step, if point { norm } else { f64::INFINITY });
            match moved {
                Some(new_norm) => norm = new_norm,
                None if point => {}
                None => return Err(Status::Stalled),
            }
            if moved.is_none() || run.iterations() >= POINT_STEPS {
                objective = Objective::Step;
            }
            run.observe(x, norm, &run.moved(x))?;
        }
        self.zero_small_entries(run, x, tolerance)
    }

    fn supports(&self, feature: Feature) -> bool {
        feature == Feature::Reference
    }

    fn validate(&self) -> Result<(), Error> {
        for (name, value) in [
            ("absolute_tolerance", self.absolute_tolerance),
            ("relative_tolerance", self.relative_tolerance),
            ("zero_threshold", self.zero_threshold),
        ] {
            Error::require(value.is_finite() && value >= 0.0, name, "be finite and at least 0")?;
        }
        Error::require(self.max_iterations > 0, "max_iterations", "be at least 1")
    }
}

impl L1 {
    /// The small entries stay if no root is near without them.
    fn zero_small_entries(&self, run: &mut Run<'_>, x: &mut [f64], tolerance: f64) -> Result<(), Status> {
        let is_small = |j: usize| (x[j] - run.reference(j)).abs() <= self.zero_threshold;
        let mut point: Vec<f64> =
            (0..x.len()).map(|j| if is_small(j) { run.reference(j) } else { x[j] }).collect();
        let support = run.moved(&point);
        let (mut f, mut columns) = (vec![0.0; run.equations()], Mat::zeros(run.equations(), support.len()));
        for _ in 0..=REPAIR_STEPS {
            if run.residual(&point, &mut f) <= tolerance {
                x.copy_from_slice(&point);
                break;
            }
            run.jacobian_columns(&point, &support, columns.as_mut())?;
            support.iter().zip(run.least_squares(columns.as_ref(), &f)?).for_each(|(&j, p)| point[j] -= p);
        }
        Ok(())
    }
}

/// Halves the step until ‖f‖ is below `ceiling`, and returns it. `None` leaves `x` and `f` alone.
fn advance(run: &mut Run<'_>, x: &mut [f64], f: &mut Vec<f64>, step: &[f64], ceiling: f64) -> Option<f64> {
    let mut trial_f = f.clone();
    (0..20).map(|halvings| 0.5_f64.powi(halvings)).find_map(|alpha| {
        let trial: Vec<f64> = x.iter().zip(step).map(|(x, p)| x + alpha * p).collect();
        let norm = run.residual(&trial, &mut trial_f);
        (trial != x && norm < (1.0 - 1e-4 * alpha) * ceiling).then(|| {
            x.copy_from_slice(&trial);
            std::mem::swap(f, &mut trial_f);
            norm
        })
    })
}
