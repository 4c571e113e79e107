//! Expectation propagation (Minka 2001) on linear equations Bd = c.
//!
//! Each unknown has a prior, and a normal distribution that stands in for it. With the stand-ins, the equations are
//! easy to solve. Each is then refitted, so that it has the same effect as its prior.

use faer::Mat;

use crate::{
    clock::Clock,
    linalg::{Cholesky, add_scaled, dot},
};

#[derive(Clone, Copy)]
pub(super) struct Normal {
    pub mean: f64,
    pub variance: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Prior {
    /// Exactly 0, or else normal about 0 with this variance. The odds are those of the second.
    Sparse { log_odds: f64, variance: f64 },
    /// One of these two.
    Either([f64; 2]),
}

impl Prior {
    /// The mean and variance of the unknown, given this evidence about it.
    fn posterior(self, evidence: Normal) -> Normal {
        let chance = |log_odds: f64| (1.0 + (-log_odds).exp()).recip();
        match self {
            Self::Sparse { log_odds, variance } => {
                let shrink = variance / (variance + evidence.variance);
                let surprise = shrink * evidence.mean.powi(2) / evidence.variance;
                let moves = chance(log_odds + 0.5 * ((1.0 - shrink).ln() + surprise));
                let size = shrink * evidence.mean;
                Normal {
                    mean: moves * size,
                    variance: moves * (shrink * evidence.variance + (1.0 - moves) * size * size),
                }
            }
            Self::Either([a, b]) => {
                let is_b = chance((b - a) * (evidence.mean - (a + b) / 2.0) / evidence.variance);
                Normal { mean: a + is_b * (b - a), variance: is_b * (1.0 - is_b) * (b - a).powi(2) }
            }
        }
    }
}

/// What is believed of one unknown.
#[derive(Clone, Copy)]
pub(super) struct Belief {
    pub stand_in: Normal,
    /// What the equations and the other unknowns' stand-ins say of it.
    evidence: Normal,
}

impl Belief {
    pub fn new(stand_in: Normal) -> Self {
        Self { stand_in, evidence: stand_in }
    }

    /// How much the evidence says.
    pub fn precision(&self) -> f64 {
        self.evidence.variance.recip()
    }

    /// Its likeliest value by the stand-ins. Together, these meet the equations.
    pub fn value(&self) -> f64 {
        let (own, other) = (self.stand_in, self.evidence);
        own.mean + (other.mean - own.mean) * own.variance / (own.variance + other.variance)
    }

    /// Moves the stand-in this `share` of the way to the one that acts as `prior` does, with a variance within
    /// `limits`. Returns the posterior.
    pub fn refit(&mut self, prior: Prior, limits: (f64, f64), share: f64) -> Normal {
        let (evidence, posterior) = (self.evidence, prior.posterior(self.evidence));
        let precision = posterior.variance.recip() - evidence.variance.recip();
        let variance = precision.max(limits.1.recip()).recip().max(limits.0);
        let mean = posterior.mean + variance * (posterior.mean - evidence.mean) / evidence.variance;
        self.stand_in.mean += share * (mean - self.stand_in.mean);
        self.stand_in.variance += share * (variance - self.stand_in.variance);
        posterior
    }
}

/// Gathers the evidence for each belief from `system` = [B c]. It is `None` if the numbers fail or time is up.
pub(super) fn propagate(beliefs: &mut [Belief], system: &Mat<f64>, clock: &Clock) -> Option<()> {
    let count = beliefs.len();
    let mut scaled = Mat::zeros(system.nrows(), count + 1);
    let mut misfit = system.col_as_slice(count).to_vec();
    for (c, Belief { stand_in, .. }) in beliefs.iter().enumerate() {
        add_scaled(scaled.col_as_slice_mut(c), stand_in.variance.sqrt(), system.col_as_slice(c));
        add_scaled(&mut misfit, -stand_in.mean, system.col_as_slice(c));
    }
    scaled.col_as_slice_mut(count).copy_from_slice(&misfit);
    Cholesky::of_rows(scaled.subcols(0, count), 1e-12, clock)?.whiten(scaled.as_mut(), clock);
    for (c, Belief { stand_in, evidence }) in beliefs.iter_mut().enumerate() {
        let column = scaled.col_as_slice(c);
        // The share of the stand-in's variance that the equations remove.
        let settled = dot(column, column).clamp(1e-12, 1.0 - 1e-12);
        let pull = stand_in.variance.sqrt() * dot(column, scaled.col_as_slice(count));
        *evidence = Normal {
            mean: stand_in.mean + pull / settled,
            variance: stand_in.variance * (1.0 - settled) / settled,
        };
    }
    beliefs.iter().all(|belief| belief.evidence.mean.is_finite()).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_posterior_has_the_moments_of_its_integral() {
        let density = |x: f64, mean: f64, variance: f64| {
            (-(x - mean).powi(2) / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance).sqrt()
        };
        let slab = (-9000..9000).map(|k| 1e-3 * f64::from(k)).map(|x| (x, 0.25e-3 * density(x, 0.0, 2.0)));
        for (prior, masses) in [
            (Prior::Sparse { log_odds: 0.25_f64.ln(), variance: 2.0 }, slab.chain([(0.0, 1.0)]).collect()),
            (Prior::Either([1.0, -0.5]), vec![(1.0, 1.0), (-0.5, 1.0)]),
        ] {
            let moment = |power| {
                masses.iter().map(|&(x, mass)| mass * density(x, 0.7, 0.3) * x.powi(power)).sum::<f64>()
            };
            let Normal { mean, variance } = prior.posterior(Normal { mean: 0.7, variance: 0.3 });
            assert!((mean - moment(1) / moment(0)).abs() < 1e-9);
            assert!((variance + mean * mean - moment(2) / moment(0)).abs() < 1e-9);
        }
    }

    #[test]
    fn the_evidence_is_what_the_others_leave() {
        // a + 2b = 5 with b = 1 ± √3, so a = 3 ± √12.
        let mut beliefs =
            [(0.0, 4.0), (1.0, 3.0)].map(|(mean, variance)| Belief::new(Normal { mean, variance }));
        propagate(&mut beliefs, &faer::mat![[1.0, 2.0, 5.0]], &Clock::default()).unwrap();
        let Normal { mean, variance } = beliefs[0].evidence;
        assert!((mean - 3.0).abs() < 1e-9 && (variance - 12.0).abs() < 1e-9);
        assert!((beliefs[0].value() + 2.0 * beliefs[1].value() - 5.0).abs() < 1e-9);
    }
}
