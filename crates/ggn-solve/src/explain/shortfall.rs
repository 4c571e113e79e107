//! A conflict in numbers: how far the others let one constraint go, and what it needs.

use ggn_graph::{Node, Operation};
use ggn_model::Model;
use itertools::Itertools;

use super::{
    Explanation,
    examiner::{Examiner, Limits},
};
use crate::ranking::outline;

/// A conflict with more members is not put in numbers, and in one that is, so many constraints are tried.
const SMALL: usize = 12;
const TRIED: usize = 3;
/// A search finds how far a constraint can go. It is then proved that it can go no further than by one of these
/// shares of the gap. The first is below the digits that are shown.
const MARGINS: [f64; 3] = [1e-4, 0.02, 0.5];
const DIGITS: usize = 4;

pub(super) fn in_numbers(
    explanation: &Explanation,
    model: &Model,
    examiner: &Examiner<'_>,
) -> Option<String> {
    let limits: Limits = explanation.conflict.iter().map(|member| member.limit).collect();
    (explanation.is_proved && limits.len() <= SMALL).then_some(())?;
    // A constraint with a constant is a specification, which is what a reader holds the others against. Those tend to
    // be written last.
    let lacks_constant = |&i: &usize| outline(model.graph(), model.graph().rows()[i]).0 == 0.0;
    let rows = limits.iter().rev().filter_map(|limit| limit.row()).sorted_by_key(lacks_constant);
    rows.take(TRIED).find_map(|row| {
        let ((low, high), amount) = (examiner.range(row), examiner.shortfall(&limits, row)?);
        let end = if amount > 0.0 { high } else { low };
        let beyond = |at: f64| if amount > 0.0 { (low, at) } else { (at, high) };
        let margin = MARGINS
            .into_iter()
            .find(|margin| examiner.refutes_with(&limits, row, beyond(end + amount * (1.0 - margin))))?;
        let reach = end + amount * if margin == MARGINS[0] { 1.0 } else { 1.0 - margin };

        let ((expression, offset), source) = (compared(model, row), &model.sources()[row]);
        let name = source.label.clone().unwrap_or_else(|| format!("line {}", source.line));
        let (reach, needed) = apart(reach + offset, end + offset);
        let (most, least) = if amount > 0.0 { ("least", "at most ") } else { ("most", "at least ") };
        let expression = expression.unwrap_or_else(|| format!("the left side of {name}"));
        Some(format!(
            "{expression} is at {most} {reach}, and {name} needs {}{needed}",
            if low == high { "" } else { least }
        ))
    })
}

/// What a row compares with a constant, as it was written if there is a text, and how much that is above the row's value.
fn compared(model: &Model, row: usize) -> (Option<String>, f64) {
    let (graph, source) = (model.graph(), &model.sources()[row]);
    let right = match graph.nodes()[graph.rows()[row]] {
        Node::Apply(Operation::Subtract, [_, right]) if source.range.0 == 0.0 || source.range.1 == 0.0 => {
            graph.constant(right)
        }
        _ => None,
    };
    match source.sides()[..] {
        [] => (None, right.unwrap_or(0.0)),
        [left, _] if right.is_some() => (Some(left.into()), right.unwrap_or(0.0)),
        [left, right] => (Some(format!("{left} - ({right})")), 0.0),
        [_, middle, _] if source.range.0.is_finite() && source.range.1.is_finite() => {
            (Some(middle.into()), 0.0)
        }
        _ => (Some(format!("the gap on line {}", source.line)), 0.0),
    }
}

/// With a few digits more than it takes to tell them apart.
fn apart(a: f64, b: f64) -> (f64, f64) {
    let lost = (a.abs().max(b.abs()) / (a - b).abs()).log10().clamp(0.0, 12.0) as usize;
    let rounded =
        |value: f64, digits: usize| format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    let is_dust = a.abs() < MARGINS[0] * (a - b).abs();
    (if is_dust { 0.0 } else { rounded(a, DIGITS + lost) }, rounded(b, 15))
}
