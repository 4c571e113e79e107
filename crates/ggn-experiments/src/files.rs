//! Writing to the file system, with errors that name the path.

use std::{
    fs::{self, File},
    io::Write,
    path::Path,
};

use anyhow::{Context, Result};

pub(crate) fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot make the folder {}", path.display()))
}

/// Writes a file so that a crash leaves either the old one or the new one.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".part");
    let written =
        File::create(&draft).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_data()));
    let outcome = written.and_then(|()| fs::rename(&draft, path));
    if outcome.is_err() {
        fs::remove_file(&draft).ok();
    }
    outcome.with_context(|| format!("cannot write {}", path.display()))
}
