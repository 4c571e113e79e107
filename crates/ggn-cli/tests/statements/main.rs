//! Every statement of `solve`, `repair` and `explain` about random models, checked in exact fractions.

mod claims;
mod files;
mod model;
mod oracle;

use std::{path::Path, process::Command};

use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde_json::Value;

use crate::{
    claims::{Change, Outcome, Question, require},
    model::{Model, UNKNOWNS},
    oracle::Limit,
};

/// One model's questions.
struct Trial<'a> {
    model: &'a Model,
    path: &'a Path,
    time_limit: Option<f64>,
    /// The answers without a time limit, and those of them that are proved or show the model to be feasible.
    answers: usize,
    settled: usize,
}

fn run(command: &str, path: &Path, flags: &[String]) -> Result<String, String> {
    let mut ggn = Command::new(env!("CARGO_BIN_EXE_ggn"));
    let output =
        ggn.arg(command).arg(path).args(["--threads=1", "--set=effort=0.05"]).args(flags).output().unwrap();
    let [text, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    if matches!(output.status.code(), Some(0 | 1)) {
        Ok(text)
    } else {
        Err(format!("{command} {flags:?}: {error}"))
    }
}

impl Trial<'_> {
    fn ask(
        &mut self,
        command: &str,
        flags: &[String],
        check: impl FnOnce(&Value) -> Outcome,
    ) -> Result<Value, String> {
        let mut flags = [flags, &["--json".into()]].concat();
        flags.extend(self.time_limit.map(|limit| format!("--time-limit={limit}")));
        let answer: Value = serde_json::from_str(&run(command, self.path, &flags)?).unwrap();
        check(&answer).map_err(|statement| format!("false: {statement}\n{command} {flags:?}: {answer}"))?;
        if self.time_limit.is_none() {
            self.answers += 1;
            self.settled += usize::from(answer["proved"] == true || answer["feasible"] == true);
        }
        Ok(answer)
    }

    fn soft_changes(&self) -> Vec<Change> {
        let rows = self.model.rows.iter().enumerate();
        rows.filter_map(|(i, row)| Some((vec![Limit::Row(i)], row.soft_cost?))).collect()
    }

    fn is_crossed(&self, limit: Limit) -> bool {
        matches!(self.model.ends(limit), [Some(low), Some(high)] if low > high)
    }

    fn solve(&mut self) -> Outcome {
        let model = self.model;
        if model.limits().any(|limit| self.is_crossed(limit)) {
            return require(run("solve", self.path, &[]).is_err(), "crossed ends are refused");
        }
        let counted = (0..UNKNOWNS).filter(|&j| !model.variables[j].is_free).collect_vec();
        let mut changes = self.soft_changes();
        changes.extend(model.has_group.then(|| (vec![Limit::Start(0), Limit::Start(1)], 1.0)));
        let single = counted.iter().filter(|&&j| j >= 2 || !model.has_group);
        changes.extend(single.map(|&j| (vec![Limit::Start(j)], model.variables[j].cost)));
        let limits = model.limits().chain(counted.into_iter().map(Limit::Start)).collect();
        let question = Question { model, limits, changes };
        self.ask("solve", &[], |answer| question.check_answer(answer)).map(drop)
    }

    /// With a flag that chooses among the rows whose names begin as the first one's does, if that keeps nothing crossed.
    fn suspects(&self, flag: &str) -> Option<(Vec<Change>, Vec<String>)> {
        let rows = &self.model.rows;
        let prefix = &rows[0].name[..1];
        let matches = |limit: &Limit| matches!(*limit, Limit::Row(i) if rows[i].name.starts_with(prefix));
        let (suspects, kept): (Vec<Limit>, Vec<Limit>) = self.model.limits().partition(|limit| match flag {
            "relax" => matches(limit),
            "keep" => !matches(limit),
            "keep-bounds" => matches!(limit, Limit::Row(_)),
            _ => true,
        });
        let cost =
            |limit: &Limit| if let Limit::Row(i) = *limit { rows[i].soft_cost.unwrap_or(1.0) } else { 1.0 };
        let (joined, single): (Vec<Limit>, Vec<Limit>) =
            suspects.into_iter().partition(|limit| flag == "together" && matches(limit));
        let mut changes = single.iter().map(|limit| (vec![*limit], cost(limit))).collect_vec();
        changes.extend(joined.iter().map(cost).reduce(f64::max).map(|cost| (joined, cost)));
        let flags = match flag {
            "" => Vec::new(),
            "keep-bounds" => vec![format!("--{flag}")],
            _ => vec![format!("--{flag}={prefix}*")],
        };
        (!kept.into_iter().any(|limit| self.is_crossed(limit))).then_some((changes, flags))
    }

    fn repair(&mut self, flag: &str, is_feasible: bool) -> Outcome {
        let model = self.model;
        let Some((changes, mut flags)) = self.suspects(flag) else { return Ok(()) };
        let question = Question { model, limits: model.limits().collect(), changes };
        let has_least_sum = model.is_linear() && !model.has_measurements() && self.time_limit.is_none();
        let answer = self.ask("repair", &flags, |answer| {
            question.check_answer(answer)?;
            let mut all = answer["alternatives_broken"].as_array().unwrap().iter().chain([&answer["broken"]]);
            all.try_for_each(|broken| {
                if has_least_sum && answer["status"] == "converged" {
                    question.check_sum_is_least(broken)
                } else {
                    Ok(())
                }
            })
        })?;
        if answer["status"] != "converged" || self.time_limit.is_some() {
            return Ok(());
        }
        let mended = self.path.with_file_name(match model.format {
            "ggn" => "mended.ggn",
            "lp" => "mended.lp",
            _ => "mended.mps",
        });
        flags.push(format!("--write={}", mended.display()));
        let text = run("repair", self.path, &flags)?;
        require(!(is_feasible && text.contains("has no solution")), "the model has no solution")?;
        require(!run("explain", &mended, &[])?.contains("has no solution"), "the mended model has a solution")
    }

    fn all(&mut self, flag: &str) -> Outcome {
        let question = Question {
            model: self.model,
            limits: self.model.limits().collect(),
            changes: self.soft_changes(),
        };
        self.ask("explain", &[], |answer| question.check_explanation(answer))?;
        self.solve()?;
        self.repair(flag, question.is_surely_feasible())
    }
}

