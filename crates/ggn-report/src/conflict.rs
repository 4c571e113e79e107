//! An explanation in words.

use ggn_model::{Model, NamedConstant, Variable, decimal::rounded_down};
use ggn_solve::{Explanation, Limit, Member, Side};
use itertools::Itertools;

use crate::{
    summary::{Part, parts},
    wording::{counted, excerpt, on_line, place, short, subject},
};

/// The lines for the members of one conflict, and for those of each of several. So many of those are shown.
const LINES: usize = 20;
const LINES_OF_SEVERAL: usize = 8;
const CONFLICTS: usize = 10;
/// The named constants that are shown.
const CONSTANTS: usize = 8;

/// The sentences of one explanation.
pub struct ConflictText<'a> {
    /// What it is about.
    pub model: &'a Model,
    /// What is to be said.
    pub explanation: &'a Explanation,
}

/// All that `ggn explain` prints. Several `explanations` are those of [`ggn_solve::explain_rest`].
pub fn conflicts_text(model: &Model, explanations: &[Explanation], is_verbose: bool) -> String {
    let texts = explanations.iter().map(|explanation| ConflictText { model, explanation }).collect_vec();
    let indented = |lines: Vec<String>| lines.into_iter().map(|line| format!("  {line}"));
    let mut lines = vec![verdict(model, explanations)];
    match &texts[..] {
        [] => {}
        [only] if only.explanation.solution.is_some() => {
            lines.push(
                "--json gives a solution, and `ggn solve` looks for the one with the fewest changes.".into(),
            );
        }
        [only] if only.explanation.conflict.is_empty() => {}
        [only] => {
            lines.extend(indented(only.members(is_verbose)));
            lines.extend(only.remarks(&only.constants()));
            let hint = if only.is_long() && !is_verbose { "--verbose lists all members. " } else { "" };
            lines.push(format!("{hint}`ggn repair` looks for the fewest to relax."));
        }
        _ => {
            let found = texts.iter().filter(|text| !text.explanation.conflict.is_empty()).collect_vec();
            let shown = if is_verbose { found.len() } else { found.len().min(CONFLICTS) };
            for (text, number) in found[..shown].iter().zip(1..) {
                lines.push(format!("\n{}:", text.heading(number)));
                lines.extend(indented(text.within(if is_verbose { usize::MAX } else { LINES_OF_SEVERAL })));
                lines.extend(text.remarks(&text.constants()));
            }
            let more = found.len() - shown;
            lines.extend((more > 0).then(|| format!("\nAnd {more} more; --verbose lists all.")));
            lines.push(format!("\n{}", of_the_rest(model, explanations)));
        }
    }
    lines.join("\n") + "\n"
}

/// The first sentence.
pub(crate) fn verdict(model: &Model, explanations: &[Explanation]) -> String {
    let Some(first) = explanations.first() else { return String::new() };
    let counts = ConflictText { model, explanation: first }.counts();
    let found = explanations.iter().filter(|explanation| !explanation.conflict.is_empty()).count();
    let several =
        format!("{}{}", counted(found, "conflict"), if found > 1 { " that share no constraint" } else { "" });
    match (first.status(), explanations.len() > 1) {
        ("feasible", _) => format!("The {} is feasible, so it has no conflict.", subject(model)),
        ("undecided", _) => "Stopped before a solution or a conflict was found.".into(),
        ("infeasible", false) => {
            format!("The model has no solution. That is proved, by a conflict of {counts}:")
        }
        ("infeasible", true) => format!("The model has no solution. That is proved. Found {several}."),
        (_, false) => format!(
            "Found no solution, but no proof that there is none. A search could not satisfy {counts}:"
        ),
        (_, true) => format!("Found no solution, but no proof that there is none. Found {several}."),
    }
}

/// What is left without the constraints of several conflicts.
pub(crate) fn of_the_rest(model: &Model, explanations: &[Explanation]) -> String {
    match explanations.last().map(Explanation::status) {
        Some("feasible") => format!("Without those, the rest of the {} is feasible.", subject(model)),
        Some("undecided") => "Stopped before it was known whether the rest is feasible.".into(),
        _ => "No more are looked for, so the rest may have others.".into(),
    }
}

