//! `ggn repair`.

use std::ops::ControlFlow;

use anyhow::Result;
use ggn_core::{Iteration, Repair, Report};
use ggn_experiments::Registry;
use ggn_model::{Equation, Variable};
use itertools::Itertools;
use serde_json::json;

use crate::{
    arguments,
    process::print,
    progress::SolveStatus,
    question::{Outcome, by_name, load, settings, with_common},
    wording::{counted, digits, ending, excerpt, excess, listing, name, on_line, place, short},
};

/// What can be relaxed.
#[derive(Clone, Copy)]
enum Limit<'a> {
    Constraint(&'a Equation),
    Bounds(&'a Variable),
}

pub fn repair(arguments: &arguments::Repair) -> Result<Outcome> {
    let solver = Registry::default().solver("search", &settings("search", None, &arguments.set), None)?;
    let mut model = load(&arguments.model)?;
    let options = with_common(model.options(), &arguments.common)?;
    let (variables, sources) = (model.variables().to_vec(), model.sources().to_vec());
    let mut system = Repair::new(&mut model, &options);
    let options = system.options().clone();
    let rows = options.ranges.len();

    let status = SolveStatus::show(true);
    let mut observer = |at: &Iteration<'_>| {
        status.update(at);
        ControlFlow::Continue(())
    };
    let report = solver.solve_observed(&mut system, &options, &mut observer)?;
    drop(status);
    let limits = (0..rows).map(|i| {
        system.bounded(i).map_or_else(|| Limit::Constraint(&sources[i]), |j| Limit::Bounds(&variables[j]))
    });
    let answer = Answer { report: &report, variables: &variables, limits: limits.collect() };
    print(&if arguments.common.json { answer.json(arguments.common.seed) } else { answer.text() })?;
    Ok(Outcome { model, is_answered: report.converged(), report })
}

struct Answer<'a> {
    report: &'a Report,
    variables: &'a [Variable],
    /// One for each equation of the report.
    limits: Vec<Limit<'a>>,
}

impl Answer<'_> {
    fn alternatives(&self) -> Vec<Vec<String>> {
        let name = |&i: &usize| match self.limits[i] {
            Limit::Constraint(equation) => name(equation),
            Limit::Bounds(variable) => format!("bounds of {}", variable.name),
        };
        self.report
            .alternatives_broken
            .iter()
            .map(|broken| broken.iter().map(name).unique().collect())
            .collect()
    }

    fn json(&self, seed: u64) -> String {
        let report = self.report;
        let broken = report.broken.iter().map(|&(i, amount)| match self.limits[i] {
            Limit::Constraint(equation) => {
                json!({ "line": equation.line, "label": equation.label, "variable": null, "amount": amount })
            }
            Limit::Bounds(variable) => {
                json!({ "line": variable.line, "label": null, "variable": variable.name, "amount": amount })
            }
        });
        let answer = json!({
            "status": report.status.to_string(),
            "feasible": report.converged() && report.changes == 0,
            "x": by_name(self.variables, &report.x),
            "nonzeros": report.changes,
            "cost": report.cost,
            "lower_bound": report.lower_bound,
            "broken": broken.collect_vec(),
            "residual": report.residual,
            "chi_square": report.chi_square,
            "stopped": report.search_end.map(|end| end.to_string()),
            "alternatives": self.alternatives(),
            "failure": report.failure,
            "seed": seed,
        });
        format!("{answer:#}\n")
    }

    fn text(&self) -> String {
        let report = self.report;
        if !report.converged() {
            let cause = report.failure.clone().unwrap_or_else(|| report.status.to_string());
            return format!("Found no repair ({cause}).\n");
        }
        if report.changes == 0 {
            return "The model is feasible as it stands: nothing has to be relaxed.\n--json gives a solution, and `ggn solve` looks for the one with the fewest changes.\n".into();
        }
        let mut lines = vec![
            "A local search found no solution. That is not a proof that none exists.".into(),
            format!("It found one after relaxing {}:", counted(report.changes, "constraint")),
        ];
        lines.extend(report.broken.iter().map(|&(i, amount)| match self.limits[i] {
            Limit::Constraint(equation) => {
                format!("  {}: {}{}", place(equation), excess(amount), excerpt(equation))
            }
            Limit::Bounds(Variable { name, line, bounds: (low, high), .. }) => {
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
        lines.extend(report.search_end.map(|end| format!("Stopped: {}", ending(end, report))));
        lines.join("\n") + "\n--json gives the solution.\n"
    }
}
