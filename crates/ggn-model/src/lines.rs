//! Cuts a file into statements: comments go, and continued lines are joined.

use std::borrow::Cow;

use crate::text::plain;

/// One statement's code, in which `\n` separates the lines that it spans.
pub(crate) struct Statement {
    /// Its first line, counted from 1.
    pub line: usize,
    pub code: String,
}

pub(crate) fn statements(text: &str) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    let (mut open_brackets, mut continued) = (0, false);
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let line = plain_code(line);
        let (code, closed) = without_ending(&line);
        // Python's and MATLAB's marks for a line that goes on.
        let marked = code.strip_suffix('\\').or(code.strip_suffix("..."));
        let code = marked.unwrap_or(code);
        match statements.last_mut() {
            Some(statement) if continued => statement.code.extend(["\n", code]),
            _ if code.is_empty() => {}
            _ => {
                statements.push(Statement { line: index + 1, code: code.into() });
                open_brackets = 0;
            }
        }
        let count = |brackets: &[u8; 2]| code.bytes().filter(|byte| brackets.contains(byte)).count() as isize;
        open_brackets += count(b"([") - count(b")]");
        let unfinished =
            open_brackets > 0 || code.ends_with(['+', '-', '*', '/', '^', '=', ',', ':', '≤', '≥']);
        continued = !closed && (unfinished || marked.is_some() || (continued && code.is_empty()));
    }
    statements
}

/// What comes before a `#`, in plain characters.
fn plain_code(line: &str) -> Cow<'_, str> {
    let code = line.split_once('#').map_or(line, |(code, _)| code);
    match code.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        true => code.into(),
        false => code.chars().map(plain).collect(),
    }
}

/// The line without a closing `;`, and whether it had one. `//` and `%` begin a comment only where
/// they cannot be Python's operators: at the start of a line, or after the `;`.
fn without_ending(line: &str) -> (&str, bool) {
    let is_idle = |rest: &str| rest.is_empty() || rest.starts_with('%') || rest.starts_with("//");
    match line.split_once(';') {
        _ if is_idle(line.trim()) => ("", false),
        Some((code, rest)) if is_idle(rest.trim()) => (code.trim_end(), true),
        _ => (line.trim_end(), false),
    }
}
