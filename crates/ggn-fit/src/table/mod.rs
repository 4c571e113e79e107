//! A table as a spreadsheet saves it, as a linear system: one column is fitted by an intercept and the others.

mod columns;
mod grid;
mod number;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use faer::{Mat, MatMut};
use ggn_core::{Evaluation, Options, System, linalg::add_scaled};
use ggn_model::{MAX_FILE_BYTES, text};
use itertools::Itertools;
pub use number::DecimalMark;

use self::{columns::Columns, grid::Grid};

/// How to read a table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// The name of the column to fit. The row that has it is the header.
    pub target: String,
    /// [Patterns](ggn_model::matching) of columns to leave out.
    pub ignore: Vec<String>,
    /// The default is the one that the numbers show.
    pub decimal_mark: Option<DecimalMark>,
}

/// Its unknowns are the intercept, and then the coefficient of each other column.
#[derive(Clone, Debug)]
pub struct Table {
    names: Vec<String>,
    terms: Mat<f64>,
    target: Vec<f64>,
    rows_left_out: usize,
    columns_left_out: Vec<String>,
    notes: Vec<String>,
}

impl Table {
    /// An error names the file, the line and the cause.
    pub fn load(path: &Path, layout: &Layout) -> Result<Self> {
        let read = || Self::parse(&text::decode(&text::read(path, MAX_FILE_BYTES)?)?, layout);
        read().with_context(|| path.display().to_string())
    }

    /// Rows with an empty cell are left out.
    pub fn parse(text: &str, layout: &Layout) -> Result<Self> {
        let grid = Grid::find(text, &layout.target)?;
        let Columns { names, values, target, left_out, mut notes } = Columns::of(&grid, layout)?;
        ensure!(target.iter().any(|value| !value.is_nan()), "the column `{:.60}` is empty", layout.target);
        let is_whole = |&i: &usize| values.iter().chain([&target]).all(|column| !column[i].is_nan());
        let rows = (0..target.len()).filter(is_whole).collect_vec();
        ensure!(!rows.is_empty(), "every row has an empty cell; --ignore leaves a column out");
        let rows_left_out = target.len() - rows.len();
        if let Some(first) = (0..target.len()).find(|i| !is_whole(i)) {
            let line = grid.rows[first].line;
            notes
                .push(format!("Rows with an empty cell are left out: {rows_left_out}, from line {line} on."));
        }
        let mut intercept = String::from("intercept");
        while names.contains(&intercept) {
            intercept = format!("({intercept})");
        }
        Ok(Self {
            terms: Mat::from_fn(rows.len(), 1 + values.len(), |i, j| {
                if j == 0 { 1.0 } else { values[j - 1][rows[i]] }
            }),
            names: [vec![intercept], names].concat(),
            target: rows.iter().map(|&i| target[i]).collect(),
            rows_left_out,
            columns_left_out: left_out,
            notes,
        })
    }

    /// Those of its unknowns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The intercept is free.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.free = vec![0];
        options
    }

    /// The rows that have an empty cell. Those that are all empty do not count.
    pub fn rows_left_out(&self) -> usize {
        self.rows_left_out
    }

    /// The columns that have no number, or no name.
    pub fn columns_left_out(&self) -> &[String] {
        &self.columns_left_out
    }

    /// What the user should know about how it was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl System for Table {
    fn equations(&self) -> usize {
        self.target.len()
    }

    fn unknowns(&self) -> usize {
        self.names.len()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        f.iter_mut().zip(&self.target).for_each(|(f, target)| *f = -target);
        for (j, &value) in x.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            add_scaled(f, value, self.terms.col_as_slice(j));
        }
        Ok(())
    }

    fn jacobian(&mut self, _: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
        jacobian.copy_from(&self.terms);
        Ok(())
    }

    fn is_linear(&self) -> bool {
        true
    }
}
