//! Puts the answers of the blocks together, and has the whole checked.

use ggn_core::{Clock, Flaw, Options, SearchEnd, System};

use itertools::Itertools;

use crate::{
    Answer, Limit,
    confirm::{self, Candidate},
    finding,
    means::Means,
    presolve::Reduction,
    task::Task,
};

/// None if every block has a solution, and yet the whole is none.
pub(crate) fn postsolve(
    reduction: &Reduction,
    answers: &[Answer],
    system: &mut dyn System,
    task: &Task,
    means: &Means,
) -> Option<Answer> {
    let parts = || reduction.blocks.iter().zip(answers);
    let mut candidate = reduction.settled.clone();
    for (block, answer) in parts() {
        block.variables.iter().zip(&answer.report.x).for_each(|(&j, &value)| candidate.x[j] = value);
        candidate.lifted.extend(answer.lifted().map(|limit| block.outer(limit)));
    }
    let mut whole = match answers.iter().find(|answer| !answer.is_solution()) {
        None => confirm::confirm(candidate, system, task, means)?,
        Some(failed) => failure(candidate, failed, system, task),
    };

    let alternatives = parts().rev().flat_map(|(block, answer)| {
        answer
            .report
            .alternatives
            .iter()
            .zip(&answer.alternatives_broken)
            .map(move |alternative| (block, alternative))
    });
    for (block, (moved, broken)) in
        alternatives.take(if whole.is_solution() { means.search.alternatives } else { 0 })
    {
        let other_moves = whole.report.support.iter().copied().filter(|&j| !block.has(Limit::Bounds(j)));
        let other_breaks = whole.broken.iter().copied().filter(|&(limit, _)| !block.has(limit));
        let breaks = other_breaks.chain(broken.iter().map(|&(limit, amount)| (block.outer(limit), amount)));
        let moves = other_moves.merge(moved.iter().map(|&j| block.variables[j]));
        whole.list(moves.collect(), breaks.sorted_by_key(|&(limit, _)| limit).collect());
    }
    answers.iter().for_each(|answer| whole.add_work(answer));
    let bounds = answers
        .iter()
        .zip(&reduction.is_rounded)
        .filter(|(_, is_rounded)| !**is_rounded)
        .filter_map(|(answer, _)| answer.report.lower_bound);
    let end = answers
        .iter()
        .zip(&reduction.is_rounded)
        .map(|(answer, &is_rounded)| ending(answer, is_rounded))
        .max_by_key(|&end| doubt(end));
    whole.conclude(end.unwrap_or(SearchEnd::Minimal), task.cost(&reduction.paid) + bounds.sum::<f64>());
    Some(whole)
}

fn failure(candidate: Candidate, failed: &Answer, system: &mut dyn System, task: &Task) -> Answer {
    let mut whole = confirm::at(candidate, false, system, task);
    let verdict =
        finding::judge(system, &task.describe(Options::default()), &whole.report, &Clock::default());
    whole.report.verdict = verdict.filter(|verdict| verdict.outcome.is_err());
    (whole.report.status, whole.report.failure) = (failed.report.status, failed.report.failure.clone());
    if let Some(Flaw::Runaway(j)) = whole.flaw() {
        whole.report.runaway = Some(j);
    }
    whole
}

fn ending(answer: &Answer, is_rounded: bool) -> SearchEnd {
    match answer.report.search_end {
        Some(SearchEnd::Minimal) if is_rounded && answer.report.cost > 0.0 => SearchEnd::Conflicts,
        Some(SearchEnd::Infeasible) if is_rounded => SearchEnd::Budget,
        end => end.unwrap_or(SearchEnd::Budget),
    }
}

/// The whole ends as its most doubtful block does, unless one has no solution.
fn doubt(end: SearchEnd) -> u8 {
    match end {
        SearchEnd::Minimal => 0,
        SearchEnd::Conflicts => 1,
        SearchEnd::SmallerSupportsTried => 2,
        SearchEnd::BelowRank => 3,
        SearchEnd::TimeLimit => 5,
        SearchEnd::Interrupted => 6,
        SearchEnd::Infeasible => 7,
        _ => 4,
    }
}
