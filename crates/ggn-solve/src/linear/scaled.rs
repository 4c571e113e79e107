//! A linear task in units in which its coefficients and limits are near 1, since the simplex's tolerances are absolute.

use itertools::Itertools;

use crate::{
    confirm::Candidate,
    limit::{ANYTHING, Ends, Limit, overlap},
    rows::Row,
    task::{Changes, Task},
};

/// Stretches and multipliers below this are the simplex's rounding.
pub const NOISE: f64 = 1e-9;
const PASSES: usize = 20;

/// A row of length 1, so that its violation is a distance.
pub struct ScaledRow {
    pub index: usize,
    pub entries: Vec<(usize, f64)>,
    pub range: Ends,
    /// What it has been divided by.
    pub length: f64,
}

pub struct Scaled {
    /// Those that have a limit, and do not serve as bounds.
    pub rows: Vec<ScaledRow>,
    /// Where each variable lies without a change, and in any case.
    pub bounds: Vec<Ends>,
    pub domains: Vec<Ends>,
    /// What sets each variable's lower bound and its upper one, with the variable's coefficient there. A row of one
    /// variable takes the place of a bound that is missing, since some programs write all bounds so.
    pub sides: Vec<[(Limit, f64); 2]>,
    /// Of each variable: a power of 2, so that nothing is rounded.
    pub units: Vec<f64>,
}

impl Scaled {
    /// Of the rows that are given.
    pub fn new(rows: Vec<Option<Row>>, task: &Task) -> Self {
        let (nearest, mut kept) = (task.nearest(), Vec::new());
        let mut bounds =
            (0..nearest.len()).map(|j| task.unchanged(j).unwrap_or((nearest[j], nearest[j]))).collect_vec();
        let mut sides = (0..nearest.len()).map(|j| [(Limit::Bounds(j), 1.0); 2]).collect_vec();
        for (index, Row { entries, constant }) in
            rows.into_iter().enumerate().filter_map(|(i, row)| Some((i, row?)))
        {
            let range = (task.ranges[index].0 - constant, task.ranges[index].1 - constant);
            if let [(j, a)] = entries[..] {
                let ends = if a > 0.0 { (range.0 / a, range.1 / a) } else { (range.1 / a, range.0 / a) };
                let (has, sets) = (finite(bounds[j]), finite(ends));
                if let Some(both) =
                    overlap(bounds[j], ends).filter(|_| !(has[0] && sets[0] || has[1] && sets[1]))
                {
                    bounds[j] = both;
                    (0..2)
                        .filter(|&side| sets[side])
                        .for_each(|side| sides[j][side] = (Limit::Constraint(index), a));
                    continue;
                }
            }
            kept.extend((range != ANYTHING).then_some(ScaledRow { index, entries, range, length: 1.0 }));
        }
        let units = units(&kept, &bounds);
        for ScaledRow { entries, range, length, .. } in &mut kept {
            *length = entries.iter().map(|&(j, a)| (a * units[j]).abs()).reduce(f64::hypot).unwrap_or(1.0);
            entries.iter_mut().for_each(|(j, a)| *a *= units[*j] / *length);
            *range = (range.0 / *length, range.1 / *length);
        }
        let [bounds, domains] = [&bounds, &task.domains].map(|ends| {
            ends.iter().zip(&units).map(|((low, high), unit)| (low / unit, high / unit)).collect()
        });
        Self { rows: kept, bounds, domains, sides, units }
    }

    /// The point in the task's units, with those limits of the `changes` that it breaks.
    pub fn candidate(&self, x: &[f64], changes: &Changes, task: &Task) -> Candidate {
        let excesses = |value: f64, (low, high): Ends| [low - value, value - high];
        let of_rows = self.rows.iter().flat_map(|ScaledRow { index, entries, range, .. }| {
            excesses(entries.iter().map(|&(j, a)| a * x[j]).sum(), *range)
                .map(|excess| (Limit::Constraint(*index), excess))
        });
        let of_bounds = (0..x.len()).flat_map(|j| {
            self.sides[j].map(|(limit, _)| limit).into_iter().zip(excesses(x[j], self.bounds[j]))
        });
        let broken = of_rows.chain(of_bounds).filter(|&(_, excess)| excess > NOISE).map(|(limit, _)| limit);
        Candidate {
            lifted: broken
                .filter(|&limit| task.change_of(limit).is_some_and(|k| changes.contains(&k)))
                .collect(),
            x: x.iter().zip(&self.units).map(|(x, unit)| x * unit).collect(),
        }
    }
}

fn finite((low, high): Ends) -> [bool; 2] {
    [low.is_finite(), high.is_finite()]
}

/// By geometric scaling, in logarithms: rows and columns take turns to bring their mean to 0.
fn units(rows: &[ScaledRow], bounds: &[Ends]) -> Vec<f64> {
    let sizes = rows
        .iter()
        .map(|row| row.entries.iter().map(|&(j, a)| (j, a.abs().log2())).collect_vec())
        .collect_vec();
    let (mut of_rows, mut of_columns) = (vec![0.0; rows.len()], vec![0.0; bounds.len()]);
    for _ in 0..PASSES {
        let mut sums = vec![(0.0, 0.0_f64); bounds.len()];
        for (row, of_row) in sizes.iter().zip(&mut of_rows) {
            *of_row = -mean(row.iter().map(|&(j, size)| size + of_columns[j]));
            row.iter().for_each(|&(j, size)| sums[j] = (sums[j].0 + size + *of_row, sums[j].1 + 1.0));
        }
        of_columns = sums.into_iter().map(|(sum, count)| -sum / count.max(1.0)).collect();
    }
    // That leaves one factor free, for the limits to set.
    let sizes = |(low, high): Ends, shift: f64| [low, high].map(|end| end.abs().log2() + shift);
    let ranges = rows.iter().zip(&of_rows).flat_map(|(row, &shift)| sizes(row.range, shift));
    let common =
        mean(ranges.chain(bounds.iter().zip(&of_columns).flat_map(|(&ends, &shift)| sizes(ends, -shift))));
    of_columns.iter().map(|shift| (shift + common).round().exp2()).collect()
}

/// Of those that are finite, or 0.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .filter(|value| value.is_finite())
        .fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    sum / f64::from(count.max(1))
}
