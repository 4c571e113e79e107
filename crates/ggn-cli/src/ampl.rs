//! `ggn STUB -AMPL`: reads STUB.nl and writes STUB.sol.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    path::PathBuf,
};

use anyhow::{Context, Result, anyhow, bail};
use clap::Parser;
use ggn_core::Status;
use ggn_model::nl::Solution;
use ggn_report::wording::{counted, diagnosis, ending};
use ggn_solve::Limit;

use crate::{arguments::Command, process::DONE, question::Outcome, repair::repair, solve::solve};

/// The keys that are flags. Any other is a setting of the method.
const FLAGS: [&str; 6] = ["method", "seed", "sparsity", "threads", "time_limit", "tolerance"];
/// Flags too, but they take lists of patterns, since a modelling system sends each key once.
const LISTS: [&str; 8] = ["cost", "free", "group", "keep", "relax", "sd", "soft", "together"];

pub fn serve(stub: &OsStr, arguments: &[OsString]) -> Result<u8> {
    let mut path = PathBuf::from(stub);
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nl")) {
        path.as_mut_os_string().push(".nl");
    }
    let mut keys = keys(arguments)?;
    let is_repair = switch(&mut keys, "repair")?;
    let relaxes_integers = switch(&mut keys, "relax_integers")?;
    let has_families = switch(&mut keys, "families")?;
    let flags = keys.iter().flat_map(|(key, value)| match key.as_str() {
        key if LISTS.contains(&key) => patterns(value).map(|pattern| format!("--{key}={pattern}")).collect(),
        key if FLAGS.contains(&key) => vec![format!("--{}={value}", key.replace('_', "-"))],
        key => vec![format!("--set={key}={value}")],
    });
    let words = ["ggn", if is_repair { "repair" } else { "solve" }]
        .map(String::from)
        .into_iter()
        .chain(flags)
        .chain(relaxes_integers.then(|| "--relax-integers".into()))
        .chain(has_families.then(|| "--families".into()));
    let command =
        Command::try_parse_from(words.map(OsString::from).chain(["--".into(), path.clone().into()]));
    let outcome = match command
        .map_err(|error| anyhow!("bad option: {}", error.to_string().lines().next().unwrap_or_default()))?
    {
        Command::Solve(arguments) => solve(&arguments)?,
        Command::Repair(arguments) => repair(&arguments)?,
        _ => unreachable!("the command is one of these two"),
    };
    solution(outcome, is_repair).write_for(&path)?;
    Ok(DONE)
}

/// Takes a key that is 0 or 1 out of the `keys`.
fn switch(keys: &mut BTreeMap<String, String>, key: &str) -> Result<bool> {
    match keys.remove(key).as_deref() {
        None | Some("0" | "false") => Ok(false),
        Some("1" | "true") => Ok(true),
        Some(other) => bail!("`{key}` must be 0 or 1, not `{other}`"),
    }
}

/// Those of `ggn_options`, and over them those of the command line, as `key=value` or `key value`.
fn keys(arguments: &[OsString]) -> Result<BTreeMap<String, String>> {
    let texts = std::env::var_os("ggn_options").into_iter().chain(arguments.iter().cloned());
    let text =
        texts.map(|text| text.to_string_lossy().replace(['=', '"', '\''], " ") + " ").collect::<String>();
    let mut words = text.split_whitespace();
    let mut keys = BTreeMap::new();
    while let Some(key) = words.next() {
        let value = words.next().with_context(|| format!("the option `{key}` has no value"))?;
        // Python spells True with a capital.
        keys.insert(
            key.replace('-', "_"),
            if LISTS.contains(&key) { value.into() } else { value.to_lowercase() },
        );
    }
    // It asks for the .sol file, which is always written.
    keys.remove("wantsol");
    Ok(keys)
}

/// What stands between the commas that are in no brackets.
fn patterns(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    })
}

fn solution(Outcome { model, answer }: Outcome, is_repair: bool) -> Solution {
    let report = &answer.report;
    let is_answered = answer.is_solution();
    let found =
        if model.relaxes_integers() { "found a solution of the relaxation" } else { "found a solution" };
    let (code, verdict) = match report.status {
        _ if is_answered && is_repair && report.changes > 0 => {
            let code = if answer.is_model_infeasible() { 201 } else { 200 };
            (code, format!("{found} only after relaxing {}", counted(report.changes, "constraint")))
        }
        _ if is_answered => (0, format!("{found} with {}", counted(report.changes, "change"))),
        _ if answer.is_model_infeasible() => (201, "proved that there is no solution".into()),
        Status::TimeLimit | Status::Interrupted => (400, "found no solution in time".into()),
        Status::EvaluationFailed | Status::SubproblemFailed => {
            (500, report.failure.clone().unwrap_or_default())
        }
        _ => (200, "found no solution, which does not prove that none exists".into()),
    };
    let stopped =
        report.search_end.map(|end| format!(" Stopped: {}.", ending(end, report))).unwrap_or_default();
    let mut solution = Solution::default();
    let remarks = answer.caveat().into_iter().chain(diagnosis(&model, &answer, "tolerance="));
    let remarks: Vec<String> =
        remarks.chain(answer.advice().map(String::from)).chain(model.notes().iter().cloned()).collect();
    solution.message =
        format!("ggn {}: {verdict}.{stopped} {}", env!("CARGO_PKG_VERSION"), remarks.join(" "));
    let changes = report.support.iter().map(|&j| (j, report.x[j] - model.variables()[j].start));
    let broken = answer.broken.iter().filter_map(|&(limit, amount)| match limit {
        // The protocol has no way to say that it is undefined.
        Limit::Constraint(i) => Some((i, if amount.is_finite() { amount } else { f64::MAX })),
        Limit::Bounds(_) | Limit::Start(_) => None,
    });
    solution.suffixes = [changes.collect(), broken.collect()];
    solution.code = code;
    solution.x = answer.report.x;
    solution
}
