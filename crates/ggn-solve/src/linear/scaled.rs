//! A linear problem in units in which its coefficients and limits are near 1, since the simplex's tolerances are absolute.

use ggn_graph::{Bounds, Limit, Problem, UNBOUNDED, intersection};
use itertools::Itertools;

use super::rows::Row;

/// Slacks and multipliers below this are the simplex's rounding.
pub const NOISE: f64 = 1e-9;
const PASSES: usize = 20;
/// An end that is so many powers of 2 beyond the median one would swamp the others, and is left out.
const FAR: f64 = 32.0;

/// A row of length 1, so that its violation is a distance.
pub struct ScaledRow {
    pub index: usize,
    pub entries: Vec<(usize, f64)>,
    pub range: Bounds,
    /// What it has been divided by.
    pub length: f64,
}

pub struct Scaled {
    /// Those that have a limit, and do not serve as bounds.
    pub rows: Vec<ScaledRow>,
    /// Where each variable lies without a change, and in any case.
    pub bounds: Vec<Bounds>,
    pub domains: Vec<Bounds>,
    /// What sets each variable's lower bound and its upper one, with the variable's coefficient there. A row of one
    /// variable takes the place of a bound that is missing, since some programs write all bounds so.
    pub sides: Vec<[(Limit, f64); 2]>,
    /// Of each variable: a power of 2, so that nothing is rounded.
    pub units: Vec<f64>,
}

impl Scaled {
    /// Of the rows that are given.
    pub fn new(rows: Vec<Option<Row>>, problem: &Problem) -> Self {
        let own = |j: usize| if problem.is_counted(j) { Limit::Start(j) } else { Limit::Bounds(j) };
        let unchanged = |(j, nearest): (usize, f64)| {
            let bounds = problem.variables[j].values_in(problem.uncrossed(Limit::Bounds(j)));
            bounds.filter(|_| !problem.is_counted(j)).unwrap_or((nearest, nearest))
        };
        let mut bounds = problem.nearest().into_iter().enumerate().map(unchanged).collect_vec();
        let mut sides = (0..bounds.len()).map(|j| [(own(j), 1.0); 2]).collect_vec();
        let mut kept = Vec::new();
        for (index, row) in rows.into_iter().enumerate() {
            let Some(Row { entries, constant }) = row else { continue };
            let (low, high) = problem.uncrossed(Limit::Constraint(index));
            let range = (low - constant, high - constant);
            if let [(j, a)] = entries[..] {
                let ends = if a > 0.0 { (range.0 / a, range.1 / a) } else { (range.1 / a, range.0 / a) };
                let set = (0..2).filter(|&side| finite(ends)[side]).collect_vec();
                let is_missing = set.iter().all(|&side| !finite(bounds[j])[side]);
                if let Some(both) = intersection(bounds[j], ends).filter(|_| is_missing) {
                    bounds[j] = both;
                    set.into_iter().for_each(|side| sides[j][side] = (Limit::Constraint(index), a));
                    continue;
                }
            }
            kept.extend((range != UNBOUNDED).then_some(ScaledRow { index, entries, range, length: 1.0 }));
        }
        let units = units(&kept, &bounds);
        for ScaledRow { entries, range, length, .. } in &mut kept {
            *length = entries.iter().map(|&(j, a)| (a * units[j]).abs()).reduce(f64::hypot).unwrap_or(1.0);
            entries.iter_mut().for_each(|(j, a)| *a *= units[*j] / *length);
            *range = divided(*range, *length);
        }
        let bounds = bounds.into_iter().zip(&units).map(|(ends, &unit)| divided(ends, unit)).collect();
        let domains = units.iter().enumerate().map(|(j, &unit)| divided(problem.domain(j), unit)).collect();
        Self { rows: kept, bounds, domains, sides, units }
    }

