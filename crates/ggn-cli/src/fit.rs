//! `ggn fit`.

use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use ggn_core::{Error, Group, Options, System};
use ggn_fit::{Fit, Fitted, Layout, Table, observing};
use ggn_model::matching;
use ggn_report::wording::place;
use ggn_solve::Question;
use itertools::Itertools;

use crate::{
    arguments,
    fitted::Shown,
    process::{DONE, NO_ROOT, print},
    question::{load, settings, tell_notes, with_common},
};

pub fn fit(arguments: &arguments::Fit) -> Result<u8> {
    let began = Instant::now();
    let mut fit: Fit = toml::from_str(&settings("fit", None, &arguments.set))
        .map_err(|error| anyhow!("--set: {}", error.message()))?;
    fit.size = arguments.size.or(fit.size);
    fit.max_size = arguments.max_size.or(fit.max_size);
    fit.criterion = arguments.criterion.unwrap_or(fit.criterion);
    let file = || arguments.model.display().to_string();

    let Some(target) = &arguments.target else {
        let mut model = load(&arguments.model, Question::Solve, &arguments.common, &arguments.roles.roles())?;
        let options =
            with_common(observing(&model, &arguments.keep).with_context(file)?, &arguments.common, began)?;
        ensure!(options.deviations.iter().any(|&sd| sd > 0.0), "{}: there is no equation to fit", file());
        let rows = model.sources().to_vec();
        let fitted = run(&fit, &mut model, &options, |i| place(&rows[i])).with_context(file)?;
        let names = model.variables().iter().map(|variable| variable.name.clone()).collect_vec();
        return show(
            &Shown { names: &names, table: None, options: &options, fit: &fit, fitted: &fitted },
            arguments,
        );
    };
    let mut layout = Layout::default();
    layout.target.clone_from(target);
    layout.ignore.clone_from(&arguments.ignore);
    layout.decimal_mark = arguments.decimal;
    let mut table = Table::load(&arguments.model, &layout)?;
    tell_notes(table.notes());
    let options =
        with_common(with_roles(&table, &arguments.roles).with_context(file)?, &arguments.common, began)?;
    let fitted = run(&fit, &mut table, &options, |_| "the square of the target".into()).with_context(file)?;
    show(
        &Shown { names: table.names(), table: Some(&table), options: &options, fit: &fit, fitted: &fitted },
        arguments,
    )
}

fn with_roles(table: &Table, roles: &arguments::RoleFlags) -> Result<Options> {
    let columns = |flag: &str, pattern: &str| {
        let places = matching(pattern, table.names().iter().map(String::as_str));
        ensure!(!places.is_empty(), "the `{flag}` pattern `{pattern}` matches no column that is fitted");
        Ok(places)
    };
    let mut options = table.options();
    for pattern in &roles.free {
        options.free.extend(columns("free", pattern)?);
    }
    options.free = options.free.into_iter().unique().collect();
    for pattern in &roles.group {
        options.groups.push(Group::new(columns("group", pattern)?, 1.0));
    }
    Ok(options)
}

fn run(
    fit: &Fit,
    system: &mut dyn System,
    options: &Options,
    row: impl Fn(usize) -> String,
) -> Result<Fitted> {
    fit.run(system, options).map_err(|error| match error {
        Error::Undefined(i) => anyhow!("{} has no finite value at the start", row(i)),
        Error::Unsupported(feature) => anyhow!("a fit cannot honour {feature}; `ggn solve` can"),
        error => error.into(),
    })
}

fn show(shown: &Shown<'_>, arguments: &arguments::Fit) -> Result<u8> {
    print(&if arguments.common.json { shown.json() } else { shown.text() })?;
    if let Some(path) = &arguments.plot {
        shown.path(&arguments.model.file_name().unwrap_or_default().to_string_lossy()).plot(path)?;
    }
    Ok(if shown.fitted.size.is_some() { DONE } else { NO_ROOT })
}
