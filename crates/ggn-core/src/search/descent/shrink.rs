//! What the linear model says about taking changes out of the support, or trading them for others.

use faer::Mat;

use super::{Descent, newton};
use crate::{
    linalg::{add_scaled, norm},
    search::{
        meter::Progress,
        scaling::Scaling,
        tableau::{Quantity, Tableau},
    },
};

/// A column with less than this share outside the others' span can be traded for them.
const DEPENDENT: f64 = 1e-6;
/// The support's optional changes, each with how much of the residual it accounts for. The most
/// influential for its cost comes first.
pub(in crate::search) fn ranked(descent: &mut Descent<'_, '_>) -> Vec<(usize, f64)> {
    descent.fetch_support();
    let changes = &descent.problem.changes;
    let influence = |c: usize| {
        changes[c].variables.iter().map(|&j| descent.offset(j).abs() * descent.linear.full_length(j)).sum()
    };
    let mut ranked: Vec<(usize, f64)> = descent.changes().into_iter().map(|c| (c, influence(c))).collect();
    ranked.sort_by(|a, b| (b.1 / changes[b.0].cost).total_cmp(&(a.1 / changes[a.0].cost)));
    ranked
}

/// Those of `changes` whose columns lie in the span of the pinned variables and the earlier changes.
pub(in crate::search) fn dependent(descent: &mut Descent<'_, '_>, changes: &[usize]) -> Progress<Vec<usize>> {
    descent.charge_step(descent.support.len(), false)?;
    descent.fetch_support();
    let order = [&descent.problem.pinned[..], &descent.problem.variables_of(changes)].concat();
    let mut is_dependent = vec![false; descent.at.x.len()];
    descent.linear.dependent(&order, DEPENDENT).into_iter().for_each(|j| is_dependent[j] = true);
    Ok(changes
        .iter()
        .copied()
        .filter(|&c| descent.problem.changes[c].variables.iter().all(|&j| is_dependent[j]))
        .collect())
}

/// Those of `changes` that the linearized equations leave some freedom, inequalities aside.
pub(in crate::search) fn unfixed(descent: &mut Descent<'_, '_>, changes: &[usize]) -> Progress<Vec<usize>> {
    let problem = descent.problem;
    descent.charge_step(descent.support.len(), false)?;
    if !problem.is_plain() {
        let is_exact = |&i: &usize| {
            problem.ranges[i].0 == problem.ranges[i].1
                && !problem.is_measured(i)
                && problem.tolerance.is_none()
        };
        descent.linear.activate((0..problem.equations).filter(is_exact).collect());
    }
    descent.linear.fetch(&mut descent.meter, &descent.at.x, &descent.support);
    descent.linear.factor(&descent.support);
    let freedom = descent.linear.freedom();
    let freedom = newton::spread(descent, &freedom);
    Ok(changes
        .iter()
        .copied()
        .filter(|&c| problem.changes[c].variables.iter().any(|&j| freedom[j].abs() > DEPENDENT))
        .collect())
}

/// Undoes the changes `removed`, and moves the rest of the support and the changes `added` to make
/// up for it in the linear model.
pub(in crate::search) fn trade(descent: &mut Descent<'_, '_>, removed: &[usize], added: &[usize]) {
    descent.problem.variables_of(added).into_iter().for_each(|j| descent.include(j));
    descent.fetch_support();
    let (mut point, mut lost) = (descent.at.x.clone(), vec![0.0; descent.at.f.len()]);
    let mut is_kept = descent.in_support.clone();
    for j in descent.problem.variables_of(removed) {
        descent.linear.add_column(j, descent.offset(j), &mut lost);
        (point[j], is_kept[j]) = (descent.problem.reference[j], false);
    }
    let kept: Vec<usize> = descent.support.iter().copied().filter(|&j| is_kept[j]).collect();
    let uncompensated = point.clone();
    descent.linear.factor(&kept);
    for (&j, p) in kept.iter().zip(descent.linear.solve(&lost)) {
        point[j] = descent.problem.clamp(j, point[j] + p * descent.scaling.steps[j]);
    }
    // A wild linear prediction is worse than none.
    if !descent.place_on(&point, &kept) || descent.at.norm > 3.0 * norm(&lost) {
        descent.place_on(&uncompensated, &kept);
    }
}

