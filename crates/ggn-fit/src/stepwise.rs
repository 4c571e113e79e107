//! Stepwise selection: each incumbent gains, loses or swaps a change, for as long as that betters an incumbent.

use std::collections::HashSet;

use faer::{Mat, Par, linalg::triangular_solve::solve_lower_triangular_in_place};
use ggn_core::linalg::{Qr, dot, multiply, padded, range_basis};
use itertools::Itertools;
use smallvec::SmallVec;

use crate::subsets::{Incumbent, Subsets};

/// A column with less than this share of its square outside a span lies in it.
const DEPENDENT: f64 = 1e-13;

pub(crate) struct Stepwise {
    /// So many of the gains, losses and swaps that the linear model likes best are fitted.
    pub breadth: usize,
    /// The subsets that have been fitted, if their fit does not depend on where it starts.
    pub tried: Option<HashSet<Vec<usize>>>,
}

/// A change to give up, one to take on, and what the linear model expects that to add to the squares.
type Move = (Option<usize>, Option<usize>, f64);

impl Stepwise {
    pub fn explore(&mut self, subsets: &mut Subsets<'_>, most: usize) {
        while let Some(&size) =
            subsets.unexplored.range(..=most).next().filter(|_| subsets.clock.check().is_ok())
        {
            subsets.unexplored.remove(&size);
            let from = subsets.best[&size].clone();
            for (lost, gained, _) in moves(subsets, &from, self.breadth) {
                let changes = from
                    .changes
                    .iter()
                    .copied()
                    .filter(|&c| Some(c) != lost)
                    .chain(gained)
                    .sorted()
                    .collect_vec();
                if self.tried.as_mut().is_none_or(|tried| tried.insert(changes.clone())) {
                    subsets.attempt(&changes, &from.point.x);
                }
            }
        }
    }
}

/// With Q a basis of the support's columns, giving up a change frees the directions in Q that the others do not span.
/// Those come from the rows of the pseudo-inverse, so one factorization scores every swap.
fn moves(subsets: &mut Subsets<'_>, from: &Incumbent, breadth: usize) -> Vec<Move> {
    let system = subsets.penalized(&from.point, |value, (low, high)| !(low < value && value < high));
    let problem = subsets.problem;
    let rows = system.nrows();
    let count = from.point.x.len();
    let mut qr = Qr::new(rows, 1);
    let mut basic = subsets.columns(&from.changes);
    basic.retain(|&j| qr.push_if_independent(system.col_as_slice(j), DEPENDENT.sqrt()));
    let mut basis = Mat::zeros(padded(rows), basic.len());
    let mut inside = Mat::zeros(basic.len(), count + 1);
    qr.columns_of_q(0, basis.as_mut());
    multiply(inside.as_mut(), basis.subrows(0, rows).transpose(), system.as_ref());
    let mut left = vec![0.0; rows];
    qr.project_out(system.col_as_slice(count), &mut left);
    let square = |column: &[f64]| dot(column, column);
    let whole = (0..count).map(|j| square(system.col_as_slice(j))).collect_vec();
    let outside = (0..count).map(|j| whole[j] - square(inside.col_as_slice(j))).collect_vec();
    let pulls = (0..count).map(|j| dot(system.col_as_slice(j), &left)).collect_vec();

    let mut duals = Mat::identity(basic.len(), basic.len());
    let transposed = Mat::from_fn(basic.len(), basic.len(), |i, k| inside[(k, basic[i])]);
    solve_lower_triangular_in_place(transposed.as_ref(), duals.as_mut(), Par::Seq);
    let outsiders = (0..problem.changes.len()).filter(|c| !from.changes.contains(c)).collect_vec();
    let mut gains = Vec::new();
    let mut losses = Vec::new();
    let mut swaps = Vec::new();
    for lost in from.changes.iter().copied().map(Some).chain([None]) {
        let own = basic.iter().positions(|&j| lost.is_some() && problem.change_of(j) == lost).collect_vec();
        let mut freed = Mat::zeros(own.len(), count + 1);
        if !own.is_empty() {
            let directions =
                range_basis(Mat::from_fn(basic.len(), own.len(), |i, k| duals[(i, own[k])]).as_ref());
            freed.truncate(directions.ncols(), count + 1);
            multiply(freed.as_mut(), directions.transpose(), inside.as_ref());
        }
        let entries = |j: usize| (0..freed.nrows()).map(|i| freed[(i, j)]).collect::<SmallVec<[f64; 2]>>();
        let target = entries(count);
        let gain = |&j: &usize| {
            let own = entries(j);
            let (low, high) = problem.bounds[j];
            let sums =
                own.iter().zip(&target).fold((pulls[j], outside[j]), |(p, s), (a, b)| (p + a * b, s + a * a));
            let is_blocked = if sums.0 < 0.0 { from.point.x[j] <= low } else { from.point.x[j] >= high };
            if is_blocked || sums.1 <= DEPENDENT * whole[j] { 0.0 } else { sums.0 * sums.0 / sums.1 }
        };
        let loss = square(&target);
        let with =
            |&c: &usize| (lost, Some(c), loss - problem.changes[c].variables.iter().map(gain).sum::<f64>());
        let best = least(outsiders.iter().map(with), breadth);
        if lost.is_some() {
            losses.push((lost, None, loss));
            swaps.extend(best);
        } else {
            gains.extend(best);
        }
    }
    [losses, swaps, gains].into_iter().flat_map(|moves| least(moves.into_iter(), breadth)).collect()
}

fn least(moves: impl Iterator<Item = Move>, count: usize) -> impl Iterator<Item = Move> {
    moves.k_smallest_by(count, |a, b| a.2.total_cmp(&b.2))
}
