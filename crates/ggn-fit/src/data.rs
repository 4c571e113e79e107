//! A system as a fit sees it: observations to come near, and constraints that must hold.

use faer::Mat;
use ggn_core::{
    Access, Clock, Options, System,
    differences::{Bounds, central, within},
    linalg::{dot, norm},
};
use itertools::Itertools;

/// What an evaluation takes however small it is, in multiply-adds.
const OVERHEAD: f64 = 3e3;

/// The share of its terms by which a residual may be off through rounding alone.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// What rounding may add to the squares. Terms that cancel, such as a baseline and its intercept, each bring their own.
pub(crate) struct RoundOff {
    /// The norm of the residuals at the start, and that of each column there.
    at_start: f64,
    lengths: Vec<f64>,
}

impl RoundOff {
    pub fn new(start: &Point, jacobians: &Jacobians) -> Self {
        let lengths = (0..start.x.len()).map(|j| norm(jacobians.observed.col_as_slice(j))).collect();
        Self { at_start: start.squares.sqrt(), lengths }
    }

    pub fn at(&self, x: &[f64]) -> f64 {
        let terms = x.iter().zip(&self.lengths).map(|(x, length)| ROUNDING * x * length);
        terms.chain([ROUNDING * self.at_start]).map(|term| term * term).sum::<f64>() + f64::MIN_POSITIVE
    }
}

#[derive(Clone)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// Of each observation, over its standard deviation.
    pub residuals: Vec<f64>,
    pub squares: f64,
    /// Of each constraint.
    pub values: Vec<f64>,
}

/// Some columns of the Jacobians of a point's residuals and of its values.
#[derive(Clone)]
pub(crate) struct Jacobians {
    pub observed: Mat<f64>,
    pub exact: Mat<f64>,
}

pub(crate) struct Data<'a> {
    pub system: &'a mut dyn System,
    pub options: &'a Options,
    /// The row of each observation, and its standard deviation.
    pub observations: Vec<(usize, f64)>,
    /// The row of each constraint, and its range.
    pub constraints: Vec<usize>,
    pub ranges: Vec<(f64, f64)>,
    /// Multiply-adds so far.
    pub work: f64,
}

impl<'a> Data<'a> {
    pub fn new(system: &'a mut dyn System, options: &'a Options) -> Self {
        let range = |i: usize| options.ranges.get(i).copied().unwrap_or_default();
        let has_deviations = options.deviations.iter().any(|&sd| sd > 0.0);
        let deviation = |i: usize| match has_deviations {
            true => options.deviations[i],
            false => f64::from(range(i).0 == range(i).1),
        };
        let (observed, constraints): (Vec<usize>, Vec<usize>) =
            (0..system.equations()).partition(|&i| deviation(i) > 0.0);
        Self {
            observations: observed.into_iter().map(|i| (i, deviation(i))).collect(),
            ranges: constraints.iter().map(|&i| range(i)).collect(),
            constraints,
            system,
            options,
            work: 0.0,
        }
    }

    /// The error is a row without a value there.
    pub fn at(&mut self, x: Vec<f64>) -> Result<Point, usize> {
        let mut f = vec![0.0; self.system.equations()];
        self.work += OVERHEAD + (4 * f.len() + x.len() + self.system.cost()) as f64;
        self.system.residual(&x, &mut f).map_err(|_| 0_usize)?;
        let residuals =
            self.observations.iter().map(|&(i, sd)| self.options.violation(i, f[i]) / sd).collect_vec();
        let squares = dot(&residuals, &residuals);
        match f.iter().position(|value| !value.is_finite()) {
            None if squares.is_finite() => {
                Ok(Point { x, residuals, squares, values: self.constraints.iter().map(|&i| f[i]).collect() })
            }
            row => {
                Err(row.or_else(|| f.iter().map(|f| f.abs()).position_max_by(f64::total_cmp)).unwrap_or(0))
            }
        }
    }

    /// How far each constraint is above its range, or below it if negative.
    pub fn violations(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.ranges).map(|(value, &(low, high))| value - value.clamp(low, high)).collect()
    }

    /// An entry that is not finite counts as 0.
    pub fn jacobians(&mut self, x: &[f64], columns: &[usize]) -> Jacobians {
        let system = &mut *self.system;
        let options = self.options;
        let bounds =
            |columns: &[usize]| -> Bounds { Some(columns.iter().map(|&j| options.bounds_of(j)).collect()) };
        let is_whole = !system.takes_differences() && system.access() == Access::Whole;
        let mut entries = Mat::zeros(system.equations(), if is_whole { x.len() } else { columns.len() });
        self.work += OVERHEAD + (entries.nrows() * entries.ncols() + 2 * system.cost()) as f64;
        let outcome = if is_whole {
            within(&bounds(&(0..x.len()).collect_vec()), &Clock::default(), || {
                system.jacobian(x, entries.as_mut())
            })
        } else if system.takes_differences() {
            let mut point = x.to_vec();
            let own = columns.iter().map(|&j| x[j]).collect_vec();
            let residual = |own: &[f64], f: &mut [f64]| {
                columns.iter().zip(own).for_each(|(&j, &value)| point[j] = value);
                system.residual(&point, f)
            };
            within(&bounds(columns), &Clock::default(), || central(residual, &own, entries.as_mut()))
        } else {
            system.jacobian_columns(x, columns, entries.as_mut())
        };
        let taken = |rows: &[(usize, f64)]| {
            let mut taken = Mat::zeros(rows.len(), columns.len());
            for (c, &j) in columns.iter().enumerate().filter(|_| outcome.is_ok()) {
                let column = entries.col_as_slice(if is_whole { j } else { c });
                for (entry, &(i, deviation)) in taken.col_as_slice_mut(c).iter_mut().zip(rows) {
                    *entry = if column[i].is_finite() { column[i] / deviation } else { 0.0 };
                }
            }
            taken
        };
        let constraints = self.constraints.iter().map(|&i| (i, 1.0)).collect_vec();
        Jacobians { observed: taken(&self.observations), exact: taken(&constraints) }
    }
}

impl Jacobians {
    /// These `columns` alone.
    pub fn of(&self, columns: &[usize]) -> Self {
        let taken = |all: &Mat<f64>| Mat::from_fn(all.nrows(), columns.len(), |i, c| all[(i, columns[c])]);
        Self { observed: taken(&self.observed), exact: taken(&self.exact) }
    }

    /// Gives each column of the observations, and then each row of the constraints, the length 1. No column is taken
    /// to be shorter than in `lengths`, which it raises. Returns the rows' lengths.
    pub fn equilibrate(&mut self, lengths: &mut [f64]) -> Vec<f64> {
        for (c, length) in lengths.iter_mut().enumerate() {
            let known = [length.max(norm(self.observed.col_as_slice(c))), norm(self.exact.col_as_slice(c))];
            *length = known.into_iter().find(|length| length.is_normal()).unwrap_or(0.0);
            let factor = if *length > 0.0 { length.recip() } else { 0.0 };
            let entries = self.observed.col_as_slice_mut(c).iter_mut().chain(self.exact.col_as_slice_mut(c));
            entries.for_each(|entry| *entry *= factor);
        }
        let normalize = |row: faer::RowMut<'_, f64>| {
            let length = Some(row.norm_l2()).filter(|length| length.is_normal()).unwrap_or(1.0);
            row.iter_mut().for_each(|entry| *entry /= length);
            length
        };
        self.exact.row_iter_mut().map(normalize).collect()
    }
}
