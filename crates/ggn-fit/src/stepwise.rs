//! Stepwise selection: each incumbent gains, loses or swaps a change, for as long as that betters an incumbent.

use std::collections::HashSet;

use faer::{Mat, Par, linalg::triangular_solve::solve_lower_triangular_in_place};
use ggn_core::{
    linalg::{Qr, add_scaled, dot, multiply, padded, range_basis},
    problem::Problem,
};
use itertools::{Itertools, izip};

use crate::subsets::{Incumbent, Penalized, Subsets};

/// A column with less than this share of its square outside a span lies in it. Where a difference of squares gives less
/// than the second, it has cancelled too far to tell.
const DEPENDENT: f64 = 1e-23;
const CANCELLED: f64 = 1e-10;
/// The neighbours to fit where the linear model is exact, and where it is not.
const BREADTH: [usize; 2] = [2, 5];
/// The share of the squares by which an exact linear model may still be off.
const MISPREDICTED: f64 = 1e-6;

pub(crate) struct Stepwise {
    /// The one linear model of a linear system without limits.
    exact: Option<Penalized>,
    /// The subsets that have been fitted, if their fit does not depend on where it starts.
    tried: Option<HashSet<Vec<usize>>>,
}

/// A change to give up, one to take on, and what the linear model expects that to add to the squares.
type Move = (Option<usize>, Option<usize>, f64);

impl Stepwise {
    pub fn new(subsets: &mut Subsets<'_>) -> Self {
        let is_linear = subsets.data.system.is_linear();
        let is_exact = is_linear && !subsets.problem.has_bounds && subsets.data.constraints.is_empty();
        let start = is_exact.then(|| subsets.data.at(subsets.problem.start()).ok()).flatten();
        Self {
            exact: start.map(|start| subsets.penalized(&start, |_, _| false)),
            tried: is_linear.then(HashSet::new),
        }
    }

    pub fn explore(&mut self, subsets: &mut Subsets<'_>, most: usize) {
        while let Some(&size) =
            subsets.unexplored.range(..=most).next().filter(|_| subsets.clock.check().is_ok())
        {
            subsets.unexplored.remove(&size);
            let from = subsets.best[&size].clone();
            let moves = match &self.exact {
                Some(model) => moves(model, subsets.problem, &from, BREADTH[0]),
                None => {
                    let model =
                        subsets.penalized(&from.point, |value, (low, high)| !(low < value && value < high));
                    moves(&model, subsets.problem, &from, BREADTH[1])
                }
            };
            // The gain of a group is only a guess.
            let is_foreseen =
                self.exact.is_some() && subsets.problem.changes.len() == subsets.problem.optional.len();
            for (lost, gained, added) in moves {
                let kept = from.changes.iter().copied().filter(|&c| Some(c) != lost);
                let changes = kept.chain(gained).sorted().collect_vec();
                let least = (1.0 - MISPREDICTED) * from.point.squares + added - MISPREDICTED * added.abs();
                if is_foreseen && least >= subsets.to_beat_within(changes.len()) {
                    continue;
                }
                if self.tried.as_mut().is_none_or(|tried| tried.insert(changes.clone())) {
                    subsets.attempt(&changes, &from.point.x);
                }
            }
        }
    }
}

/// The columns and the target, split by the span of a support.
struct Projection {
    /// The support's independent columns, and Q, an orthonormal basis of them.
    basic: Vec<usize>,
    /// Aᵀ Q and Qᵀ b.
    inside: Mat<f64>,
    target: Vec<f64>,
    /// Of each column's part outside the span: its square, and its product with the residual.
    outside: Vec<f64>,
    pulls: Vec<f64>,
}

impl Projection {
    fn new(model: &Penalized, mut basic: Vec<usize>) -> Self {
        let (rows, count) = model.columns.shape();
        let mut qr = Qr::new(rows, basic.len().max(1));
        basic.retain(|&j| qr.push_if_independent(model.columns.col_as_slice(j), DEPENDENT.sqrt()));
        let rank = basic.len();
        // The residual goes beside Q, so that one product serves both.
        let mut basis = Mat::zeros(padded(rows), rank + 1);
        qr.columns_of_q(0, basis.subcols_mut(0, rank));
        let mut residual = vec![0.0; rows];
        qr.project_out(&model.target, &mut residual);
        basis.col_as_slice_mut(rank)[..rows].copy_from_slice(&residual);
        let mut inside = Mat::zeros(count, rank + 1);
        multiply(inside.as_mut(), model.columns.transpose(), basis.subrows(0, rows));
        let mut pulls = inside.col_as_slice(rank).to_vec();
        inside.truncate(count, rank);

        let mut outside = model.squares.clone();
        for k in 0..rank {
            outside.iter_mut().zip(inside.col_as_slice(k)).for_each(|(square, a)| *square -= a * a);
        }
        let mut rest = vec![0.0; rows];
        for j in 0..count {
            if basic.contains(&j) {
                (outside[j], pulls[j]) = (0.0, 0.0);
            } else if outside[j] < CANCELLED * model.squares[j] {
                qr.project_out(model.columns.col_as_slice(j), &mut rest);
                outside[j] = dot(&rest, &rest);
                pulls[j] = dot(&rest, &residual);
            }
        }
        let target = (0..rank).map(|k| dot(&basis.col_as_slice(k)[..rows], &model.target)).collect();
        Self { basic, inside, target, outside, pulls }
    }

