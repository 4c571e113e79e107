//! The MPS format: free, or fixed, where names may hold spaces.

mod bounds;
mod field;
mod reader;

use super::{Read, program::Program};
use reader::Reader;

/// Where the fields of the fixed form lie.
const FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

/// A file that is neither form has the error of the one that got further.
pub(super) fn read(text: &str) -> Read<Program<'_>> {
    let fixed = || Reader::default().read(text, fixed_fields);
    Reader::default()
        .read(text, |line| line.split_whitespace().collect())
        .or_else(|free| fixed().map_err(|fixed| if fixed.0 > free.0 { fixed } else { free }))
}

/// None of them if the line has text between the fields.
fn fixed_fields(line: &str) -> Vec<&str> {
    let is_outside = |place: usize| {
        place < FIELDS[5].1 && !FIELDS.iter().any(|&(start, end)| (start..end).contains(&place))
    };
    if line.bytes().enumerate().any(|(place, byte)| byte != b' ' && is_outside(place)) {
        return Vec::new();
    }
    let fields = FIELDS.iter().filter_map(|&(start, end)| line.get(start..end.min(line.len())));
    fields.map(str::trim).filter(|field| !field.is_empty()).collect()
}
