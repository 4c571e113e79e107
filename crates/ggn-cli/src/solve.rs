//! `ggn solve`.

use std::{ops::ControlFlow, path::Path};

use anyhow::{Result, anyhow, ensure};
use ggn_core::{Error, Iteration, Report};
use ggn_experiments::{Registry, Trace};
use ggn_model::Model;

use crate::{
    answer::Answer,
    arguments::Solve,
    process::{DONE, NO_ROOT, print, tell, with_common},
    progress::SolveStatus,
};

/// Other supports that `search` looks for, unless a setting says otherwise.
const ALTERNATIVES: usize = 10;

/// What `solve` or `repair` has printed.
pub struct Outcome {
    pub model: Model,
    pub report: Report,
    pub is_answered: bool,
}

impl Outcome {
    pub fn exit_status(&self) -> u8 {
        if self.is_answered { DONE } else { NO_ROOT }
    }
}

pub fn load(path: &Path) -> Result<Model> {
    let model = Model::load(path)?;
    model.notes().iter().for_each(|note| tell(format_args!("Note: {note}")));
    Ok(model)
}

pub fn solve(arguments: &Solve) -> Result<Outcome> {
    let registry = Registry::default();
    let solver = registry.solver(
        &arguments.method,
        &settings(&arguments.method, arguments.sparsity, &arguments.set),
        arguments.sparsity,
    )?;
    let uses_sparsity =
        registry.list().any(|(name, _, told_n)| name == arguments.method && (told_n || name == "search"));
    ensure!(uses_sparsity || arguments.sparsity.is_none(), "`{}` cannot honour --sparsity", arguments.method);
    let mut model = load(&arguments.model)?;
    let mut options = with_common(model.options(), &arguments.common)?;
    options.tolerance = arguments.tolerance;
    // An observer sees the steps of one thread only, and the answer is the same.
    if arguments.trace || arguments.plot.is_some() {
        options.threads = 1;
    }

    let (mut trace, mut closest) = (Trace::default(), (f64::INFINITY, Vec::new()));
    let status = SolveStatus::show(!arguments.trace);
    let mut observer = |at: &Iteration<'_>| {
        if arguments.trace {
            tell(format_args!(
                "iteration {:<6} residual {:<10.3e} support {:<4} restarts {}",
                at.index,
                at.residual,
                at.support.len(),
                at.restarts
            ));
        }
        status.update(at);
        if arguments.plot.is_some() {
            trace.record(at);
        }
        if at.residual < closest.0 {
            closest = (at.residual, at.x.to_vec());
        }
        ControlFlow::Continue(())
    };
    let mut report =
        solver.solve_observed(&mut model, &options, &mut observer).map_err(|error| match error {
            Error::Unsupported(feature) => anyhow!(
                "{}: `{}` cannot honour {feature}; `search` can",
                arguments.model.display(),
                arguments.method
            ),
            error => error.into(),
        })?;
    drop(status);
    // A search returns its closest point by itself.
    if !report.converged() && report.search_end.is_none() && closest.0 < report.residual {
        (report.residual, report.x) = closest;
        report.changes =
            model.variables().iter().zip(&report.x).filter(|&(v, &x)| !v.free && x != v.start).count();
        report.cost = report.changes as f64;
    }

    let answer = Answer::new(&mut model, &mut report, arguments);
    print(&if arguments.common.json { answer.json() } else { answer.text() })?;
    let is_answered = answer.is_root;
    if let Some(path) = &arguments.plot {
        let moves: Vec<f64> = model
            .variables()
            .iter()
            .zip(&report.x)
            .map(|(v, x)| if v.free { 0.0 } else { x - v.start })
            .collect();
        let name = arguments.model.file_name().unwrap_or_default().display();
        trace.plot(
            &mut model,
            &moves,
            &format!("{name}, by {}; seed {}", arguments.method, arguments.common.seed),
            path,
        )?;
    }
    Ok(Outcome { model, report, is_answered })
}

/// The method's settings as TOML. A bare word is taken as a string, since a shell eats quotes.
pub fn settings(method: &str, sparsity: Option<usize>, set: &[(String, String)]) -> String {
    let mut settings = std::collections::BTreeMap::new();
    if method == "search" {
        settings.insert("alternatives", ALTERNATIVES.to_string());
        settings.extend(sparsity.map(|target| ("target", target.to_string())));
    }
    for (key, value) in set {
        let is_word =
            value.chars().all(char::is_alphabetic) && !["true", "false", "inf"].contains(&value.as_str());
        settings.insert(key, if is_word { format!("'{value}'") } else { value.clone() });
    }
    settings.into_iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join("\n")
}
