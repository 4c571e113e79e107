//! `ggn explain`.

use std::{ops::ControlFlow, path::Path, time::Instant};

use anyhow::{Context, Result};
use ggn_core::{Iteration, Options, Search};
use ggn_model::{Margin, Model, Roles};
use ggn_report::{ConflictText, RepairText, conflicts_text, family_counts};
use ggn_solve::{Answer, Explanation, Patterns, Question, explain_rest};
use itertools::Itertools;
use serde_json::{Map, Value, json};

use crate::{
    arguments::Explain,
    json,
    process::{DONE, NO_ROOT, print},
    question::{load, search, tell_notes, tell_unwritten, watched, with_common},
    report,
};

const KEYS: [&str; 4] = ["status", "feasible", "proved", "x"];

pub fn explain(arguments: &Explain) -> Result<u8> {
    let began = Instant::now();
    let search = search(&arguments.set)?;
    let model = load(&arguments.model, Question::Explain, &arguments.common, &Roles::default())?;
    let mut options = with_common(model.options(), &arguments.common, began)?;
    arguments.write.iter().try_for_each(|path| model.require_destination(path))?;
    report::require_destination(arguments.report.as_deref(), &arguments.model)?;

    let answer = watched(
        &arguments.common,
        |_| (),
        |observer| Question::Explain.answer_observed(&search, &model, &options, observer),
    )?;
    let first = answer.explanation.clone().context("no explanation was given")?;
    let status = if first.status() == "undecided" { NO_ROOT } else { DONE };
    options.time_limit = arguments.common.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
    let explanations =
        if arguments.all { explain_rest(&search, &model, &options, first)? } else { vec![first] };

    print(&match arguments.common.json {
        true => as_json(&model, &answer, &explanations, arguments.all),
        false => conflicts_text(&model, &explanations, arguments.verbose),
    })?;
    if let Some(path) = &arguments.write {
        write(path, &model, &explanations)?;
    }
    if let Some(path) = &arguments.report {
        let options = report::further_options(model.options(), &options, &arguments.common, began);
        let has_conflict = !explanations[0].conflict.is_empty();
        let repair = has_conflict.then(|| repair_by_families(&search, &model, &options)).transpose()?;
        let repair = repair.as_ref().map(|answer| RepairText {
            model: &model,
            answer,
            relaxations: answer.relaxations(),
            margin: Margin::NONE,
        });
        report::write(path, (&arguments.model, &model), &explanations, repair)?;
    }
    Ok(status)
}

fn repair_by_families(search: &Search, model: &Model, options: &Options) -> Result<Answer> {
    let suspects = Patterns::default().suspects(model, options)?.by_families(model);
    Ok(suspects.repair(search, model, options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()))?)
}

/// A bound that is in several conflicts keeps each end that one of them needs.
fn write(path: &Path, model: &Model, explanations: &[Explanation]) -> Result<()> {
    let members = explanations.iter().flat_map(|one| &one.conflict).map(|member| (member.limit, member.side));
    let sides = members.into_grouping_map().reduce(|a, _, b| if a == b { a } else { [true; 2].into() });
    match sides.is_empty() {
        true => tell_unwritten(path, "no conflict was found"),
        false => tell_notes(&model.write_conflict(path, &sides.into_iter().collect_vec())?),
    }
    Ok(())
}

fn as_json(model: &Model, answer: &Answer, explanations: &[Explanation], has_all: bool) -> String {
    let mut fields = json::fields(model, answer, &KEYS);
    if !answer.is_solution() {
        fields["x"].take();
    }
    fields.extend(conflict_fields(model, &explanations[0]));
    if has_all {
        let found = explanations.iter().filter(|explanation| !explanation.conflict.is_empty());
        let rest = explanations
            .last()
            .filter(|last| last.conflict.is_empty())
            .map_or("undecided", Explanation::status);
        fields.insert(
            "conflicts".into(),
            found.map(|one| Value::Object(conflict_fields(model, one))).collect(),
        );
        fields.insert("rest".into(), rest.into());
    }
    json::pretty(fields)
}

fn conflict_fields(model: &Model, explanation: &Explanation) -> Map<String, Value> {
    let Value::Object(mut fields) = json!(explanation) else { unreachable!("it is a struct") };
    fields["conflict"] = json::located(model, fields["conflict"].take());
    fields.insert("proved".into(), explanation.is_proved.into());
    fields.insert("families".into(), json!(family_counts(model, explanation)));
    fields.insert("parameters".into(), ConflictText { model, explanation }.constants().into_iter().collect());
    fields
}
