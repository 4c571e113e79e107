//! Basis pursuit denoising, by the homotopy of Osborne, Presnell and Turlach (2000). Its constraint is a ball, so it is no
//! linear program.

use ggn_core::{
    Mat,
    linalg::{add_scaled, dot, least_squares, norm},
};

/// The path may have so many bends for each equation.
const BENDS: usize = 20;
/// A column whose correlation falls this nearly as fast as λ lies in the span of the support.
const PARALLEL: f64 = 1e-10;

enum Bend {
    Joins(usize),
    /// By its place in the support.
    Leaves(usize),
}

/// The p with ‖f + Jp‖ ≤ `radius`, as far as J's range allows, that minimizes ‖`offset` + p‖₁.
pub(crate) fn shortest_step_within(
    jacobian: &Mat<f64>,
    f: &[f64],
    offset: &[f64],
    radius: f64,
) -> Result<Vec<f64>, String> {
    let mut target: Vec<f64> = f.iter().map(|f| -f).collect();
    offset
        .iter()
        .enumerate()
        .for_each(|(j, &value)| add_scaled(&mut target, value, jacobian.col_as_slice(j)));
    let mut step = denoise(jacobian, target, radius)?;
    add_scaled(&mut step, -1.0, offset);
    Ok(step)
}

/// Follows the minimizer of ½‖Ay − b‖² + λ‖y‖₁ from y = 0, as λ falls, until the `residual` b − Ay has the length `radius`.
fn denoise(a: &Mat<f64>, mut residual: Vec<f64>, radius: f64) -> Result<Vec<f64>, String> {
    let products = |v: &[f64]| -> Vec<f64> { (0..a.ncols()).map(|j| dot(a.col_as_slice(j), v)).collect() };
    let mut y = vec![0.0; a.ncols()];
    let mut correlations = products(&residual);
    let first = (0..y.len()).max_by(|&j, &k| correlations[j].abs().total_cmp(&correlations[k].abs()));
    let mut support = Vec::from_iter(first);
    let mut lambda = first.map_or(0.0, |j| correlations[j].abs());
    if norm(&residual) <= radius || lambda == 0.0 {
        return Ok(y);
    }
    for _ in 0..BENDS * a.nrows() {
        // As λ falls by t, y moves by t·direction on the support, and Ay by t·image.
        let columns = Mat::from_fn(a.nrows(), support.len(), |i, c| a[(i, support[c])]);
        let signs: Vec<f64> = support.iter().map(|&j| correlations[j].signum()).collect();
        let image = least_squares(columns.transpose(), &signs);
        let direction = least_squares(columns.as_ref(), &image);
        let slopes = products(&image);

        let outside = (0..y.len()).filter(|j| !support.contains(j));
        let joins = outside.flat_map(|j| [(j, 1.0), (j, -1.0)]).filter_map(|(j, sign)| {
            let rate = 1.0 - sign * slopes[j];
            (rate > PARALLEL).then(|| (((lambda - sign * correlations[j]) / rate).max(0.0), Bend::Joins(j)))
        });
        let shrinking = (0..support.len()).filter(|&c| y[support[c]] * direction[c] < 0.0);
        let leaves = shrinking.map(|c| (-y[support[c]] / direction[c], Bend::Leaves(c)));
        let end = distance_to_ball(&residual, &image, radius).min(lambda);
        let bend = joins.chain(leaves).filter(|bend| bend.0 < end).min_by(|a, b| a.0.total_cmp(&b.0));

        let fall = bend.as_ref().map_or(end, |bend| bend.0);
        support.iter().zip(&direction).for_each(|(&j, direction)| y[j] += fall * direction);
        add_scaled(&mut residual, -fall, &image);
        add_scaled(&mut correlations, -fall, &slopes);
        lambda -= fall;
        match bend {
            Some((_, Bend::Joins(j))) => support.push(j),
            Some((_, Bend::Leaves(c))) => y[support.remove(c)] = 0.0,
            None => return Ok(y),
        }
    }
    Err("the path of basis pursuit denoising does not end".into())
}

/// The least t at which ‖`residual` − t·`image`‖ = `radius`, or infinity.
fn distance_to_ball(residual: &[f64], image: &[f64], radius: f64) -> f64 {
    let nearest = dot(residual, image) / dot(image, image);
    let mut across = residual.to_vec();
    add_scaled(&mut across, -nearest, image);
    let room = radius * radius - dot(&across, &across);
    if room < 0.0 { f64::INFINITY } else { nearest - room.sqrt() / norm(image) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The conditions of Karush, Kuhn and Tucker, which suffice in a convex problem.
    #[test]
    fn the_answer_is_optimal() {
        for seed in 1..30 {
            let entry = |i: usize, j: usize| ((seed * (i + 3) * (j * j + 7) + i * i * j) as f64).sin();
            let a = Mat::from_fn(12, 30, entry);
            let b: Vec<f64> = (0..12).map(|i| entry(i, 40)).collect();
            let radius = norm(&b) * 0.6_f64.powi(seed as i32);
            let y = denoise(&a, b.clone(), radius).unwrap();
            let mut residual = b;
            (0..30).for_each(|j| add_scaled(&mut residual, -y[j], a.col_as_slice(j)));
            assert!((norm(&residual) / radius - 1.0).abs() < 1e-6, "{seed}");
            let correlations: Vec<f64> = (0..30).map(|j| dot(a.col_as_slice(j), &residual)).collect();
            let lambda = correlations.iter().fold(0.0, |most, value| value.abs().max(most));
            let is_tight = |j: usize| (correlations[j] * y[j].signum() / lambda - 1.0).abs() < 1e-5;
            assert!((0..30).all(|j| y[j] == 0.0 || is_tight(j)), "{seed}");
        }
    }
}
