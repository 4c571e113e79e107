//! Reads text files as people save them.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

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

fn encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros(0) > bytes.len() / 4 => UTF_16BE,
        None => UTF_8,
    }
}

/// Like [`decode`], but it guesses a code page only after a `#`, where a wrong guess does no harm.
pub fn decode_strictly(bytes: &[u8]) -> io::Result<String> {
    let is_legacy =
        |line: &[u8]| line.split(|&byte| byte == b'#').take(1).any(|code| str::from_utf8(code).is_err());
    match bytes.split(|&byte| byte == b'\n').position(is_legacy).filter(|_| encoding(bytes) == UTF_8) {
        Some(index) => Err(io::Error::other(format!(
            "line {} is in an unknown legacy encoding; save the file as UTF-8",
            index + 1
        ))),
        None => decode(bytes),
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. Every kind
/// of line ending becomes `\n`.
pub fn decode(bytes: &[u8]) -> io::Result<String> {
    let encoding = encoding(bytes);
    let (text, _) = encoding.decode_with_bom_removal(bytes);
    let text = if encoding == UTF_8 && text.contains('\u{fffd}') {
        // Line by line, since one pasted comment may be all that is not UTF-8.
        let lines =
            bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).split_inclusive(|&byte| byte == b'\n');
        lines
            .map(|line| {
                str::from_utf8(line)
                    .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Into::into)
            })
            .collect()
    } else {
        text.into_owned()
    };
    if text.contains('\0') {
        return Err(io::Error::other(
            "the file is not UTF-8 or UTF-16 text (it holds zero bytes); save it as UTF-8",
        ));
    }
    // Old DOS programs end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace(['\r', '\u{2028}', '\u{2029}'], "\n"))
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
