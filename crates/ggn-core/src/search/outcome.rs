//! What a finished search reports.

use itertools::Itertools;

use super::scheduler::Scheduler;
use crate::{SearchEnd, Status, cost::ScaledCost, problem::Problem, run::Extras};

const NEAR: f64 = 1e-6;

pub(super) struct Outcome {
    pub x: Vec<f64>,
    pub status: Result<(), Status>,
    pub extras: Extras,
}

impl Outcome {
    pub fn of(mut scheduler: Scheduler<'_, '_>, problem: &Problem, end: SearchEnd) -> Self {
        let own = problem.own_unknowns();
        let best = scheduler.pool.answer();
        let mut extras = Extras { search_end: Some(end), ..Extras::default() };
        let forced = problem.pinned.iter().copied().filter(|&j| !problem.is_free(j));
        for (changes, x) in scheduler.pool.alternatives() {
            let (moved, slacks): (Vec<usize>, Vec<usize>) =
                forced.clone().chain(problem.variables_of(changes)).sorted().partition(|&j| j < own);
            extras.alternatives.push(moved);
            extras.alternative_points.push(x[..own].into());
            extras.alternatives_broken.push(slacks.into_iter().map(|j| problem.soft[j - own]).collect());
        }
        let bound = scheduler
            .goal
            .lower_bound
            .checked_add(problem.forced_scaled_cost)
            .filter(|&bound| bound < ScaledCost::MAX);
        extras.lower_bound = bound.map(|bound| problem.cost_scale.worth(bound));
        extras.failing_at_start = std::mem::take(&mut scheduler.goal.failing);
        let mut is_root = best.is_some();
        let x = best.map_or(&scheduler.descent.closest().0, |root| &root.x).clone();
        let descent = &mut scheduler.descent;
        // Once the time is up, only a point that may well be a root is worth the check.
        let is_worth_it = descent.meter.check_clock().is_ok() || descent.closest().1 < NEAR;
        let is_judged = is_worth_it && (problem.check.is_some() || descent.meter.needs_probing());
        if !is_root && is_judged && descent.place(&x) && (problem.check.is_some() || descent.holds()) {
            let verdict = descent.verdict().unwrap_or_default();
            is_root = verdict.is_root;
            extras.runaway = verdict.runaway;
        }
        extras.broken = problem.broken(&x);
        if !problem.measurements.is_empty() && descent.place(&x) {
            let degrees_of_freedom = descent.degrees_of_freedom();
            let errors = if is_root { descent.standard_errors() } else { Vec::new() };
            // What is computed after the time is up means nothing.
            if descent.meter.check_clock().is_ok() {
                extras.degrees_of_freedom = Some(degrees_of_freedom);
                extras.standard_errors = errors.into_iter().take(own).collect();
            }
        }
        extras.factorizations = descent.meter.tally().factorizations;
        extras.work = descent.meter.spent();
        Self { x, status: is_root.then_some(()).ok_or(status_of(end)), extras }
    }
}

pub(super) fn status_of(end: SearchEnd) -> Status {
    match end {
        SearchEnd::TimeLimit => Status::TimeLimit,
        SearchEnd::Interrupted => Status::Interrupted,
        _ => Status::IterationLimit,
    }
}
