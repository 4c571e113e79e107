//! The LP format, in the part of it that CPLEX, Gurobi, HiGHS and SCIP all read.

use std::collections::BTreeMap;

use ggn_graph::UNBOUNDED;
use itertools::Itertools;

use super::{
    draft::Written,
    table::{Column, Goal, Row, Table},
    wording::{number, signed},
};
use crate::{optimization::RANKING, polynomial::Polynomial};

/// Some readers take no line beyond 255 characters.
const WIDTH: usize = 100;

pub(super) fn write(mut table: Table<'_>) -> Written {
    table.split_ranges(|(low, high)| low != high);
    let mut lines = objectives(&table);
    lines.push("Subject To".into());
    lines.extend(table.rows.iter().map(|row| constraint(&table, row)));
    lines.push("Bounds".into());
    lines.extend(table.columns.values().filter_map(bound));
    for (heading, are_binary) in [("Binaries", true), ("Generals", false)] {
        let listed = table
            .columns
            .values()
            .filter(|column| column.is_integer && (column.bounds == (0.0, 1.0)) == are_binary);
        section(&mut lines, heading, listed.map(|column| format!(" {}", column.name)));
    }
    let points = table.breakpoints.chunk_by(|a, b| a.0 == b.0).map(|points| {
        let pairs = points.iter().map(|&(_, value, cost)| format!("({}, {})", number(value), number(cost)));
        wrapped(format!(" {}:", table.columns[&points[0].0].name), pairs)
    });
    section(&mut lines, "PWLObj", points);
    lines.push("End".into());
    table.written(&lines, '\\')
}

fn section(lines: &mut Vec<String>, heading: &str, entries: impl Iterator<Item = String>) {
    let mut entries = entries.peekable();
    lines.extend(entries.peek().map(|_| heading.into()));
    lines.extend(entries);
}

/// Without a ranking, all but the first are free rows of an MPS file, which say nothing.
fn objectives(table: &Table<'_>) -> Vec<String> {
    let sense = if table.is_maximized { "Maximize" } else { "Minimize" };
    let are_several = table.goals[0].ranking.is_some();
    let mut lines = vec![if are_several { format!("{sense} multi-objectives") } else { sense.into() }];
    for (k, Goal { name, body, ranking }) in
        table.goals.iter().enumerate().filter(|&(k, _)| k == 0 || are_several)
    {
        // The first names every variable, so that they keep their order.
        let mut coefficients: BTreeMap<usize, f64> =
            table.columns.keys().filter(|_| k == 0).map(|&j| (j, 0.0)).collect();
        coefficients.extend(body.terms.iter().copied());
        let whole = Polynomial { terms: coefficients.into_iter().collect(), ..body.clone() };
        let start = match ranking {
            Some(values) => {
                let pairs =
                    RANKING.iter().zip(values).map(|((key, _), &value)| format!("{key}={}", number(value)));
                format!(" {name}: {}\n ", pairs.format(" "))
            }
            None => format!(" {name}:"),
        };
        let constant = (body.constant != 0.0).then(|| signed(body.constant));
        lines.push(wrapped(start, terms(table, &whole, true).into_iter().chain(constant)));
    }
    lines
}

fn constraint(table: &Table<'_>, Row { name, body, range }: &Row) -> String {
    let mut pieces = terms(table, body, false);
    if pieces.is_empty() {
        pieces.extend(table.columns.values().take(1).map(|column| format!("+ 0 {}", column.name)));
    }
    pieces.push(match *range {
        UNBOUNDED => ">= -1e30".into(),
        (low, high) if low == high => format!("= {}", number(low)),
        (low, f64::INFINITY) => format!(">= {}", number(low)),
        (_, high) => format!("<= {}", number(high)),
    });
    wrapped(format!(" {name}:"), pieces)
}

/// The products of an objective are written doubled, and then halved.
fn terms(table: &Table<'_>, body: &Polynomial, is_objective: bool) -> Vec<String> {
    let name = |j: usize| &table.columns[&j].name;
    let mut pieces = body.terms.iter().map(|&(j, a)| format!("{} {}", signed(a), name(j))).collect_vec();
    if !body.products.is_empty() {
        pieces.push("+ [".into());
        for (place, &([j, k], a)) in body.products.iter().enumerate() {
            let a = if is_objective { 2.0 * a } else { a };
            let factor = if place == 0 { number(a) } else { signed(a) };
            pieces.push(if j == k {
                format!("{factor} {} ^2", name(j))
            } else {
                format!("{factor} {} * {}", name(j), name(k))
            });
        }
        pieces.push(if is_objective { "] / 2" } else { "]" }.into());
    }
    pieces
}

fn bound(Column { name, bounds, .. }: &Column) -> Option<String> {
    match *bounds {
        (0.0, f64::INFINITY) => None,
        UNBOUNDED => Some(format!(" {name} free")),
        (low, f64::INFINITY) => Some(format!(" {} <= {name} <= +inf", number(low))),
        (low, high) => Some(format!(" {} <= {name} <= {}", number(low), number(high))),
    }
}

fn wrapped(mut text: String, pieces: impl IntoIterator<Item = String>) -> String {
    let mut start = 0;
    for piece in pieces {
        if start > 0 && text.len() - start + piece.len() > WIDTH {
            start = text.len();
            text += "\n  ";
        }
        start = start.max(1);
        text.extend([" ", &piece]);
    }
    text
}
