//! A repair in words.

use std::collections::HashSet;

use ggn_model::{Margin, Model};
use ggn_solve::{Answer, Limit, Relaxation};
use itertools::Itertools;

use crate::{
    changes::Changes,
    wording::{counted, ending, subject},
};

/// The most phrases of an alternative that is shown in full.
const SHORT: usize = 3;

/// The sentences of an answer to [`Question::Repair`](ggn_solve::Question::Repair).
pub struct RepairText<'a> {
    /// What it is about.
    pub model: &'a Model,
    /// What is to be said.
    pub answer: &'a Answer,
    /// Those of the answer, or the same with parameters that have been [moved further](ggn_solve::with_margin).
    pub relaxations: &'a [Vec<Relaxation>],
    /// That of the new limits.
    pub margin: Margin,
}

impl RepairText<'_> {
    pub(crate) fn changes(&self) -> Changes<'_> {
        Changes { model: self.model, margin: self.margin }
    }

    /// All that `ggn repair` prints, with a `hint` near its end.
    pub fn text(&self, hint: Option<&str>) -> String {
        let mut lines = vec![self.verdict()];
        let Some((best, others)) = self.relaxations.split_first() else { return lines.concat() + "\n" };
        if best.is_empty() {
            lines.extend(self.answer.caveat());
            lines.push(
                "--json gives a solution, and `ggn solve` looks for the one with the fewest changes.".into(),
            );
            return lines.join("\n") + "\n";
        }
        lines.extend(self.changes().in_full(best).iter().map(|line| format!("  {line}")));
        if !others.is_empty() {
            lines.push("Relaxing one of these sets would do too:".into());
            lines.extend(others.iter().map(|other| format!("  {}", self.alternative(other, best))));
        }
        lines.extend(self.remarks());
        lines.extend(hint.map(String::from));
        lines.join("\n") + "\n--json gives the solution.\n"
    }

    /// The first sentence.
    pub(crate) fn verdict(&self) -> String {
        let report = &self.answer.report;
        let subject = subject(self.model);
        let Some(best) = self.relaxations.first() else {
            if self.answer.is_proved() {
                return "There is no repair: what must hold is proved to conflict.".into();
            }
            return format!(
                "Found no repair ({}).",
                report.failure.clone().unwrap_or_else(|| self.answer.status())
            );
        };
        if best.is_empty() {
            return format!("The {subject} is feasible as it stands: nothing has to be relaxed.");
        }
        let limits = best.iter().map(|relaxation| relaxation.limit).dedup().collect_vec();
        let parameters = limits.iter().filter(|limit| matches!(limit, Limit::Start(_))).count();
        let counts =
            [("relaxing", limits.len() - parameters, "constraint"), ("changing", parameters, "parameter")];
        let counts = counts.into_iter().filter(|&(_, count, _)| count > 0);
        let mut done =
            counts.map(|(verb, count, noun)| format!("{verb} {}", counted(count, noun))).join(" and ");
        if report.changes != limits.len() {
            done += &format!(", in {}", counted(report.changes, "change"));
        }
        let soft: HashSet<usize> =
            self.model.options().soft.into_iter().flat_map(|group| group.members).collect();
        if self.answer.is_model_infeasible() {
            format!("The {subject} has no solution: that is proved. It has one after {done}:")
        } else if limits.iter().all(|limit| limit.row().is_some_and(|i| soft.contains(&i))) {
            format!("The {subject} has a solution that breaks only what is soft, after {done}:")
        } else if self.answer.lower_bound() > 0.0 {
            format!(
                "Not all of the {subject}'s limits can hold together: that is proved. They can after {done}:"
            )
        } else {
            format!("Found no solution. That is not a proof that none exists.\nFound one after {done}:")
        }
    }

    /// The sentences that follow the repairs.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let report = &self.answer.report;
        // Without a proof, the line on why it has stopped says as much.
        let is_worth_saying = self.relaxations.len() > 1 || self.answer.is_proved();
        let more = "There may be others of that cost; --set alternatives=50 --set effort=10 looks further.";
        let more = (is_worth_saying && !self.answer.has_all_alternatives()).then(|| more.into());
        let stopped = report.search_end.map(|end| format!("Stopped: {}", ending(end, report)));
        [more, self.answer.caveat(), stopped].into_iter().flatten().collect()
    }

    /// In full if it is short, and otherwise by how it differs from the `best`.
    fn alternative(&self, other: &[Relaxation], best: &[Relaxation]) -> String {
        let whole = self.changes().in_brief(other);
        let (new, gone) = difference(other, best);
        if whole.len() <= SHORT || new.len() == other.len() {
            return whole.join("; ");
        }
        let [new, gone] = [new, gone].map(|relaxations| self.changes().in_brief(&relaxations).join("; "));
        format!("the same, but with {new}, in place of {gone}")
    }
}

/// What the `other` relaxes beyond the `best`, and what it spares. A limit that both relax is new if it needs more of it.
pub(crate) fn difference(other: &[Relaxation], best: &[Relaxation]) -> (Vec<Relaxation>, Vec<Relaxation>) {
    let covers = |a: &Relaxation, b: &Relaxation| {
        let is_parameter = matches!(a.limit, Limit::Start(_));
        let share = a.amount / b.amount;
        (share >= 1.0 - 1e-14 && (!is_parameter || share <= 1.0 + 1e-14))
            || (a.amount.is_nan() && b.amount.is_nan())
    };
    let of_best = best.iter().into_group_map_by(|relaxation| relaxation.limit);
    let is_new =
        |own: &Relaxation| !of_best.get(&own.limit).is_some_and(|all| all.iter().any(|a| covers(a, own)));
    let own: HashSet<Limit> = other.iter().map(|relaxation| relaxation.limit).collect();
    let gone = best.iter().copied().filter(|relaxation| !own.contains(&relaxation.limit));
    (other.iter().copied().filter(is_new).collect(), gone.collect())
}
