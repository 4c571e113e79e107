//! Adds the changes that promise most to the support.

use itertools::Itertools;
use rand::RngExt;

use super::{Descent, Plan, newton};
use crate::{
    linalg::{dot, norm},
    search::meter::Progress,
};

/// The move, in units, beyond which a column's promise is discounted.
const TRUSTED_MOVE: f64 = 3.0;
/// A change must remove this share of the residual.
const WORTHWHILE: f64 = 1e-6;
/// A larger group ends a batch, since to update the scores for each of its variables costs more than a step.
const LARGE_GROUP: usize = 32;
/// The most variables without a derivative that one perturbation tries.
const MOST_PERTURBED: usize = 1000;

/// What a plan still lets the support take on.
#[derive(Clone, Copy)]
pub(super) struct Room {
    cost: f64,
    count: usize,
}

impl Room {
    pub fn fits(self, cost: f64) -> bool {
        self.count > 0 && cost <= self.cost
    }
}

pub(super) fn room(descent: &Descent<'_, '_>, plan: &Plan) -> Room {
    if plan.count == 0 {
        return Room { cost: 0.0, count: 0 };
    }
    let changes = descent.changes();
    Room { cost: plan.cost - descent.problem.cost(&changes), count: plan.count.saturating_sub(changes.len()) }
}

/// Adds up to a batch of changes by the MD rule, for their cost. False if none helps.
pub(super) fn grow(descent: &mut Descent<'_, '_>, plan: &Plan, mut room: Room) -> bool {
    descent.linear.fetch(&mut descent.meter, &descent.at.x, &descent.problem.all);
    descent.linear.scan(&descent.in_support);
    for added in 0..plan.batch {
        let Some(c) = best_change(descent, plan, room) else { return added > 0 };
        let change = &descent.problem.changes[c];
        room = Room { cost: room.cost - change.cost, count: room.count - 1 };
        let is_last = added + 1 == plan.batch || change.variables.len() > LARGE_GROUP;
        for &j in change.variables.iter().take_while(|_| descent.meter.clock().check().is_ok()) {
            descent.linear.push(j, !is_last);
        }
        descent.include(change.variables[0]);
        if is_last {
            break;
        }
    }
    true
}

fn best_change(descent: &mut Descent<'_, '_>, plan: &Plan, room: Room) -> Option<usize> {
    let noise = plan.noise;
    // A sparse Jacobian has columns nearly in the span, whose huge moves the model cannot foresee.
    let caution = if descent.scaling.dense || !descent.problem.measurements.is_empty() {
        0.0
    } else {
        norm(&descent.linear.unexplained()) / TRUSTED_MOVE
    };
    let mut best = (0.0, None);
    for (c, change) in descent.problem.changes.iter().enumerate() {
        let removed = |&j: &usize| {
            let candidate = &descent.linear.candidates()[j];
            if candidate.projected_norm == 0.0 || newton::is_blocked(descent, j, -candidate.correlation) {
                return 0.0;
            }
            (candidate.correlation / descent.at.norm).powi(2)
                / (candidate.projected_norm.powi(2) + caution * caution)
        };
        let share: f64 = change.variables.iter().map(removed).sum();
        let mut score = share.min(1.0) / change.cost;
        if score > best.0
            && share > WORTHWHILE.powi(2)
            && room.fits(change.cost)
            && !descent.in_support[change.variables[0]]
            && !plan.forbidden.contains(&c)
        {
            score *= if noise > 0.0 { (1.0 - noise * descent.rng.random::<f64>()).powi(2) } else { 1.0 };
            best = if score > best.0 { (score, Some(c)) } else { best };
        }
    }
    best.1
}

/// Leaves a point where no derivative helps, by moving the most promising variable whose
/// column is zero. False if there is none.
pub(super) fn perturb(descent: &mut Descent<'_, '_>, room: Room) -> Progress<bool> {
    descent.fetch_all();
    let is_open = |j: usize| {
        descent.in_support[j]
            || descent.problem.change_of(j).is_some_and(|c| room.fits(descent.problem.changes[c].cost))
    };
    let violated = |rows: &Vec<Vec<usize>>| -> Vec<usize> {
        rows.iter()
            .zip(&descent.at.f)
            .filter(|(_, f)| **f != 0.0)
            .flat_map(|(row, _)| row)
            .copied()
            .sorted()
            .dedup()
            .collect()
    };
    let mut flat =
        descent.problem.variables_in.as_ref().map_or_else(|| (0..descent.at.x.len()).collect(), violated);
    flat.retain(|&j| is_open(j) && descent.linear.length(j) < 1e-12 * descent.at.norm);
    if flat.is_empty() {
        return Ok(false);
    }
    while flat.len() > MOST_PERTURBED {
        flat.swap_remove(descent.rng.random_range(0..flat.len()));
    }
    descent.charge_step(descent.support.len(), true)?;
    newton::factor_support(descent);
    descent.linear.project(&descent.at.r);
    let (mut best, unexplained) =
        ((WORTHWHILE * descent.at.norm, None), descent.linear.unexplained().into_owned());
    for (j, direction) in flat.into_iter().flat_map(|j| [(j, 1.0), (j, -1.0)]) {
        if descent.meter.check().is_err() {
            break;
        }
        let (distance, change) = descent.probe(j, direction * descent.scaling.steps[j]);
        let length = descent.linear.distance_from_span(&change).max(1e-6 * norm(&change));
        let score = -dot(&unexplained, &change) / length;
        if score > best.0 {
            // With no derivative, the change grows as the square of the distance.
            best = (score, Some((j, distance * (score / length).sqrt().min(10.0))));
        }
        if best.0 > 0.999 * descent.at.norm {
            break;
        }
    }
    let Some((j, distance)) = best.1 else { return Ok(false) };
    descent.probe(j, distance);
    descent.accept_trial();
    descent.include(j);
    descent.observe().map(|()| true)
}
