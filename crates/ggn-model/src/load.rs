//! From a file of any format to the parts of its model.

use std::{
    collections::HashMap,
    io::{self, Read},
    path::Path,
};

use flate2::read::MultiGzDecoder;

use crate::{
    MAX_FILE_BYTES, ModelError,
    format::{Format, extension, is_gzipped},
    linear, nl,
    parts::{LoadOptions, Parts},
    statement, text,
};

/// The format follows from the extension.
pub(crate) fn parts(path: &Path, options: &LoadOptions) -> Result<Parts, ModelError> {
    let file = path.display().to_string();
    let unreadable = |error| ModelError::of_file(&file, error);
    let bytes = text::read(path, MAX_FILE_BYTES).and_then(unzipped).map_err(unreadable)?;
    let text = || {
        let text = text::decode(&bytes).map_err(unreadable)?;
        if text.contains(text::UNREADABLE) {
            require_distinct_names(&file, &bytes)?;
        }
        Ok(text)
    };
    let as_ours =
        || statement::parse(&file, &text::decode_strictly(&bytes).map_err(unreadable)?, options.crossed());
    let foreign = match Format::of(path) {
        Some(Format::Ggn) => return as_ours(),
        Some(Format::Lp) => text().and_then(|text| linear::parse_lp(&file, &text, options)),
        Some(Format::Mps) => text().and_then(|text| linear::parse_mps(&file, &text, options)),
        Some(Format::Nl) => {
            let plain = if is_gzipped(path) { path.with_extension("") } else { path.into() };
            nl::parse(&file, &bytes, Some(&plain), options)
        }
        None => return as_ours().map_err(|error| of_another_kind(path, error)),
    };
    // A file in our own format may have any name.
    foreign.or_else(|error| as_ours().or(Err(error)))
}

/// What to say if a file whose name shows no format has this `error` as one of ours.
fn of_another_kind(path: &Path, mut error: ModelError) -> ModelError {
    let cause = match extension(path).as_str() {
        "bz2" | "xz" | "zip" | "7z" | "zst" | "lz4" | "tar" | "tgz" | "rar" => {
            "unpack the file first; of packed files only .gz is read"
        }
        "csv" | "tsv" | "xls" | "xlsx" | "ods" => {
            "this is a table, and a model is a .ggn, .lp, .mps or .nl file; `ggn fit` takes a table as CSV, with --target COLUMN"
        }
        _ => {
            error.cause += " (the file is read as .ggn, since its name does not end in .lp, .mps or .nl)";
            return error;
        }
    };
    ModelError::of_file(&error.file, cause)
}

/// All letters of another encoding read alike, which must not make one name of two.
fn require_distinct_names(file: &str, bytes: &[u8]) -> Result<(), ModelError> {
    let mut spellings = HashMap::new();
    for (text, line) in
        bytes.split(|&byte| byte == b'\n').zip(1..).filter(|(text, _)| !text.starts_with(b"*"))
    {
        let code = text.split(|&byte| byte == b'\\').next().unwrap_or_default();
        for word in
            code.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).filter(|word| !word.is_ascii())
        {
            let read = String::from_utf8_lossy(word);
            if *spellings.entry(read.clone()).or_insert(word) != word {
                let cause = format!(
                    "two names read as `{read:.60}`, since they are not in UTF-8; save the file as UTF-8"
                );
                return Err(ModelError::on_line(file, line, cause));
            }
        }
    }
    Ok(())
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
