//! The formats of model files, by their names.

use std::{ffi::OsStr, path::Path};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Ggn,
    Lp,
    Mps,
    Nl,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "ggn" => Some(Self::Ggn),
            // Gurobi has names of its own for a conflict, a dual, and a model without names.
            "lp" | "ilp" | "dlp" | "rlp" => Some(Self::Lp),
            "mps" | "dua" | "rew" | "qps" => Some(Self::Mps),
            "nl" => Some(Self::Nl),
            _ => None,
        }
    }
}

pub(crate) fn is_gzipped(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// In lower case, and before any `.gz`.
pub(crate) fn extension(path: &Path) -> String {
    let plain = if is_gzipped(path) { Path::new(path.file_stem().unwrap_or_default()) } else { path };
    plain.extension().and_then(OsStr::to_str).unwrap_or_default().to_ascii_lowercase()
}
