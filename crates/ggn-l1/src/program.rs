//! The linear program behind one step.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ggn_core::{
    Mat,
    linalg::{add_scaled, dot, least_squares, multiply, norm, range_basis},
};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};

/// Roughly the multiply-adds that [`shortest_step`] takes as long as: a few pivots for each row, each
/// a slow pass over the matrix.
pub(crate) fn work(jacobian: &Mat<f64>) -> f64 {
    let (m, n) = jacobian.shape();
    (m * n) as f64 * (100 * m.min(n) + 1000) as f64
}

/// The p with f + Jp = 0, as far as J's range allows, that minimizes ‖`offset` + p‖₁.
pub(crate) fn shortest_step(jacobian: &Mat<f64>, f: &[f64], offset: &[f64]) -> Result<Vec<f64>, String> {
    // The solutions are p₀ + null(J). Stating that through an orthonormal basis of J's rows gives
    // equalities that are independent, consistent and perfectly scaled, whatever J's rank.
    let (mut balanced, mut f) = (jacobian.clone(), f.to_vec());
    for (i, f) in f.iter_mut().enumerate() {
        let length = balanced.row(i).norm_l2();
        if length.is_normal() {
            balanced.row_mut(i).iter_mut().for_each(|entry| *entry /= length);
            *f /= length;
        }
    }
    let rows = range_basis(balanced.transpose());
    let mut target = offset.to_vec();
    add_scaled(&mut target, -1.0, &least_squares(balanced.as_ref(), &f));
    let mut right_side: Vec<f64> = (0..rows.ncols()).map(|i| dot(rows.col_as_slice(i), &target)).collect();
    // The solver's tolerances are absolute, and the right side vanishes at a root.
    let scale = norm(&right_side);
    if !scale.is_finite() {
        return Err("the linearized equations overflow".into());
    }
    let mut step: Vec<f64> = offset.iter().map(|value| -value).collect();
    if scale == 0.0 {
        return Ok(step);
    }
    right_side.iter_mut().for_each(|value| *value /= scale);
    let vertex = catch_unwind(AssertUnwindSafe(|| basis_pursuit(&rows, &right_side)))
        .map_err(|_| "the LP solver panicked")??;

    // The simplex method chooses the columns. One least-squares correction restores the last digits.
    let chosen: Vec<usize> = (0..step.len()).filter(|&j| vertex[j] != 0.0).collect();
    add_scaled(&mut step, scale, &vertex);
    let mut left = Mat::zeros(f.len(), 1);
    multiply(
        left.as_mut(),
        balanced.as_ref(),
        ggn_core::MatRef::from_column_major_slice(&step, step.len(), 1),
    );
    add_scaled(&mut f, 1.0, left.col_as_slice(0));
    let columns = Mat::from_fn(f.len(), chosen.len(), |i, c| balanced[(i, chosen[c])]);
    chosen.iter().zip(least_squares(columns.as_ref(), &f)).for_each(|(&j, p)| step[j] -= p);
    Ok(step)
}

/// min ‖y‖₁ subject to `rows`ᵀy = `right_side`, with y split into its positive and negative parts.
fn basis_pursuit(rows: &Mat<f64>, right_side: &[f64]) -> Result<Vec<f64>, String> {
    let mut variables = ProblemVariables::new();
    let parts: Vec<_> =
        (0..rows.nrows()).map(|_| [(); 2].map(|()| variables.add(variable().min(0.0)))).collect();
    let mut program = variables.minimise(parts.iter().flatten().sum::<Expression>()).using(microlp);
    for (i, &value) in right_side.iter().enumerate() {
        let mut sum = Expression::with_capacity(2 * parts.len());
        for (&entry, &[plus, minus]) in
            rows.col_as_slice(i).iter().zip(&parts).filter(|(entry, _)| entry.abs() > 1e-14)
        {
            sum.add_mul(entry, plus);
            sum.add_mul(-entry, minus);
        }
        program.add_constraint(sum.eq(value));
    }
    let solution = program.solve().map_err(|error| format!("the linear program failed: {error}"))?;
    Ok(parts.iter().map(|&[plus, minus]| solution.value(plus) - solution.value(minus)).collect())
}
