//! Refutes assumptions by cases: an unknown is below some value, or above it.

use ggn_proof::{NARROWING, Proof, Work};

use super::contractor::{Contractor, Derivation, Premise};
use crate::budget::Budget;

/// A case is given up when no unknown has more than this share of its first width left, or at this depth.
const NARROW: f64 = 1e-5;
const DEEPEST: usize = 120;
/// Widths are taken between the inverse hyperbolic sines of the ends, and count up to this.
const WIDE: f64 = 4.0;

impl Contractor {
    /// Why the assumptions cannot hold, if splitting these `variables` shows it before the work reaches the `limit`.
    pub fn bisect(&mut self, variables: &[usize], limit: Work, budget: &Budget) -> Option<Derivation> {
        let widths: Vec<(usize, f64)> = variables.iter().map(|&j| (j, width(self.bounds(j)))).collect();
        self.split(&widths, 0, limit, budget)
    }

    fn split(
        &mut self,
        widths: &[(usize, f64)],
        depth: usize,
        limit: Work,
        budget: &Budget,
    ) -> Option<Derivation> {
        self.work += NARROWING * widths.len() as f64;
        if self.work >= limit || depth >= DEEPEST || budget.is_over() {
            return None;
        }
        let choices = widths.iter().cycle().skip(depth).take(widths.len()).filter_map(|&(j, first)| {
            let share = Some(width(self.bounds(j)) / first).filter(|&share| share > NARROW)?;
            Some((share, j, middle(self.bounds(j))?))
        });
        let (_, variable, at) = choices.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut cases = Vec::new();
        for half in [(f64::NEG_INFINITY, at), (at, f64::INFINITY)] {
            let mark = self.mark();
            let derivation =
                self.assume([(self.graph().variable(variable), half, Premise::Case(depth))]).err();
            let derivation = derivation.or_else(|| self.split(widths, depth + 1, limit, budget));
            self.undo(mark);
            let mut derivation = derivation?;
            if derivation.premises.remove(&Premise::Case(depth)).is_none() {
                // It does not rest on this case, and so holds for the other too.
                return Some(derivation);
            }
            cases.push(derivation);
        }
        let [below, above] = cases.try_into().ok()?;
        let proof = Proof::Branch { variable, at, cases: Box::new([below.proof, above.proof]) };
        let mut both = Derivation { premises: below.premises, proof };
        above.premises.into_iter().for_each(|(premise, sides)| both.add(premise, sides));
        Some(both)
    }
}

fn width((low, high): (f64, f64)) -> f64 {
    (high.asinh() - low.asinh()).min(WIDE)
}

/// Strictly between the ends. Where they are far apart, it goes out from 0 by squares.
fn middle((low, high): (f64, f64)) -> Option<f64> {
    let beyond = |near: f64, far: f64| (4.0 * near.max(1.0).powi(2)).min(near.max(1.0).sqrt() * far.sqrt());
    let at = match width((low, high)) {
        ..WIDE => f64::midpoint(low, high),
        _ if low >= 0.0 => beyond(low, high),
        _ if high <= 0.0 => -beyond(-high, -low),
        _ => 0.0,
    };
    Some(at).filter(|&at| low < at && at < high)
}
