//! The fields of a line.

use crate::linear::number;

/// It begins a comment, unless a name has to stand there or it is one.
pub(super) fn is_comment(field: &str) -> bool {
    field.starts_with(['$', '*'])
}

pub(super) fn value(field: Option<&str>) -> Result<f64, String> {
    let field = field.ok_or("a number is missing")?;
    number(field).ok_or_else(|| format!("`{field:.40}` is not a number"))
}

/// The name that the lines of RHS, RANGES or BOUNDS may begin with.
#[derive(Default)]
pub(super) struct Vector<'a>(Option<&'a str>);

impl<'a> Vector<'a> {
    pub fn require_same(&mut self, name: &'a str) -> Result<(), String> {
        let first = *self.0.get_or_insert(name);
        if first == name {
            return Ok(());
        }
        Err(format!(
            "`{name:.60}` is a second vector, which some readers skip and others merge into `{first:.60}`; \
            delete it, or give both one name"
        ))
    }
}
