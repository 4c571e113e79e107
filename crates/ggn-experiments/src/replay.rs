//! Runs one row again, with its trace and figure.

use std::{
    ops::ControlFlow,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::atomic::AtomicBool,
    time::Instant,
};

use anyhow::{Context, Result, bail, ensure};
use ggn_core::{Iteration, Options, Solver, System};
use itertools::Itertools;

use crate::{
    Format, Registry, Trace, figure,
    files::{make_folder, replace},
    folder::{Manifest, RUNS, read},
    row::{Key, Outcome, PANICKED},
    trial::{judge, judge_report, mishap, panic_text, solver_seed},
    worker::Workers,
};

/// Picks one row of a folder. What is left unset must be unambiguous.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RowFilter {
    /// Pairs of a column of runs.csv and its value, such as `m` and `20`.
    pub columns: Vec<(String, String)>,
    /// Permits a method that is an outside command. A folder from elsewhere could name any.
    pub allow_command: bool,
}

impl RowFilter {
    fn matches(&self, Key { cell, method, run }: &Key) -> bool {
        self.columns.iter().all(|(column, wanted)| {
            let value = match column.as_str() {
                "method" => return method == wanted,
                "family" => cell.problem.family.clone(),
                "unknowns" => cell.problem.unknowns.to_string(),
                "m" => cell.m.to_string(),
                "n" => cell.n.to_string(),
                "run" => run.to_string(),
                _ => cell.problem.parameters.get(column).cloned().unwrap_or_default(),
            };
            value == *wanted || value.parse::<f64>().is_ok_and(|number| wanted.parse() == Ok(number))
        })
    }
}

/// Solves the row again, writes trace.csv and the figure `run` into `out`, and returns both
/// results for the terminal.
pub fn replay(folder: &Path, filter: &RowFilter, out: &Path, registry: &Registry) -> Result<String> {
    let manifest =
        Manifest::read(folder)?.with_context(|| format!("{} has no manifest.toml", folder.display()))?;
    let rows = read::rows(&folder.join(RUNS), Some(&manifest))?;
    let (key, recorded) = match rows.iter().filter(|(key, _)| filter.matches(key)).collect_vec()[..] {
        [row] => row,
        [] => bail!("no row of {} matches", folder.join(RUNS).display()),
        ref several => bail!(
            "{} rows match; name more columns. Two of them:\n  {}\n  {}",
            several.len(),
            several[0].0,
            several[1].0
        ),
    };
    let recipe = manifest
        .methods
        .get(&key.method)
        .with_context(|| format!("the manifest has no method `{}`", key.method))?;
    let definition = manifest.definition()?;
    let mut system = key.cell.system(manifest.seed, key.run)?;
    let mut options = Options::seeded(solver_seed(manifest.seed, key.run));
    options.time_limit = definition.time_limit;

    let (outcome, x, trace) = if recipe.command.is_empty() {
        traced(&*key.cell.solver(recipe, registry)?, &mut *system, &options)?
    } else {
        ensure!(
            filter.allow_command,
            "`{}` is the command {:?}; --allow-command runs it",
            key.method,
            recipe.command
        );
        let (outcome, x) = Workers::new(recipe, &definition.here, &AtomicBool::new(false)).solve(
            &key.cell,
            &mut *system,
            &options,
        )?;
        // An outside command shows only where it ends.
        let (mut trace, origin) = (Trace::default(), vec![0.0; system.unknowns()]);
        for (index, point) in std::iter::once(&origin).chain(&x).enumerate() {
            let residual = judge(&mut *system, point, "").residual.unwrap_or(f64::NAN);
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
    make_folder(out)?;
    replace(&out.join("trace.csv"), trace.to_csv().as_bytes())?;
    figure::run(
        &trace,
        &trace.ranks(&mut *system),
        &x,
        None,
        &key.method,
        &format!("{key}, seed {}", manifest.seed),
    )
    .save(&out.join("run"), &Format::ALL)?;
    let warning = if recorded.agrees_with(&outcome) {
        ""
    } else {
        "They differ. Another processor or version rounds differently, which can change a choice.\n"
    };
    Ok(format!(
        "{key}\nrecorded: {}\nreplayed: {}\n{warning}Trace and figure: {}\n",
        describe(recorded),
        describe(&outcome),
        out.display()
    ))
}

/// The outcome, the point, and the way there, which a panic does not lose.
pub(crate) fn traced(
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
) -> Result<(Outcome, Vec<f64>, Trace)> {
    let mut trace = Trace::default();
    let mut observer = |iteration: &Iteration<'_>| {
        trace.record(iteration);
        ControlFlow::Continue(())
    };
    let start = Instant::now();
    Ok(match catch_unwind(AssertUnwindSafe(|| solver.solve_observed(system, options, &mut observer))) {
        Ok(report) => {
            let report = report?;
            (judge_report(system, &report, start.elapsed().as_secs_f64()), report.x, trace)
        }
        Err(panic) => {
            (mishap(PANICKED, panic_text(&*panic), start.elapsed()), vec![0.0; system.unknowns()], trace)
        }
    })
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
