//! The linear model in the optional variables alone. The pinned ones follow, as the equations make them.
//!
//! Its unknowns are the offsets of [`Problem::optional`](crate::problem::Problem::optional).

use faer::Mat;
use itertools::Itertools;

use super::{Descent, newton};
use crate::{
    linalg::add_scaled,
    search::{linearization::Functional, meter::Progress, subset::Rows},
};

/// More measurements than this are eliminated with the exact equations.
const MOST_MEASUREMENTS: usize = 400;
/// How much more an exact equation weighs than a measurement.
const FIRMNESS: f64 = 1e3;

/// An inequality, a measurement, or the bounds of a pinned variable: what the pinned variables are not made to meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::search) enum Limit {
    Equation(usize),
    Bounds(usize),
}

/// Whether the measurements get rows of their own, in which their errors keep their proportions.
fn keeps_measurements(descent: &Descent<'_, '_>) -> bool {
    let (problem, count) = (descent.problem, descent.problem.measurements.len());
    let exact = problem.ranges.iter().filter(|(low, high)| low == high).count() - count;
    count <= MOST_MEASUREMENTS && exact >= problem.pinned.len()
}

/// Factors the pinned variables' columns in the equations, and returns what those still ask of the offsets.
/// The methods below need these factors.
pub(in crate::search) fn condense(descent: &mut Descent<'_, '_>) -> Progress<Rows> {
    let (problem, keeps) = (descent.problem, keeps_measurements(descent));
    descent.charge_step(problem.pinned.len(), true)?;
    let is_eliminated =
        |&i: &usize| problem.ranges[i].0 == problem.ranges[i].1 && !(keeps && problem.is_measured(i));
    descent.linear.activate((0..problem.equations).filter(is_eliminated).collect());
    descent.linear.fetch(&mut descent.meter, &descent.at.x, &problem.all);
    descent.linear.factor(&problem.pinned);
    let mut matrix = descent.linear.reduce(&problem.optional, &target(descent));
    let ranges = matrix.col_as_slice(problem.optional.len()).iter().map(|&target| (target, target)).collect();
    matrix.truncate(matrix.nrows(), problem.optional.len());
    let exact = Rows { matrix, ranges };
    if !keeps || problem.measurements.is_empty() {
        return descent.meter.check().map(|()| exact);
    }
    let measured =
        limits(descent, &problem.measurements.iter().map(|&(i, _)| Limit::Equation(i)).collect_vec())?;
    let factor = FIRMNESS * measured.matrix.norm_l2() / exact.matrix.norm_l2();
    Ok(exact.scaled(|_| factor).joined(&measured))
}

/// The standard deviation of every measurement's row, or 0 if there are none.
pub(in crate::search) fn noise(descent: &Descent<'_, '_>) -> f64 {
    descent.problem.measurements.first().map_or(0.0, |&(i, sd)| sd * descent.linear.weights()[i])
}

/// What the support leaves of the weighted residual, in the linear model.
pub(in crate::search) fn misfit(descent: &mut Descent<'_, '_>) -> f64 {
    newton::factor_support(descent);
    descent.linear.distance_from_span(&descent.at.r)
}

/// What the offsets' columns and the pinned variables' moves must add up to.
fn target(descent: &Descent<'_, '_>) -> Vec<f64> {
    let (problem, weights) = (descent.problem, descent.linear.weights());
    let miss = |i: usize| -weights[i] * problem.violation(i, descent.at.values[i]);
    let mut target: Vec<f64> = (0..problem.equations).map(miss).collect();
    for &j in problem.optional.iter().filter(|&&j| descent.in_support[j]) {
        descent.linear.add_column(j, descent.offset(j), &mut target);
    }
    target
}