    /// For each of these `changes`, an orthonormal basis of the directions in Q that the others do not span. Those come
    /// from the rows of the pseudo-inverse. Returns them side by side, and how many each has.
    fn freed(&self, changes: &[usize], problem: &Problem) -> (Mat<f64>, Vec<usize>) {
        let rank = self.basic.len();
        let mut duals = Mat::identity(rank, rank);
        let transposed = Mat::from_fn(rank, rank, |i, k| self.inside[(self.basic[i], k)]);
        solve_lower_triangular_in_place(transposed.as_ref(), duals.as_mut(), Par::Seq);
        let mut directions = Mat::zeros(rank, rank);
        let mut counts = Vec::new();
        let mut first = 0;
        for &change in changes {
            let own = self.basic.iter().positions(|&j| problem.change_of(j) == Some(change)).collect_vec();
            let mut basis = Mat::from_fn(rank, own.len(), |i, k| duals[(i, own[k])]);
            match own.len() {
                0 => {}
                1 => basis /= basis.norm_l2(),
                _ => basis = range_basis(basis.as_ref()),
            }
            directions.subcols_mut(first, basis.ncols()).copy_from(&basis);
            counts.push(basis.ncols());
            first += basis.ncols();
        }
        directions.truncate(rank, first);
        (directions, counts)
    }
}

/// The best few gains, losses and swaps. One factorization scores them all.
fn moves(model: &Penalized, problem: &Problem, from: &Incumbent, breadth: usize) -> Vec<Move> {
    let projection =
        Projection::new(model, [&problem.pinned[..], &problem.variables_of(&from.changes)].concat());
    let (directions, counts) = projection.freed(&from.changes, problem);
    let mut freed = Mat::zeros(model.squares.len(), directions.ncols());
    multiply(freed.as_mut(), projection.inside.as_ref(), directions.as_ref());

    let mut kinds = [Vec::new(), Vec::new(), Vec::new()];
    let [losses, swaps, gains] = &mut kinds;
    let mut places = 0..;
    for (lost, count) in from.changes.iter().copied().map(Some).zip(counts).chain([(None, 0)]) {
        let mut pulls = projection.pulls.clone();
        let mut outside = projection.outside.clone();
        let mut loss = 0.0;
        for k in places.by_ref().take(count) {
            let part = dot(directions.col_as_slice(k), &projection.target);
            loss += part * part;
            add_scaled(&mut pulls, part, freed.col_as_slice(k));
            outside.iter_mut().zip(freed.col_as_slice(k)).for_each(|(square, a)| *square += a * a);
        }
        let best = strongest(&variable_gains(model, problem, from, &pulls, &outside), problem, from, breadth);
        let with_each = best.into_iter().map(|(c, gain)| (lost, Some(c), loss - gain));
        if lost.is_some() {
            losses.push((lost, None, loss));
            swaps.extend(with_each);
        } else {
            gains.extend(with_each);
        }
    }
    kinds
        .into_iter()
        .flat_map(|moves| moves.into_iter().k_smallest_by(breadth, |a, b| a.2.total_cmp(&b.2)))
        .collect()
}

/// What each variable alone would take off the squares, unless its bound is in the way.
fn variable_gains(
    model: &Penalized,
    problem: &Problem,
    from: &Incumbent,
    pulls: &[f64],
    outside: &[f64],
) -> Vec<f64> {
    let gain = |(pull, &outside, whole): (&f64, &f64, &f64)| {
        if outside > DEPENDENT * whole { pull * pull / outside } else { 0.0 }
    };
    let mut gains = izip!(pulls, outside, &model.squares).map(gain).collect_vec();
    if problem.has_bounds {
        for (gain, &pull, &x, &(low, high)) in izip!(&mut gains, pulls, &from.point.x, &problem.bounds) {
            *gain *= f64::from(if pull < 0.0 { x > low } else { x < high });
        }
    }
    gains
}

/// So many changes that are not made, with the most gain.
fn strongest(gains: &[f64], problem: &Problem, from: &Incumbent, count: usize) -> Vec<(usize, f64)> {
    let mut best: Vec<(usize, f64)> = Vec::with_capacity(count + 1);
    let mut least = f64::NEG_INFINITY;
    for (c, change) in problem.changes.iter().enumerate() {
        let gain = change.variables.iter().map(|&j| gains[j]).sum::<f64>();
        if gain > least && !from.changes.contains(&c) {
            best.insert(best.partition_point(|&(_, other)| other >= gain), (c, gain));
            best.truncate(count);
            least = best.get(count - 1).map_or(least, |&(_, gain)| gain);
        }
    }
    best
}
