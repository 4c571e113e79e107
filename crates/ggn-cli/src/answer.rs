//! The answer of `ggn solve`, for people and for programs.

use ggn_core::{Report, System, chi_square_limit, linalg::norm};
use ggn_model::{Equation, Model, Variable};
use itertools::Itertools;
use serde_json::{Map, Value, json};

use crate::{
    arguments::Solve,
    question::{by_name, moved},
    wording::{counted, digits, ending, excerpt, excess, listing, name, place, short},
};

/// Equations shown when there is no root.
const WORST: usize = 5;

pub struct Answer<'a> {
    model: &'a Model,
    report: &'a Report,
    arguments: &'a Solve,
    pub is_root: bool,
    residuals: Vec<f64>,
}

impl<'a> Answer<'a> {
    pub fn new(model: &'a mut Model, report: &'a mut Report, arguments: &'a Solve) -> Self {
        // Only `search` judges each equation on its own scale.
        let trusted = report.search_end.is_some() || arguments.tolerance.is_some();
        let root = (report.converged() && !trusted).then(|| model.root_near(&report.x)).flatten();
        let is_root = report.converged() && (trusted || root.is_some());
        if let Some(root) = root {
            report.x = root;
        }
        let mut residuals = vec![f64::NAN; model.equations()];
        model.residual(&report.x, &mut residuals).ok();
        let options = model.options();
        residuals.iter_mut().enumerate().for_each(|(i, f)| *f = options.violation(i, *f));
        report.broken.iter().for_each(|&(i, _)| residuals[i] = 0.0);
        if is_root && !trusted {
            report.residual = norm(&residuals);
        }
        Self { model, report, arguments, is_root, residuals }
    }

    fn status(&self) -> String {
        if self.report.converged() && !self.is_root {
            "not-a-root".into()
        } else {
            self.report.status.to_string()
        }
    }

    fn group_of(&self, j: usize) -> Option<&str> {
        self.model.groups().iter().find(|group| group.members.contains(&j)).map(|group| group.name.as_str())
    }

    /// Their number, and the χ² up to which they fit.
    fn measurements(&self) -> (usize, f64) {
        let count = self.model.sources().iter().filter(|equation| equation.deviation.is_some()).count();
        (count, chi_square_limit(count))
    }

    /// Each as the names of its variables, groups and soft constraints.
    fn alternatives(&self) -> Vec<Vec<String>> {
        let names = |(moved, broken): (&Vec<usize>, &Vec<usize>)| {
            let moved =
                moved.iter().map(|&j| self.group_of(j).unwrap_or(&self.model.variables()[j].name).to_owned());
            moved.chain(broken.iter().map(|&i| name(&self.model.sources()[i]))).unique().collect()
        };
        self.report.alternatives.iter().zip(&self.report.alternatives_broken).map(names).collect()
    }

    fn runaway(&self) -> Option<&str> {
        self.report.runaway.map(|j| self.model.variables()[j].name.as_str())
    }

    /// None at a root. An undefined equation comes first.
    fn worst_equations(&self) -> Vec<(&Equation, f64)> {
        let mut off: Vec<_> = self
            .model
            .sources()
            .iter()
            .zip(self.residuals.iter().copied())
            .filter(|&(_, f)| f != 0.0 && !self.is_root)
            .collect();
        off.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        off.truncate(WORST);
        off
    }

    pub fn json(&self) -> String {
        let worst = self
            .worst_equations()
            .into_iter()
            .map(|(equation, f)| json!({ "line": equation.line, "label": equation.label, "residual": f }));
        let (report, variables, sources) = (self.report, self.model.variables(), self.model.sources());
        let broken = report.broken.iter().map(
            |&(i, amount)| json!({ "line": sources[i].line, "label": sources[i].label, "amount": amount }),
        );
        let errors = report
            .standard_errors
            .iter()
            .enumerate()
            .filter(|&(j, _)| variables[j].free || report.x[j] != variables[j].start);
        let answer = json!({
            "status": self.status(),
            "x": by_name(variables, &report.x),
            "nonzeros": report.changes,
            "cost": report.cost,
            "lower_bound": report.lower_bound,
            "residual": self.report.residual,
            "moved": moved(variables, &report.x).iter().map(|&j| &variables[j].name).collect::<Vec<_>>(),
            "broken": broken.collect::<Vec<_>>(),
            "chi_square": report.chi_square,
            "chi_square_limit": report.chi_square.map(|_| self.measurements().1),
            "standard_errors": errors.map(|(j, &error)| (variables[j].name.clone(), error.into())).collect::<Map<_, Value>>(),
            "stopped": self.report.search_end.map(|end| end.to_string()),
            "alternatives": self.alternatives(),
            "worst_equations": worst.collect::<Vec<_>>(),
            "runaway": self.runaway(),
            "failure": self.report.failure,
            "method": self.arguments.method,
            "seed": self.arguments.common.seed,
            "iterations": self.report.iterations,
            "restarts": self.report.restarts,
            "factorizations": self.report.factorizations,
        });
        format!("{answer:#}\n")
    }

    pub fn text(&self) -> String {
        let report = self.report;
        let mut lines = self.changes();
        let free = self.model.variables().iter().filter(|variable| variable.free).count();
        lines.extend((free > 0).then(|| format!("Free variables: {free}; --json gives their values.")));
        if let Some(chi_square) = report.chi_square {
            let (count, limit) = self.measurements();
            lines.push(format!(
                "Fit: χ² = {} for {}; up to {} fits.",
                digits(chi_square, 4),
                counted(count, "measurement"),
                digits(limit, 4)
            ));
        }
        lines.push(format!("Residual: {:.1e}", report.residual));
        let bound = report.lower_bound.filter(|_| self.is_root);
        lines.extend(
            bound.map(|bound| format!("Cost: {}; lower bound: {}", short(report.cost), digits(bound, 5))),
        );
        lines.push(format!("Stopped: {}", self.reason()));
        let heading = if report.chi_square.is_some() {
            "The answer is not unique. These sets of changes fit too:"
        } else {
            "The answer is not unique. These sets of changes give a root too:"
        };
        lines.extend(listing(heading, &self.alternatives()));
        if let Some(name) = self.runaway() {
            lines.push(format!("`{name}` runs away: the equations hold only in the limit, or by rounding."));
        } else if !self.is_root {
            lines.push("The worst equations, as left side minus right side:".into());
            for (equation, f) in self.worst_equations() {
                let off = if f.is_finite() { format!("{f:.3e}") } else { "undefined".into() };
                lines.push(format!("  {}: {off}{}", place(equation), excerpt(equation)));
            }
            lines.push(
                "`ggn repair` looks for the fewest to relax. For measured data, give `sd` or --tolerance."
                    .into(),
            );
        }
        lines.join("\n") + "\n"
    }

    /// The headline, the moves and the broken constraints.
    fn changes(&self) -> Vec<String> {
        let (report, variables) = (self.report, self.model.variables());
        let (moved, all) =
            (moved(variables, &report.x), variables.iter().filter(|variable| !variable.free).count());
        let what = if self.is_root { "Found a root that" } else { "Found no root. The best point" };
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
            _ if self.report.converged() && !self.is_root => {
                " (the method's absolute tolerance does not suit these units; try `search`)".into()
            }
            _ => String::new(),
        };
        format!("{}{cause}", self.status())
    }
}
