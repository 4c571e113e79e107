//! `ggn examples`.

use std::{
    fs::{self, File},
    io::{ErrorKind, Write},
    path::Path,
};

use anyhow::{Context, Result};

/// Writes the examples that `folder` lacks, and returns what to tell the user.
pub fn write(folder: &Path) -> Result<String> {
    let mut lines = String::new();
    for (name, text) in ggn_embedded::EXAMPLES {
        let path = folder.join(name);
        let is_new = create(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        lines += &format!("{} {}\n", if is_new { "wrote" } else { "kept " }, path.display());
    }
    Ok(format!(
        "{lines}\nFrom {}, try\n  ggn solve experiments/models/grid-ieee14.ggn\n  ggn sweep experiments/paper-l1.toml --out out/l1\n",
        folder.display()
    ))
}

/// False if the file is there already.
fn create(path: &Path, text: &str) -> std::io::Result<bool> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if text.starts_with("#!") { 0o777 } else { 0o666 });
    match options.open(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        file => file?.write_all(text.as_bytes()).map(|()| true),
    }
}
