//! A repaired model or a conflict, as a file.

mod draft;
mod ggn;
mod lp;
mod mps;
mod names;
mod original;
mod table;
mod wording;

use std::{io::Write, path::Path};

use flate2::{Compression, write::GzEncoder};
use ggn_core::System;
use ggn_graph::{Constants, Limit, Problem, Statement};
use ggn_proof::{Side, Verifier};
use itertools::Itertools;

use crate::{
    Edit, LoadOptions, Model, ModelError,
    check::statement_of,
    format::{Format, is_gzipped},
    linear,
    polynomial::Polynomial,
    statement, text,
};
use draft::{Draft, Written};
use table::Table;

/// The exact root beside a point may need this much more of a limit than the point does.
const ROOM: f64 = 1e-13;

impl Model {
    /// Fails if a conflict could not be written to this path, whatever it is. Its extension gives the format: .ggn, .lp
    /// or .mps, and then perhaps .gz.
    pub fn require_destination(&self, path: &Path) -> Result<(), ModelError> {
        self.format_for(path).map(drop)
    }

    /// Likewise for a repair, which needs all of the model. Asking first keeps a long one from being wasted.
    pub fn require_writable(&self, path: &Path) -> Result<(), ModelError> {
        if self.format_for(path)? != Format::Ggn {
            Table::new(&Draft::repaired(self, &[]), &names::MPS).map_err(|cause| fault(path, cause))?;
        }
        Ok(())
    }

    /// Writes the model with these `edits`, and returns notes on what the format cannot hold.
    ///
    /// The text is read back first, and nothing is written unless `x` is a solution of it, to the `tolerance` if there is
    /// one.
    pub fn write_repaired(
        &self,
        path: &Path,
        edits: &[Edit],
        x: &[f64],
        tolerance: Option<f64>,
    ) -> Result<Vec<String>, ModelError> {
        let format = self.format_for(path)?;
        if let Some(text) = self.text.as_ref().filter(|_| self.variables().iter().any(|one| one.is_parameter))
        {
            return self.write_with_new_constants(path, text, edits, x, tolerance);
        }
        for edits in [edits.to_vec(), edits.iter().map(with_room).collect()] {
            let mut written = match (&self.text, format) {
                (Some(text), Format::Ggn) => {
                    Written { text: original::repaired(self, text, &edits, x), notes: Vec::new() }
                }
                _ => written(&Draft::repaired(self, &edits), format).map_err(|cause| fault(path, cause))?,
            };
            let mut model = read_back(path, &written.text, format)?;
            model.relaxes_integers = self.relaxes_integers;
            if !model.accepts(x, model.constants(), tolerance) {
                if model.constants() == self.constants() || !model.accepts(x, self.constants(), tolerance) {
                    continue;
                }
                let note = "The model's numbers are rounded, and those of a .ggn file are exact, so it may need a --tolerance.";
                written.notes.push(note.into());
            }
            return save(path, written);
        }
        Err(fault(path, "not written, since the solution does not pass the check in it"))
    }

    /// Parameters and constraints are mended in the `text` first. Only then are all bounds numbers again.
    fn write_with_new_constants(
        &self,
        path: &Path,
        text: &str,
        edits: &[Edit],
        x: &[f64],
        tolerance: Option<f64>,
    ) -> Result<Vec<String>, ModelError> {
        let (of_rows, of_bounds): (Vec<Edit>, Vec<Edit>) =
            edits.iter().partition(|edit| edit.limit.row().is_some());
        let mut mended = read_back(path, &original::repaired(self, text, &of_rows, x), Format::Ggn)?;
        mended.relaxes_integers = self.relaxes_integers;
        let own = self.variables().iter().positions(|variable| !variable.is_parameter).collect_vec();
        let in_mended = |edit: &Edit| {
            let j = own.binary_search(&edit.limit.variable()?).ok()?;
            let old = mended.variables()[j].bounds;
            let low = if edit.new.0 == edit.old.0 { old.0 } else { edit.new.0 };
            let high = if edit.new.1 == edit.old.1 { old.1 } else { edit.new.1 };
            Some(Edit { limit: Limit::Bounds(j), old, new: (low, high), ..*edit })
        };
        let edits = of_bounds.iter().filter_map(in_mended).collect_vec();
        mended.write_repaired(path, &edits, &own.iter().map(|&j| x[j]).collect_vec(), tolerance)
    }

