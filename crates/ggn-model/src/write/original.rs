//! A .ggn file as a .ggn file again, in the words that its writer chose.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    ops::Range,
};

use ggn_graph::{Bounds, Limit, UNBOUNDED};
use itertools::Itertools;

use super::{
    draft::Draft,
    ggn::{NO_CONSTRAINT, declaration},
    wording::{comparison, number, signed},
};
use crate::{
    Edit, Model,
    lines::statements,
    token::{Token, Tokens},
};

/// The `text` of the model, with each statement that changes as a comment above the new one.
/// Parameters get their values in `x`.
pub(super) fn repaired(model: &Model, text: &str, edits: &[Edit], x: &[f64]) -> String {
    let edits: BTreeMap<Limit, Edit> = edits.iter().map(|edit| (edit.limit, *edit)).collect();
    // By the first line of each statement.
    let mut replacements: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    for (parameter, &value) in model.variables().iter().zip(x).filter(|(variable, _)| variable.is_parameter) {
        if value != parameter.start {
            replacements.insert(parameter.line, vec![format!("let {} = {}", parameter.name, number(value))]);
        }
    }
    for &limit in edits.keys() {
        match limit {
            Limit::Constraint(i) => {
                replacements.entry(model.sources()[i].line).or_insert_with(|| constraint(model, i, &edits));
            }
            Limit::Bounds(j) | Limit::Start(j) => {
                let line = model.variables()[j].line;
                replacements.entry(line).or_insert_with(|| declarations(model, line, &edits));
            }
        }
    }
    let text = text.replace("\r\n", "\n");
    let mut lines: Vec<String> = text.split(['\n', '\r']).map(String::from).collect();
    let mut statements = statements(&text).into_iter().rev();
    for (line, new) in replacements.into_iter().rev() {
        let statement = statements.find(|statement| statement.line == line);
        let end = line - 1 + statement.map_or(1, |statement| statement.code.split('\n').count());
        lines[line - 1..end].iter_mut().for_each(|old| old.insert_str(0, "# was: "));
        lines.splice(end..end, new);
    }
    let gone = edits.values().filter(|edit| edit.new == UNBOUNDED).filter_map(|edit| edit.limit.row());
    if gone.flat_map(|i| model.rows_of_statement(i)).unique().count() == model.sources().len() {
        lines.push(NO_CONSTRAINT.into());
    }
    lines.join("\n")
}

fn declarations(model: &Model, line: usize, edits: &BTreeMap<Limit, Edit>) -> Vec<String> {
    let variables = model.variables();
    let on_line = variables.partition_point(|variable| variable.line < line)
        ..variables.partition_point(|variable| variable.line <= line);
    let bounds = |j: usize| edits.get(&Limit::Bounds(j)).map_or(variables[j].bounds, |edit| edit.new);
    on_line.map(|j| declaration(&variables[j].name, &variables[j], bounds(j))).collect()
}

/// The statement that constraint `i` comes from, unless it has to go.
fn constraint(model: &Model, i: usize, edits: &BTreeMap<Limit, Edit>) -> Vec<String> {
    let rows = model.rows_of_statement(i);
    let mut changes = Vec::new();
    for &row in &rows {
        match edits.get(&Limit::Constraint(row)) {
            Some(edit) if edit.new == UNBOUNDED => return Vec::new(),
            Some(edit) => changes.extend(changes_of(model, row, &rows, edit)),
            None => {}
        }
    }
    let mut text = model.sources()[i].text.clone();
    for (span, new) in changes.into_iter().sorted_by_key(|(span, _)| span.start).rev() {
        text.replace_range(span, &new);
    }
    vec![text]
}

/// What to put in place of which parts of the text of constraint `i`, whose statement gives these `rows`.
fn changes_of(
    model: &Model,
    i: usize,
    rows: &[usize],
    &Edit { old, new, .. }: &Edit,
) -> Vec<(Range<usize>, String)> {
    let equation = &model.sources()[i];
    let text = |span: &Range<usize>| &equation.text[span.clone()];
    let spans = equation.spans();
    let first = spans[0].clone();
    let last = spans[spans.len() - 1].clone();
    if spans.len() == 3 && rows.len() == 1 {
        let is_ascending = equation.text[first.end..].trim_start().starts_with(['<', '≤']);
        let [low, high] = if is_ascending { [first, last] } else { [last, first] };
        let ends = [(low, old.0, new.0), (high, old.1, new.1)].into_iter();
        return ends.filter(|(_, old, new)| old != new).map(|(span, _, new)| (span, number(new))).collect();
    }
    let is_plain = model.has_plain_limits(i);
    if new.0.is_finite() && new.1.is_finite() && new.0 < new.1 {
        let left =
            if is_plain { text(&first).into() } else { format!("{} - ({})", text(&first), text(&last)) };
        return vec![(first.start..last.end, comparison(&left, new))];
    }
    let end = |(low, high): Bounds| if low.is_finite() { low } else { high };
    let added = |to: Range<usize>, amount: f64| (to.end..to.end, format!(" {}", signed(amount)));
    vec![if rows.len() == 2 && rows[0] == i {
        added(first, end(old) - end(new))
    } else if is_plain {
        (last, number(end(new)))
    } else {
        added(last, end(new))
    }]
}

/// The statements of the `text` that the draft's constraints need.
pub(super) fn part(text: &str, draft: &Draft<'_>) -> String {
    let model = draft.model;
    let wanted: BTreeSet<usize> = draft.rows.keys().map(|&i| model.sources()[i].line).collect();
    let statements = statements(text);
    let mut names = HashSet::new();
    let mut lines = Vec::new();
    for statement in statements.iter().rev() {
        let mut tokens = Tokens::new(&statement.code);
        let is_needed_definition = tokens.take_word("let") && names.contains(tokens.text());
        if is_needed_definition || wanted.contains(&statement.line) {
            let mut tokens = Tokens::new(statement.code.rsplit(':').next().unwrap_or_default());
            while tokens.next != Token::End {
                names.insert(tokens.text());
                tokens.advance();
            }
            lines.push(statement.code.split('\n').map(str::trim).join(" "));
        }
    }
    let declared = model.variables().iter().enumerate().filter_map(|(j, variable)| {
        let bounds =
            draft.columns.get(&j).or(names.contains(variable.name.as_str()).then_some(&UNBOUNDED))?;
        Some(declaration(&variable.name, variable, *bounds))
    });
    let filler = lines.is_empty().then(|| NO_CONSTRAINT.into());
    declared.chain(lines.into_iter().rev()).chain(filler).join("\n") + "\n"
}
