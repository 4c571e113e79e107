//! The answer of `ggn solve`, for people and for programs.

use std::collections::HashMap;

use ggn_core::Report;
use ggn_model::{Equation, Model, Variable};
use ggn_report::wording::{
    counted, diagnosis, digits, ending, excerpt, excess, listing, place, short, undetermined,
};
use ggn_solve::Answer;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::{arguments::Solve, json};

/// Equations shown when there is no root.
const WORST: usize = 5;
const KEYS: [&str; 21] = [
    "status",
    "x",
    "nonzeros",
    "cost",
    "lower_bound",
    "proved",
    "residual",
    "violation",
    "rule",
    "moved",
    "broken",
    "chi_square",
    "chi_square_limit",
    "degrees_of_freedom",
    "stopped",
    "tolerance_needed",
    "runaway",
    "failure",
    "iterations",
    "restarts",
    "factorizations",
];

pub struct Shown<'a> {
    model: &'a Model,
    answer: &'a Answer,
    report: &'a Report,
    arguments: &'a Solve,
    /// The name of each grouped variable's group.
    groups: HashMap<usize, &'a str>,
}

impl<'a> Shown<'a> {
    pub fn new(model: &'a Model, answer: &'a Answer, arguments: &'a Solve) -> Self {
        let groups =
            model.groups().iter().flat_map(|group| group.members.iter().map(|&j| (j, group.name.as_str())));
        Self { model, answer, report: &answer.report, arguments, groups: groups.collect() }
    }

    fn group_of(&self, j: usize) -> Option<&str> {
        self.groups.get(&j).copied()
    }

    fn undetermined(&self) -> Vec<&str> {
        self.report.undetermined().into_iter().map(|j| self.model.variables()[j].name.as_str()).collect()
    }

    /// Each as the names of its variables, groups and soft constraints.
    fn alternatives(&self) -> Vec<Vec<String>> {
        let names = |(moved, broken): (&Vec<usize>, &Vec<usize>)| {
            let moved =
                moved.iter().map(|&j| self.group_of(j).unwrap_or(&self.model.variables()[j].name).to_owned());
            moved.chain(broken.iter().map(|&i| self.model.sources()[i].name())).unique().collect()
        };
        self.report.alternatives.iter().zip(&self.report.alternatives_broken).map(names).collect()
    }

    fn worst_equations(&self) -> impl Iterator<Item = (&Equation, f64)> {
        self.answer.misses.iter().take(WORST).map(|&(i, miss)| (&self.model.sources()[i], miss))
    }

    pub fn json(&self) -> String {
        let worst = self
            .worst_equations()
            .map(|(equation, f)| json!({ "line": equation.line, "label": equation.label, "residual": f }));
        let report = self.report;
        let variables = self.model.variables();
        let errors = report.standard_errors.iter().enumerate();
        let errors = errors.filter(|&(j, _)| variables[j].free || report.x[j] != variables[j].start);
        let named = [
            ("undetermined", json!(self.undetermined())),
            (
                "standard_errors",
                errors.map(|(j, &error)| (variables[j].name.clone(), error)).collect::<Value>(),
            ),
            ("alternatives", json!(self.alternatives())),
            ("worst_equations", worst.collect()),
            ("diagnosis", json!(diagnosis(self.model, self.answer, "--tolerance "))),
            ("method", json!(self.arguments.method)),
            ("seed", json!(self.arguments.common.seed)),
        ];
        let mut fields = json::fields(self.model, self.answer, &KEYS);
        fields.extend(named.map(|(key, value)| (key.into(), value)));
        json::pretty(fields)
    }