    /// Writes these `members` of a conflict alone, and returns notes as [`write_repaired`](Self::write_repaired) does.
    pub fn write_conflict(&self, path: &Path, members: &[(Limit, Side)]) -> Result<Vec<String>, ModelError> {
        let format = self.format_for(path)?;
        let draft = Draft::conflict(self, members);
        let written = match (&self.text, format) {
            (Some(text), Format::Ggn) => Written { text: original::part(text, &draft), notes: Vec::new() },
            _ => written(&draft, format).map_err(|cause| fault(path, cause))?,
        };
        read_back(path, &written.text, format)?;
        save(path, written)
    }

    /// Constraint `i` without its label: as it stands in a .ggn file, or else by its terms. A long one must be at most quadratic.
    pub fn constraint_text(&self, i: usize) -> Option<String> {
        let text = &self.sources()[i].text;
        if !text.is_empty() {
            return Some(text.split_once(':').map_or(text.as_str(), |(_, rest)| rest.trim_start()).into());
        }
        let (left, range) = self.left_side(i);
        let sum = Polynomial::of(self.graph(), left)
            .map(|terms| wording::sum(&terms, |j| &self.variables()[j].name));
        Some(wording::comparison(&sum.or_else(|| ggn::formula(self, left))?, range))
    }

    fn format_for(&self, path: &Path) -> Result<Format, ModelError> {
        let cause = match Format::of(path) {
            None | Some(Format::Nl) => "a model is written as .ggn, .lp or .mps",
            _ if self.path.is_some() && path.canonicalize().ok() == self.path => {
                "it must not replace the model itself"
            }
            _ if path.is_dir() => "it is a folder",
            _ if !text::folder_of(path).is_dir() => "its folder does not exist",
            Some(format) => return Ok(format),
        };
        Err(fault(path, cause))
    }

    fn accepts(&self, x: &[f64], constants: Constants, tolerance: Option<f64>) -> bool {
        let statement = Statement {
            graph: Some(self.graph().clone()),
            constants,
            counts_moves: false,
            tolerance,
            ..statement_of(&self.options(), self.equations(), self.unknowns())
        };
        // A variable that the file has gained stands for the constant of its objective.
        let x = x.iter().copied().pad_using(self.unknowns(), |_| 1.0).collect();
        Verifier::new(Problem::new(statement)).solution(x, &[], &|| false).is_ok()
    }
}

fn written(draft: &Draft<'_>, format: Format) -> Result<Written, String> {
    let table = |rules| Table::new(draft, rules);
    Ok(match format {
        // Whoever has read the model as LP can read its square brackets, and a constant in its objective.
        Format::Lp if draft.model.format == Some(Format::Lp) => lp::write(table(&names::LP_WITH_BRACKETS)?),
        Format::Lp => lp::write(table(&names::LP)?.with_constant_as_column()),
        Format::Mps => mps::write(table(&names::MPS)?),
        Format::Ggn | Format::Nl => ggn::write(draft),
    })
}

fn with_room(edit: &Edit) -> Edit {
    let Edit { old, new: (low, high), .. } = *edit;
    let moved = |end: f64, old: f64, way: f64| if end == old { end } else { end + way * ROOM * end.abs() };
    if edit.is_equation && low == high {
        *edit
    } else {
        Edit { new: (moved(low, old.0, -1.0), moved(high, old.1, 1.0)), ..*edit }
    }
}

fn read_back(path: &Path, text: &str, format: Format) -> Result<Model, ModelError> {
    let file = path.display().to_string();
    let options = LoadOptions { to_repair: true, ..LoadOptions::default() };
    let parts = match format {
        Format::Lp => linear::parse_lp(&file, text, &options),
        Format::Mps => linear::parse_mps(&file, text, &options),
        Format::Ggn | Format::Nl => statement::parse(&file, text, options.crossed()),
    };
    let model = parts.and_then(|parts| Model::assemble(&file, parts));
    model.map_err(|error| {
        fault(path, format_args!("not written, since it could not be read again: {}", error.cause))
    })
}

fn save(path: &Path, Written { text, notes }: Written) -> Result<Vec<String>, ModelError> {
    let zipped = || {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(text.as_bytes())?;
        text::replace(path, &encoder.finish()?)
    };
    let saved = if is_gzipped(path) { zipped() } else { text::replace(path, text.as_bytes()) };
    saved.map(|()| notes).map_err(|error| fault(path, format_args!("not written: {error}")))
}

fn fault(path: &Path, cause: impl ToString) -> ModelError {
    ModelError::of_file(&path.display().to_string(), cause)
}
