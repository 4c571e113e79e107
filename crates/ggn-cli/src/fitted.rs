//! The answer of `ggn fit`, for people and for programs.

use ggn_core::Options;
use ggn_experiments::FitPath;
use ggn_fit::{Fit, Fitted, Subset, Table};
use ggn_report::wording::{counted, digits, undetermined};
use serde_json::{Map, Value, json};

/// The names that a line of the path shows.
const NAMES: usize = 8;

pub struct Shown<'a> {
    /// Of each variable.
    pub names: &'a [String],
    /// Unless it is a model that is fitted.
    pub table: Option<&'a Table>,
    pub options: &'a Options,
    pub fit: &'a Fit,
    pub fitted: &'a Fitted,
}

impl Shown<'_> {
    fn names(&self, variables: impl IntoIterator<Item = usize>) -> Vec<&str> {
        variables.into_iter().map(|j| self.names[j].as_str()).collect()
    }

    /// Those that have moved, and then the free ones.
    fn fitted_variables(&self) -> impl Iterator<Item = usize> {
        self.fitted
            .chosen()
            .into_iter()
            .flat_map(|chosen| chosen.support.iter().chain(&self.options.free))
            .copied()
    }

    fn undetermined(&self) -> Vec<&str> {
        self.names(self.fitted_variables().filter(|&j| self.fitted.standard_errors[j].is_infinite()))
    }

    /// The knee, if a criterion has chosen another size.
    fn other_knee(&self) -> Option<usize> {
        self.fitted.knee.filter(|&knee| self.fit.size.is_none() && Some(knee) != self.fitted.size)
    }

    pub fn path<'a>(&'a self, title: &'a str) -> FitPath<'a> {
        let subset = |subset: &Subset| (subset.squares, self.names(subset.support.iter().copied()));
        let marks = [(self.fitted.size, "chosen"), (self.other_knee(), "knee")];
        let marks = marks.into_iter().filter_map(|(size, word)| Some((size?, word))).collect();
        FitPath { title, subsets: self.fitted.path.iter().map(subset).collect(), marks }
    }

    pub fn json(&self) -> String {
        let fitted = self.fitted;
        let by_name = |x: &[f64]| self.names.iter().zip(x.iter().copied()).collect::<Value>();
        let x = |subset: &Subset| (!subset.x.is_empty()).then(|| by_name(&subset.x));
        let entry = |subset: &Subset| {
            json!({
                "support": self.names(subset.support.iter().copied()),
                "x": x(subset),
                "squares": subset.squares,
                "criterion": subset.criterion,
                "exhaustive": subset.is_exhaustive,
            })
        };
        let errors =
            self.fitted_variables().map(|j| (self.names[j].clone(), fitted.standard_errors[j].into()));
        let answer = json!({
            "status": if fitted.size.is_some() { "fitted" } else { "no-fit" },
            "size": fitted.size,
            "knee": fitted.knee,
            "support": fitted.chosen().map(|chosen| self.names(chosen.support.iter().copied())),
            "x": fitted.chosen().and_then(x),
            "squares": fitted.chosen().map(|chosen| chosen.squares),
            "standard_errors": errors.collect::<Map<_, Value>>(),
            "undetermined": self.undetermined(),
            "noise": fitted.noise,
            "observations": fitted.observations,
            "rows_left_out": self.table.map(Table::rows_left_out),
            "columns_left_out": self.table.map(Table::columns_left_out),
            "degrees_of_freedom": fitted.degrees_of_freedom,
            "violation": fitted.violation,
            "criterion": self.fit.criterion,
            "stopped": fitted.cut_short.map(|status| status.to_string()),
            "seed": self.options.seed,
            "path": fitted.path.iter().map(entry).collect::<Vec<_>>(),
        });
        format!("{answer:#}\n")
    }

    pub fn text(&self) -> String {
        let fitted = self.fitted;
        let mut lines = Vec::new();
        let [row, change] = if self.table.is_some() { ["row", "term"] } else { ["equation", "change"] };
        if let Some((size, chosen)) = fitted.size.zip(fitted.chosen()) {
            lines.push(format!(
                "Fitted {} with {}.",
                counted(fitted.observations, row),
                counted(size, change)
            ));
            if let Some(count) = self.table.map(Table::rows_left_out).filter(|&count| count > 0) {
                lines.push(format!("Left out {} with an empty cell.", counted(count, "row")));
            }
            let width = self
                .names(self.fitted_variables())
                .iter()
                .map(|name| name.chars().count())
                .max()
                .unwrap_or(0)
                .min(40);
            for j in self.fitted_variables() {
                let name = &self.names[j];
                let error = fitted.standard_errors[j];
                let error =
                    if error.is_finite() { format!(" ± {}", digits(error, 2)) } else { String::new() };
                lines.push(format!(
                    "  {name:<width$}  {}{error}",
                    digits(chosen.x[j], telling_digits(chosen.x[j], fitted.standard_errors[j]))
                ));
            }
            lines.push(match fitted.degrees_of_freedom {
                0 => "No degree of freedom is left to estimate the noise from.".into(),
                count => {
                    format!("Noise: {}, on {} of freedom.", digits(fitted.noise, 3), counted(count, "degree"))
                }
            });
            lines.extend(undetermined(&self.undetermined()).filter(|_| fitted.degrees_of_freedom > 0));
        } else {
            lines.push("Found no fit that meets the constraints. `ggn explain` may say why.".into());
        }
        lines.push(format!("{:>6} {:>12} {:>10}  support", "size", "squares", "criterion"));
        for (size, subset) in fitted.path.iter().enumerate() {
            let mark = if Some(size) == fitted.size { '*' } else { ' ' };
            let names = self.names(subset.support.iter().copied());
            let shown =
                names[..names.len().min(NAMES)].join(" ") + if names.len() > NAMES { " ..." } else { "" };
            let line = format!(
                "{mark} {size:>4} {:>12} {:>10.1}  {shown}",
                digits(subset.squares, 6),
                subset.criterion
            );
            lines.push(line.trim_end().into());
        }
        lines.push(match fitted.path.iter().position(|subset| !subset.is_exhaustive) {
            None => "At each size, every other subset was ruled out.".into(),
            Some(size) if fitted.size > Some(size) && fitted.chosen().is_some_and(|chosen| chosen.is_exhaustive) => {
                format!("At the chosen size, and below {size}, every other subset was ruled out; --max-size looks at all.")
            }
            Some(size) => {
                format!("From size {size} on, a better subset may exist; --set effort=10 looks longer.")
            }
        });
        lines.extend(self.other_knee().map(|knee| {
            format!("The squares stop falling fast at size {knee}. If the errors are systematic, --criterion knee chooses that.")
        }));
        lines.extend(fitted.cut_short.map(|status| format!("Stopped: {status}")));
        lines.join("\n") + "\n"
    }
}

/// Seven, or as many as it takes to show the standard error of a value on a large baseline.
fn telling_digits(value: f64, error: f64) -> usize {
    let known = (value / error).abs().log10() + 2.0;
    if (7.0..15.0).contains(&known) { known as usize } else { 7 }
}
