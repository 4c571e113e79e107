//! From a file of any format to the parts of its model.

use std::{
    ffi::OsStr,
    io::{self, Read},
    path::Path,
};

use flate2::read::MultiGzDecoder;

use crate::{
    MAX_FILE_BYTES, ModelError,
    linear::{self, Format},
    nl,
    parts::{LoadOptions, Parts},
    statement, text,
};

/// The format follows from the extension, before any `.gz`.
pub(crate) fn parts(path: &Path, options: &LoadOptions) -> Result<Parts, ModelError> {
    let file = path.display().to_string();
    let unreadable = |error| ModelError::of_file(&file, error);
    let bytes = text::read(path, MAX_FILE_BYTES).and_then(unzipped).map_err(unreadable)?;
    let extension = |path: &Path| path.extension().and_then(OsStr::to_str).map(str::to_ascii_lowercase);
    let plain = if extension(path).as_deref() == Some("gz") { path.with_extension("") } else { path.into() };
    let text = || text::decode(&bytes).map_err(unreadable);
    let as_ours =
        || statement::parse(&file, &text::decode_strictly(&bytes).map_err(unreadable)?, options.crossed());
    let foreign = match extension(&plain).as_deref() {
        Some("nl") => nl::parse(&file, &bytes, Some(&plain), options),
        Some("mps") => linear::parse(&file, &text()?, Format::Mps, options),
        Some("lp") => linear::parse(&file, &text()?, Format::Lp, options),
        _ => return as_ours(),
    };
    // A file in our own format may have any name.
    foreign.or_else(|error| as_ours().or(Err(error)))
}

fn unzipped(bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let mut plain = Vec::new();
    match MultiGzDecoder::new(&bytes[..]).take(MAX_FILE_BYTES + 1).read_to_end(&mut plain) {
        Ok(length) if length as u64 <= MAX_FILE_BYTES => Ok(plain),
        Ok(_) => Err(io::Error::other(format!(
            "unzipped, the file is larger than the limit of {} MiB",
            MAX_FILE_BYTES >> 20
        ))),
        Err(error) => Err(io::Error::other(format!("the gzip file is damaged or cut short: {error}"))),
    }
}
