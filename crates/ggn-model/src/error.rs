//! What is wrong with a model file, and where.

use std::{fmt, ops::Range};

use crate::lines::Statement;

/// Characters shown on each side of the fault.
const CONTEXT: usize = 40;

/// A fault in a model. It displays as `file:line:column: cause`, over the offending text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModelError {
    /// The file's name.
    pub file: String,
    /// The line, counted from 1, or 0 for a fault of the whole file.
    pub line: usize,
    /// The character within the line, counted from 1.
    pub column: usize,
    /// What is wrong.
    pub cause: String,
    excerpt: String,
}

/// A fault within one statement, at a range of bytes.
pub(crate) struct Fault {
    pub span: Range<usize>,
    pub cause: String,
}

impl ModelError {
    pub(crate) fn of_file(file: &str, cause: impl ToString) -> Self {
        Self { file: file.into(), line: 0, column: 0, cause: cause.to_string(), excerpt: String::new() }
    }

    pub(crate) fn on_line(file: &str, line: usize, cause: impl ToString) -> Self {
        Self { line, column: 1, ..Self::of_file(file, cause) }
    }

    pub(crate) fn in_statement(file: &str, statement: &Statement, mut fault: Fault) -> Self {
        let (earlier, later) = statement.code.split_at(fault.span.start);
        let line = statement.line + earlier.matches('\n').count();
        if line > statement.line {
            fault.cause += &format!(" (this statement began on line {})", statement.line);
        }
        let start = earlier.rfind('\n').map_or(0, |end| end + 1);
        let end = earlier.len() + later.find('\n').unwrap_or(later.len());
        let text = &statement.code[start..end];
        let before = earlier[start..].chars().count();
        let width =
            statement.code[fault.span.start..fault.span.end.min(end)].chars().count().clamp(1, CONTEXT);
        let skipped = before.saturating_sub(CONTEXT);
        let shown = text.chars().skip(skipped).take(before - skipped + width + CONTEXT);
        let shown: String = shown.map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
        let excerpt =
            format!("  {}\n  {}{}", shown.trim_end(), " ".repeat(before - skipped), "^".repeat(width));
        Self { file: file.into(), line, column: before + 1, cause: fault.cause, excerpt }
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => write!(f, "{}: {}", self.file, self.cause),
            line if self.excerpt.is_empty() => write!(f, "{}:{line}: {}", self.file, self.cause),
            line => write!(f, "{}:{line}:{}: {}\n{}", self.file, self.column, self.cause, self.excerpt),
        }
    }
}

impl std::error::Error for ModelError {}
