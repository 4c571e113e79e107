//! `ggn repair`.

use std::{collections::HashSet, time::Instant};

use anyhow::{Context, Result};
use ggn_core::Options;
use ggn_model::{Equation, Margin, Model, Roles};
use ggn_solve::{Answer, Limit, Patterns, Question, Registry, Relaxation, Solution, Suspects};
use itertools::Itertools;
use serde_json::json;

use crate::{
    arguments,
    changes::Changes,
    json,
    process::print,
    question::{Outcome, load, settings, tell_notes, tell_unwritten, watched, with_common},
    wording::{counted, ending, listing, subject},
};

/// The most limits of an alternative that is shown in full.
const SHORT: usize = 3;
const KEYS: [&str; 15] = [
    "status",
    "feasible",
    "x",
    "nonzeros",
    "cost",
    "lower_bound",
    "broken",
    "proved",
    "residual",
    "violation",
    "rule",
    "chi_square",
    "stopped",
    "alternatives_broken",
    "failure",
];

pub fn repair(arguments: &arguments::Repair) -> Result<Outcome> {
    let began = Instant::now();
    let solver = Registry::default().solver("search", &settings("search", None, &arguments.set), None)?;
    let model = load(&arguments.model, Question::Repair, &arguments.common, &Roles::default())?;
    let options = with_common(model.options(), &arguments.common, began)?;
    let suspects = suspects(arguments, &model, &options)?;

    arguments.write.iter().try_for_each(|path| model.require_writable(path))?;

    let answer =
        watched(&arguments.common, |_| (), |observer| suspects.repair(&*solver, &model, &options, observer))?;
    let margin = arguments.margin.unwrap_or(Margin::NONE);
    let shown = Shown { model: &model, answer: &answer, margin };
    print(&if arguments.common.json { shown.json(arguments.common.seed) } else { shown.text() })?;
    match (&arguments.write, answer.solution()) {
        (Some(path), Some(solution)) => {
            let edits = model.edits(solution.relaxations(), margin);
            tell_notes(&model.write_repaired(path, &edits, solution.x(), options.tolerance)?);
        }
        (Some(path), None) => tell_unwritten(path, "no repair was found"),
        (None, _) => {}
    }
    Ok(Outcome { model, answer })
}

fn suspects(arguments: &arguments::Repair, model: &Model, options: &Options) -> Result<Suspects> {
    let mut patterns = Patterns::default();
    patterns.relax = arguments.relax.clone();
    patterns.keep = arguments.keep.clone();
    patterns.keep_bounds = arguments.keep_bounds;
    patterns.together = arguments.together.clone();
    let labels = model.sources().iter().map(Equation::name).collect_vec();
    let names = model.variables().iter().map(|variable| variable.name.clone()).collect_vec();
    patterns.suspects(&labels, &names, options).with_context(|| arguments.model.display().to_string())
}

struct Shown<'a> {
    model: &'a Model,
    answer: &'a Answer,
    margin: Margin,
}

