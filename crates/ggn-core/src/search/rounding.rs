//! Whether each equation holds as nearly as rounding lets it, as far as floats can tell.

use super::{jacobian::Jacobian, meter::Meter};
use crate::problem::Problem;

/// An equation may be off by this share of its terms: eight units in the last place.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The relative move over which the derivatives must prove right: far above rounding, far below curvature.
const NUDGE: f64 = 1e-12;
/// The move over which a multiple root must show itself.
const WIDE_NUDGE: f64 = 1e-6;
/// The most noise that is believed: as a share of what the variables carry where the system declares no
/// terms, and as a multiple of their rounding where it does.
const MOST_NOISE: f64 = 1e-8;
const MOST_NOISE_OVER_TERMS: f64 = 8.0;
/// A residual may be this many times the measured noise, in those two cases. A few samples can fall far short.
const OVER_NOISE: [f64; 2] = [40.0, 4.0];
/// A noisy equation's derivatives must prove right over a move that changes it by this many times its residual.
const NOISE_SPAN: f64 = 1e3;
/// The noise is measured over this share of that move, where curvature cannot pass for it.
const NOISE_SHARE: f64 = 0.04;
/// Where on that move. Even spacing could fall in step with the rounding.
const NOISE_SAMPLES: [f64; 7] = [0.13, 0.29, 0.41, 0.59, 0.71, 0.83, 1.0];

/// What rounding allows each equation at one point.
pub(super) struct Rounding {
    /// Σ|Jᵢⱼxⱼ|: how much of each equation the variables carry.
    pub reach: Vec<f64>,
    pub allowed: Vec<f64>,
    /// Whether the system declares the equation's terms.
    declared: Vec<bool>,
}

impl Rounding {
    pub fn at(meter: &mut Meter<'_, '_>, Site { problem, x, jacobian, .. }: Site<'_>) -> Self {
        let equations = problem.equations;
        let mut reach = vec![0.0; equations];
        let mut allowed = vec![0.0; equations];
        jacobian.times_absolute(x, &mut reach);
        meter.term_sizes(x, &mut allowed);
        let declared = allowed.iter().map(|&size| size > 0.0).collect();
        for (size, &reach) in allowed.iter_mut().zip(&reach) {
            *size = Some(ROUNDING * size.max(reach)).filter(|allowed| allowed.is_finite()).unwrap_or(0.0);
        }
        Self { reach, allowed, declared }
    }

    /// The size of equation `i`'s terms.
    pub fn terms(&self, i: usize) -> f64 {
        self.allowed[i] / ROUNDING
    }

    /// The most that equation `i` can be off, even if noise is found.
    pub fn most_excused(&self, i: usize) -> f64 {
        self.allowed[i] * if self.declared[i] { MOST_NOISE_OVER_TERMS } else { MOST_NOISE / ROUNDING }
    }

    /// Whether all that is outside the ranges is only rounding.
    pub fn explains(&mut self, meter: &mut Meter<'_, '_>, site: Site<'_>) -> bool {
        let f = site.f;
        if !(0..f.len()).all(|i| f[i].abs() <= self.most_excused(i)) {
            return false;
        }
        let excess: Vec<usize> = (0..f.len()).filter(|&i| f[i].abs() > self.allowed[i]).collect();
        let span = excess.iter().map(|&i| NOISE_SPAN * f[i].abs() / self.reach[i]).fold(NUDGE, f64::max);
        // Noise is on both sides, unlike a kink.
        for span in [span, -span].into_iter().filter(|_| !excess.is_empty()) {
            let noise = noise(meter, |share| site.nudged(share * NOISE_SHARE * span, 0), f.len());
            if span.abs() > NOISE_SPAN * MOST_NOISE
                || excess.iter().any(|&i| f[i].abs() > OVER_NOISE[usize::from(self.declared[i])] * noise[i])
            {
                return false;
            }
        }
        if !excess.is_empty() {
            excess.iter().for_each(|&i| self.allowed[i] = f[i].abs());
            // A function that merely wiggles, as sin(1e9·x) does, gets no further for a longer move.
            let far = site.changes(meter, 100.0 * span, 0);
            if excess.iter().any(|&i| self.falls_short(i, far[i])) {
                return false;
            }
        }
        let doubted = self.untrue_to_jacobian(meter, site, span);
        doubted.is_empty() || site.is_multiple_root(meter, &doubted)
    }

