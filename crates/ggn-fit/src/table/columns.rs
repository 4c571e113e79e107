//! From cells to columns of numbers. What could be read in two ways is an error.

use anyhow::{Result, bail, ensure};
use ggn_model::matching;

use super::{
    DecimalMark::{self, Comma, Point},
    Layout,
    grid::{Grid, Row},
    number::{is_missing, number},
};

/// The labels of rows that sum the others up, in small letters. So many of the last rows may be such.
const SUMMARIES: [&str; 10] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "mittelwert", "median"];
const LAST_ROWS: usize = 6;
/// A row is a total if it is within this share of each column's sum, over at least so many rows.
const AS_SUMMED: f64 = 1e-3;
const FEWEST_SUMMED: usize = 4;

/// A missing value is NaN.
pub(super) struct Columns {
    pub names: Vec<String>,
    pub values: Vec<Vec<f64>>,
    pub target: Vec<f64>,
    pub left_out: Vec<String>,
    pub notes: Vec<String>,
}

impl Columns {
    pub fn of(grid: &Grid, layout: &Layout) -> Result<Self> {
        let name = |column: usize| grid.header.cell(column);
        let mut ignored = Vec::new();
        for pattern in &layout.ignore {
            let places = matching(pattern, (0..grid.header.width()).map(name));
            ensure!(!places.is_empty(), "the `ignore` pattern `{pattern}` matches no column");
            ignored.extend(places);
        }
        let is_target = |column: usize| name(column) == layout.target.trim();
        let mut used = Vec::new();
        let mut left_out = Vec::new();
        let mut notes = Vec::new();
        for column in
            (0..grid.header.width()).filter(|&column| is_target(column) || !ignored.contains(&column))
        {
            match reason_to_leave_out(grid, column).filter(|_| !is_target(column)) {
                None => used.push(column),
                Some(_)
                    if name(column).is_empty() && grid.rows.iter().all(|row| row.cell(column).is_empty()) => {
                }
                Some(reason) => {
                    let title = if name(column).is_empty() {
                        format!("column {}", column + 1)
                    } else {
                        name(column).into()
                    };
                    notes.push(format!("`{title:.60}` is left out, since {reason}."));
                    left_out.push(title);
                }
            }
        }
        ensure!(used.len() > 1, "no column of numbers is left to fit `{:.60}` with", layout.target);
        if let Some(column) = used.iter().find(|&&column| name(column).is_empty()) {
            bail!("line {}: column {} has numbers, but no name", grid.header.line, column + 1);
        }

        let mark = layout.decimal_mark.map_or_else(|| decimal_mark(grid, &used), Ok)?;
        let mut values =
            used.iter().map(|&column| numbers(grid, column, mark)).collect::<Result<Vec<_>>>()?;
        require_no_summary(grid, &used, &values)?;
        if let Some((row, cell)) = cells(grid, &used).find(|(_, cell)| cell.contains(mark.characters()[1])) {
            notes.push(format!(
                "On line {}, `{cell}` is read as {}.",
                row.line,
                number(cell, mark).unwrap_or(f64::NAN)
            ));
        }
        let target =
            values.remove(used.iter().position(|&column| is_target(column)).expect("the header has it"));
        let names =
            used.into_iter().filter(|&column| !is_target(column)).map(|column| name(column).into()).collect();
        Ok(Self { names, values, target, left_out, notes })
    }
}

/// Those that are not missing, row by row.
fn cells<'a>(grid: &'a Grid, columns: &'a [usize]) -> impl Iterator<Item = (&'a Row, &'a str)> {
    let all =
        grid.rows.iter().flat_map(move |row| columns.iter().map(move |&column| (row, row.cell(column))));
    all.filter(|(_, cell)| !is_missing(cell))
}

/// Text that begins with a digit or a sign may be a date or an amount with a unit, which the user has to decide on.
fn reason_to_leave_out(grid: &Grid, column: usize) -> Option<&'static str> {
    let is_label = |cell: &str| cell.starts_with(char::is_alphabetic) && number(cell, Point).is_none();
    let name = grid.header.cell(column);
    if cells(grid, &[column]).next().is_none() {
        Some("it is empty")
    } else if cells(grid, &[column]).all(|(_, cell)| is_label(cell)) {
        Some("it holds text")
    } else if column == 0 && (name.is_empty() || name == "Unnamed: 0") {
        Some("a first column without a name numbers the rows")
    } else {
        None
    }
}

/// The one that some number needs. `1,234` needs neither.
fn decimal_mark(grid: &Grid, used: &[usize]) -> Result<DecimalMark> {
    let mut needs_point = None;
    let mut needs_comma = None;
    let mut in_doubt = None;
    for (row, cell) in cells(grid, used).filter(|(_, cell)| cell.contains(['.', ','])) {
        let first = match [Point, Comma].map(|mark| number(cell, mark).is_some()) {
            [true, false] => &mut needs_point,
            [false, true] => &mut needs_comma,
            // Between commas, a point is a decimal mark.
            [true, true] if grid.separator != b',' || cell.contains(',') => &mut in_doubt,
            _ => continue,
        };
        first.get_or_insert((row.line, cell));
    }
    match (needs_point, needs_comma, in_doubt) {
        (Some((a, point)), Some((b, comma)), _) => {
            bail!(
                "line {a} has a decimal point, in `{point:.40}`, but line {b} has a decimal comma, in `{comma:.40}`"
            )
        }
        (None, Some(_), _) => Ok(Comma),
        (None, None, Some((line, cell))) => {
            bail!(
                "line {line}: the mark in `{cell}` may be a decimal one or may group thousands; give --decimal point or --decimal comma"
            )
        }
        _ => Ok(Point),
    }
}

fn numbers(grid: &Grid, column: usize, mark: DecimalMark) -> Result<Vec<f64>> {
    let read = |row: &Row| match row.cell(column) {
        cell if is_missing(cell) => Ok(f64::NAN),
        cell => number(cell, mark).ok_or_else(|| {
            let name = grid.header.cell(column);
            let mend = "empty the cell, delete its row, or leave the column out with --ignore";
            anyhow::anyhow!("line {}: `{cell:.40}` in the column `{name:.60}` is no number; {mend}", row.line)
        }),
    };
    grid.rows.iter().map(read).collect()
}

/// A total or a mean below the readings would be fitted as one of them.
fn require_no_summary(grid: &Grid, used: &[usize], values: &[Vec<f64>]) -> Result<()> {
    for (i, row) in grid.rows.iter().enumerate().skip(grid.rows.len().saturating_sub(LAST_ROWS)) {
        let is_summary = |column: usize| {
            let cell = row.cell(column);
            let is_new = || !grid.rows[..i].iter().any(|earlier| earlier.cell(column) == cell);
            SUMMARIES.contains(&&*cell.trim_end_matches(':').to_lowercase()) && is_new()
        };
        let is_sum = |column: &Vec<f64>| {
            let sum: f64 = column[..i].iter().filter(|value| !value.is_nan()).sum();
            sum != 0.0 && (column[i] - sum).abs() <= AS_SUMMED * sum.abs()
        };
        let is_labelled = (0..row.width()).filter(|column| !used.contains(column)).any(is_summary);
        let is_total = i >= FEWEST_SUMMED && values.iter().all(is_sum);
        let is_whole = values.iter().all(|column| !column[i].is_nan());
        ensure!(
            !(is_whole && (is_labelled || is_total)),
            "line {} sums up the rows above it; delete it",
            row.line
        );
    }
    Ok(())
}
