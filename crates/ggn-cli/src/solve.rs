//! `ggn solve`.

use std::ops::ControlFlow;

use anyhow::{Result, anyhow, ensure};
use ggn_core::{Error, Iteration};
use ggn_experiments::{Registry, Trace};

use crate::{
    answer::Answer,
    arguments::Solve,
    process::{print, tell},
    progress::SolveStatus,
    question::{Outcome, load, moved, settings, with_common},
};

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
        report.changes = moved(model.variables(), &report.x).len();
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
