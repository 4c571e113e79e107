//! `ggn solve`.

use std::ops::ControlFlow;

use anyhow::{Result, anyhow, ensure};
use ggn_core::{Error, Iteration};
use ggn_experiments::Trace;
use ggn_solve::{Question, Registry};

use crate::{
    answer::Shown,
    arguments::Solve,
    process::{print, tell},
    progress::SolveStatus,
    question::{Outcome, load, settings, with_common},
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
    let mut roles = arguments.roles.roles();
    (roles.costs, roles.soft) = (arguments.cost.clone(), arguments.soft.clone());
    let mut model = load(&arguments.model, Question::Solve, &arguments.common, &roles)?;
    let mut options = with_common(model.options(), &arguments.common)?;
    // An observer sees the steps of one thread only, and the answer is the same.
    if arguments.trace || arguments.plot.is_some() {
        options.threads = 1;
    }

    let mut trace = Trace::default();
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
        ControlFlow::Continue(())
    };
    let answer =
        Question::Solve.answer_observed(&*solver, &mut model, &options, &mut observer).map_err(|error| {
            match error {
                Error::Unsupported(feature) => anyhow!(
                    "{}: `{}` cannot honour {feature}; `search` can",
                    arguments.model.display(),
                    arguments.method
                ),
                error => error.into(),
            }
        })?;
    drop(status);

    let shown = Shown::new(&model, &answer, arguments);
    print(&if arguments.common.json { shown.json() } else { shown.text() })?;
    if let Some(path) = &arguments.plot {
        let moves: Vec<f64> = model
            .variables()
            .iter()
            .zip(&answer.report.x)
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
    Ok(Outcome { model, answer })
}
