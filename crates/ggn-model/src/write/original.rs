//! A model written out again, with the limits moved that a solution relaxes.

use std::{collections::BTreeMap, fmt::Write, ops::Range};

use ggn_core::System;
use ggn_graph::{Bounds, Limit, Problem, Statement, UNBOUNDED};
use ggn_proof::{Relaxation, Solution, Verifier};

use crate::{
    Equation, LoadOptions, Model, ModelError, Variable, check::statement_of, linear, lines::statements,
};

/// The exact root beside a point may need this much more of a limit than the point does.
const ROOM: f64 = 1e-13;

impl Model {
    /// The extension of what [`relaxed`](Self::relaxed) writes: `ggn` for such a file, and `mps` for any other that is
    /// linear. None if it can write neither.
    pub fn relaxed_format(&self) -> Option<&'static str> {
        if self.text.is_some() { Some("ggn") } else { self.is_linear().then_some("mps") }
    }

    /// The text of the model that the `solution` meets as it stands, to the `tolerance` if there is one. It is read
    /// back, and the solution verified against it. Errors name it `file`.
    ///
    /// A .ggn file keeps its text but for the statements that change. An MPS file has the constraints and bounds alone.
    pub fn relaxed(
        &self,
        solution: &Solution,
        tolerance: Option<f64>,
        file: &str,
    ) -> Result<String, ModelError> {
        self.relaxed_with(solution, 0.0, tolerance, file)
            .or_else(|_| self.relaxed_with(solution, ROOM, tolerance, file))
    }

    /// With each new limit of an inequality this share further out.
    fn relaxed_with(
        &self,
        solution: &Solution,
        room: f64,
        tolerance: Option<f64>,
        file: &str,
    ) -> Result<String, ModelError> {
        let mut relaxations: BTreeMap<Limit, Vec<Relaxation>> = BTreeMap::new();
        for mut relaxation in solution.relaxations().iter().copied() {
            let range = relaxation.limit.row().map_or(UNBOUNDED, |i| self.sources()[i].range);
            if range.0 != range.1 {
                relaxation.new_limit += (room * relaxation.new_limit).copysign(relaxation.amount);
            }
            relaxations.entry(relaxation.limit).or_default().push(relaxation);
        }
        let (text, written) = match &self.text {
            Some(original) => {
                let text = self.patched(original, &relaxations);
                let written = Self::parse(file, &text)?;
                (text, written)
            }
            None if self.is_linear() => {
                let text = self.as_mps(&relaxations);
                let parts = linear::parse_mps(file, &text, &LoadOptions::default())?;
                (text, Self::assemble(file, parts)?)
            }
            None => {
                return Err(ModelError::of_file(file, "only a .ggn file or a linear model can be written"));
            }
        };
        let statement = Statement {
            graph: Some(written.graph().clone()),
            constants: written.constants(),
            counts_moves: false,
            tolerance,
            ..statement_of(&written.options(), written.equations(), written.unknowns())
        };
        match Verifier::new(Problem::new(statement)).solution(solution.x().into(), &[], &|| false) {
            Ok(_) => Ok(text),
            Err(_) => Err(ModelError::of_file(
                file,
                "not written, since the solution does not pass the check in it",
            )),
        }
    }

    fn patched(&self, text: &str, relaxations: &BTreeMap<Limit, Vec<Relaxation>>) -> String {
        // By the first line of each statement.
        let mut edits: BTreeMap<usize, Vec<String>> = BTreeMap::new();
        for limit in relaxations.keys() {
            match *limit {
                Limit::Constraint(i) => {
                    let line = self.sources()[i].line;
                    edits.entry(line).or_insert_with(|| self.constraints_on(i, relaxations));
                }
                Limit::Bounds(j) => {
                    let line = self.variables()[j].line;
                    edits.entry(line).or_insert_with(|| self.declarations_on(line, relaxations));
                }
                Limit::Start(_) => {}
            }
        }
        let text = text.replace("\r\n", "\n");
        let mut lines: Vec<String> = text.split(['\n', '\r']).map(String::from).collect();
        let mut statements = statements(&text).into_iter().rev();
        for (line, new) in edits.into_iter().rev() {
            let statement = statements.find(|statement| statement.line == line);
            let end = line - 1 + statement.map_or(1, |statement| statement.code.split('\n').count());
            lines[line - 1..end].iter_mut().for_each(|old| old.insert_str(0, "# was: "));
            lines.splice(end..end, new);
        }
        lines.join("\n")
    }

    fn declarations_on(&self, line: usize, relaxations: &BTreeMap<Limit, Vec<Relaxation>>) -> Vec<String> {
        let declaration = |(j, variable): (usize, &Variable)| {
            let Variable { name, start, free, cost, .. } = variable;
            let (low, high) = moved(variable.bounds, relaxations.get(&Limit::Bounds(j)));
            let cost = if *cost == 1.0 { String::new() } else { format!(" cost {cost:?}") };
            format!("{} {name} = {start:?} in [{low:?}, {high:?}]{cost}", if *free { "free" } else { "var" })
        };
        self.variables()
            .iter()
            .enumerate()
            .filter(|(_, variable)| variable.line == line)
            .map(declaration)
            .collect()
    }

    /// The statement that constraint `i` comes from. A range whose ends vary is two constraints. One that has no value
    /// at the solution goes.
    fn constraints_on(&self, i: usize, relaxations: &BTreeMap<Limit, Vec<Relaxation>>) -> Vec<String> {
        let equation = &self.sources()[i];
        let is_here = |&other: &usize| self.sources().get(other).is_some_and(|row| row.line == equation.line);
        let rows: Vec<usize> = (i.saturating_sub(1)..=i + 1).filter(is_here).collect();
        let mut text = equation.text.clone();
        let mut edits = Vec::new();
        for (place, &row) in rows.iter().enumerate() {
            let Some(ends) = relaxations.get(&Limit::Constraint(row)) else { continue };
            if ends[0].amount.is_nan() {
                return Vec::new();
            }
            edits.extend(edits_of(&self.sources()[row], ends, (rows.len() == 2).then_some(place)));
        }
        edits.sort_by_key(|(span, _)| span.start);
        for (span, new) in edits.into_iter().rev() {
            text.replace_range(span, &new);
        }
        vec![text]
    }

    fn as_mps(&self, relaxations: &BTreeMap<Limit, Vec<Relaxation>>) -> String {
        let word = |name: &str| name.replace(char::is_whitespace, "_");
        let origin = vec![0.0; self.variables().len()];
        let mut constants = vec![0.0; self.sources().len()];
        let mut columns = vec![Vec::new(); origin.len()];
        let mut model = self.clone();
        model.residual(&origin, &mut constants).ok();
        model.jacobian_entries(&origin, |i, j, a| columns[j].push((i, a))).ok();
        let row = |i: usize| self.sources()[i].label.as_deref().map_or_else(|| format!("row{i}"), word);

        let [mut rows, mut entries, mut sides, mut ranges, mut bounds] = [(); 5].map(|()| String::new());
        for (i, equation) in self.sources().iter().enumerate() {
            let ends = relaxations.get(&Limit::Constraint(i)).map_or(&[][..], Vec::as_slice);
            let (low, high) = range_of_row(equation, ends, constants[i]);
            // A reader adds the range to the side, so the smaller end is the side.
            let (kind, side) = match (low, high) {
                UNBOUNDED => ('N', 0.0),
                _ if low == high => ('E', low),
                _ if low.abs() <= high.abs() => ('G', low),
                _ => ('L', high),
            };
            writeln!(rows, " {kind} {}", row(i)).ok();
            writeln!(sides, " RHS {} {side:?}", row(i)).ok();
            if low < high && (high - low).is_finite() {
                writeln!(ranges, " RANGE {} {:?}", row(i), high - low).ok();
            }
        }
        for (j, (variable, column)) in self.variables().iter().zip(columns).enumerate() {
            let name = word(&variable.name);
            let (low, high) = moved(variable.bounds, relaxations.get(&Limit::Bounds(j)));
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

/// What to put in place of which parts of a constraint's text. It may be the first or the second `half` of a range.
fn edits_of(equation: &Equation, ends: &[Relaxation], half: Option<usize>) -> Vec<(Range<usize>, String)> {
    let spans = equation.spans();
    let first = spans[0].clone();
    let last = spans[spans.len() - 1].clone();
    let add = |to: Range<usize>, amount: f64| {
        (to.end..to.end, format!(" {} {:?}", if amount < 0.0 { '-' } else { '+' }, amount.abs()))
    };
    let Relaxation { amount, old_limit, new_limit, .. } = ends[0];
    if spans.len() == 3 && half.is_none() {
        let is_ascending = equation.text[first.end..].trim_start().starts_with(['<', '≤']);
        let (low, high) = range_of_row(equation, ends, 0.0);
        let spans = if is_ascending { [first, last] } else { [last, first] };
        let changed = [(low, equation.range.0), (high, equation.range.1)].into_iter().zip(spans);
        return changed
            .filter(|((new, old), _)| new != old)
            .map(|((new, _), span)| (span, format!("{new:?}")))
            .collect();
    }
    vec![if half == Some(0) {
        add(first, -amount)
    } else if old_limit != 0.0 {
        (last, format!("{new_limit:?}"))
    } else {
        add(last, new_limit)
    }]
}

/// With the ends moved that give way.
fn moved((mut low, mut high): Bounds, ends: Option<&Vec<Relaxation>>) -> Bounds {
    for &Relaxation { amount, new_limit, .. } in ends.into_iter().flatten() {
        *if amount < 0.0 { &mut low } else { &mut high } = new_limit;
    }
    (low, high)
}

/// Likewise for a constraint's residual, less a `constant`. An equation stays one.
fn range_of_row(equation: &Equation, ends: &[Relaxation], constant: f64) -> Bounds {
    let (low, high) = equation.range;
    let shifted = |end: &Relaxation| {
        let right_side = end.old_limit - if end.amount < 0.0 { low } else { high };
        Relaxation { new_limit: end.new_limit - (right_side + constant), ..*end }
    };
    let ends: Vec<Relaxation> = ends.iter().map(shifted).collect();
    match ends[..] {
        [end] if low == high => (end.new_limit, end.new_limit),
        _ => moved((low - constant, high - constant), Some(&ends)),
    }
}
