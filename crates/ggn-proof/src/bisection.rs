//! Refutes assumptions by cases: an unknown is below some value, or above it.

use crate::{Contractor, Quantity, Reason};

/// A case is given up when no unknown has more than this share of its first width left, or at this depth.
const NARROW: f64 = 1e-5;
const DEEPEST: usize = 120;
/// Widths are taken between the inverse hyperbolic sines of the ends, and count up to this.
const WIDE: f64 = 4.0;

impl Contractor {
    /// A reason why the assumptions cannot hold, if splitting these `unknowns` finds one before [`work`](Self::work)
    /// reaches the `limit`. The assumptions' labels must be below `usize::MAX / 2`.
    pub fn bisect(&mut self, unknowns: &[usize], limit: usize) -> Option<Reason> {
        let widths: Vec<(usize, f64)> = unknowns.iter().map(|&j| (j, width(self.bounds(j)))).collect();
        self.split(&widths, 0, limit)
    }

    fn split(&mut self, widths: &[(usize, f64)], depth: usize, limit: usize) -> Option<Reason> {
        self.work += widths.len();
        (self.work < limit && depth < DEEPEST).then_some(())?;
        let choices = widths.iter().cycle().skip(depth).take(widths.len()).filter_map(|&(j, first)| {
            let share = Some(width(self.bounds(j)) / first).filter(|&share| share > NARROW)?;
            Some((share, j, middle(self.bounds(j))?))
        });
        let (_, j, at) = choices.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (label, mut both) = (usize::MAX / 2 + depth, Reason::new());
        for half in [(f64::NEG_INFINITY, at), (at, f64::INFINITY)] {
            let mark = self.mark();
            let reason = self.assume([(Quantity::Unknown(j), half, label)]).err();
            let reason = reason.or_else(|| self.split(widths, depth + 1, limit));
            self.undo(mark);
            let mut reason = reason?;
            if reason.remove(&label).is_none() {
                // It does not rest on this case, and so holds for the other too.
                return Some(reason);
            }
            for (label, sides) in reason {
                let known = both.entry(label).or_default();
                *known = [known[0] || sides[0], known[1] || sides[1]];
            }
        }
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
