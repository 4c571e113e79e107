//! CPLEX's LP format.

mod cursor;
mod heading;
mod reader;
mod spelling;
mod token;

use super::{Read, program::Program};
pub(crate) use heading::spells_heading;
use reader::Reader;
use spelling::Evidence;
use token::Spelling;

/// Words such as `20ft` and `NY-LA` are read as the rest of the file shows them to be meant.
pub(super) fn read(text: &str) -> Read<Program<'_>> {
    let split = || Reader::new(text, Spelling::Split).read();
    let whole = match Reader::new(text, Spelling::Whole).read() {
        Ok(whole) => whole,
        Err(fault) => return split().map_err(|other| if fault.0 > other.0 { fault } else { other }),
    };
    let Some(evidence) = Evidence::of(text, &whole) else { return Ok(whole) };
    match split() {
        Ok(split) if evidence.is_for_splitting() => Ok(split),
        Ok(_) => Err(evidence.refusal()),
        Err(fault) if evidence.is_for_splitting() => Err(fault),
        Err(_) => Ok(whole),
    }
}
