//! The free MPS format.

use std::collections::BTreeMap;

use ggn_graph::{Bounds, UNBOUNDED};

use super::{
    draft::Written,
    table::{Column, Table},
    wording::number,
};

pub(super) fn write(mut table: Table<'_>) -> Written {
    table.split_ranges(|(low, high)| low > high);
    // Readers tell the name of a vector from that of a row or a column by looking it up.
    let [sides, ranges] = ["RHS", "RANGE"].map(|name| table.row_names.fresh(name));
    let bounds = table.column_names.fresh("BOUND");
    let limits: Vec<_> = table.rows.iter().map(|row| (&row.name, limit(row.range))).collect();

    let mut lines = vec![format!("NAME {}", table.name)];
    if table.is_maximized {
        lines.push("OBJSENSE\n    MAX".into());
    }
    lines.push("ROWS".into());
    for goal in &table.goals {
        let ranking: String =
            goal.ranking.iter().flatten().map(|&value| format!(" {}", number(value))).collect();
        lines.push(format!(" N  {}{ranking}", goal.name));
    }
    lines.extend(limits.iter().map(|(name, (kind, ..))| format!(" {kind}  {name}")));
    lines.push("COLUMNS".into());
    lines.extend(columns(&table));
    lines.push("RHS".into());
    let constants = table.goals.iter().map(|goal| (&goal.name, -goal.body.constant));
    let values = constants.chain(limits.iter().map(|&(name, (_, side, _))| (name, side)));
    lines.extend(values.filter(|&(_, value)| value != 0.0).map(|(name, value)| entry(&sides, name, value)));
    lines.push("RANGES".into());
    lines.extend(limits.iter().filter_map(|&(name, (.., width))| Some(entry(&ranges, name, width?))));
    lines.push("BOUNDS".into());
    lines.extend(table.columns.values().flat_map(|column| bound_lines(&bounds, column)));
    lines.extend(products(&table));
    lines.extend(table.breakpoints.first().map(|_| "PWLOBJ".into()));
    lines.extend(
        table
            .breakpoints
            .iter()
            .map(|&(j, value, cost)| entry(&table.columns[&j].name, &number(value), cost)),
    );
    lines.push("ENDATA".into());
    table.written(&lines, '*')
}

fn entry(first: &str, second: &str, value: f64) -> String {
    format!("    {first:8}  {second:8}  {}", number(value))
}

/// A row's type, its right side and its width. A reader gets the other end by adding the two, so the smaller end is the
/// side, and rounding can only widen the range.
fn limit((low, high): Bounds) -> (char, f64, Option<f64>) {
    if (low, high) == UNBOUNDED {
        return ('G', -1e30, None);
    }
    if low == high {
        return ('E', low, None);
    }
    let (kind, side, sign, end) =
        if low.abs() <= high.abs() { ('G', low, 1.0, high) } else { ('L', high, -1.0, low) };
    let width = high - low;
    let reaches = |width: &f64| sign * (side + sign * width) >= sign * end;
    (kind, side, [width, width.next_up()].into_iter().find(reaches).filter(|width| width.is_finite()))
}

fn columns(table: &Table<'_>) -> Vec<String> {
    let mut entries: BTreeMap<usize, Vec<(&str, f64)>> = BTreeMap::new();
    let goals = table.goals.iter().map(|goal| (&goal.name, &goal.body));
    for (name, body) in goals.chain(table.rows.iter().map(|row| (&row.name, &row.body))) {
        for &(j, coefficient) in &body.terms {
            entries.entry(j).or_default().push((name, coefficient));
        }
    }
    let marker = |kind: &str| format!("    MARKER    'MARKER'  '{kind}'");
    let mut lines = Vec::new();
    let mut is_among_integers = false;
    for (j, column) in &table.columns {
        if std::mem::replace(&mut is_among_integers, column.is_integer) != column.is_integer {
            lines.push(marker(if column.is_integer { "INTORG" } else { "INTEND" }));
        }
        let own = entries.remove(j).unwrap_or_else(|| vec![(&table.goals[0].name, 0.0)]);
        lines.extend(own.into_iter().map(|(row, coefficient)| entry(&column.name, row, coefficient)));
    }
    lines.extend(is_among_integers.then(|| marker("INTEND")));
    lines
}

/// Both ends, unless they are the default on which all readers agree.
fn bound_lines(vector: &str, Column { name, bounds, is_integer }: &Column) -> Vec<String> {
    let line = |kind: &str, end: f64| match end.is_finite() {
        true => format!(" {kind} {}", entry(vector, name, end).trim_start()),
        false => format!(" {kind} {vector:8}  {name}"),
    };
    match *bounds {
        (0.0, f64::INFINITY) if !is_integer => Vec::new(),
        UNBOUNDED => vec![line("FR", f64::INFINITY)],
        (low, high) if low == high => vec![line("FX", low)],
        (low, high) => vec![
            line(if low.is_finite() { "LO" } else { "MI" }, low),
            line(if high.is_finite() { "UP" } else { "PL" }, high),
        ],
    }
}

/// The objective has one triangle of Q in x′Qx/2, and a row all of Q in x′Qx.
fn products(table: &Table<'_>) -> Vec<String> {
    let line =
        |j: usize, k: usize, value: f64| entry(&table.columns[&j].name, &table.columns[&k].name, value);
    let objective = &table.goals[0].body.products;
    let mut lines = Vec::from_iter(objective.first().map(|_| "QUADOBJ".into()));
    lines.extend(objective.iter().map(|&([j, k], a)| line(j, k, if j == k { 2.0 * a } else { a })));
    for row in table.rows.iter().filter(|row| !row.body.products.is_empty()) {
        lines.push(format!("QCMATRIX   {}", row.name));
        for &([j, k], a) in &row.body.products {
            if j == k {
                lines.push(line(j, j, a));
            } else {
                lines.extend([line(j, k, a / 2.0), line(k, j, a / 2.0)]);
            }
        }
    }
    lines
}
