//! The fields of a line.

use crate::linear::{Read, number};

/// It begins a comment, unless a name has to stand there or it is one.
pub(super) fn is_comment(field: &str) -> bool {
    field.starts_with(['$', '*'])
}

pub(super) fn value(field: Option<&str>) -> Result<f64, String> {
    let field = field.ok_or("a number is missing")?;
    number(field).ok_or_else(|| format!("`{field:.40}` is not a number"))
}

/// The vectors of RHS, RANGES or BOUNDS, by the name that a line may begin with. Only the first counts.
#[derive(Default)]
pub(super) struct Vectors<'a> {
    first: Option<&'a str>,
    /// With its first line.
    second: Option<(&'a str, usize)>,
    /// Whether another has an entry that the first has too, which shows that they are alternatives.
    overlap: bool,
}

impl<'a> Vectors<'a> {
    /// Whether an entry of this vector counts. It `restates` one if the first has given it.
    pub fn admit(&mut self, name: &'a str, line: usize, restates: bool) -> bool {
        let is_first = *self.first.get_or_insert(name) == name;
        if !is_first {
            self.second.get_or_insert((name, line));
            self.overlap |= restates;
        }
        is_first
    }

    /// On a vector that is skipped.
    pub fn note(&self) -> Read<Option<String>> {
        let (Some(first), Some((second, line))) = (self.first, self.second) else { return Ok(None) };
        if self.overlap {
            return Ok(Some(format!(
                "Of the vectors `{first:.60}` and `{second:.60}` (line {line}), only the first counts."
            )));
        }
        let cause = format!(
            "`{second:.60}` is a second vector, which some readers skip and others merge into `{first:.60}`; \
            delete it, or give both one name"
        );
        Err((line, cause))
    }
}