impl Shown<'_> {
    fn json(&self, seed: u64) -> String {
        let name = |limit: Limit| match limit {
            Limit::Constraint(i) => self.model.sources()[i].name(),
            Limit::Bounds(j) | Limit::Start(j) => format!("bounds of {}", self.model.variables()[j].name),
        };
        let names = |other: &Solution| other.relaxed().map(name).unique().collect::<serde_json::Value>();
        let mut fields = json::fields(self.model, self.answer, &KEYS);
        fields.insert("alternatives".into(), self.answer.alternatives().iter().map(names).collect());
        if let Some(best) = self.answer.solution() {
            self.add_margin(&mut fields["broken"], best);
        }
        for (k, other) in self.answer.alternatives().iter().enumerate() {
            self.add_margin(&mut fields["alternatives_broken"][k], other);
        }
        fields.insert("seed".into(), json!(seed));
        json::pretty(fields)
    }

    fn add_margin(&self, broken: &mut serde_json::Value, solution: &Solution) {
        if self.margin == Margin::NONE {
            return;
        }
        for (entry, &relaxation) in broken.as_array_mut().into_iter().flatten().zip(solution.relaxations()) {
            for edit in self.model.edits(&[relaxation], self.margin) {
                entry["new_limit"] = json!(if relaxation.amount < 0.0 { edit.new.0 } else { edit.new.1 });
            }
        }
    }

    fn changes(&self) -> Changes<'_> {
        Changes { model: self.model, margin: self.margin }
    }

    fn text(&self) -> String {
        let report = &self.answer.report;
        let Some(best) = self.answer.solution() else {
            if self.answer.is_proved() {
                return "There is no repair: what must hold is proved to conflict.\n".into();
            }
            let cause = report.failure.clone().unwrap_or_else(|| self.answer.status());
            return format!("Found no repair ({cause}).\n");
        };
        let subject = subject(self.model);
        if report.changes == 0 {
            let caveat = self.answer.caveat().map(|caveat| caveat + "\n").unwrap_or_default();
            return format!(
                "The {subject} is feasible as it stands: nothing has to be relaxed.\n{caveat}--json gives a solution, and `ggn solve` looks for the one with the fewest changes.\n"
            );
        }
        let mut relaxed = counted(best.relaxed().count(), "constraint");
        if report.changes != best.relaxed().count() {
            relaxed += &format!(", in {}", counted(report.changes, "change"));
        }
        let soft: HashSet<usize> =
            self.model.options().soft.into_iter().flat_map(|group| group.members).collect();
        let is_soft = |limit: Limit| limit.row().is_some_and(|i| soft.contains(&i));
        let mut lines = vec![if self.answer.is_model_infeasible() {
            format!("The {subject} has no solution: that is proved. It has one after relaxing {relaxed}:")
        } else if best.relaxed().all(is_soft) {
            format!("The {subject} has a solution that breaks only what is soft, after relaxing {relaxed}:")
        } else if self.answer.lower_bound() > 0.0 {
            format!(
                "Not all of the {subject}'s limits can hold together: that is proved. They can after relaxing {relaxed}:"
            )
        } else {
            format!(
                "Found no solution. That is not a proof that none exists.\nFound one after relaxing {relaxed}:"
            )
        }];
        lines.extend(self.changes().in_full(best.relaxations()).iter().map(|line| format!("  {line}")));
        let alternatives = self.answer.alternatives().iter().map(|other| vec![self.alternative(other, best)]);
        lines.extend(listing("Relaxing one of these sets would do too:", &alternatives.collect_vec()));
        lines.extend(self.answer.caveat());
        lines.extend(report.search_end.map(|end| format!("Stopped: {}", ending(end, report))));
        lines.join("\n") + "\n--json gives the solution.\n"
    }

    /// In full if it is short, and otherwise by how it differs from the `best`.
    fn alternative(&self, other: &Solution, best: &Solution) -> String {
        if other.relaxations().len() <= SHORT {
            return self.changes().in_brief(other.relaxations());
        }
        // A limit that both relax is named too, if the other needs more of it.
        let covers = |a: &Relaxation, b: &Relaxation| {
            a.limit == b.limit
                && (a.amount / b.amount >= 1.0 - 1e-14 || (a.amount.is_nan() && b.amount.is_nan()))
        };
        let of_best = best.relaxations().iter().into_group_map_by(|relaxation| relaxation.limit);
        let is_new =
            |own: &Relaxation| !of_best.get(&own.limit).is_some_and(|all| all.iter().any(|a| covers(a, own)));
        let new = other.relaxations().iter().copied().filter(is_new).collect_vec();
        let own: HashSet<Limit> = other.relaxed().collect();
        let gone = best
            .relaxations()
            .iter()
            .copied()
            .filter(|relaxation| !own.contains(&relaxation.limit))
            .collect_vec();
        let [new, gone] = [new, gone].map(|relaxations| self.changes().in_brief(&relaxations));
        format!("the same, but with {new}, in place of {gone}")
    }
}
