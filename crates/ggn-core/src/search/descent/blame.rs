//! Which single change would do most for the equations that fail.

use itertools::Itertools;

use super::Descent;

/// The changes that have a derivative in an equation that fails here, by how far the free variables would have to move
/// to mend it, furthest first.
pub(in crate::search) fn suspects(descent: &mut Descent<'_, '_>) -> Vec<usize> {
    let problem = descent.problem;
    descent.linear.fetch_entries(&mut descent.meter, &descent.at.x, &problem.all);
    let (jacobian, mut lengths) = (descent.linear.jacobian(), vec![0.0_f64; descent.at.f.len()]);
    for &j in &problem.pinned {
        jacobian.column(j).entries().for_each(|(i, derivative)| lengths[i] = lengths[i].hypot(derivative));
    }
    let distance = |c: usize| {
        let entries = problem.changes[c].variables.iter().flat_map(|&j| jacobian.column(j).entries());
        entries
            .filter(|&(_, derivative)| derivative != 0.0)
            .map(|(i, _)| descent.at.f[i].abs() / lengths[i])
            .fold(0.0, f64::max)
    };
    let distances =
        (0..problem.changes.len()).map(|c| (c, distance(c))).filter(|&(_, distance)| distance > 0.0);
    distances.sorted_by(|a, b| b.1.total_cmp(&a.1)).map(|(c, _)| c).collect()
}

/// The present point, with each of these variables where it alone would leave the least residual.
pub(in crate::search) fn relieved_by(descent: &mut Descent<'_, '_>, variables: &[usize]) -> Vec<f64> {
    descent.linear.fetch_entries(&mut descent.meter, &descent.at.x, variables);
    let mut x = descent.at.x.clone();
    for &j in variables {
        let derivatives = descent.linear.jacobian().column(j).entries();
        let (pull, square) = derivatives
            .fold((0.0, 0.0), |(pull, square), (i, a)| (pull + a * descent.at.f[i], square + a * a));
        x[j] = Some(x[j] - pull / square)
            .filter(|x| x.is_finite())
            .map_or(x[j], |x| descent.problem.clamp(j, x));
    }
    x
}