/// The linear model at this root, in offsets and weighted values. Measurements keep the values that they have.
pub(in crate::search) fn tableau(descent: &mut Descent<'_, '_>) -> Tableau {
    let (problem, Scaling { weights, steps, .. }) = (descent.problem, &descent.scaling);
    descent.linear.fetch_entries(&mut descent.meter, &descent.at.x, &descent.problem.all);
    let columns = descent.linear.jacobian().all_columns();
    let variables = (0..columns.len()).map(|j| Quantity {
        value: descent.offset(j),
        range: <[f64; 2]>::from(problem.bounds[j])
            .map(|bound| (bound - problem.reference[j]) / steps[j])
            .into(),
        cost: problem
            .change_of(j)
            .map_or(0.0, |c| problem.changes[c].cost / problem.changes[c].variables.len() as f64),
    });
    let equations = problem.ranges.iter().enumerate().map(|(i, &(low, high))| {
        let room = |end: f64| if low == high { 0.0 } else { (end - descent.at.values[i]) * weights[i] };
        Quantity { value: 0.0, range: (room(low), room(high)), cost: 0.0 }
    });
    Tableau::new(
        Mat::from_fn(weights.len(), steps.len(), |i, j| columns[j].get(i) * weights[i] * steps[j]),
        variables.chain(equations).collect(),
    )
}

/// The changes outside the support that could stand in for one inside it, likeliest first: those
/// with a column that has at most `share` outside the support's span.
pub(in crate::search) fn substitutes(descent: &mut Descent<'_, '_>, share: f64) -> Progress<Vec<usize>> {
    descent.charge_step(descent.support.len(), true)?;
    descent.fetch_all();
    // Measured against the pinned variables' span, which hides much of every column.
    let [visible, outside] = [&descent.problem.pinned, &descent.support].map(|columns| {
        descent.linear.factor(columns);
        descent.linear.scan(&descent.in_support);
        descent.linear.candidates().iter().map(|candidate| candidate.projected_norm).collect::<Vec<_>>()
    });
    let least = |c: usize| {
        descent.problem.changes[c]
            .variables
            .iter()
            .map(|&j| outside[j] / visible[j])
            .fold(f64::INFINITY, f64::min)
    };
    let mut near: Vec<(f64, usize)> =
        (0..descent.problem.changes.len()).map(|c| (least(c), c)).filter(|near| near.0 <= share).collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(near.into_iter().map(|(_, c)| c).collect())
}

/// [B c], where Bd = c are the linearized equations in the offsets d of the optional variables,
/// with the pinned ones eliminated.
pub(in crate::search) fn reduced(descent: &mut Descent<'_, '_>) -> Progress<Mat<f64>> {
    descent.charge_step(descent.problem.pinned.len(), true)?;
    descent.fetch_all();
    descent.linear.factor(&descent.problem.pinned);
    let mut target = vec![0.0; descent.at.f.len()];
    for &j in descent.problem.optional.iter().filter(|&&j| descent.in_support[j]) {
        descent.linear.add_column(j, descent.offset(j), &mut target);
    }
    add_scaled(&mut target, -1.0, &descent.at.r);
    let system = descent.linear.reduce(&descent.problem.optional, &target);
    descent.meter.check().map(|()| system)
}

/// After [`reduced`], moves the optional variables towards `offsets` and the pinned
/// ones to match, as far as keeps the weighted residual below `slack` or falling.
pub(in crate::search) fn steer(descent: &mut Descent<'_, '_>, offsets: &[f64], slack: f64) -> Progress<bool> {
    let problem = descent.problem;
    let mut step: Vec<(usize, f64)> =
        problem.optional.iter().zip(offsets).map(|(&j, offset)| (j, offset - descent.offset(j))).collect();
    if !problem.pinned.is_empty() {
        let mut left = descent.at.r.clone();
        step.iter().for_each(|&(j, p)| descent.linear.add_column(j, p, &mut left));
        step.extend(problem.pinned.iter().zip(descent.linear.solve(&left)).map(|(&j, p)| (j, -p)));
    }
    for halvings in 0..14 {
        for &(j, p) in &step {
            descent.trial.x[j] =
                problem.clamp(j, descent.at.x[j] + 0.5_f64.powi(halvings) * p * descent.scaling.steps[j]);
        }
        if descent.evaluate_trial() < descent.at.norm.max(slack) {
            descent.accept_trial();
            problem.optional.iter().for_each(|&j| descent.include(j));
            return descent.observe().map(|()| true);
        }
    }
    Ok(false)
}

/// Whether the support has fewer than m columns, and they span less than the Jacobian's. With noise, far less.
pub(in crate::search) fn is_below_rank(descent: &mut Descent<'_, '_>) -> bool {
    if descent.support.len() >= descent.at.f.len() || descent.problem.has_inequalities {
        return false;
    }
    if let Some(level) = descent.noise_level() {
        return descent.is_no_accident(level);
    }
    descent.fetch_support();
    // In the order of the last factors, if they are of the support, so that those serve again.
    let last = descent.linear.factored().iter().filter(|&&j| descent.in_support[j]);
    let order: Vec<usize> = if last.clone().count() == descent.support.len() {
        last.copied().collect()
    } else {
        descent.support.clone()
    };
    descent.linear.factor(&order);
    // Nearly always the first column tried settles it.
    (0..descent.at.x.len()).filter(|&j| !descent.in_support[j]).any(|j| {
        descent.linear.fetch(&mut descent.meter, &descent.at.x, &[j]);
        descent.linear.is_independent(j)
    })
}
