//! Writing to the file system, with errors that name the path.

use std::{fs, path::Path};

use anyhow::{Context, Result};

pub(crate) fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot make the folder {}", path.display()))
}

pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    ggn_model::text::replace(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}
