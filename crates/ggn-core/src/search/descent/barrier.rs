//! A quantity that a logarithmic barrier keeps between its bounds, with the multipliers of those.

use itertools::izip;

/// A step may close this share of the gap to a bound.
const TO_BOUNDARY: f64 = 0.99;
/// A multiplier stays within this factor of its value on the central path.
const OFF_CENTRE: f64 = 1e6;

#[derive(Clone, Copy)]
pub(super) struct Bounded {
    pub value: f64,
    bounds: (f64, f64),
    duals: [f64; 2],
}

impl Bounded {
    /// Pushed inside by about `push`, and on the central path of the barrier parameter `mu`.
    pub fn new(value: f64, bounds: (f64, f64), push: f64, mu: f64) -> Self {
        let room = push.min((bounds.1 - bounds.0) / 4.0);
        let inside = Self { value: value.max(bounds.0 + room).min(bounds.1 - room), bounds, duals: [0.0; 2] };
        Self { duals: inside.gaps().map(|gap| mu / gap), ..inside }
    }

    fn gaps(&self) -> [f64; 2] {
        [self.value - self.bounds.0, self.bounds.1 - self.value]
    }

    pub fn is_fixed(&self) -> bool {
        !self.gaps().iter().all(|&gap| gap > 0.0)
    }

    /// The barrier's derivative, and its primal-dual curvature.
    pub fn barrier(&self, mu: f64) -> (f64, f64) {
        let ([below, above], [low, high]) = (self.gaps(), self.duals);
        if self.is_fixed() {
            (0.0, f64::INFINITY)
        } else {
            (mu / above - mu / below, low / below + high / above)
        }
    }

    /// Each quantity stops short of its own bound, so that none holds the others back.
    pub fn moved(self, step: f64) -> Self {
        let [below, above] = self.gaps().map(|gap| TO_BOUNDARY * gap);
        if self.is_fixed() { self } else { Self { value: self.value + step.max(-below).min(above), ..self } }
    }

    fn dual_steps(&self, step: f64, mu: f64) -> [f64; 2] {
        let (gaps, growth) = (self.gaps(), [step, -step]);
        [0, 1].map(|k| (mu - self.duals[k] * growth[k]) / gaps[k] - self.duals[k])
    }

    /// The `next` point, with the multipliers that the `step` from the `last` one leads to.
    pub fn with_duals(mut next: Vec<Self>, last: &[Self], step: &[f64], mu: f64) -> Vec<Self> {
        let share = izip!(last, step)
            .filter(|(old, _)| !old.is_fixed())
            .flat_map(|(old, &step)| izip!(old.duals, old.dual_steps(step, mu)))
            .filter(|&(_, change)| change < 0.0)
            .fold(1.0_f64, |share, (dual, change)| share.min(TO_BOUNDARY * dual / -change));
        for (new, old, &step) in izip!(&mut next, last, step).filter(|(_, old, _)| !old.is_fixed()) {
            let (changes, central) = (old.dual_steps(step, mu), new.gaps().map(|gap| mu / gap));
            new.duals = [0, 1].map(|k| {
                (old.duals[k] + share * changes[k]).max(central[k] / OFF_CENTRE).min(central[k] * OFF_CENTRE)
            });
        }
        next
    }
}
