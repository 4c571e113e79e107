//! Moves every variable, and lets the small moves fade: sparse Bayesian learning on the linearized
//! equations. Unlike a greedy rule, it is not misled by nearly parallel columns.

use faer::Mat;
use rand::RngExt;

use crate::{
    clock::Clock,
    linalg::{Cholesky, add_scaled, dot},
    search::{
        descent::Plan,
        meter::Progress,
        pool::Pool,
        round::{Round, Strategy},
    },
};

/// Every variance is raised by a floor, which falls by this factor with each update,
const FADE: f64 = 0.8;
/// and ends the round at this share of the mean squared move.
const LAST_FLOOR: f64 = 1e-3;
/// The first variances differ at random, by up to this many e-folds, so that rounds differ.
const JITTER: f64 = 2.0;
const MOST_STEPS: usize = 50;
/// A step may raise the weighted residual up to this, since it has to follow a curved set of roots.
const SLACK: f64 = 0.1;

#[derive(Clone)]
pub struct Reweight {
    pub share: f64,
}

impl Strategy for Reweight {
    fn share(&self, _: &Pool) -> f64 {
        self.share
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (optional, descent, rng) = (&round.problem.optional, &mut *round.descent, &mut *round.rng);
        descent.meter.restart()?;
        let mut point = round.base.to_vec();
        let spread = rng.random_range(-2.0..1.0_f64).exp() / (optional.len() as f64).sqrt();
        optional.iter().for_each(|&j| point[j] = descent.random_value(rng, j, spread));
        if optional.is_empty() || !descent.place(&point) {
            return Ok(());
        }
        let variances = optional.iter().map(|_| (JITTER * rng.random_range(-1.0..1.0_f64)).exp()).collect();
        let mut prior = Prior { variances, floor: 1.0 };
        let mut rows = 0;
        for _ in 0..MOST_STEPS {
            let system = descent.reduced()?;
            rows = system.nrows();
            let Some(offsets) = prior.update(&system, descent.meter.clock()) else { break };
            descent.meter.charge(2.0 * (rows * rows) as f64 * optional.len() as f64)?;
            if !descent.steer(&offsets, SLACK)? || prior.floor < LAST_FLOOR {
                break;
            }
        }

        let most = (rng.random_range(0.3..0.8) * rows as f64).ceil() as usize;
        let kept = round.keep_weightiest(most);
        round.descend(&Plan { count: kept + rows, ..Plan::growing(round.pool.to_beat(), 3, 0.0) }).map(drop)
    }
}

/// How far each optional variable is expected to move.
struct Prior {
    variances: Vec<f64>,
    floor: f64,
}

impl Prior {
    /// The likeliest offsets d with Bd = c, for `system` = [B c]. MacKay's rule then refits the
    /// variances to them.
    fn update(&mut self, system: &Mat<f64>, clock: &Clock) -> Option<Vec<f64>> {
        let count = self.variances.len();
        let mut scaled = Mat::zeros(system.nrows(), count);
        for (c, variance) in self.variances.iter().enumerate() {
            add_scaled(scaled.col_as_slice_mut(c), variance.sqrt(), system.col_as_slice(c));
        }
        let factor = Cholesky::of_rows(scaled.as_ref(), 1e-12, clock)?;
        let mut multipliers = system.col_as_slice(count).to_vec();
        factor.solve(&mut multipliers);
        factor.whiten(scaled.as_mut(), clock);
        let offsets: Vec<f64> =
            (0..count).map(|c| self.variances[c] * dot(system.col_as_slice(c), &multipliers)).collect();
        let floor = self.floor * dot(&offsets, &offsets) / count as f64;
        for (c, variance) in self.variances.iter_mut().enumerate() {
            let determined = dot(scaled.col_as_slice(c), scaled.col_as_slice(c));
            *variance = offsets[c].powi(2) / determined.max(1e-12) + floor;
        }
        self.floor *= FADE;
        Some(offsets)
    }
}
