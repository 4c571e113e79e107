//! Iterative refinement (Gleixner, Steffy and Wolter 2016). A simplex's point is off by its tolerance, and the check
//! allows only the rounding of each row's own terms. So the misses are magnified, and a second program removes them.

use ggn_graph::{Bounds, Limit, UNBOUNDED};
use ggn_lp::Program;
use ggn_proof::{ROUNDING, Work};
use itertools::Itertools;

use super::scaled::{NOISE, Scaled, ScaledRow, columns};
use crate::budget::Budget;

/// A row is taken to hold if it misses by this share of its terms, and is brought to within half of that.
const ALLOWED: f64 = ROUNDING / 2.0;
/// Each removes the misses that are within the engine's precision of the largest.
const ROUNDS: usize = 5;
/// A limit that is so many times the largest miss away plays no part.
const FAR: f64 = 1e9;
/// A variable that leaves 0 can give a row terms that are all rounding, so others move first.
const COST_OF_LEAVING_ZERO: f64 = 100.0;
/// What one round may take.
const WORK: Work = 3e11;

/// A point near `x` that meets all limits to within rounding, but for those that are relaxed. It adds to the `work`.
pub(super) fn refined(
    scaled: &Scaled,
    x: &[f64],
    is_relaxed: &dyn Fn(Limit) -> bool,
    work: &mut Work,
    budget: &Budget,
) -> Option<Vec<f64>> {
    let end = |j: usize, side: usize| {
        let (low, high) =
            if is_relaxed(scaled.sides[j][side].0) { scaled.domains[j] } else { scaled.bounds[j] };
        [low, high][side]
    };
    let bounds = (0..x.len()).map(|j| (end(j, 0), end(j, 1))).collect_vec();
    let rows = scaled.rows.iter().filter(|row| !is_relaxed(Limit::Constraint(row.index))).collect_vec();
    let mut x = x.to_vec();
    for _ in 0..ROUNDS {
        x.iter_mut().zip(&bounds).for_each(|(value, &(low, high))| *value = value.max(low).min(high));
        let misses = rows.iter().map(|row| room(row, &x, ALLOWED)).map(|(low, high)| low.max(-high));
        let largest = misses.fold(0.0, f64::max);
        if largest == 0.0 {
            return Some(x);
        }
        let magnified = |(low, high): Bounds| {
            let low = if low < -FAR * largest { UNBOUNDED.0 } else { low / largest };
            let high = if high > FAR * largest { UNBOUNDED.1 } else { high / largest };
            (low, high)
        };
        let near = rows.iter().map(|&row| (row, magnified(room(row, &x, ALLOWED / 2.0))));
        let (near, ranges): (Vec<_>, Vec<_>) = near.filter(|&(_, range)| range != UNBOUNDED).unzip();
        let rooms = x.iter().zip(&bounds).map(|(value, (low, high))| magnified((low - value, high - value)));
        let (mut program, moves) = least_moves(&near, ranges, &x, rooms);
        let outcome = budget.allow(WORK, |allowance| program.solve(allowance));
        *work += program.work();
        for ((j, sign), amount) in
            moves.into_iter().zip(outcome.ok()?.x).filter(|&(_, amount)| amount > NOISE)
        {
            let moved = x[j] + sign * amount * largest;
            x[j] = if moved.abs() < NOISE * x[j].abs() { 0.0 } else { moved };
        }
    }
    None
}

/// What may be added to the row's value at `x`, if it may miss by this `share` of its terms.
fn room(row: &ScaledRow, x: &[f64], share: f64) -> Bounds {
    let terms = row.entries.iter().map(|&(j, a)| a * x[j]);
    let value: f64 = terms.clone().sum();
    let rounding = share * terms.map(f64::abs).sum::<f64>();
    (row.range.0 - value - rounding, row.range.1 - value + rounding)
}

/// Each column moves a variable up (1) or down (−1). The simplex starts with none, and so pivots only near the misses.
fn least_moves(
    rows: &[&ScaledRow],
    ranges: Vec<Bounds>,
    x: &[f64],
    rooms: impl Iterator<Item = Bounds>,
) -> (Program, Vec<(usize, f64)>) {
    let columns = columns(rows.iter().copied(), x.len());
    let mut program = Program::new(ranges);
    let mut moves = Vec::new();
    for (j, (entries, (low, high))) in columns.into_iter().zip(rooms).enumerate() {
        let cost = if x[j] == 0.0 { COST_OF_LEAVING_ZERO } else { 1.0 };
        for (room, sign) in [(high, 1.0), (-low, -1.0)] {
            if room > 0.0 && !entries.is_empty() {
                program.add_column(cost, (0.0, room), entries.iter().map(|&(i, a)| (i, sign * a)));
                moves.push((j, sign));
            }
        }
    }
    (program, moves)
}