impl ConflictText<'_> {
    fn counts(&self) -> String {
        let members = &self.explanation.conflict;
        let rows = members.iter().filter(|member| member.limit.row().is_some()).count();
        let counts = [(rows, "constraint"), (members.len() - rows, "bound")]
            .into_iter()
            .filter(|&(count, _)| count > 0);
        counts.map(|(count, noun)| counted(count, noun)).join(" and ")
    }

    pub(crate) fn heading(&self, number: usize) -> String {
        let proof = if self.explanation.is_proved { "" } else { ", without a proof" };
        format!("Conflict {number}, of {}{proof}", self.counts())
    }

    /// A line for each member if they are few or it `is_verbose`, and otherwise one for each family.
    pub fn members(&self, is_verbose: bool) -> Vec<String> {
        self.within(if is_verbose { usize::MAX } else { LINES })
    }

    /// Whether its members are too many to be shown one by one.
    pub fn is_long(&self) -> bool {
        self.explanation.conflict.len() > LINES
    }

    fn within(&self, most: usize) -> Vec<String> {
        let Explanation { conflict, weights, .. } = self.explanation;
        if conflict.len() <= most {
            return conflict.iter().map(|&member| self.in_full(member)).collect();
        }
        let mut parts = parts(self.model, conflict, weights, most);
        // Families keep up to half of the lines.
        let alone = parts.iter().filter(|part| part.stands_alone()).count();
        let kept = alone.min(most - (parts.len() - alone).min(most / 2));
        parts.drain(kept..alone);
        parts.truncate(most);

        let cells = |part: &Part<'_>| (part.members.len() > 1).then(|| part.cells(self.model));
        let table = parts.iter().map(cells).collect_vec();
        let width = |k: usize| {
            table.iter().flatten().map(|cells| cells[k].chars().count()).max().unwrap_or(0).min(60)
        };
        let [a, b, c] = [0, 1, 2].map(width);
        let line = |(part, cells): (&Part<'_>, Option<[String; 4]>)| match cells {
            Some([title, count, place, limits]) => {
                format!("{title:<a$}  {count:>b$}  {place:<c$}  {limits}").trim_end().into()
            }
            None => self.in_full(part.members[0].0),
        };
        let mut lines = parts.iter().zip(table.clone()).map(line).collect_vec();
        let more = conflict.len() - parts.iter().map(|part| part.members.len()).sum::<usize>();
        lines.extend((more > 0).then(|| format!("and {more} more")));
        lines
    }

    fn in_full(&self, Member { limit, side, .. }: Member) -> String {
        match limit {
            Limit::Constraint(i) => place(&self.model.sources()[i]) + &excerpt(self.model, i, ": "),
            Limit::Bounds(j) | Limit::Start(j) => {
                let Variable { name, line, bounds: (low, high), .. } = &self.model.variables()[j];
                let (which, values) = match side {
                    Side::Lower => ("lower bound", short(*low)),
                    Side::Upper => ("upper bound", short(*high)),
                    _ => ("bounds", format!("{} and {}", short(*low), short(*high))),
                };
                format!("the {which} of {name}{}: {values}", on_line(*line))
            }
        }
    }

    /// The named constants that its members are written with, and their values.
    pub fn constants(&self) -> Vec<(String, f64)> {
        let members =
            self.explanation.conflict.iter().map(|member| (member.limit, member.side)).collect_vec();
        let places = self.model.constants_in(&members).into_iter().flatten().sorted().dedup();
        let named = |NamedConstant { name, value, .. }: &NamedConstant| (name.clone(), *value);
        places.map(|k| named(&self.model.named_constants()[k])).collect()
    }

    /// The conflict in numbers, as a sentence.
    pub fn reason(&self) -> Option<String> {
        let Explanation { conflict, needs_integers, reason, .. } = self.explanation;
        let lead = match conflict.len() {
            1 if *needs_integers => "But",
            ..=Explanation::SHORT => "Given the others,",
            _ => "In numbers,",
        };
        reason.as_ref().map(|reason| format!("{lead} {reason}."))
    }

    /// The sentences that follow the members. It rests on these `constants`.
    pub(crate) fn remarks(&self, constants: &[(String, f64)]) -> Vec<String> {
        let explanation = self.explanation;
        let mut lines = Vec::new();
        if explanation.needs_integers {
            lines.push("Only whole numbers are at fault: real ones could meet all of that.".into());
        }
        lines.extend(self.reason());
        if !constants.is_empty() {
            let shown =
                constants.iter().take(CONSTANTS).map(|(name, value)| format!("{name} = {}", short(*value)));
            let more =
                (constants.len() > CONSTANTS).then(|| format!("and {} more", constants.len() - CONSTANTS));
            lines.push(format!("It rests on {}.", shown.chain(more).join(", ")));
        }
        if explanation.is_proved && explanation.conflict.len() > 1 {
            lines.push(match explanation.is_irreducible {
                true => "The conflict is irreducible: without any one of them, the others can hold.".into(),
                false => "The conflict may not be irreducible: some of them may not be needed.".into(),
            });
        }
        if let Some(miss) = explanation.least_miss.filter(|_| explanation.is_within_usual_tolerance) {
            lines.push(format!(
                "The conflict is slight: some constraint has to miss by {} or more, but none by more than {}.",
                short(rounded_down(miss, 2)),
                short(Explanation::USUAL_TOLERANCE),
            ));
            lines.push(format!(
                "A solver with that usual tolerance may call the {} feasible.",
                subject(self.model)
            ));
        }
        lines
    }
}
