//! `ggn repair`.

use std::{collections::HashSet, ops::ControlFlow, path::Path};

use anyhow::{Context, Result, ensure};
use ggn_core::{Iteration, Options};
use ggn_model::{Amounts, Model, Roles, Variable};
use ggn_solve::{Answer, Limit, Patterns, Question, Registry, Suspects};
use itertools::Itertools;
use serde_json::json;

use crate::{
    arguments,
    process::print,
    progress::SolveStatus,
    question::{Outcome, by_name, load, located, settings, with_common},
    runs::runs,
    wording::{counted, digits, ending, excerpt, excess, listing, name, on_line, place, short},
};

/// The most limits of an alternative that is shown in full.
const SHORT: usize = 3;

pub fn repair(arguments: &arguments::Repair) -> Result<Outcome> {
    let solver = Registry::default().solver("search", &settings("search", None, &arguments.set), None)?;
    let mut model = load(&arguments.model, Question::Repair, &arguments.common, &Roles::default())?;
    let options = with_common(model.options(), &arguments.common)?;
    let suspects = suspects(arguments, &model, &options)?;

    arguments.write.iter().try_for_each(|path| require_writable(path, &arguments.model, &model))?;

    let status = SolveStatus::show(true);
    let mut observer = |at: &Iteration<'_>| {
        status.update(at);
        ControlFlow::Continue(())
    };
    let answer = suspects.repair(&*solver, &mut model, &options, &mut observer)?;
    drop(status);
    let shown = Shown { model: &model, answer: &answer };
    print(&if arguments.common.json { shown.json(arguments.common.seed) } else { shown.text() })?;
    if let Some(path) = arguments.write.as_ref().filter(|_| answer.is_solution()) {
        let mut amounts = Amounts::default();
        for &(limit, amount) in &answer.broken {
            match limit {
                Limit::Constraint(i) => amounts.constraints.insert(i, amount),
                Limit::Bounds(j) => amounts.bounds.insert(j, amount),
            };
        }
        std::fs::write(path, model.relaxed(&arguments.model, &amounts)?)
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(Outcome { model, answer })
}

