//! Linear and quadratic models in the MPS format and in CPLEX's LP format. A file is refused where established readers
//! disagree on it, and it does not show what was meant.

mod lp;
mod mps;
mod program;

pub(crate) use lp::spells_heading;

use crate::{
    ModelError,
    parts::{LoadOptions, Parts},
};

/// A line, counted from 1, and what is wrong there.
type Read<T> = Result<T, (usize, String)>;

pub(crate) fn parse_lp(file: &str, text: &str, options: &LoadOptions) -> Result<Parts, ModelError> {
    located(file, lp::read(text).and_then(|program| program.into_parts(options)))
}

pub(crate) fn parse_mps(file: &str, text: &str, options: &LoadOptions) -> Result<Parts, ModelError> {
    located(file, mps::read(text).and_then(|program| program.into_parts(options)))
}

fn located(file: &str, parts: Read<Parts>) -> Result<Parts, ModelError> {
    parts.map_err(|(line, cause)| ModelError::on_line(file, line, cause))
}

fn unsupported<T>(line: usize, feature: &str) -> Read<T> {
    Err((line, format!("{feature} are not supported")))
}

/// Fortran writes its exponent with a D.
fn number(text: &str) -> Option<f64> {
    let plain = || text.chars().map(crate::text::plain).collect::<String>().replace(['d', 'D'], "e");
    text.parse().or_else(|_| plain().parse()).ok().filter(|number: &f64| !number.is_nan())
}
