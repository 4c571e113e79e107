//! The two things that the check asks of a sparse matrix of floats.

use std::collections::BTreeSet;

use faer::{
    Mat,
    linalg::solvers::SolveLstsq,
    sparse::{SparseColMat, Triplet},
};
use itertools::{EitherOrBoth, Itertools};

use crate::effort::{Stop, Work};

/// An entry that has cancelled to this share of its terms is 0.
const CANCELLED: f64 = 1e-10;
/// A pivot has kept at least this share of what the best entry of its row has.
const THRESHOLD: f64 = 0.1;
/// A QR factorization cannot be stopped, and a row with k entries fills k² places of it.
const MOST_FILL: usize = 2_000_000;
/// What one such place takes.
const FILL_WORK: Work = 100.0;

/// (column, entry), for distinct columns.
pub(super) type SparseRow = Vec<(usize, f64)>;

/// The p that minimizes ‖Ap − b‖² + ‖`damping`·p‖², and the work that it took. A has so many `columns`, and these
/// (row, column, entry). None if it is too dense for its size.
pub(super) fn damped_least_squares(
    columns: usize,
    entries: &[(usize, usize, f64)],
    b: &[f64],
    damping: f64,
) -> Option<(Vec<f64>, Work)> {
    let mut row_lengths = vec![0_usize; b.len()];
    let mut norms = vec![damping; columns];
    for &(i, j, entry) in entries {
        row_lengths[i] += 1;
        norms[j] = norms[j].hypot(entry);
    }
    let fill = row_lengths.iter().map(|length| length * length).sum::<usize>().min(columns * columns);
    if fill > MOST_FILL {
        return None;
    }
    let diagonal = (0..columns).map(|j| (b.len() + j, j, damping));
    let triplets =
        entries.iter().copied().chain(diagonal).map(|(i, j, entry)| Triplet::new(i, j, entry / norms[j]));
    let rows = b.len() + columns;
    let matrix =
        SparseColMat::<usize, f64>::try_new_from_triplets(rows, columns, &triplets.collect_vec()).ok()?;
    let right_side = Mat::from_fn(rows, 1, |i, _| b.get(i).copied().unwrap_or(0.0));
    let step = matrix.sp_qr().ok()?.solve_lstsq(right_side);
    Some(((0..columns).map(|j| step[(j, 0)] / norms[j]).collect(), FILL_WORK * fill as f64))
}

#[derive(Clone, Copy)]
struct Entry {
    column: usize,
    value: f64,
    /// The largest term that has gone into it.
    size: f64,
}

/// The rank that the `counted` rows add to that of the `given` ones, by Gaussian elimination in Markowitz's order.
/// None if the clock runs out.
pub(super) fn independent_rows(
    given: Vec<SparseRow>,
    counted: Vec<SparseRow>,
    columns: usize,
    stop: Stop<'_>,
) -> Option<usize> {
    let first_counted = given.len();
    let mut rows = scaled(given.into_iter().chain(counted).collect(), columns);
    let mut occurrences = vec![BTreeSet::new(); columns];
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|entry| _ = occurrences[entry.column].insert(i));
    }
    let priority = |i: usize, row: &[Entry]| (i >= first_counted, row.len(), i);
    let mut waiting: BTreeSet<_> = rows.iter().enumerate().map(|(i, row)| priority(i, row)).collect();
    let mut rank = 0;
    while let Some((is_counted, _, i)) = waiting.pop_first() {
        if stop() {
            return None;
        }
        let row = std::mem::take(&mut rows[i]);
        row.iter().for_each(|entry| _ = occurrences[entry.column].remove(&i));
        let largest = row.iter().map(|entry| entry.value.abs()).fold(0.0, f64::max);
        let stable = row.iter().filter(|entry| entry.value.abs() >= THRESHOLD * largest);
        let Some(&pivot) = stable.min_by_key(|entry| occurrences[entry.column].len()) else { continue };
        rank += usize::from(is_counted);
        for other in std::mem::take(&mut occurrences[pivot.column]) {
            waiting.remove(&priority(other, &rows[other]));
            rows[other] = eliminated(&rows[other], &row, pivot, |column, is_present| {
                if is_present {
                    occurrences[column].insert(other)
                } else {
                    occurrences[column].remove(&other)
                };
            });
            waiting.insert(priority(other, &rows[other]));
        }
    }
    Some(rank)
}

/// By ascending column, with each column's largest entry 1.
fn scaled(rows: Vec<SparseRow>, columns: usize) -> Vec<Vec<Entry>> {
    let mut largest = vec![0.0_f64; columns];
    rows.iter().flatten().for_each(|&(j, value)| largest[j] = largest[j].max(value.abs()));
    let entry = |(column, value): (usize, f64)| {
        let value = value / largest[column];
        Entry { column, value, size: value.abs() }
    };
    rows.into_iter()
        .map(|row| row.into_iter().map(entry).sorted_by_key(|entry| entry.column).collect())
        .collect()
}

/// The `target` without the pivot's column. `note` is told each column that it gains or loses.
fn eliminated(
    target: &[Entry],
    row: &[Entry],
    pivot: Entry,
    mut note: impl FnMut(usize, bool),
) -> Vec<Entry> {
    let own = target.iter().find(|entry| entry.column == pivot.column);
    let factor = own.map_or(0.0, |entry| entry.value / pivot.value);
    let combined =
        target.iter().merge_join_by(row, |a, b| a.column.cmp(&b.column)).filter_map(|pair| match pair {
            EitherOrBoth::Left(&a) => Some(a),
            EitherOrBoth::Right(&b) => {
                note(b.column, true);
                Some(Entry { value: -factor * b.value, size: factor.abs() * b.size, ..b })
            }
            EitherOrBoth::Both(&a, b) => {
                let value = a.value - factor * b.value;
                let size = a.size.max(factor.abs() * b.size);
                if a.column == pivot.column || value.abs() <= CANCELLED * size {
                    note(a.column, false);
                    return None;
                }
                Some(Entry { value, size, ..a })
            }
        });
    combined.collect()
}