    pub fn text(&self) -> String {
        let report = self.report;
        let mut lines = self.changes();
        let free = self.model.variables().iter().filter(|variable| variable.free).count();
        lines.extend((free > 0).then(|| format!("Free variables: {free}; --json gives their values.")));
        if let (Some(chi_square), Some(count), Some(limit)) =
            (report.chi_square, report.degrees_of_freedom, report.chi_square_limit())
        {
            let [chi_square, limit] = [chi_square, limit].map(|value| digits(value, 4));
            lines.push(format!(
                "Fit: χ² = {chi_square} on {} of freedom; up to {limit} fits.",
                counted(count, "degree")
            ));
        }
        lines.extend(undetermined(&self.undetermined()));
        lines.push(format!("Residual: {:.1e}", report.residual));
        let bound = report.lower_bound.filter(|_| self.answer.is_solution());
        lines.extend(
            bound.map(|bound| format!("Cost: {}; lower bound: {}", short(report.cost), short(bound))),
        );
        lines.push(format!("Stopped: {}", self.reason()));
        let heading = if report.chi_square.is_some() {
            "The answer is not unique. These sets of changes fit too:"
        } else {
            "The answer is not unique. These sets of changes give a root too:"
        };
        lines.extend(listing(heading, &self.alternatives()));
        lines.extend(self.answer.caveat());
        lines.extend(diagnosis(self.model, self.answer, "--tolerance "));
        if self.report.runaway.is_none() && !self.answer.misses.is_empty() {
            lines.push("The worst equations, as left side minus right side:".into());
            for &(i, f) in self.answer.misses.iter().take(WORST) {
                let off = if f.is_finite() { format!("{f:.3e}") } else { "undefined".into() };
                lines.push(format!(
                    "  {}: {off}{}",
                    place(&self.model.sources()[i]),
                    excerpt(self.model, i, " in ")
                ));
            }
        }
        if !self.answer.is_solution() {
            lines.push("`ggn repair` looks for the fewest to relax. For measured data, give `sd`.".into());
        }
        lines.join("\n") + "\n"
    }

    /// The headline, the moves and the broken constraints.
    fn changes(&self) -> Vec<String> {
        let report = self.report;
        let variables = self.model.variables();
        let moved = &report.support;
        let all = variables.iter().filter(|variable| !variable.free).count();
        let what = match (self.answer.is_solution(), self.answer.is_proved()) {
            (true, _) if self.model.relaxes_integers() => "Found a root of the relaxation that",
            (true, _) => "Found a root that",
            (_, true) => "There is no root. The best point",
            _ => "Found no root. The best point",
        };
        let mut headline = format!("{what} moves {} of {all} variables", moved.len());
        if !report.broken.is_empty() {
            headline += &format!(" and breaks {}", counted(report.broken.len(), "soft constraint"));
        }
        if report.changes != moved.len() + report.broken.len() {
            headline += &format!(", in {}", counted(report.changes, "change"));
        }
        let width = moved.iter().map(|&j| variables[j].name.chars().count()).max().unwrap_or(0).min(40);
        let moves = moved.iter().map(|&j| {
            let Variable { name, start, .. } = &variables[j];
            let value = match report.standard_errors.get(j) {
                Some(error) if error.is_infinite() => format!("{} (not determined)", digits(report.x[j], 7)),
                Some(&error) if error > 1e-12 * report.x[j].abs() => {
                    format!("{} ± {}", digits(report.x[j], 7), digits(error, 2))
                }
                _ => short(report.x[j]),
            };
            let group = self.group_of(j).map(|name| format!("  (group {name})")).unwrap_or_default();
            format!("  {name:<width$}  {} -> {value}{group}", short(*start))
        });
        let broken = report
            .broken
            .iter()
            .map(|&(i, amount)| format!("  {}: {}", place(&self.model.sources()[i]), excess(amount)));
        [headline + "."].into_iter().chain(moves).chain(broken).collect()
    }

    fn reason(&self) -> String {
        let cause = match (&self.report.failure, self.report.search_end) {
            (_, Some(end)) => return ending(end, self.report),
            (Some(failure), _) => format!(" ({failure})"),
            _ if self.report.converged() && !self.answer.is_solution() => {
                " (the method's absolute tolerance does not suit these units; try `search`)".into()
            }
            _ => String::new(),
        };
        format!("{}{cause}", self.answer.status())
    }
}