    /// The limit that holds variable `j` at its lower (0) or upper (1) bound, with the variable's coefficient there.
    pub fn holder(&self, j: usize, side: usize) -> (Limit, f64) {
        let (limit, a) = self.sides[j][side];
        // Where the domain ends there too, it is the bound that holds the variable, and not its start.
        let is_within_domain =
            [self.bounds[j].0 > self.domains[j].0, self.bounds[j].1 < self.domains[j].1][side];
        (if limit.row().is_some() || is_within_domain { limit } else { Limit::Bounds(j) }, a)
    }

    /// The limits that `x` misses by more than the simplex's rounding.
    pub fn broken(&self, x: &[f64]) -> Vec<Limit> {
        let excesses = |value: f64, (low, high): Bounds| [low - value, value - high];
        let of_rows = self.rows.iter().flat_map(|ScaledRow { index, entries, range, .. }| {
            let value = entries.iter().map(|&(j, a)| a * x[j]).sum();
            excesses(value, *range).map(|excess| (Limit::Constraint(*index), excess))
        });
        let of_bounds = (0..x.len()).flat_map(|j| {
            self.sides[j].map(|(limit, _)| limit).into_iter().zip(excesses(x[j], self.bounds[j]))
        });
        of_rows.chain(of_bounds).filter(|&(_, excess)| excess > NOISE).map(|(limit, _)| limit).collect()
    }
}

/// The (place among the `rows`, coefficient) of each of so many variables.
pub fn columns<'a>(rows: impl Iterator<Item = &'a ScaledRow>, count: usize) -> Vec<Vec<(usize, f64)>> {
    let mut columns = vec![Vec::new(); count];
    for (i, row) in rows.enumerate() {
        row.entries.iter().for_each(|&(j, a)| columns[j].push((i, a)));
    }
    columns
}

fn finite((low, high): Bounds) -> [bool; 2] {
    [low.is_finite(), high.is_finite()]
}

/// Without far ends.
fn divided((low, high): Bounds, unit: f64) -> Bounds {
    let far = FAR.exp2() * unit;
    if low == high {
        return (low / unit, high / unit);
    }
    (
        if low < -far { f64::NEG_INFINITY } else { low / unit },
        if high > far { f64::INFINITY } else { high / unit },
    )
}

/// By geometric scaling, in logarithms: rows and columns take turns to bring their mean to 0.
fn units(rows: &[ScaledRow], bounds: &[Bounds]) -> Vec<f64> {
    let sizes = |row: &ScaledRow| row.entries.iter().map(|&(j, a)| (j, a.abs().log2())).collect_vec();
    let sizes = rows.iter().map(sizes).collect_vec();
    let mut of_rows = vec![0.0; rows.len()];
    let mut of_columns = vec![0.0; bounds.len()];
    for _ in 0..PASSES {
        let mut sums = vec![(0.0, 0.0_f64); bounds.len()];
        for (row, of_row) in sizes.iter().zip(&mut of_rows) {
            *of_row = -mean(row.iter().map(|&(j, size)| size + of_columns[j]));
            row.iter().for_each(|&(j, size)| sums[j] = (sums[j].0 + size + *of_row, sums[j].1 + 1.0));
        }
        of_columns = sums.into_iter().map(|(sum, count)| -sum / count.max(1.0)).collect();
    }
    // That leaves one factor free, for the limits to set.
    let sizes = |(low, high): Bounds, shift: f64| [low, high].map(|end| end.abs().log2() + shift);
    let of_ranges = rows.iter().zip(&of_rows).flat_map(|(row, &shift)| sizes(row.range, shift));
    let of_bounds = bounds.iter().zip(&of_columns).flat_map(|(&ends, &shift)| sizes(ends, -shift));
    let ends =
        of_ranges.chain(of_bounds).filter(|size| size.is_finite()).sorted_by(f64::total_cmp).collect_vec();
    let median = ends.get(ends.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    let common = mean(ends.into_iter().filter(|&size| size < median + FAR));
    of_columns.iter().map(|shift| (shift + common).round().exp2()).collect()
}

/// It is 0 if there are none.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    sum / f64::from(count.max(1))
}
