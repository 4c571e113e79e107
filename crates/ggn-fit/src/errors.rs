//! How well the observations determine the variables.

use faer::Mat;
use ggn_core::linalg::{Qr, add_scaled, norm, padded};
use itertools::Itertools;

use crate::{data::Jacobians, quadratic::reduced};

/// A direction counts as unseen where it changes the observations by less than this share of what a column does.
const RANK_TOLERANCE: f64 = 1e-9;
/// A variable with this share of an unseen move is not determined.
const UNDETERMINED: f64 = 1e-6;

/// The standard error of each column for observations with a noise of 1, and how many independent moves those see. Only
/// moves that keep the exact equations count, which are known by their `ranges`.
pub(crate) fn standard_errors(mut jacobians: Jacobians, ranges: &[(f64, f64)]) -> (Vec<f64>, usize) {
    let count = jacobians.observed.ncols();
    let mut lengths = vec![0.0; count];
    jacobians.equilibrate(&mut lengths);
    let factored = |rows: usize, columns: &mut dyn Iterator<Item = Vec<f64>>| {
        let mut qr = Qr::new(rows.max(1), 1);
        let kept = columns.positions(|column| {
            let length = norm(&column);
            length > RANK_TOLERANCE && qr.push_if_independent(&column, RANK_TOLERANCE / length)
        });
        let kept = kept.collect_vec();
        (qr, kept)
    };
    let equations = (0..ranges.len()).filter(|&r| ranges[r].0 == ranges[r].1);
    let (normals, _) =
        factored(count, &mut equations.map(|r| jacobians.exact.row(r).iter().copied().collect()));
    let mut tangents = Mat::zeros(padded(count.max(1)), count - normals.rank());
    normals.columns_of_q(normals.rank(), tangents.as_mut());

    let seen = reduced(jacobians.observed.as_ref(), &vec![0.0; jacobians.observed.nrows()]);
    let tangent = |t: usize| &tangents.col_as_slice(t)[..count];
    let effect = |t: usize| {
        let mut effect = vec![0.0; seen.nrows()];
        tangent(t).iter().enumerate().for_each(|(c, &p)| add_scaled(&mut effect, p, seen.col_as_slice(c)));
        effect
    };
    let (mut qr, basic) = factored(seen.nrows(), &mut (0..tangents.ncols()).map(effect));
    let mut basis = Mat::zeros(padded(seen.nrows()), basic.len());
    qr.columns_of_q(0, basis.as_mut());
    let mut move_for = |effect: &[f64]| {
        let mut parts = vec![0.0; basic.len()];
        let mut moves = vec![0.0; count];
        qr.solve(effect, &mut parts);
        basic.iter().zip(parts).for_each(|(&t, part)| add_scaled(&mut moves, part, tangent(t)));
        moves
    };
    let mut errors = vec![0.0_f64; count];
    for k in 0..basic.len() {
        errors
            .iter_mut()
            .zip(move_for(&basis.col_as_slice(k)[..seen.nrows()]))
            .for_each(|(error, p)| *error = error.hypot(p));
    }
    for t in (0..tangents.ncols()).filter(|t| !basic.contains(t)) {
        let is_unseen =
            move_for(&effect(t)).into_iter().zip(tangent(t)).positions(|(a, b)| (a - b).abs() > UNDETERMINED);
        is_unseen.for_each(|c| errors[c] = f64::INFINITY);
    }
    (errors.into_iter().zip(lengths).map(|(error, length)| error / length).collect(), basic.len())
}
