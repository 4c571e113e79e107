//! The BOUNDS of an MPS file.

use super::field::{Vectors, is_comment, value};
use crate::linear::{Read, number, program::Program};

const INFINITY: f64 = f64::INFINITY;

pub(super) fn read_line<'a>(
    program: &mut Program<'a>,
    vectors: &mut Vectors<'a>,
    fields: &[&'a str],
    line: usize,
) -> Result<(), String> {
    let (kind, mut rest) = fields.split_first().ok_or("a bound needs a type and a column")?;
    let kind = kind.to_ascii_uppercase();
    if names_vector(program, rest, !["FR", "MI", "PL", "BV"].contains(&kind.as_str())) {
        let restates = program.place_of(rest[1]).is_some_and(|j| program.columns[j].bounded_on != [None; 2]);
        if !vectors.admit(rest[0], line, restates) {
            return Ok(());
        }
        rest = &rest[1..];
    }
    let name = *rest.first().ok_or("a bound needs a type and a column")?;
    let given = || value(rest.get(1).copied());
    let ends = match kind.as_str() {
        "LO" | "LI" => [Some(given()?), None],
        "UP" | "UI" => [None, Some(given()?)],
        "FX" => [Some(given()?); 2],
        "FR" => [Some(-INFINITY), Some(INFINITY)],
        "MI" => [Some(-INFINITY), None],
        "PL" => [None, Some(INFINITY)],
        "BV" => [Some(0.0), Some(1.0)],
        "SC" | "SI" => return Err("semi-continuous variables are not supported".into()),
        _ => return Err(format!("the type of bound `{kind:.20}` is unknown")),
    };
    if program.place_of(name).is_none() && program.notes.is_empty() {
        program.notes.push(format!("`{name:.60}` has a bound on line {line}, but is in no row."));
    }
    let j = program.column(name, line);
    let column = &mut program.columns[j];
    let bounds = [&mut column.bounds.0, &mut column.bounds.1];
    for ((end, bound), bounded_on) in ends.into_iter().zip(bounds).zip(&mut column.bounded_on) {
        let Some(end) = end else { continue };
        if let Some(earlier) = bounded_on.replace(line).filter(|_| end != *bound) {
            return Err(format!(
                "`{name:.60}` has the bound {end} here and {bound} on line {earlier}; \
                some readers take the first and others the last, so delete one"
            ));
        }
        *bound = end;
    }
    if ["LI", "UI", "BV"].contains(&kind.as_str()) {
        column.is_integer = true;
    }
    Ok(())
}

/// Whether the `fields` after the type begin with the name of a vector, which may be left out.
fn names_vector(program: &Program<'_>, fields: &[&str], has_value: bool) -> bool {
    let is_column = |name: &str| program.place_of(name).is_some();
    match *fields {
        [_, _, third, ..] if has_value => !is_comment(third),
        [first, second] if has_value => is_column(second) && !is_column(first),
        [first, second, ..] => {
            is_column(second) || !(is_column(first) && (is_comment(second) || number(second).is_some()))
        }
        _ => false,
    }
}

/// Gives each column the bounds that its lines leave unsaid.
pub(super) fn complete(program: &mut Program<'_>) -> Read<()> {
    for column in &mut program.columns {
        match column.bounded_on {
            // That is the format's old rule.
            [None, None] if column.is_integer => column.bounds.1 = 1.0,
            [None, Some(line)] if column.bounds.1 < 0.0 => {
                let cause = format!(
                    "`{:.60}` has an upper bound below 0 and no lower one, which some readers take as 0 and others \
                    as none; add a line of type LO or MI",
                    column.name
                );
                return Err((line, cause));
            }
            _ => {}
        }
        // Most programs write a binary so.
        column.is_binary = column.is_integer && column.bounds == (0.0, 1.0);
    }
    Ok(())
}
