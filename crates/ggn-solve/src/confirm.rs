//! From a point that a finder proposes to an answer, by way of the check.

use ggn_core::{Options, Report, Rule, System, refine};
use itertools::Itertools;

use crate::{Answer, Limit, finding, limit::excesses, means::Means, task::Task};

/// A point, and the limits that it may break.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub lifted: Vec<Limit>,
}

/// The answer at the candidate, or at a root beside it, if that is a solution with no other limit broken.
pub(crate) fn confirm(
    candidate: Candidate,
    system: &mut dyn System,
    task: &Task,
    means: &Means,
) -> Option<Answer> {
    candidate.x.iter().all(|x| x.is_finite()).then_some(())?;
    let mut answer = at(candidate.clone(), system.check().is_some(), system, task);
    if !matches!(answer.rule, Some(Rule::Rounding | Rule::FileTolerance)) {
        let mut open = opened(&candidate, task, means.options());
        open.soft.clear();
        candidate
            .lifted
            .iter()
            .filter(|limit| limit.row().is_some())
            .for_each(|limit| _ = limit.open(&mut open));
        if let Some(x) = refine(system, &open, &answer.report.x) {
            answer = at(Candidate { x, ..candidate }, true, system, task);
        }
    }
    let is_defined = task.is_repair || answer.broken.iter().all(|(_, amount)| !amount.is_nan());
    (answer.is_solution() && is_defined).then_some(answer)
}

/// Likewise, but if the check rejects it, the rows that it misses are broken too.
pub(crate) fn confirm_or_break(
    mut candidate: Candidate,
    system: &mut dyn System,
    task: &Task,
    means: &Means,
) -> Option<Answer> {
    confirm(candidate.clone(), system, task, means).or_else(|| {
        let missed = at(candidate.clone(), true, system, task).report.verdict?.missed;
        missed.iter().all(|&i| task.change_of(Limit::Constraint(i)).is_some()).then_some(())?;
        candidate.lifted.extend(missed.into_iter().map(Limit::Constraint));
        confirm(candidate, system, task, means)
    })
}

/// The answer at the candidate, taken into the bounds that it does not lift.
pub(crate) fn at(candidate: Candidate, is_claimed: bool, system: &mut dyn System, task: &Task) -> Answer {
    let options = opened(&candidate, task, Options::default());
    let Candidate { mut x, mut lifted } = candidate;
    lifted.sort_unstable();
    for (j, x) in x.iter_mut().enumerate() {
        let unchanged = task.unchanged(j).filter(|_| lifted.binary_search(&Limit::Bounds(j)).is_err());
        let (low, high) = unchanged.unwrap_or(task.domains[j]);
        *x = x.clamp(low, high);
    }
    let report = Report::at(system, &options, x, lifted.iter().filter_map(|limit| limit.row()).collect());
    let mut answer = finding::judged(report, is_claimed, system, &options);
    if task.is_repair {
        let bounds = lifted.into_iter().filter(|limit| limit.row().is_none());
        let beyond =
            excesses(system, &answer.report.x, bounds.map(|limit| (limit, task.ends(limit))).collect_vec());
        answer.broken.extend(beyond.into_iter().filter(|&(_, amount)| amount != 0.0));
    }
    let made = task.changes_of(answer.lifted());
    (answer.report.changes, answer.report.cost) = (made.len(), task.cost(&made));
    answer
}

/// The task, without the bounds that the candidate relaxes. In a repair, every variable starts at the candidate.
fn opened(candidate: &Candidate, task: &Task, options: Options) -> Options {
    let mut options = task.describe(options);
    if task.is_repair {
        options.reference.clone_from(&candidate.x);
        candidate
            .lifted
            .iter()
            .filter(|limit| limit.row().is_none())
            .for_each(|limit| _ = limit.open(&mut options));
    }
    options
}

impl Answer {
    /// Lists another solution as an alternative, if it costs the same.
    pub(crate) fn add_alternative(&mut self, other: &Self) {
        if other.report.cost == self.report.cost {
            self.list(other.report.support.clone(), other.broken.clone());
            self.report.alternative_points.push(other.report.x.clone());
        }
    }

    /// Lists these moves and breaks as an alternative.
    pub(crate) fn list(&mut self, moved: Vec<usize>, broken: Vec<(Limit, f64)>) {
        self.report.alternatives.push(moved);
        self.report.alternatives_broken.push(broken.iter().filter_map(|(limit, _)| limit.row()).collect());
        self.alternatives_broken.push(broken);
    }
}
