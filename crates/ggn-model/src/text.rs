//! Reads text files as people save them, and writes files whole.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

use encoding_rs::UTF_8;

/// What stands for bytes of another encoding.
pub const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

/// Reads a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    // A pipe has no length, so the reading is bounded too.
    if file.metadata()?.len() > limit
        || file.take(limit.saturating_add(1)).read_to_end(&mut bytes)? as u64 > limit
    {
        return Err(io::Error::other(format!("the file is larger than the limit of {} MiB", limit >> 20)));
    }
    Ok(bytes)
}

/// Writes a file so that a failure or a crash leaves either the old one or the new one.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays one.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let old = fs::metadata(&path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only, or no plain file"));
    }
    let mut draft = tempfile::Builder::new()
        .suffix(".part")
        .make_in(folder_of(&path), |draft| File::create_new(draft))?;
    old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_data()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

/// The folder that a file is in, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Decodes UTF-8, or UTF-16 after a byte-order mark. Any other byte becomes [`UNREADABLE`], and every kind of line
/// ending `\n`.
pub fn decode(bytes: &[u8]) -> io::Result<String> {
    let (text, ..) = UTF_8.decode(bytes);
    if text.contains('\0') {
        return Err(io::Error::other(
            "the file holds zero bytes, so it is no text, or UTF-16 or UTF-32; save it as UTF-8",
        ));
    }
    // Old DOS programs end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace(['\r', '\u{2028}', '\u{2029}'], "\n"))
}

/// Like [`decode`], but only a comment, after a `#`, may be unreadable.
pub fn decode_strictly(bytes: &[u8]) -> io::Result<String> {
    let text = decode(bytes)?;
    let is_unreadable = |line: &str| line.split('#').take(1).any(|code| code.contains(UNREADABLE));
    match text.lines().position(is_unreadable) {
        Some(index) => {
            Err(io::Error::other(format!("line {} is not in UTF-8; save the file as UTF-8", index + 1)))
        }
        None => Ok(text),
    }
}

/// The plain character for one that word processors and web pages put in its place.
pub fn plain(character: char) -> char {
    match character {
        '−' | '–' | '‐' | '‑' | '－' => '-',
        '×' | '·' | '⋅' | '∗' => '*',
        '\u{200b}' | '\u{feff}' => ' ',
        _ if character != '\n' && character.is_whitespace() => ' ',
        _ => character,
    }
}

/// A long constraint without its middle, so that its limit still shows.
pub fn shortened(text: &str) -> String {
    const HEAD: usize = 60;
    const TAIL: usize = 30;
    let count = text.chars().count();
    if count <= HEAD + TAIL {
        return text.into();
    }
    let head: String = text.chars().take(HEAD).collect();
    let tail: String = text.chars().skip(count - TAIL).collect();
    let head = head.rsplit_once(' ').map_or(head.as_str(), |(words, _)| words);
    format!("{head} ... {}", tail.split_once(' ').map_or(tail.as_str(), |(_, words)| words))
}

/// The candidate that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = 1 + name.chars().count() / 4;
    let name = name.to_lowercase();
    let comparable = candidates.into_iter().filter(|candidate| name.len() <= 100 && candidate.len() <= 100);
    let distances =
        comparable.map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate));
    distances.filter(|&(distance, _)| distance <= allowed).min().map(|(_, candidate)| candidate)
}

/// What to write in place of `wrong`.
pub fn suggestion(wrong: &str, known: &[&str]) -> String {
    match nearest(wrong, known.iter().copied()).filter(|near| near.len() > 1) {
        Some(near) => format!("for `{wrong}`, did you mean `{near}`?"),
        None => format!("`{wrong}` is none of {}", known.join(", ")),
    }
}
