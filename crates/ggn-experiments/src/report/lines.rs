//! The 50% lines of `n = "transition"`, as tables.

use anyhow::Result;
use itertools::Itertools;

use super::table::Table;
use crate::{
    Definition,
    cell::Cell,
    columns::{NOISE, PARAMETERS},
    figure::Results,
    folder::write,
    row::{Key, Outcome, Rows},
    transition::Estimate,
};

const VALUES: [&str; 4] = ["n50", "low", "high", "runs"];

/// One row for each line that the `rows` tell of, so that it can be drawn like any other. Its cell has no n, and its
/// metrics are the [`VALUES`].
pub(super) fn as_rows(definition: &Definition, rows: &Rows) -> Rows {
    let mut lines = Rows::new();
    for mut line in definition.lines(None) {
        line.advance(|key| rows.get(key));
        if let Some(Estimate { n50, low, high }) = line.estimate() {
            let metrics =
                VALUES.map(String::from).into_iter().zip([n50, low, high, line.runs as f64]).collect();
            let key = Key { cell: Cell { n: 0, ..line.cell }, method: line.label, run: 0 };
            lines.insert(key, Outcome { metrics, ..Outcome::default() });
        }
    }
    lines
}

/// Each with its values as text, in the order that a reader expects.
fn listed<'a>(lines: &Results<'a>) -> impl Iterator<Item = (&'a Key, [String; 4])> {
    let place =
        |key: &Key| (key.cell.coordinates(), lines.methods.iter().position(|method| *method == key.method));
    let shown = |outcome: &Outcome, name: &str| {
        format!("{:.*}", if name == "runs" { 0 } else { 1 }, outcome.metrics[name])
    };
    let sorted = lines.rows.iter().sorted_by_cached_key(|(key, _)| place(key));
    sorted.map(move |(key, outcome)| (key, VALUES.map(|name| shown(outcome, name))))
}

pub(super) fn table(lines: &Results<'_>) -> Table {
    let line = |(key, values): (&Key, [String; 4])| {
        [key.cell.problem.to_string(), key.method.clone(), key.column("m")]
            .into_iter()
            .chain(values)
            .collect()
    };
    Table::new(["problem", "method", "m"].into_iter().chain(VALUES), 2, 3, listed(lines).map(line).collect())
}

/// transition.csv.
pub(super) fn to_csv(lines: &Results<'_>) -> Result<Vec<u8>> {
    let before = ["method", "m"].map(String::from);
    let after = ["family", "unknowns"].into_iter().chain(PARAMETERS).chain([NOISE]).map(String::from);
    let after = after.chain(lines.own.names()).collect_vec();
    let header = [&before[..], &VALUES.map(String::from), &after]
        .concat()
        .iter()
        .map(|name| write::text(name))
        .collect();
    let record = |(key, values): (&Key, [String; 4])| {
        let field = |column: &String| write::value(&lines.own.value(key, column));
        before.iter().map(field).chain(values).chain(after.iter().map(field)).collect_vec()
    };
    write::csv(std::iter::once(header).chain(listed(lines).map(record)))
}
