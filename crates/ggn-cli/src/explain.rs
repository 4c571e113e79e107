//! `ggn explain`.

use std::time::Instant;

use anyhow::Result;
use ggn_model::{Model, Roles, Variable, decimal::rounded_down};
use ggn_solve::{Answer, Explanation, Limit, Member, Question, Registry, Side};
use itertools::Itertools;

use crate::{
    arguments::Explain,
    json,
    process::{DONE, NO_ROOT, print},
    question::{load, settings, tell_notes, tell_unwritten, watched, with_common},
    runs::runs,
    wording::{counted, excerpt, on_line, place, short, subject},
};

/// Lines of a conflict that are shown as text.
const SHOWN: usize = 40;
const KEYS: [&str; 10] = [
    "status",
    "feasible",
    "proved",
    "irreducible",
    "conflict",
    "reason",
    "least_miss",
    "within_usual_tolerance",
    "needs_integers",
    "x",
];

pub fn explain(arguments: &Explain) -> Result<u8> {
    let began = Instant::now();
    let solver = Registry::default().solver("search", &settings("search", None, &arguments.set), None)?;
    let model = load(&arguments.model, Question::Explain, &arguments.common, &Roles::default())?;
    let options = with_common(model.options(), &arguments.common, began)?;
    arguments.write.iter().try_for_each(|path| model.require_destination(path))?;
    let answer = watched(
        &arguments.common,
        |_| (),
        |observer| Question::Explain.answer_observed(&*solver, &model, &options, observer),
    )?;
    let explanation = answer.explanation.clone().unwrap_or_default();
    print(&if arguments.common.json { as_json(&model, &answer) } else { text(&model, &explanation) })?;
    let members = explanation.conflict.iter().map(|member| (member.limit, member.side)).collect_vec();
    match &arguments.write {
        Some(path) if members.is_empty() => tell_unwritten(path, "no conflict was found"),
        Some(path) => tell_notes(&model.write_conflict(path, &members)?),
        None => {}
    }
    Ok(if explanation.solution.is_none() && explanation.conflict.is_empty() { NO_ROOT } else { DONE })
}

fn as_json(model: &Model, answer: &Answer) -> String {
    let mut fields = json::fields(model, answer, &KEYS);
    if !answer.is_solution() {
        fields["x"].take();
    }
    json::pretty(fields)
}

fn text(model: &Model, explanation: &Explanation) -> String {
    if explanation.solution.is_some() {
        return format!(
            "The {} is feasible, so it has no conflict.\n--json gives a solution, and `ggn solve` looks for the one with the fewest changes.\n",
            subject(model)
        );
    }
    if explanation.conflict.is_empty() {
        return "Stopped before a solution or a conflict was found.\n".into();
    }
    let (rows, bounds): (Vec<Member>, Vec<Member>) =
        explanation.conflict.iter().partition(|member| matches!(member.limit, Limit::Constraint(_)));
    let counts =
        [(rows.len(), "constraint"), (bounds.len(), "bound")].into_iter().filter(|&(count, _)| count > 0);
    let counts = counts.map(|(count, noun)| counted(count, noun)).join(" and ");
    let mut lines = vec![match explanation.is_proved {
        true => format!("The model has no solution. That is proved, by a conflict of {counts}:"),
        false => format!(
            "Found no solution, but no proof that there is none. A search could not satisfy {counts}:"
        ),
    }];
    let listed = [rows, bounds].iter().flat_map(|members| listed(model, members)).collect_vec();
    lines.extend(listed.iter().take(SHOWN).map(|line| format!("  {line}")));
    lines.extend(
        (listed.len() > SHOWN)
            .then(|| format!("  and {} more lines; --json gives all", listed.len() - SHOWN)),
    );
    lines.extend(
        explanation
            .needs_integers
            .then(|| "Only whole numbers are at fault: real ones could meet all of that.".into()),
    );
    let lead = if explanation.needs_integers && explanation.conflict.len() == 1 {
        "But"
    } else {
        "Given the others,"
    };
    lines.extend(explanation.reason.as_ref().map(|reason| format!("{lead} {reason}.")));
    if explanation.is_proved && explanation.conflict.len() > 1 {
        lines.push(match explanation.is_irreducible {
            true => "The conflict is irreducible: without any one of them, the others can hold.".into(),
            false => "The conflict may not be irreducible: some of them may not be needed.".into(),
        });
    }
    if let Some(miss) = explanation.least_miss.filter(|_| explanation.is_within_usual_tolerance) {
        lines.push(format!(
            "The conflict is slight: some constraint has to miss by {} or more, but none by more than {}.\nA solver with that usual tolerance may call the {} feasible.",
            short(rounded_down(miss, 2)),
            short(Explanation::USUAL_TOLERANCE),
            subject(model)
        ));
    }
    lines.join("\n") + "\n`ggn repair` looks for the fewest to relax.\n"
}

/// A line for each member, or for each run of them.
fn listed(model: &Model, members: &[Member]) -> Vec<String> {
    let named = members.iter().map(|&member| match member.limit {
        Limit::Constraint(i) => (model.sources()[i].name(), member.side, member),
        Limit::Bounds(j) | Limit::Start(j) => (model.variables()[j].name.clone(), member.side, member),
    });
    let line = |(names, run): (String, Vec<Member>)| match (run[0].limit, run[0].side, run.len()) {
        (Limit::Constraint(i), _, 1) => place(&model.sources()[i]) + &excerpt(model, i, ": "),
        (Limit::Constraint(_), ..) => names,
        (Limit::Bounds(j) | Limit::Start(j), side, count) => {
            let Variable { line, bounds: (low, high), .. } = model.variables()[j];
            let (which, values) = match side {
                Side::Lower => ("lower bound", short(low)),
                Side::Upper => ("upper bound", short(high)),
                _ => ("bounds", format!("{} and {}", short(low), short(high))),
            };
            if count == 1 {
                format!("the {which} of {names}{}: {values}", on_line(line))
            } else {
                format!("the {which} of each of {names}")
            }
        }
    };
    runs(named).into_iter().map(line).collect()
}
