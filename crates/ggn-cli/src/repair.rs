//! `ggn repair`.

use std::{collections::HashSet, path::Path, time::Instant};

use anyhow::{Context, Result, ensure};
use ggn_core::Options;
use ggn_model::{Equation, Model, Roles, Variable};
use ggn_solve::{Answer, Limit, Patterns, Question, Registry, Relaxation, Solution, Suspects};
use itertools::Itertools;
use serde_json::json;

use crate::{
    arguments, json,
    process::print,
    question::{Outcome, load, settings, watched, with_common},
    runs::runs,
    wording::{at_least, at_most, counted, ending, excerpt, excess, listing, on_line, place, short},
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

    arguments.write.iter().try_for_each(|path| require_writable(path, &arguments.model, &model))?;

    let answer =
        watched(&arguments.common, |_| (), |observer| suspects.repair(&*solver, &model, &options, observer))?;
    let shown = Shown { model: &model, answer: &answer };
    print(&if arguments.common.json { shown.json(arguments.common.seed) } else { shown.text() })?;
    if let Some((path, solution)) = arguments.write.as_ref().zip(answer.solution()) {
        let text = model.relaxed(solution, options.tolerance, &path.display().to_string())?;
        std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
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
        !path.exists() || path.canonicalize().ok() != source.canonicalize().ok(),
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
        fields.insert("seed".into(), json!(seed));
        json::pretty(fields)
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
        if report.changes == 0 {
            let caveat = self.answer.caveat().map(|caveat| caveat + "\n").unwrap_or_default();
            return format!(
                "The model is feasible as it stands: nothing has to be relaxed.\n{caveat}--json gives a solution, and `ggn solve` looks for the one with the fewest changes.\n"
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
            format!("The model has no solution: that is proved. It has one after relaxing {relaxed}:")
        } else if best.relaxed().all(is_soft) {
            format!("The model has a solution that breaks only what is soft, after relaxing {relaxed}:")
        } else if self.answer.lower_bound() > 0.0 {
            format!(
                "Not all of the model's limits can hold together: that is proved. They can after relaxing {relaxed}:"
            )
        } else {
            format!(
                "Found no solution. That is not a proof that none exists.\nFound one after relaxing {relaxed}:"
            )
        }];
        lines.extend(self.described(best.relaxations(), true).iter().map(|line| format!("  {line}")));
        let alternatives = self.answer.alternatives().iter().map(|other| vec![self.alternative(other, best)]);
        lines.extend(listing("Relaxing one of these sets would do too:", &alternatives.collect_vec()));
        lines.extend(self.answer.caveat());
        lines.extend(report.search_end.map(|end| format!("Stopped: {}", ending(end, report))));
        lines.join("\n") + "\n--json gives the solution.\n"
    }

    /// In full if it is short, and otherwise by how it differs from the `best`.
    fn alternative(&self, other: &Solution, best: &Solution) -> String {
        if other.relaxations().len() <= SHORT {
            return self.described(other.relaxations(), false).join("; ");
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
        let [new, gone] = [new, gone].map(|relaxations| self.described(&relaxations, false).join("; "));
        format!("the same, but with {new}, in place of {gone}")
    }

    /// Each limit with its amount, or each run of them with the least and the greatest.
    fn described(&self, relaxations: &[Relaxation], is_in_full: bool) -> Vec<String> {
        let variables = self.model.variables();
        let sources = self.model.sources();
        let named = relaxations.iter().map(|&relaxation| {
            let Relaxation { limit, amount, .. } = relaxation;
            let kind = (limit.row().is_some(), amount > 0.0, amount.is_nan());
            match limit {
                Limit::Constraint(i) => (sources[i].name(), kind, relaxation),
                Limit::Bounds(j) | Limit::Start(j) => (variables[j].name.clone(), kind, relaxation),
            }
        });
        let describe = |(names, run): (String, Vec<Relaxation>)| match (run[0].limit, run.len()) {
            (Limit::Constraint(i), 1) if is_in_full => {
                format!("{}: {}{}", place(&sources[i]), excess(run[0].amount), excerpt(&sources[i]))
            }
            (Limit::Bounds(j), 1) => moved_bound(&variables[j], run[0], is_in_full),
            (limit, _) => {
                let amounts = run.iter().map(|relaxation| relaxation.amount);
                let extremes = amounts.minmax_by(|a, b| a.abs().total_cmp(&b.abs()));
                let (least, most) = extremes.into_option().unwrap_or_default();
                let most =
                    (excess(least) != excess(most)).then(|| format!(" to {}", at_least(most.abs(), 6)));
                let what = if limit.row().is_none() { "the variables " } else { "" };
                format!("{what}{names}: {}{}", excess(least), most.unwrap_or_default())
            }
        };
        runs(named).into_iter().map(describe).collect()
    }
}

fn moved_bound(variable: &Variable, relaxation: Relaxation, is_in_full: bool) -> String {
    let Variable { name, line, bounds: (low, high), .. } = variable;
    let Relaxation { amount, old_limit, new_limit, .. } = relaxation;
    let (side, value) =
        if amount > 0.0 { ("upper", at_least(new_limit, 9)) } else { ("lower", at_most(new_limit, 9)) };
    let line = on_line(if is_in_full { *line } else { 0 });
    let crossed = if low > high { ", whose bounds are crossed" } else { "" };
    format!("the {side} bound of {name}{line}{crossed}: {} -> {value}", short(old_limit))
}
