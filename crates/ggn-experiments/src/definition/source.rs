//! A definition's text, and errors that point into it.

use std::fmt::Display;

use anyhow::{Error, Result, anyhow};
use ggn_model::text::{plain, suggestion};
use serde::de::DeserializeOwned;
use toml::{Table, de::DeTable};

#[derive(Clone, Debug)]
pub(super) struct Source {
    file: String,
    pub text: String,
}

impl Source {
    /// Makes pasted minus signs and spaces plain, but leaves strings and comments as they are.
    pub fn new(file: &str, text: &str) -> Self {
        let (mut closer, mut escaped) = (None, false);
        let text = text.chars().map(|c| {
            let outside = closer.is_none();
            closer = match (closer, c) {
                (_, '\n') => None,
                (None, '"' | '\'') => Some(c),
                (None, '#') => Some('\n'),
                (Some(end), _) if end == c && !escaped => None,
                _ => closer,
            };
            escaped = closer == Some('"') && c == '\\' && !escaped;
            if outside { plain(c) } else { c }
        });
        Self { file: file.into(), text: text.collect() }
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    pub fn table(&self) -> Result<Table> {
        self.text.parse().map_err(|error: toml::de::Error| {
            let line = self.line_at(error.span().map_or(0, |span| span.start));
            let text = self.text.lines().nth(line - 1).unwrap_or("");
            let comma = text
                .as_bytes()
                .windows(3)
                .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
            let hint = match text.contains(['“', '”', '‘', '’']) {
                true => "; use straight quotes",
                false if comma => "; a decimal comma or thousands separator? Write numbers as in 1234.5",
                false => "",
            };
            anyhow!(
                "{}:{line}: {}{hint}\n  {:.100}",
                self.file,
                error.message(),
                text.replace(char::is_control, " ")
            )
        })
    }

    /// An error at `key`, or at one item of its list, in a part or else at the top.
    pub fn error(&self, part: Option<usize>, key: &str, item: Option<usize>, cause: impl Display) -> Error {
        let offset = DeTable::parse(&self.text).ok().and_then(|top| {
            let top = top.get_ref();
            let in_part = part.and_then(|index| top.get("part")?.get_ref().get(index)?.get_ref().get(key));
            let value = in_part.or_else(|| top.get(key))?;
            Some(item.and_then(|index| value.get_ref().get(index)).unwrap_or(value).span().start)
        });
        self.error_at(offset, key, cause)
    }

    /// An error at an entry of `methods`, or at a key `within` it.
    pub fn entry_error(&self, entry: usize, within: Option<&str>, cause: impl Display) -> Error {
        let offset = DeTable::parse(&self.text).ok().and_then(|top| {
            let entry = top.get_ref().get("methods")?.get_ref().get(entry)?;
            Some(within.and_then(|key| entry.get_ref().get(key)).unwrap_or(entry).span().start)
        });
        self.error_at(offset, "methods", cause)
    }

    fn error_at(&self, offset: Option<usize>, key: &str, cause: impl Display) -> Error {
        let line = offset.map_or(String::new(), |offset| format!(":{}", self.line_at(offset)));
        anyhow!("{}{line}: `{key}` {cause}", self.file)
    }
}

/// The top level's keys, under those of a part.
pub(super) struct Scope<'a> {
    pub source: &'a Source,
    top: &'a Table,
    part: Option<(usize, &'a Table)>,
}

impl<'a> Scope<'a> {
    pub fn top(source: &'a Source, top: &'a Table) -> Self {
        Self { source, top, part: None }
    }

    pub fn part(&self, index: usize, part: &'a Table) -> Self {
        Self { part: Some((index, part)), ..*self }
    }

    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        self.source.error(self.part.map(|(index, _)| index), key, None, cause)
    }

    pub fn item_error(&self, key: &str, item: usize, cause: impl Display) -> Error {
        self.source.error(self.part.map(|(index, _)| index), key, Some(item), cause)
    }

    pub fn require(&self, holds: bool, key: &str, cause: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error(key, cause)) }
    }

    pub fn allow_only(&self, known: &[&str], is_allowed: impl Fn(&str) -> bool) -> Result<()> {
        let own = self.part.map_or(self.top, |(_, part)| part);
        match own.keys().find(|key| !known.contains(&key.as_str()) && !is_allowed(key)) {
            Some(key) => {
                Err(self.error(key, format_args!("is an unknown key here: {}", suggestion(key, known))))
            }
            None => Ok(()),
        }
    }

    pub fn optional<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let value = self.part.and_then(|(_, part)| part.get(key)).or_else(|| self.top.get(key));
        let invalid =
            |error: toml::de::Error| self.error(key, format_args!("is invalid: {}", error.message()));
        value.map(|value| value.clone().try_into().map_err(invalid)).transpose()
    }

    pub fn required<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        self.optional(key)?.ok_or_else(|| self.error(key, "is missing"))
    }
}
