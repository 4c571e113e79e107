//! No method is taken at its word: the same test decides for all whether a point is a solution.

use ggn_core::{Check, Claim, Clock, System, linalg::norm};
use itertools::Itertools;

use crate::{
    instance::Instance,
    row::{CONVERGED, NOT_A_ROOT, Outcome},
};

/// Where a system has no check, ‖f(x)‖ may be this share of ‖f(0)‖, or `ABSOLUTE`.
const RELATIVE: f64 = 1e-10;
const ABSOLUTE: f64 = 1e-13;
/// Moves no larger than this are not counted if x is a root without them.
const ZERO: f64 = 1e-8;

impl Instance {
    /// Computes the residual and the nonzeros anew. `status` stands only if it claims no root. The method may
    /// say which soft equations it has `broken`.
    pub fn judge(&mut self, x: &[f64], status: &str, broken: &[usize]) -> Outcome {
        let start = self.start();
        let swept = x
            .iter()
            .zip(&start)
            .map(|(&value, &start)| if (value - start).abs() <= ZERO { start } else { value });
        let swept = swept.collect_vec();
        let (x, found) = match self.solves(&swept, broken) {
            found if found.is_some() || swept == x => (&swept[..], found),
            _ => (x, self.solves(x, broken)),
        };
        let (moved, broken) = (self.moved(x), found.as_deref().unwrap_or(broken));
        Outcome {
            status: if status == CONVERGED && found.is_none() { NOT_A_ROOT } else { status }.into(),
            nonzeros: Some(moved.len()),
            cost: self
                .cell
                .model
                .as_ref()
                .map(|_| self.options.costs_of(&moved, broken).iter().sum::<f64>() + 0.0),
            residual: Some(self.residual(x, broken)),
            error: self.error(x),
            x: Some(x.into()),
            ..Outcome::default()
        }
    }

    /// The distance to the planted point, over that point's distance from the start.
    fn error(&self, x: &[f64]) -> Option<f64> {
        let distance = |x: &[f64], sign: f64| {
            norm(&x.iter().zip(&self.planted).map(|(x, planted)| x - sign * planted).collect_vec())
        };
        let errors = self.signs.iter().map(|&sign| distance(x, sign) / distance(&self.start(), 1.0));
        errors.filter(|error| error.is_finite()).reduce(f64::min)
    }

    fn moved(&self, x: &[f64]) -> Vec<usize> {
        let mut has_moved = (0..x.len()).map(|j| x[j] != self.options.reference_of(j)).collect_vec();
        self.options.free.iter().for_each(|&j| has_moved[j] = false);
        has_moved.into_iter().positions(|has_moved| has_moved).collect()
    }

    /// If x is a solution, the soft equations that it breaks.
    fn solves(&mut self, x: &[f64], broken: &[usize]) -> Option<Vec<usize>> {
        if let Some(check) = self.system.check() {
            return self.passes(&*check, x, broken);
        }
        let own = ABSOLUTE.max(RELATIVE * self.initial);
        let residual = self.residual(x, &[]);
        (residual <= own.max(self.options.tolerance.unwrap_or(0.0)) && residual.is_finite()).then(Vec::new)
    }

    fn passes(&self, check: &dyn Check, x: &[f64], broken: &[usize]) -> Option<Vec<usize>> {
        let verdict =
            |broken: &[usize]| check.judge(&Claim::new(x, &self.options, broken, &Clock::default()));
        let first = verdict(broken);
        if first.is_root {
            return Some(broken.into());
        }
        let is_soft = |i: &usize| self.options.soft.iter().any(|group| group.members.contains(i));
        let more = first
            .missed
            .into_iter()
            .filter(is_soft)
            .chain(broken.iter().copied())
            .sorted()
            .dedup()
            .collect_vec();
        (more != broken && verdict(&more).is_root).then_some(more)
    }
}