/// Checked before the repair, so that a long one is not wasted.
fn require_writable(path: &Path, source: &Path, model: &Model) -> Result<()> {
    let format =
        model.relaxed_format().context("--write takes a .ggn file or a linear model, and this is neither")?;
    let shown = path.display();
    ensure!(
        path.extension().is_some_and(|given| given.eq_ignore_ascii_case(format)),
        "{shown}: this model is written as .{format}"
    );
    ensure!(
        path.canonicalize().ok() != source.canonicalize().ok(),
        "{shown}: --write must not replace the model itself"
    );
    ensure!(
        path.parent().is_none_or(|folder| folder.as_os_str().is_empty() || folder.is_dir()),
        "{shown}: its folder does not exist"
    );
    Ok(())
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
        let (report, variables) = (&self.answer.report, self.model.variables());
        let amounts = |broken: &Vec<(Limit, f64)>| {
            broken
                .iter()
                .map(|&(limit, amount)| located(self.model, limit, "amount", amount.into()))
                .collect_vec()
        };
        let answer = json!({
            "status": self.answer.status(),
            "feasible": self.answer.is_solution() && report.changes == 0,
            "x": by_name(variables, &report.x),
            "nonzeros": report.changes,
            "cost": report.cost,
            "lower_bound": report.lower_bound,
            "broken": amounts(&self.answer.broken),
            "proved": self.answer.is_proved(),
            "residual": report.residual,
            "violation": self.answer.violation,
            "rule": self.answer.rule.map(|rule| rule.to_string()),
            "chi_square": report.chi_square,
            "stopped": report.search_end.map(|end| end.to_string()),
            "alternatives": self.alternatives(),
            "alternatives_broken": self.answer.alternatives_broken.iter().map(amounts).collect_vec(),
            "failure": report.failure,
            "seed": seed,
        });
        format!("{answer:#}\n")
    }

    fn text(&self) -> String {
        let report = &self.answer.report;
        if !self.answer.is_solution() && self.answer.is_proved() {
            return "There is no repair: what must hold is proved to conflict.\n".into();
        }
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
        let mut lines = match report.lower_bound.is_some_and(|bound| bound > 0.0) {
            true => vec![format!(
                "The model has no solution: that is proved. It has one after relaxing {relaxed}:"
            )],
            false => vec![
                "Found no solution. That is not a proof that none exists.".into(),
                format!("Found one after relaxing {relaxed}:"),
            ],
        };
        lines.extend(self.described(&self.answer.broken, true).iter().map(|line| format!("  {line}")));
        let alternatives =
            self.answer.alternatives_broken.iter().map(|broken| vec![self.alternative(broken)]);
        lines.extend(listing("Relaxing one of these sets would do too:", &alternatives.collect_vec()));
        lines.extend(self.answer.caveat());
        lines.extend(report.search_end.map(|end| format!("Stopped: {}", ending(end, report))));
        lines.join("\n") + "\n--json gives the solution.\n"
    }

    /// In full if it is short, and otherwise by how it differs from the answer.
    fn alternative(&self, broken: &[(Limit, f64)]) -> String {
        let only = |these: &[(Limit, f64)], others: &[(Limit, f64)]| {
            let others: HashSet<Limit> = others.iter().map(|&(limit, _)| limit).collect();
            self.described(
                &these.iter().copied().filter(|(limit, _)| !others.contains(limit)).collect_vec(),
                false,
            )
            .join("; ")
        };
        match broken.len() {
            ..=SHORT => only(broken, &[]),
            _ => format!(
                "the same, but with {}, in place of {}",
                only(broken, &self.answer.broken),
                only(&self.answer.broken, broken)
            ),
        }
    }

    /// Each limit with its amount, or each run of them with the least and the greatest.
    fn described(&self, broken: &[(Limit, f64)], is_in_full: bool) -> Vec<String> {
        let (variables, sources) = (self.model.variables(), self.model.sources());
        let named = broken.iter().map(|&(limit, amount)| {
            let kind = (matches!(limit, Limit::Bounds(_)), amount > 0.0, amount.is_nan());
            match limit {
                Limit::Constraint(i) => (name(&sources[i]), kind, (limit, amount)),
                Limit::Bounds(j) => (variables[j].name.clone(), kind, (limit, amount)),
            }
        });
        let describe = |(names, run): (String, Vec<(Limit, f64)>)| {
            let sizes =
                || run.iter().map(|&(_, amount)| amount).sorted_by(|a, b| a.abs().total_cmp(&b.abs()));
            let (least, most) = (sizes().next().unwrap_or_default(), sizes().next_back().unwrap_or_default());
            match (run[0], run.len()) {
                ((Limit::Constraint(i), amount), 1) if is_in_full => {
                    format!("{}: {}{}", place(&sources[i]), excess(amount), excerpt(&sources[i]))
                }
                ((Limit::Bounds(j), amount), 1) => moved_bound(&variables[j], amount, is_in_full),
                ((limit, _), _) => {
                    let most =
                        (excess(least) != excess(most)).then(|| format!(" to {}", digits(most.abs(), 6)));
                    let what = if matches!(limit, Limit::Bounds(_)) { "the variables " } else { "" };
                    format!("{what}{names}: {}{}", excess(least), most.unwrap_or_default())
                }
            }
        };
        runs(named).into_iter().map(describe).collect()
    }
}

fn moved_bound(variable: &Variable, amount: f64, is_in_full: bool) -> String {
    let Variable { name, line, bounds: (low, high), .. } = variable;
    let (side, bound) = if amount > 0.0 { ("upper", high) } else { ("lower", low) };
    let (line, value) = (on_line(if is_in_full { *line } else { 0 }), digits(bound + amount, 9));
    match low > high {
        true => format!("the bounds of {name}{line}, which are crossed: {value} will do"),
        false => format!("the {side} bound of {name}{line}: {} -> {value}", short(*bound)),
    }
}
