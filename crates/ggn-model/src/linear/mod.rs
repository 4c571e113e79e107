//! Linear models in the MPS format and in CPLEX's LP format. Where dialects differ, they read as in HiGHS.

mod lp;
mod mps;
mod program;
mod token;

use crate::{
    ModelError,
    parts::{LoadOptions, Parts},
};

/// A line, counted from 1, and what is wrong there.
type Read<T> = Result<T, (usize, String)>;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Mps,
    Lp,
}

/// Errors name it `file`.
pub(crate) fn parse(
    file: &str,
    text: &str,
    format: Format,
    options: &LoadOptions,
) -> Result<Parts, ModelError> {
    let program = match format {
        Format::Mps => mps::read(text),
        Format::Lp => lp::read(text),
    };
    program
        .and_then(|program| program.into_parts(options))
        .map_err(|(line, cause)| ModelError::on_line(file, line, cause))
}

fn unsupported<T>(line: usize, feature: &str) -> Read<T> {
    Err((line, format!("{feature} are not supported")))
}

/// Fortran writes its exponent with a D.
fn number(text: &str) -> Option<f64> {
    let plain = || text.chars().map(crate::text::plain).collect::<String>().replace(['d', 'D'], "e");
    text.parse().or_else(|_| plain().parse()).ok().filter(|number: &f64| !number.is_nan())
}
