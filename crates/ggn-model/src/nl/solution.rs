//! The .sol file.

use std::{fs, path::Path};

use super::{header::Header, source::Source};
use crate::{MAX_FILE_BYTES, ModelError, text};

/// An answer for the program that wrote an .nl file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Solution {
    /// What to tell the user. It is put on one line.
    pub message: String,
    /// 0 for solved, 200 for infeasible, 400 for a limit and 500 for a failure.
    pub code: u32,
    /// The value of every variable.
    pub x: Vec<f64>,
    /// The suffix `change` on variables and the suffix `broken` on constraints, as (index, value).
    pub suffixes: [Vec<(usize, f64)>; 2],
}

impl Solution {
    /// Writes it beside the .nl file at `path`, with the extension .sol.
    pub fn write_for(&self, path: &Path) -> Result<(), ModelError> {
        let (file, target) = (path.display().to_string(), path.with_extension("sol"));
        let bytes = text::read(path, MAX_FILE_BYTES).map_err(|error| ModelError::of_file(&file, error))?;
        let header = Header::read(&mut Source::new(&file, &bytes)?)?;
        fs::write(&target, self.text(&header))
            .map_err(|error| ModelError::of_file(&target.display().to_string(), error))
    }

    fn text(&self, header: &Header) -> String {
        let mut lines = vec![self.message.replace(['\n', '\r'], " "), "\nOptions".into()];
        lines.push((header.options.len() + if header.tolerance.is_some() { 2 } else { 0 }).to_string());
        lines.extend(header.options.iter().map(i32::to_string));
        // There are no dual values.
        lines.extend([header.constraints, 0, header.variables, self.x.len()].map(|count| count.to_string()));
        lines.extend(header.tolerance.iter().chain(&self.x).map(|value| format!("{value:?}")));
        lines.push(format!("objno 0 {}", self.code));
        for ((flags, name), values) in [(4, "change"), (5, "broken")].into_iter().zip(&self.suffixes) {
            if !values.is_empty() {
                lines.push(format!("suffix {flags} {} {} 0 0\n{name}", values.len(), name.len() + 1));
                lines.extend(values.iter().map(|(index, value)| format!("{index} {value:?}")));
            }
        }
        lines.join("\n") + "\n"
    }
}