fn no_statement_is_false(seeds: std::ops::Range<u64>) {
    let outcomes = seeds.into_par_iter().map(|seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let model = Model::draw(rng);
        let flag = ["", "", "", "relax", "keep", "keep-bounds", "together"].choose(rng).unwrap();
        let time_limit = rng.random_bool(0.25).then(|| 10_f64.powf(rng.random_range(-4.5..-1.5)));
        let folder = tempfile::tempdir().unwrap();
        let mut trial =
            Trial { model: &model, path: &model.write(folder.path()), time_limit, answers: 0, settled: 0 };
        let fault = trial.all(flag).err().map(|fault| format!("seed {seed}: {fault}\n{}", model.text()));
        (fault, trial.answers, trial.settled)
    });
    let (faults, answers, settled): (Vec<_>, Vec<_>, Vec<_>) =
        outcomes.collect::<Vec<_>>().into_iter().multiunzip();
    let faults = faults.into_iter().flatten().collect_vec();
    assert!(faults.is_empty(), "{} models:\n{}", faults.len(), faults.join("\n"));
    // To claim nothing would be true too.
    let [answers, settled] = [answers, settled].map(|counts| counts.into_iter().sum::<usize>());
    println!("{settled} of {answers} answers without a time limit are proved or feasible");
    assert!(100 * settled >= 90 * answers);
}

#[test]
fn no_statement_is_false_on_300_models() {
    no_statement_is_false(0..300);
}

#[test]
#[ignore = "takes minutes"]
fn no_statement_is_false_on_10_000_more() {
    no_statement_is_false(1000..11_000);
}
