//! `ggn solve`.

use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use ggn_core::{Error, Iteration};
use ggn_experiments::Trace;
use ggn_solve::{Question, Registry};

use crate::{
    answer::Shown,
    arguments::Solve,
    process::print,
    question::{Outcome, load, settings, watched, with_common},
};

pub fn solve(arguments: &Solve) -> Result<Outcome> {
    let began = Instant::now();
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
    roles.costs = arguments.cost.clone();
    roles.soft = arguments.soft.clone();
    let mut model = load(&arguments.model, Question::Solve, &arguments.common, &roles)?;
    let mut options = with_common(model.options(), &arguments.common, began)?;
    if arguments.plot.is_some() {
        options.threads = 1;
    }

    let mut trace = Trace::default();
    let record = |at: &Iteration<'_>| arguments.plot.iter().for_each(|_| trace.record(at));
    let answer = watched(&arguments.common, record, |observer| {
        Question::Solve.answer_observed(&*solver, &model, &options, observer)
    });
    let answer = answer.map_err(|error| match error {
        Error::Unsupported(feature) => {
            anyhow!(
                "{}: `{}` cannot honour {feature}; `search` can",
                arguments.model.display(),
                arguments.method
            )
        }
        error => error.into(),
    })?;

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
            &arguments.method,
            &format!("{name}, by {}; seed {}", arguments.method, arguments.common.seed),
            path,
        )?;
    }
    Ok(Outcome { model, answer })
}