/// What these limits ask of the offsets.
pub(in crate::search) fn limits(descent: &mut Descent<'_, '_>, limits: &[Limit]) -> Progress<Rows> {
    let (problem, weights, scales) = (descent.problem, descent.linear.weights(), descent.linear.scales());
    let mut direct = Mat::<f64>::zeros(limits.len(), problem.optional.len());
    let (mut functionals, mut ranges) = (vec![Functional::new(); limits.len()], Vec::new());
    let mut row_of = vec![None; problem.equations];
    for (row, &limit) in limits.iter().enumerate() {
        let (value, (low, high), weight) = match limit {
            Limit::Equation(i) => {
                row_of[i] = Some(row);
                (descent.at.values[i], problem.ranges[i], weights[i])
            }
            Limit::Bounds(j) => {
                functionals[row].extend(problem.pinned.binary_search(&j).map(|place| (place, 1.0)));
                (descent.at.x[j], problem.bounds[j], scales[j].recip())
            }
        };
        ranges.push((weight * (low - value), weight * (high - value)));
    }
    let entries = |j: usize| {
        let column = descent.linear.jacobian().column(j).entries();
        column
            .filter_map(|(i, derivative)| Some((row_of[i]?, derivative * weights[i])))
            .map(move |(row, derivative)| (row, derivative * scales[j]))
    };
    for (place, &j) in problem.pinned.iter().enumerate() {
        entries(j).for_each(|(row, entry)| functionals[row].push((place, entry)));
    }
    let mut shifts = vec![0.0; limits.len()];
    for (c, &j) in problem.optional.iter().enumerate() {
        entries(j).for_each(|(row, entry)| direct[(row, c)] = entry);
        add_scaled(&mut shifts, descent.offset(j), direct.col_as_slice(c));
    }

    let followed = descent.linear.follow(&functionals, &problem.optional, &target(descent));
    direct -= followed.subcols(0, problem.optional.len());
    add_scaled(&mut shifts, -1.0, followed.col_as_slice(problem.optional.len()));
    ranges.iter_mut().zip(shifts).for_each(|(range, shift)| *range = (range.0 + shift, range.1 + shift));
    descent.meter.check().map(|()| Rows { matrix: direct, ranges })
}

/// The point that the linear model expects of these `moves`, as (place among the optional variables, offset),
/// and the inequalities and bounds that it breaks, worst first.
pub(in crate::search) fn foresee(
    descent: &mut Descent<'_, '_>,
    moves: &[(usize, f64)],
) -> (Vec<f64>, Vec<Limit>) {
    let (problem, mut left, mut point) = (descent.problem, target(descent), descent.at.x.clone());
    problem.optional.iter().for_each(|&j| point[j] = problem.reference[j]);
    for &(c, offset) in moves {
        let j = problem.optional[c];
        descent.linear.add_column(j, -offset, &mut left);
        point[j] = descent.at_offset(j, offset);
    }
    let (step, scales) = (descent.linear.solve(&left), descent.linear.scales());
    problem.pinned.iter().zip(step).for_each(|(&j, p)| point[j] += p * scales[j]);
    let step: Vec<f64> = (0..point.len()).map(|j| (descent.at.x[j] - point[j]) / scales[j]).collect();
    let is_inequality = |&(i, _): &(usize, f64)| problem.ranges[i].0 < problem.ranges[i].1;
    let rows = newton::expect(descent, &step).1.into_iter().enumerate().filter(is_inequality);
    let bounds = problem
        .pinned
        .iter()
        .map(|&j| (Limit::Bounds(j), (point[j] - problem.clamp(j, point[j])) / scales[j]));
    let broken = rows
        .map(|(i, excess)| (Limit::Equation(i), excess))
        .chain(bounds)
        .filter(|(_, excess)| excess.abs() > 0.0);
    let broken = broken.sorted_by(|a, b| b.1.abs().total_cmp(&a.1.abs())).map(|(limit, _)| limit).collect();
    problem.pinned.iter().for_each(|&j| point[j] = problem.clamp(j, point[j]));
    (point, broken)
}
