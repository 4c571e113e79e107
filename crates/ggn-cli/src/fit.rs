//! `ggn fit`.

use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use ggn_core::{Error, Options};
use ggn_fit::{Fit, Fitted, Subset, observing};
use ggn_model::Model;
use ggn_report::wording::{counted, digits, place, undetermined};
use ggn_solve::Question;
use serde_json::{Map, Value, json};

use crate::{
    arguments,
    json::by_name,
    process::{DONE, NO_ROOT, print, tell},
    question::{load, settings, with_common},
};

/// The names that a line of the path shows.
const NAMES: usize = 8;

pub fn fit(arguments: &arguments::Fit) -> Result<u8> {
    let began = Instant::now();
    let mut fit: Fit = toml::from_str(&settings("fit", None, &arguments.set))
        .map_err(|error| anyhow!("--set: {}", error.message()))?;
    (fit.size, fit.max_size) = (arguments.size.or(fit.size), arguments.max_size.or(fit.max_size));
    fit.criterion = arguments.criterion.unwrap_or(fit.criterion);
    let file = || arguments.model.display().to_string();
    let mut model = load(&arguments.model, Question::Solve, &arguments.common, &arguments.roles.roles())?;
    let options = observing(&model, &arguments.keep).with_context(file)?;
    if !options.soft.is_empty() || !options.costs.is_empty() {
        tell("Note: A fit counts changes and not their costs, and it sets no soft constraint aside.");
    }
    let options = with_common(options, &arguments.common, began)?;
    ensure!(options.deviations.iter().any(|&sd| sd > 0.0), "{}: there is no equation to fit", file());
    let fitted = fit.run(&mut model, &options).map_err(|error| match error {
        Error::Undefined(i) => anyhow!("{} has no finite value at the start", place(&model.sources()[i])),
        error => error.into(),
    });
    let shown = Shown { model: &model, options: &options, fit: &fit, fitted: &fitted.with_context(file)? };
    print(&if arguments.common.json { shown.json() } else { shown.text() })?;
    Ok(if shown.fitted.size.is_some() { DONE } else { NO_ROOT })
}

struct Shown<'a> {
    model: &'a Model,
    options: &'a Options,
    fit: &'a Fit,
    fitted: &'a Fitted,
}

impl Shown<'_> {
    fn names(&self, variables: impl IntoIterator<Item = usize>) -> Vec<&str> {
        variables.into_iter().map(|j| self.model.variables()[j].name.as_str()).collect()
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

    fn json(&self) -> String {
        let (fitted, variables) = (self.fitted, self.model.variables());
        let x = |subset: &Subset| (!subset.x.is_empty()).then(|| by_name(variables, &subset.x));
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
            self.fitted_variables().map(|j| (variables[j].name.clone(), fitted.standard_errors[j].into()));
        let answer = json!({
            "status": if fitted.size.is_some() { "fitted" } else { "no-fit" },
            "size": fitted.size,
            "support": fitted.chosen().map(|chosen| self.names(chosen.support.iter().copied())),
            "x": fitted.chosen().and_then(x),
            "squares": fitted.chosen().map(|chosen| chosen.squares),
            "standard_errors": errors.collect::<Map<_, Value>>(),
            "undetermined": self.undetermined(),
            "noise": fitted.noise,
            "observations": fitted.observations,
            "degrees_of_freedom": fitted.degrees_of_freedom,
            "violation": fitted.violation,
            "criterion": self.fit.criterion,
            "stopped": fitted.cut_short.map(|status| status.to_string()),
            "seed": self.options.seed,
            "path": fitted.path.iter().map(entry).collect::<Vec<_>>(),
        });
        format!("{answer:#}\n")
    }

    fn text(&self) -> String {
        let (fitted, mut lines) = (self.fitted, Vec::new());
        if let Some((size, chosen)) = fitted.size.zip(fitted.chosen()) {
            lines.push(format!(
                "Fitted {} with {}.",
                counted(fitted.observations, "equation"),
                counted(size, "change")
            ));
            let width = self
                .names(self.fitted_variables())
                .iter()
                .map(|name| name.chars().count())
                .max()
                .unwrap_or(0)
                .min(40);
            for j in self.fitted_variables() {
                let (name, error) = (&self.model.variables()[j].name, fitted.standard_errors[j]);
                let error =
                    if error.is_finite() { format!(" ± {}", digits(error, 2)) } else { String::new() };
                lines.push(format!("  {name:<width$}  {}{error}", digits(chosen.x[j], 7)));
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
            let (mark, names) = (
                if Some(size) == fitted.size { '*' } else { ' ' },
                self.names(subset.support.iter().copied()),
            );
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
            Some(size) => {
                format!("From size {size} on, a better subset may exist; --set effort=10 looks longer.")
            }
        });
        lines.extend(fitted.cut_short.map(|status| format!("Stopped: {status}")));
        lines.join("\n") + "\n"
    }
}
