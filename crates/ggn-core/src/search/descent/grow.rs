//! Adds the changes that promise most to the support.

use itertools::Itertools;
use rand::RngExt;

use super::{Descent, Plan};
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
/// The most variables without a slope that one kick tries.
const MOST_KICKS: usize = 1000;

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

impl Descent<'_, '_> {
    pub(super) fn room(&self, plan: &Plan) -> Room {
        if plan.count == 0 {
            return Room { cost: 0.0, count: 0 };
        }
        let changes = self.changes();
        Room {
            cost: plan.cost - self.problem.cost(&changes),
            count: plan.count.saturating_sub(changes.len()),
        }
    }

    /// Adds up to a batch of changes by the MD rule, for their cost. False if none helps.
    pub(super) fn grow(&mut self, plan: &Plan, mut room: Room) -> bool {
        self.linear.fetch(&mut self.meter, &self.at.x, &self.problem.all);
        self.linear.scan(&self.in_support);
        for added in 0..plan.batch {
            let Some(c) = self.best_change(plan, room) else { return added > 0 };
            let change = &self.problem.changes[c];
            room = Room { cost: room.cost - change.cost, count: room.count - 1 };
            let is_last = added + 1 == plan.batch || change.variables.len() > LARGE_GROUP;
            for &j in change.variables.iter().take_while(|_| self.meter.clock().check().is_ok()) {
                self.linear.push(j, !is_last);
            }
            self.include(change.variables[0]);
            if is_last {
                break;
            }
        }
        true
    }

    fn best_change(&mut self, plan: &Plan, room: Room) -> Option<usize> {
        let noise = plan.noise;
        // A sparse Jacobian has columns nearly in the span, whose huge moves the model cannot foresee.
        let caution = if self.units.dense || !self.problem.measurements.is_empty() {
            0.0
        } else {
            norm(&self.linear.unexplained()) / TRUSTED_MOVE
        };
        let mut best = (0.0, None);
        for (c, change) in self.problem.changes.iter().enumerate() {
            let removed = |&j: &usize| {
                let candidate = &self.linear.candidates()[j];
                if candidate.projected_norm == 0.0 || self.is_blocked(j, -candidate.correlation) {
                    return 0.0;
                }
                (candidate.correlation / self.at.norm).powi(2)
                    / (candidate.projected_norm.powi(2) + caution * caution)
            };
            let share: f64 = change.variables.iter().map(removed).sum();
            let mut score = share.min(1.0) / change.cost;
            if score > best.0
                && share > WORTHWHILE.powi(2)
                && room.fits(change.cost)
                && !self.in_support[change.variables[0]]
                && !plan.forbidden.contains(&c)
            {
                score *= if noise > 0.0 { (1.0 - noise * self.rng.random::<f64>()).powi(2) } else { 1.0 };
                best = if score > best.0 { (score, Some(c)) } else { best };
            }
        }
        best.1
    }

    /// Leaves a point where no derivative helps, by moving the most promising variable whose
    /// column is zero. False if there is none.
    pub(super) fn kick(&mut self, room: Room) -> Progress<bool> {
        self.fetch_all();
        let is_open = |j: usize| {
            self.in_support[j]
                || self.problem.change_of(j).is_some_and(|c| room.fits(self.problem.changes[c].cost))
        };
        let violated = |rows: &Vec<Vec<usize>>| -> Vec<usize> {
            rows.iter()
                .zip(&self.at.f)
                .filter(|(_, f)| **f != 0.0)
                .flat_map(|(row, _)| row)
                .copied()
                .sorted()
                .dedup()
                .collect()
        };
        let mut flat =
            self.problem.variables_in.as_ref().map_or_else(|| (0..self.at.x.len()).collect(), violated);
        flat.retain(|&j| is_open(j) && self.linear.length(j) < 1e-12 * self.at.norm);
        if flat.is_empty() {
            return Ok(false);
        }
        while flat.len() > MOST_KICKS {
            flat.swap_remove(self.rng.random_range(0..flat.len()));
        }
        self.meter.charge_step(self.support.len(), true)?;
        self.factor_support();
        self.linear.project(&self.at.r);
        let (mut best, unexplained) =
            ((WORTHWHILE * self.at.norm, None), self.linear.unexplained().into_owned());
        for (j, direction) in flat.into_iter().flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            if self.meter.check().is_err() {
                break;
            }
            let (distance, change) = self.probe(j, direction * self.units.steps[j]);
            let length = self.linear.distance_from_span(&change).max(1e-6 * norm(&change));
            let score = -dot(&unexplained, &change) / length;
            if score > best.0 {
                // With no slope, the change grows as the square of the distance.
                best = (score, Some((j, distance * (score / length).sqrt().min(10.0))));
            }
            if best.0 > 0.999 * self.at.norm {
                break;
            }
        }
        let Some((j, distance)) = best.1 else { return Ok(false) };
        self.probe(j, distance);
        self.accept_trial();
        self.include(j);
        self.observe().map(|()| true)
    }
}
