//! The cheapest repair that linear programs or the solver find.

use std::time::Instant;

use ggn_core::{Error, Observer, Options, Rule, SearchEnd, Solver, System, refine};
use itertools::Itertools;

use crate::{
    Answer, Suspects, finding,
    limit::excesses,
    linear::{self, Candidate},
    softening,
};

/// A model that misses by less than this may pass the check as it stands, which only the solver can find out.
const NEAR_MISS: f64 = 1e-6;

pub(crate) fn repair(
    suspects: &Suspects,
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    let began = Instant::now();
    // The options, with this share of the time that is left.
    let within = |share: f64| {
        let mut options = options.clone();
        options.time_limit =
            options.time_limit.map(|limit| limit.saturating_sub(began.elapsed()).mul_f64(share));
        options
    };
    let mut proposed = None;
    if let Some(proposal) = linear::propose(system, &within(0.5), suspects, solver.alternatives())
        && let Some(mut answer) = confirm(proposal.best, suspects, system, &within(0.5))?
    {
        for candidate in proposal.alternatives {
            let other = confirm(candidate, suspects, system, &within(0.5))?;
            if let Some(other) = other.filter(|other| other.report.cost == answer.report.cost) {
                answer.alternatives_broken.push(other.broken.iter().map(|&(limit, _)| limit).collect());
                answer.report.alternatives.push(Vec::new());
            }
        }
        if answer.report.cost == 0.0 {
            return Ok(answer);
        }
        let is_clear = answer.broken.iter().all(|(_, amount)| amount.abs() > NEAR_MISS);
        if proposal.is_settled && is_clear {
            answer.report.search_end = Some(SearchEnd::Conflicts);
            return Ok(answer);
        }
        proposed = Some(answer);
    }
    let searched = softening::answer(suspects, solver, system, &within(1.0), observer)?;
    Ok(match proposed {
        Some(mut proposed) if !searched.is_solution() || proposed.report.cost < searched.report.cost => {
            let was_cut = |end: &SearchEnd| matches!(end, SearchEnd::TimeLimit | SearchEnd::Interrupted);
            proposed.report.search_end =
                searched.report.search_end.filter(was_cut).or(Some(SearchEnd::Budget));
            proposed
        }
        _ => searched,
    })
}

/// The answer at the candidate, or at a root beside it, if the check accepts that with no other limit broken.
fn confirm(
    Candidate { mut x, broken }: Candidate,
    suspects: &Suspects,
    system: &mut dyn System,
    options: &Options,
) -> Result<Option<Answer>, Error> {
    if !x.iter().all(|x| x.is_finite()) {
        return Ok(None);
    }
    let mut open = options.clone();
    (open.free, open.soft, open.groups) = ((0..x.len()).collect(), Vec::new(), Vec::new());
    open.ranges.resize(system.equations(), (0.0, 0.0));
    let ends = broken.iter().map(|&limit| (limit, limit.open(&mut open))).collect_vec();
    x.iter_mut().zip(&open.bounds).for_each(|(x, &(low, high))| *x = x.clamp(low, high));
    open.reference.clone_from(&x);

    let mut answer = finding::at(x, system, &open)?;
    if !matches!(answer.rule, Some(Rule::Rounding | Rule::FileTolerance))
        && let Some(root) = refine(system, &open, &answer.report.x)
    {
        answer = finding::at(root, system, &open)?;
    }
    answer.broken = excesses(system, &answer.report.x, ends);
    answer.broken.retain(|&(_, amount)| amount != 0.0);
    let places = suspects.places();
    let made = answer.broken.iter().map(|(limit, _)| places[limit]).unique().collect_vec();
    let report = &mut answer.report;
    (report.changes, report.cost) = (made.len(), made.iter().fold(0.0, |cost, &k| cost + suspects.0[k].cost));
    (report.lower_bound, report.search_end) =
        (Some(0.0), Some(SearchEnd::Minimal).filter(|_| report.cost == 0.0));
    Ok(answer.is_solution().then_some(answer))
}
