//! The answer of `ggn solve`, for people and for programs.

use ggn_core::{Report, SearchEnd, System, linalg::norm};
use ggn_model::{Equation, Model, Variable};
use serde_json::{Map, Value, json};

use crate::arguments::Solve;

/// Equations shown when there is no root.
const WORST: usize = 5;
/// Other supports shown as text.
const LISTED: usize = 10;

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
        if is_root {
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

    fn values(&self) -> impl Iterator<Item = (&Variable, f64)> {
        self.model.variables().iter().zip(self.report.x.iter().copied())
    }

    fn moved(&self) -> Vec<(&Variable, f64)> {
        self.values().filter(|(variable, value)| !variable.free && *value != variable.start).collect()
    }

    fn alternatives(&self) -> Vec<Vec<&str>> {
        let names =
            |support: &Vec<usize>| support.iter().map(|&j| self.model.variables()[j].name.as_str()).collect();
        self.report.alternatives.iter().map(names).collect()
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
            .map(|(equation, f)| json!({ "line": equation.line, "residual": f }));
        let answer = json!({
            "status": self.status(),
            "x": self.values().map(|(variable, value)| (variable.name.clone(), value.into())).collect::<Map<_, Value>>(),
            "nonzeros": self.moved().len(),
            "residual": self.report.residual,
            "moved": self.moved().iter().map(|(variable, _)| &variable.name).collect::<Vec<_>>(),
            "stopped": self.report.search_end.map(|end| end.to_string()),
            "alternatives": self.alternatives(),
            "worst_equations": worst.collect::<Vec<_>>(),
            "runaway": self.runaway(),
            "failure": self.report.failure,
            "method": self.arguments.method,
            "seed": self.arguments.seed,
            "iterations": self.report.iterations,
            "restarts": self.report.restarts,
        });
        format!("{answer:#}\n")
    }

    pub fn text(&self) -> String {
        let moved = self.moved();
        let counted = self.model.variables().iter().filter(|variable| !variable.free).count();
        let what = if self.is_root { "Found a root that" } else { "Found no root. The best point" };
        let mut lines = vec![format!("{what} moves {} of {counted} variables.", moved.len())];
        let width =
            moved.iter().map(|(variable, _)| variable.name.chars().count()).max().unwrap_or(0).min(40);
        lines.extend(moved.iter().map(|(variable, value)| {
            format!("  {:<width$}  {} -> {}", variable.name, short(variable.start), short(*value))
        }));
        if counted < self.report.x.len() {
            lines.push(format!(
                "Free variables: {}; --json gives their values.",
                self.report.x.len() - counted
            ));
        }
        lines.push(format!("Residual: {:.1e}", self.report.residual));
        lines.push(format!("Stopped: {}", self.reason()));
        let alternatives = self.alternatives();
        if !alternatives.is_empty() {
            lines.push("The answer is not unique. These sets of variables give a root too:".into());
            lines.extend(alternatives.iter().take(LISTED).map(|names| format!("  {}", names.join(", "))));
            lines.extend(
                (alternatives.len() > LISTED).then(|| format!("  and {} more", alternatives.len() - LISTED)),
            );
        }
        if let Some(name) = self.runaway() {
            lines.push(format!("`{name}` runs away: the equations hold only in the limit, or by rounding."));
        } else if !self.is_root {
            lines.push("The worst equations, as left side minus right side:".into());
            for (Equation { line, text, .. }, f) in self.worst_equations() {
                let off = if f.is_finite() { format!("{f:.3e}") } else { "undefined".into() };
                lines.push(format!(
                    "  line {line}: {off} in {text:.70}{}",
                    if text.chars().count() > 70 { " ..." } else { "" }
                ));
            }
            lines.push("For measured data that no point fits exactly, give --tolerance.".into());
        }
        lines.join("\n") + "\n"
    }

    fn reason(&self) -> String {
        let Some(end) = self.report.search_end else {
            let cause = match &self.report.failure {
                Some(failure) => format!(" ({failure})"),
                None if self.report.converged() && !self.is_root => {
                    " (the method's absolute tolerance does not suit these units; try `search`)".into()
                }
                None => String::new(),
            };
            return format!("{}{cause}", self.status());
        };
        let explanation = match end {
            SearchEnd::Minimal => "no root can move fewer variables",
            SearchEnd::BelowRank => {
                "fewer variables moved than the Jacobian's rank; strong evidence, but no proof, that none is sparser"
            }
            SearchEnd::SmallerSupportsTried => {
                "every smaller set of variables failed from many starts; evidence, but no proof"
            }
            SearchEnd::Target => "the root is as sparse as asked",
            SearchEnd::Budget if self.is_root => "a sparser root may exist; --set effort=10 looks longer",
            SearchEnd::Budget => "a root may still exist; --set effort=10 looks longer",
            _ => "this is the best so far",
        };
        format!("{end} ({explanation})")
    }
}

/// Twelve significant digits, without trailing zeros.
fn short(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
