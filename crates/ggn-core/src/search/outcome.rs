//! What a finished search reports.

use itertools::Itertools;

use super::scheduler::Scheduler;
use crate::{SearchEnd, Status, cost::Ticks, problem::Problem, run::Extras};

pub(super) struct Outcome {
    pub x: Vec<f64>,
    pub status: Result<(), Status>,
    pub extras: Extras,
}

impl Outcome {
    pub fn of(mut scheduler: Scheduler<'_, '_>, problem: &Problem, end: SearchEnd) -> Self {
        let (own, best) = (problem.own_unknowns(), scheduler.pool.answer());
        let mut extras = Extras { search_end: Some(end), ..Extras::default() };
        let forced = problem.pinned.iter().copied().filter(|&j| !problem.is_free(j));
        for (changes, x) in scheduler.pool.alternatives() {
            let (moved, slacks): (Vec<usize>, Vec<usize>) =
                forced.clone().chain(problem.variables_of(changes)).sorted().partition(|&j| j < own);
            extras.alternatives.push(moved);
            extras.alternative_points.push(x[..own].into());
            extras.alternatives_broken.push(slacks.into_iter().map(|j| problem.soft[j - own]).collect());
        }
        let bound =
            scheduler.goal.lower_bound.checked_add(problem.forced_ticks).filter(|&bound| bound < Ticks::MAX);
        extras.lower_bound = bound.map(|bound| problem.currency.worth(bound));
        let (is_found, x) =
            (best.is_some(), best.map_or(&scheduler.descent.closest().0, |root| &root.x).clone());
        extras.verdict = best.filter(|_| problem.check.is_some()).map(|root| root.verdict.clone());
        if !is_found && problem.check.is_some() && scheduler.descent.place(&x) {
            extras.verdict = scheduler.descent.verdict().ok();
        }
        let is_root = extras.verdict.as_ref().map_or(is_found, |verdict| verdict.outcome.is_ok());
        extras.broken = problem.broken(&x);
        if !problem.measurements.is_empty() && scheduler.descent.place(&x) {
            extras.degrees_of_freedom = Some(scheduler.descent.degrees_of_freedom());
            if is_root {
                extras.standard_errors = scheduler.descent.standard_errors().into_iter().take(own).collect();
            }
        }
        extras.factorizations = scheduler.descent.meter.tally().factorizations;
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
