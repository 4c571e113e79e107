//! A model written out again, with some of its limits moved.

use std::{collections::BTreeMap, fmt::Write, path::Path};

use ggn_core::System;

use crate::{Equation, Model, ModelError, Variable, lines::statements, load};

/// How far each of some constraints, and each of some variables, is above its range, or below it if negative. A
/// constraint that is undefined has NaN.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Amounts {
    /// By the index of the constraint.
    pub constraints: BTreeMap<usize, f64>,
    /// By the index of the variable.
    pub bounds: BTreeMap<usize, f64>,
}

impl Model {
    /// The extension of what [`relaxed`](Self::relaxed) writes: `ggn` for such a file, and `mps` for any other that is
    /// linear. None if it can write neither.
    pub fn relaxed_format(&self) -> Option<&'static str> {
        let has_text = self.sources().iter().all(|equation| !equation.text.is_empty());
        if has_text { Some("ggn") } else { self.is_linear().then_some("mps") }
    }

    /// The model that was read from `path`, with its limits moved by these `amounts`. A .ggn file keeps its text but
    /// for the statements that change. An MPS file has the constraints and bounds alone.
    pub fn relaxed(&self, path: &Path, amounts: &Amounts) -> Result<String, ModelError> {
        match self.relaxed_format() {
            Some("ggn") => Ok(self.patched(&load::text(path)?, amounts)),
            Some(_) => Ok(self.as_mps(amounts)),
            None => Err(ModelError::of_file(
                &path.display().to_string(),
                "only a .ggn file or a linear model can be written",
            )),
        }
    }

    fn patched(&self, text: &str, amounts: &Amounts) -> String {
        let mut edits: BTreeMap<usize, Vec<String>> = BTreeMap::new();
        for (&i, &amount) in &amounts.constraints {
            let equation = &self.sources()[i];
            let has_second_row = self.sources().get(i + 1).is_some_and(|next| next.line == equation.line);
            let text = edits
                .remove(&equation.line)
                .and_then(|mut lines| lines.pop())
                .unwrap_or_else(|| equation.text.clone());
            edits.insert(
                equation.line,
                vec![moved(&Equation { text, ..equation.clone() }, has_second_row, amount)],
            );
        }
        for line in amounts.bounds.keys().map(|&j| self.variables()[j].line) {
            let declared = self.variables().iter().enumerate().filter(|(_, variable)| variable.line == line);
            edits.insert(
                line,
                declared.map(|(j, variable)| declaration(variable, amounts.bounds.get(&j))).collect(),
            );
        }
        let text = text.replace("\r\n", "\n");
        let mut lines: Vec<String> = text.split(['\n', '\r']).map(String::from).collect();
        let mut statements = statements(&text)
            .into_iter()
            .rev()
            .map(|statement| (statement.line, statement.code.split('\n').count()));
        for (line, new) in edits.into_iter().rev() {
            let count = statements.find(|&(first, _)| first == line).map_or(1, |(_, count)| count);
            lines[line - 1..line - 1 + count].iter_mut().for_each(|old| old.insert_str(0, "# was: "));
            lines.splice(line - 1 + count..line - 1 + count, new);
        }
        lines.join("\n")
    }

    fn as_mps(&self, amounts: &Amounts) -> String {
        let word = |name: &str| name.replace(char::is_whitespace, "_");
        let (mut model, origin) = (self.clone(), vec![0.0; self.variables().len()]);
        let (mut constants, mut columns) = (vec![0.0; self.sources().len()], vec![Vec::new(); origin.len()]);
        model.residual(&origin, &mut constants).ok();
        model.jacobian_entries(&origin, |i, j, a| columns[j].push((i, a))).ok();
        let row = |i: usize| self.sources()[i].label.as_deref().map_or_else(|| format!("row{i}"), word);

        let [mut rows, mut entries, mut sides, mut ranges, mut bounds] = [(); 5].map(|()| String::new());
        for (i, equation) in self.sources().iter().enumerate() {
            let (low, high) = stretched(equation.range, amounts.constraints.get(&i));
            let (kind, side) = match (low.is_finite(), high.is_finite()) {
                _ if low == high => ('E', low),
                (true, _) => ('G', low),
                (_, true) => ('L', high),
                _ => ('N', 0.0),
            };
            writeln!(rows, " {kind} {}", row(i)).ok();
            writeln!(sides, " RHS {} {:?}", row(i), side - constants[i]).ok();
            if kind == 'G' && high.is_finite() {
                writeln!(ranges, " RANGE {} {:?}", row(i), high - low).ok();
            }
        }
        for (j, (variable, column)) in self.variables().iter().zip(columns).enumerate() {
            let (name, (low, high)) =
                (word(&variable.name), stretched(variable.bounds, amounts.bounds.get(&j)));
            writeln!(entries, " {name} ggn_no_objective 0").ok();
            column.into_iter().for_each(|(i, a)| _ = writeln!(entries, " {name} {} {a:?}", row(i)));
            for (end, finite, infinite) in [(low, "LO", "MI"), (high, "UP", "PL")] {
                if end.is_finite() {
                    writeln!(bounds, " {finite} BOUND {name} {end:?}")
                } else {
                    writeln!(bounds, " {infinite} BOUND {name}")
                }
                .ok();
            }
        }
        format!(
            "NAME relaxed\nROWS\n N ggn_no_objective\n{rows}COLUMNS\n{entries}RHS\n{sides}RANGES\n{ranges}BOUNDS\n{bounds}ENDATA\n"
        )
    }
}

/// With the end moved that the amount is beyond. Where they were one number, or crossed, both move.
fn stretched((low, high): (f64, f64), amount: Option<&f64>) -> (f64, f64) {
    let Some(&amount) = amount else { return (low, high) };
    let value = if amount > 0.0 { high } else { low } + amount;
    if low >= high { (value, value) } else { (low.min(value), high.max(value)) }
}

fn declaration(variable: &Variable, amount: Option<&f64>) -> String {
    let (Variable { name, start, free, cost, .. }, (low, high)) =
        (variable, stretched(variable.bounds, amount));
    let cost = if *cost == 1.0 { String::new() } else { format!(" cost {cost:?}") };
    format!("{} {name} = {start:?} in [{low:?}, {high:?}]{cost}", if *free { "free" } else { "var" })
}

/// Its text, with the amount added to the side that it is beyond. A range whose ends vary is two rows.
fn moved(equation: &Equation, has_second_row: bool, amount: f64) -> String {
    let (mut text, spans, (low, high)) = (equation.text.clone(), equation.spans(), equation.range);
    let (Some(first), Some(last), false) = (spans.first(), spans.last(), amount.is_nan()) else {
        return String::new();
    };
    if low > high {
        let (value, _) = stretched((low, high), Some(&amount));
        text.replace_range(
            first.start..last.end,
            &format!("{} = {value:?}", &equation.text[spans[1].clone()]),
        );
        return text;
    }
    let is_ascending = text[first.end..].trim_start().starts_with(['<', '≤']);
    let (end, amount) = match spans.len() {
        3 if has_second_row => (first.end, -amount),
        3 if (amount < 0.0) == is_ascending => (first.end, amount),
        _ => (last.end, amount),
    };
    text.insert_str(end, &format!(" {} {:?}", if amount < 0.0 { '-' } else { '+' }, amount.abs()));
    text
}
