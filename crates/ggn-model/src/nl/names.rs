//! The names in the .col and .row files, or else AMPL's numbered ones.

use std::{collections::HashSet, io::ErrorKind, path::Path};

use super::header::Header;
use crate::{MAX_FILE_BYTES, text};

#[derive(Default)]
pub(super) struct Names {
    variables: Vec<String>,
    constraints: Vec<String>,
    pub objective: Option<String>,
    /// About files that were of no use.
    pub notes: Vec<String>,
}

impl Names {
    pub fn beside(path: Option<&Path>, header: &Header) -> Self {
        let mut names = Self::default();
        if let Some(path) = path {
            names.variables = names.read(&path.with_extension("col"), header.variables, header.defined);
            // SCIP names an objective even where it writes none.
            names.constraints =
                names.read(&path.with_extension("row"), header.constraints, header.objectives.max(1));
            names.objective = names.constraints.get(header.constraints).cloned();
        }
        names
    }

    /// `count` names, which `more` may follow. None if the file is missing, or seems to be for another model.
    fn read(&mut self, path: &Path, count: usize, more: usize) -> Vec<String> {
        let cause = match text::read(path, MAX_FILE_BYTES).and_then(|bytes| text::decode(&bytes)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Vec::new(),
            Err(error) => error.to_string(),
            Ok(text) => {
                let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
                let shown = |line: &&str| line.replace(char::is_control, "\u{fffd}");
                let names: Vec<String> = lines.iter().map(shown).collect();
                if lines.len() <= count + more
                    && names.iter().take(count).collect::<HashSet<_>>().len() == count
                {
                    return names;
                }
                format!("it does not hold {count} different names")
            }
        };
        self.notes.push(format!("{} is ignored: {cause}.", path.display()));
        Vec::new()
    }

    pub fn variable(&self, j: usize) -> String {
        self.variables.get(j).cloned().unwrap_or_else(|| format!("_svar[{}]", j + 1))
    }

    pub fn constraint(&self, i: usize) -> String {
        self.constraints.get(i).cloned().unwrap_or_else(|| format!("_scon[{}]", i + 1))
    }
}
