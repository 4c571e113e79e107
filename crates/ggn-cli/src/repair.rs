//! `ggn repair`.

use std::time::Instant;

use anyhow::{Context, Result};
use ggn_core::Options;
use ggn_model::{Margin, Model, Roles};
use ggn_report::RepairText;
use ggn_solve::{Answer, Limit, Patterns, Question, Relaxation, with_margin};
use itertools::Itertools;
use serde_json::{Value, json};

use crate::{
    arguments, json,
    process::{print, tell},
    question::{Outcome, load, search, tell_notes, tell_unwritten, watched, with_common},
    report,
};

/// A repair with so many changes may have missed one number that stands in many rows.
const MANY: usize = 3;
const HINT: &str =
    "One wrong number may stand in many rows: --families counts those that share a limit as one change.";
const KEYS: [&str; 16] = [
    "status",
    "feasible",
    "x",
    "nonzeros",
    "cost",
    "lower_bound",
    "broken",
    "proved",
    "residual",
    "violation",
    "rule",
    "chi_square",
    "stopped",
    "alternatives_broken",
    "all_alternatives",
    "failure",
];

pub fn repair(arguments: &arguments::Repair) -> Result<Outcome> {
    let began = Instant::now();
    let file = || arguments.model.display().to_string();
    let search = search(&arguments.set)?;
    let written = load(&arguments.model, Question::Repair, &arguments.common, &Roles::default())?;
    let patterns = patterns(arguments);
    let opened = patterns.opened(&written)?;
    let model = opened.as_ref().unwrap_or(&written);
    let options = with_common(model.options(), &arguments.common, began)?;
    let mut suspects = patterns.suspects(model, &options).with_context(file)?;
    if arguments.families {
        suspects = suspects.by_families(model);
    }
    arguments.write.iter().try_for_each(|path| written.require_writable(path))?;
    report::require_destination(arguments.report.as_deref(), &arguments.model)?;

    let answer =
        watched(&arguments.common, |_| (), |observer| suspects.repair(&search, model, &options, observer))?;
    let margin = arguments.margin.unwrap_or(Margin::NONE);
    let further =
        |model: &Model| report::further_options(model.options(), &options, &arguments.common, began);
    let (x, relaxations) = with_room(model, &further(model), &answer, margin)?;
    let shown = RepairText { model, answer: &answer, relaxations: &relaxations, margin };
    if arguments.common.json {
        print(&as_json(&shown, &x, arguments.common.seed))?;
    } else {
        let could_share = !arguments.families
            && answer.report.changes >= MANY
            && suspects.by_families(model).share_limits();
        print(&shown.text(could_share.then_some(HINT)))?;
    }

    match (&arguments.write, relaxations.first()) {
        (Some(path), Some(best)) => {
            tell_notes(&model.write_repaired(path, &model.edits(best, margin), &x, options.tolerance)?);
        }
        (Some(path), None) => tell_unwritten(path, "no repair was found"),
        (None, _) => {}
    }
    if let Some(path) = &arguments.report {
        let explanation =
            (!answer.is_feasible()).then(|| ggn_solve::explain(&search, &written, &further(&written)));
        let found = explanation.transpose()?.filter(|explanation| !explanation.conflict.is_empty());
        report::write(path, (&arguments.model, &written), found.as_slice(), Some(shown))?;
    }
    Ok(Outcome { model: opened.unwrap_or(written), answer })
}

fn patterns(arguments: &arguments::Repair) -> Patterns {
    let mut patterns = Patterns::default();
    patterns.relax = arguments.relax.clone();
    patterns.keep = arguments.keep.clone();
    patterns.keep_bounds = arguments.keep_bounds;
    patterns.together = arguments.together.clone();
    patterns
}

/// The answer's point and relaxations, with the parameters of the best repair the `margin` further out.
fn with_room(
    model: &Model,
    options: &Options,
    answer: &Answer,
    margin: Margin,
) -> Result<(Vec<f64>, Vec<Vec<Relaxation>>)> {
    let mut relaxations = answer.relaxations().to_vec();
    let x = answer.report.x.clone();
    let Some(best) =
        relaxations.first_mut().filter(|_| margin != Margin::NONE && !answer.report.support.is_empty())
    else {
        return Ok((x, relaxations));
    };
    let parameters = model.variables().iter().positions(|variable| variable.is_parameter).collect_vec();
    let Some(further) = with_margin(model, options, &parameters, (&x, best), margin)? else {
        tell("Note: The parameters get no margin, since no solution was found with it.");
        return Ok((x, relaxations));
    };
    for relaxation in best {
        if let Limit::Start(j) = relaxation.limit {
            relaxation.new_limit = further[j];
        }
    }
    Ok((further, relaxations))
}

fn as_json(
    &RepairText { model, answer, relaxations, margin }: &RepairText<'_>,
    x: &[f64],
    seed: u64,
) -> String {
    let name = |relaxation: &Relaxation| match relaxation.limit {
        Limit::Bounds(j) => format!("bounds of {}", model.variables()[j].name),
        limit => model.name_of(limit),
    };
    let names = |other: &Vec<Relaxation>| other.iter().map(name).unique().collect::<Value>();
    let parameters = |own: &Vec<Relaxation>| {
        let moves = own.iter().filter(|relaxation| matches!(relaxation.limit, Limit::Start(_)));
        let entry = |one: &Relaxation| json!({ "name": name(one), "value": one.old_limit, "new_value": one.new_limit });
        moves.map(entry).collect::<Value>()
    };
    let add_margin = |broken: &mut Value, own: &[Relaxation]| {
        for (entry, &relaxation) in broken.as_array_mut().into_iter().flatten().zip(own) {
            for edit in model.edits(&[relaxation], margin).into_iter().filter(|_| margin != Margin::NONE) {
                entry["new_limit"] = json!(if relaxation.amount < 0.0 { edit.new.0 } else { edit.new.1 });
            }
        }
    };
    let mut fields = json::fields(model, answer, &KEYS);
    for (k, own) in relaxations.iter().enumerate() {
        add_margin(
            if k == 0 { &mut fields["broken"] } else { &mut fields["alternatives_broken"][k - 1] },
            own,
        );
    }
    let others = relaxations.iter().skip(1);
    fields.insert("x".into(), json::by_name(model.variables(), x));
    fields.insert("parameters".into(), relaxations.first().map_or(json!([]), parameters));
    fields.insert("alternatives".into(), others.clone().map(names).collect());
    fields.insert("alternatives_parameters".into(), others.map(parameters).collect());
    fields.insert("seed".into(), json!(seed));
    json::pretty(fields)
}
