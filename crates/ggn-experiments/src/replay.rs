//! Runs one row again, with its trace and figure.

use std::{ops::ControlFlow, path::Path, sync::atomic::AtomicBool};

use anyhow::{Result, ensure};
use ggn_core::{Iteration, Solver};
use ggn_solve::Registry;
use itertools::Itertools;

use crate::{
    Format, RowFilter, Trace, figure,
    files::{make_folder, replace},
    instance::Instance,
    recall::Stored,
    row::Outcome,
    trial,
    worker::Workers,
};

/// Solves the row again, writes trace.csv and the figure `run` into `out`, and returns both
/// results for the terminal. Where those names are taken, they get a number.
pub fn replay(folder: &Path, filter: &RowFilter, out: &Path, registry: &Registry) -> Result<String> {
    let Stored { key, outcome: recorded, recipe, definition } = &filter.find(folder)?;
    ensure!(
        !recipe.is_function,
        "`{}` is a function of the program that ran the sweep, and cannot be replayed",
        key.method
    );
    let mut instance = definition.instance(&key.cell, key.run)?;

    let (outcome, x, trace) = if recipe.command.is_empty() {
        traced(&*definition.solver(&key.cell, recipe, registry)?, &mut instance)
    } else {
        ensure!(
            filter.allow_command,
            "`{}` is the command {:?}; --allow-command runs it",
            key.method,
            recipe.command
        );
        let outcome = Workers::new(recipe, &definition.here, &AtomicBool::new(false)).solve(&mut instance)?;
        let x = outcome.x.clone();
        // An outside command shows only where it ends.
        let (mut trace, origin) = (Trace::default(), instance.start());
        for (index, point) in std::iter::once(&origin).chain(&x).enumerate() {
            let residual = instance.residual(point, &[]);
            trace.push(
                index,
                point,
                residual,
                &point.iter().positions(|&value| value != 0.0).collect_vec(),
                0,
            );
        }
        (outcome, x.unwrap_or(origin), trace)
    };
    let moves = x.iter().zip(instance.start()).map(|(x, start)| x - start).collect_vec();
    make_folder(out)?;
    let path = |name: &str, suffix: &str, extension: &str| out.join(format!("{name}{suffix}.{extension}"));
    let is_unused = |suffix: &String| {
        !path("trace", suffix, "csv").exists()
            && Format::ALL.iter().all(|format| !path("run", suffix, format.extension()).exists())
    };
    let suffix = (1..)
        .map(|number| if number == 1 { String::new() } else { format!("-{number}") })
        .find(is_unused)
        .unwrap_or_default();
    let (table, picture) = (path("trace", &suffix, "csv"), path("run", &suffix, "png"));
    replace(&table, trace.to_csv().as_bytes())?;
    figure::run(
        &trace,
        &trace.ranks(&mut instance.system),
        &moves,
        None,
        &key.method,
        &format!("{key}, seed {}", definition.seed),
    )
    .save(&picture, &Format::ALL)?;
    let warning = if recorded.agrees_with(&outcome) {
        ""
    } else {
        "They differ. Another processor or version rounds differently, which can change a choice.\n"
    };
    Ok(format!(
        "{key}\nrecorded: {}\nreplayed: {}\n{warning}Trace and figure: {} and {}\n",
        describe(recorded),
        describe(&outcome),
        table.display(),
        picture.display()
    ))
}

/// The outcome, the point, and the way there, which a panic does not lose.
pub(crate) fn traced(solver: &dyn Solver, instance: &mut Instance) -> (Outcome, Vec<f64>, Trace) {
    let mut trace = Trace::default();
    let outcome = trial::observed(solver, instance, &mut |iteration: &Iteration<'_>| {
        trace.record(iteration);
        ControlFlow::Continue(())
    });
    let x = outcome.x.clone().unwrap_or_else(|| instance.start());
    (outcome, x, trace)
}

fn describe(outcome: &Outcome) -> String {
    match outcome.nonzeros.zip(outcome.residual) {
        Some((nonzeros, residual)) => format!(
            "{}, {nonzeros} nonzeros, residual {residual:.2e}, {} iterations",
            outcome.status, outcome.iterations
        ),
        None => format!("{}: {}", outcome.status, outcome.message),
    }
}
