//! `ggn repair`.

use std::ops::ControlFlow;

use anyhow::{Context, Result};
use ggn_core::{Iteration, Options, SearchEnd};
use ggn_model::{Model, Variable};
use ggn_solve::{Answer, Limit, Patterns, Question, Registry, Suspects};
use itertools::Itertools;
use serde_json::json;

use crate::{
    arguments,
    process::print,
    progress::SolveStatus,
    question::{Outcome, by_name, load, settings, with_common},
    wording::{counted, digits, ending, excerpt, excess, listing, name, on_line, place, short},
};

pub fn repair(arguments: &arguments::Repair) -> Result<Outcome> {
    let solver = Registry::default().solver("search", &settings("search", None, &arguments.set), None)?;
    let mut model = load(&arguments.model, Question::Repair, &arguments.common)?;
    let options = with_common(model.options(), &arguments.common)?;
    let suspects = suspects(arguments, &model, &options)?;

    let status = SolveStatus::show(true);
    let mut observer = |at: &Iteration<'_>| {
        status.update(at);
        ControlFlow::Continue(())
    };
    let answer = suspects.repair(&*solver, &mut model, &options, &mut observer)?;
    drop(status);
    let shown = Shown { model: &model, answer: &answer };
    print(&if arguments.common.json { shown.json(arguments.common.seed) } else { shown.text() })?;
    Ok(Outcome { model, answer })
}

fn suspects(arguments: &arguments::Repair, model: &Model, options: &Options) -> Result<Suspects> {
    let mut patterns = Patterns::default();
    (patterns.relax, patterns.keep) = (arguments.relax.clone(), arguments.keep.clone());
    (patterns.keep_bounds, patterns.together) = (arguments.keep_bounds, arguments.together.clone());
    let labels = model.sources().iter().map(name).collect_vec();
    let names = model.variables().iter().map(|variable| variable.name.clone()).collect_vec();
    patterns.suspects(&labels, &names, options).with_context(|| arguments.model.display().to_string())
}

struct Shown<'a> {
    model: &'a Model,
    answer: &'a Answer,
}

impl Shown<'_> {
    fn alternatives(&self) -> Vec<Vec<String>> {
        let name = |&(limit, _): &(Limit, f64)| match limit {
            Limit::Constraint(i) => name(&self.model.sources()[i]),
            Limit::Bounds(j) => format!("bounds of {}", self.model.variables()[j].name),
        };
        self.answer
            .alternatives_broken
            .iter()
            .map(|broken| broken.iter().map(name).unique().collect())
            .collect()
    }

    fn json(&self, seed: u64) -> String {
        let (report, variables, sources) =
            (&self.answer.report, self.model.variables(), self.model.sources());
        let broken = self.answer.broken.iter().map(|&(limit, amount)| match limit {
            Limit::Constraint(i) => {
                let equation = &sources[i];
                json!({ "line": equation.line, "label": equation.label, "variable": null, "amount": amount })
            }
            Limit::Bounds(j) => {
                let variable = &variables[j];
                json!({ "line": variable.line, "label": null, "variable": variable.name, "amount": amount })
            }
        });
        let answer = json!({
            "status": self.answer.status(),
            "feasible": self.answer.is_solution() && report.changes == 0,
            "x": by_name(variables, &report.x),
            "nonzeros": report.changes,
            "cost": report.cost,
            "lower_bound": report.lower_bound,
            "broken": broken.collect_vec(),
            "proved": self.answer.is_proved(),
            "residual": report.residual,
            "violation": self.answer.violation,
            "rule": self.answer.rule.map(|rule| rule.to_string()),
            "chi_square": report.chi_square,
            "stopped": report.search_end.map(|end| end.to_string()),
            "alternatives": self.alternatives(),
            "failure": report.failure,
            "seed": seed,
        });
        format!("{answer:#}\n")
    }

    fn text(&self) -> String {
        let (report, variables, sources) =
            (&self.answer.report, self.model.variables(), self.model.sources());
        if !self.answer.is_solution() {
            let cause = report.failure.clone().unwrap_or_else(|| self.answer.status());
            return format!("Found no repair ({cause}).\n");
        }
        if report.changes == 0 {
            let caveat = self.answer.caveat().map(|caveat| caveat + "\n").unwrap_or_default();
            return format!(
                "The model is feasible as it stands: nothing has to be relaxed.\n{caveat}--json gives a solution, and `ggn solve` looks for the one with the fewest changes.\n"
            );
        }
        let mut relaxed = counted(self.answer.broken.len(), "constraint");
        if report.changes != self.answer.broken.len() {
            relaxed += &format!(", in {}", counted(report.changes, "change"));
        }
        let is_settled = report.search_end == Some(SearchEnd::Conflicts);
        let finder = if is_settled { "The simplex method" } else { "A local search" };
        let mut lines = vec![
            format!("{finder} found no solution. That is not a proof that none exists."),
            format!("It found one after relaxing {relaxed}:"),
        ];
        lines.extend(self.answer.broken.iter().map(|&(limit, amount)| match limit {
            Limit::Constraint(i) => {
                let equation = &sources[i];
                format!("  {}: {}{}", place(equation), excess(amount), excerpt(equation))
            }
            Limit::Bounds(j) => {
                let Variable { name, line, bounds: (low, high), .. } = &variables[j];
                if low > high {
                    let value = digits(report.x[j], 9);
                    return format!(
                        "  the bounds of {name}{}, which are crossed: {value} will do",
                        on_line(*line)
                    );
                }
                let (side, bound) = if amount > 0.0 { ("upper", high) } else { ("lower", low) };
                format!(
                    "  the {side} bound of {name}{}: {} -> {}",
                    on_line(*line),
                    short(*bound),
                    digits(bound + amount, 9)
                )
            }
        }));
        lines.extend(listing("Relaxing one of these sets would do too:", &self.alternatives()));
        lines.extend(self.answer.caveat());
        lines.extend(report.search_end.map(|end| format!("Stopped: {}", ending(end, report))));
        lines.join("\n") + "\n--json gives the solution.\n"
    }
}
