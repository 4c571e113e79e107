//! Units in which the coefficients and the limits are near 1, since the simplex's tolerances are absolute.

use super::rows::Row;
use crate::limit::Ends;

const PASSES: usize = 20;

/// Restates the rows and bounds, and returns the unit of each variable: a power of 2, so that nothing is rounded.
/// Each row then has length 1, which makes its violation a distance.
pub fn rescale(rows: &mut [Row], bounds: &mut [Ends]) -> Vec<f64> {
    // Geometric scaling, in logarithms: rows and columns take turns to bring their mean to 0.
    let (mut of_rows, mut of_columns) = (vec![0.0; rows.len()], vec![0.0; bounds.len()]);
    for _ in 0..PASSES {
        let mut columns = vec![Vec::new(); bounds.len()];
        for (row, of_row) in rows.iter().zip(&mut of_rows) {
            *of_row = -mean(row.entries.iter().map(|&(j, a)| a.abs().log2() + of_columns[j]));
            row.entries.iter().for_each(|&(j, a)| columns[j].push(a.abs().log2() + *of_row));
        }
        of_columns = columns.into_iter().map(|column| -mean(column.into_iter())).collect();
    }
    // That leaves one factor free, for the limits to set.
    let sizes = |(low, high): Ends, shift: f64| [low, high].map(|end| end.abs().log2() + shift);
    let ranges = rows.iter().zip(&of_rows).flat_map(|(row, &shift)| sizes(row.range, shift));
    let common =
        mean(ranges.chain(bounds.iter().zip(&of_columns).flat_map(|(&ends, &shift)| sizes(ends, -shift))));
    let units: Vec<f64> = of_columns.iter().map(|shift| (shift + common).round().exp2()).collect();

    bounds.iter_mut().zip(&units).for_each(|(ends, unit)| *ends = (ends.0 / unit, ends.1 / unit));
    for Row { entries, range } in rows {
        let length = entries.iter().map(|&(j, a)| (a * units[j]).abs()).reduce(f64::hypot).unwrap_or(1.0);
        entries.iter_mut().for_each(|(j, a)| *a *= units[*j] / length);
        *range = (range.0 / length, range.1 / length);
    }
    units
}

/// Of those that are finite, or 0.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .filter(|value| value.is_finite())
        .fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    sum / f64::from(count.max(1))
}