    /// The equations that do not follow their derivatives. At a pole, or for sin(1e17), the derivative would excuse
    /// any residual. One side will do, since a root may lie at a kink or at the edge of the domain.
    fn untrue_to_jacobian(&self, meter: &mut Meter<'_, '_>, site: Site<'_>, span: f64) -> Vec<usize> {
        let mut doubted: Vec<usize> = (0..site.f.len()).filter(|&i| site.f[i] != 0.0).collect();
        for side in [1.0, -1.0] {
            if doubted.is_empty() {
                break;
            }
            // Two moves, since a periodic f, or derivatives that cancel, could match one by luck.
            let [long, short] = [(side, 0), (side / 7.0, 18)]
                .map(|(share, pattern)| site.changes(meter, share * span, pattern));
            doubted.retain(|&i| !(self.follows(i, long[i]) && self.follows(i, short[i])));
        }
        doubted
    }

    fn falls_short(&self, i: usize, (found, expected): (f64, f64)) -> bool {
        found.abs() + 4.0 * self.allowed[i] < 0.1 * expected.abs()
    }

    fn follows(&self, i: usize, (found, expected): (f64, f64)) -> bool {
        (found - expected).abs() <= 0.5 * expected.abs() + 4.0 * self.allowed[i]
    }
}

/// A point, with what is known there.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub problem: &'a Problem,
    pub x: &'a [f64],
    /// The equations' values, and how far each is outside its range.
    pub values: &'a [f64],
    pub f: &'a [f64],
    /// It must hold the column of every variable that is not zero.
    pub jacobian: &'a Jacobian,
}

impl Site<'_> {
    /// The point with each variable moved by about this share of itself, away from a bound that is in the way.
    pub fn nudged(&self, share: f64, pattern: usize) -> Vec<f64> {
        let nudge = |(j, &value): (usize, &f64)| {
            // Each moves by its own part of the share, so that the moves seldom cancel.
            let step = share * (0.5 + ((j + 1) * (41 + pattern) % 67) as f64 / 134.0) * value;
            if self.problem.clamp(j, value + step) == value + step {
                value + step
            } else {
                self.problem.clamp(j, value - step)
            }
        };
        self.x.iter().enumerate().map(nudge).collect()
    }

    /// How much each equation changes with a nudge, and how much its derivatives say.
    fn changes(&self, meter: &mut Meter<'_, '_>, share: f64, pattern: usize) -> Vec<(f64, f64)> {
        let mut after = vec![0.0; self.f.len()];
        let mut expected = vec![0.0; self.f.len()];
        let mut point = self.nudged(share, pattern);
        meter.residual(&point, &mut after);
        point.iter_mut().zip(self.x).for_each(|(new, old)| *new -= old);
        self.jacobian.times(&point, &mut expected);
        after.into_iter().zip(self.values).map(|(after, before)| after - before).zip(expected).collect()
    }

    /// Whether these equations are as nothing beside what they are a little way off, as (x² − 2)² = 0 is.
    fn is_multiple_root(&self, meter: &mut Meter<'_, '_>, equations: &[usize]) -> bool {
        [WIDE_NUDGE, -WIDE_NUDGE].into_iter().any(|share| {
            let changes = self.changes(meter, share, 0);
            equations
                .iter()
                .all(|&i| changes[i].0.is_finite() && self.f[i].abs() <= f64::EPSILON * changes[i].0.abs())
        })
    }
}

/// The roughness of each equation along a short line: its third differences, which are zero for a
/// smooth function. It stands in for terms that the system does not declare.
pub(super) fn noise(
    meter: &mut Meter<'_, '_>,
    nudged: impl Fn(f64) -> Vec<f64>,
    equations: usize,
) -> Vec<f64> {
    let samples = NOISE_SAMPLES.map(|share| {
        let mut f = vec![0.0; equations];
        meter.residual(&nudged(share), &mut f);
        f
    });
    let mut noise = vec![0.0_f64; equations];
    for (places, values) in NOISE_SAMPLES.windows(4).zip(samples.windows(4)) {
        let weight =
            |a: usize| (0..4).filter(|&b| b != a).map(|b| places[a] - places[b]).product::<f64>().recip();
        let weights = [0, 1, 2, 3].map(weight);
        let length = crate::linalg::norm(&weights);
        for (i, noise) in noise.iter_mut().enumerate() {
            let difference: f64 = (1..4).map(|a| weights[a] / length * (values[a][i] - values[0][i])).sum();
            *noise = noise.max(if difference.is_finite() { difference.abs() } else { 0.0 });
        }
    }
    noise
}
