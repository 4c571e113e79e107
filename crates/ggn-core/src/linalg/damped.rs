//! One Levenberg-Marquardt step, for a matrix of any size.

use faer::Mat;

use super::{Analysis, Augmented, LEAST_DAMPING, least_squares};
use crate::{Clock, pattern::Pattern};

/// Up to so many places a dense QR is quick, and it resolves smaller singular values.
const DENSE_UP_TO: usize = 100_000;

/// The p that minimizes ‖Ap − b‖² + ‖`damping`·p‖², and the multiply-adds that it took. A has so many `columns`,
/// and these (row, column, entry) in distinct places. `None` if it is too large, or the clock runs out.
pub fn damped_least_squares(
    columns: usize,
    entries: &[(usize, usize, f64)],
    b: &[f64],
    damping: f64,
    clock: &Clock,
) -> Option<(Vec<f64>, f64)> {
    let mut entries = entries.to_vec();
    entries.extend((0..columns).map(|j| (b.len() + j, j, damping)));
    let mut lengths = vec![f64::MIN_POSITIVE; columns];
    entries.iter().for_each(|&(_, j, entry)| lengths[j] = lengths[j].hypot(entry));
    entries.iter_mut().for_each(|(_, j, entry)| *entry /= lengths[*j]);
    let b = [b, &vec![0.0; columns]].concat();

    let (step, work) = if b.len().saturating_mul(columns) <= DENSE_UP_TO {
        let mut matrix = Mat::zeros(b.len(), columns);
        entries.iter().for_each(|&(i, j, entry)| matrix[(i, j)] = entry);
        (least_squares(matrix.as_ref(), &b), (2 * b.len() * columns * columns) as f64)
    } else {
        sparse(columns, &entries, &b, clock)?
    };
    Some((step.into_iter().zip(lengths).map(|(p, length)| p / length).collect(), work))
}

fn sparse(
    columns: usize,
    entries: &[(usize, usize, f64)],
    b: &[f64],
    clock: &Clock,
) -> Option<(Vec<f64>, f64)> {
    let pattern =
        Pattern::new(b.len(), columns, &entries.iter().map(|&(i, j, _)| (i, j)).collect::<Vec<_>>())?;
    let mut values = vec![0.0; pattern.entries()];
    pattern.places().iter().zip(entries).for_each(|(&place, &(.., entry))| values[place as usize] = entry);
    let all: Vec<usize> = (0..columns).collect();
    let analysis = Analysis::new(&pattern, all.clone())?;
    let (work, column) =
        (analysis.work, |j: usize| (values[pattern.range(j)].iter().copied(), LEAST_DAMPING));
    let factors = Augmented::new(analysis.into(), &pattern, &all, column, clock)?;
    let (step, passes) = factors.solve(b);
    Some((step, 2.0 * work + passes as f64 * factors.pass_work()))
}
