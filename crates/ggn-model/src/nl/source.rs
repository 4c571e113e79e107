//! The letters and numbers of an .nl file, whether they are text or binary.

use std::{borrow::Cow, str::FromStr};

use crate::{ModelError, text};

pub(super) type Read<T = ()> = Result<T, ModelError>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Text,
    LittleEndian,
    BigEndian,
}

pub(super) struct Source<'a> {
    file: &'a str,
    bytes: Cow<'a, [u8]>,
    at: usize,
    line: usize,
    /// The header is always text.
    pub form: Form,
}

impl<'a> Source<'a> {
    pub fn new(file: &'a str, bytes: &'a [u8]) -> Read<Self> {
        let bytes = match bytes.first() {
            Some(b'b') => bytes.into(),
            _ => text::decode(bytes).map_err(|error| ModelError::of_file(file, error))?.into_bytes().into(),
        };
        Ok(Self { file, bytes, at: 0, line: 1, form: Form::Text })
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> ModelError {
        match self.form {
            Form::Text => ModelError::on_line(self.file, self.line, cause),
            _ => ModelError::of_file(self.file, format_args!("at byte {}: {cause}", self.at)),
        }
    }

    fn skip(&mut self, is_skipped: impl Fn(u8) -> bool) -> &[u8] {
        let first = self.at;
        self.at += self.bytes[first..].iter().take_while(|&&byte| is_skipped(byte)).count();
        &self.bytes[first..self.at]
    }

    fn peek(&mut self) -> Option<u8> {
        if self.form == Form::Text {
            self.skip(|byte| b" \t\r".contains(&byte));
        }
        self.bytes.get(self.at).copied()
    }

    /// Skips the rest of the line, which is a comment.
    pub fn end_line(&mut self) {
        if self.form == Form::Text {
            self.skip(|byte| byte != b'\n');
            if self.at < self.len() {
                (self.at, self.line) = (self.at + 1, self.line + 1);
            }
        }
    }

    /// Moves to the next record, past empty lines. False at the end of the file.
    pub fn next_record(&mut self) -> bool {
        if self.at > 0 {
            self.end_line();
        }
        while self.form == Form::Text && matches!(self.peek(), Some(b'\n' | b'#')) {
            self.end_line();
        }
        self.at < self.len()
    }

    /// Like [`next_record`](Self::next_record), where there must be one.
    pub fn record(&mut self) -> Read<&mut Self> {
        if self.next_record() { Ok(self) } else { Err(self.cut_short()) }
    }

    pub fn cut_short(&self) -> ModelError {
        self.fault("the file ends too soon; is it cut short?")
    }

    /// Whether the line has another number.
    pub fn has_number(&mut self) -> bool {
        self.peek().is_some_and(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte))
    }

    pub fn letter(&mut self) -> Read<u8> {
        let letter = self.peek().ok_or_else(|| self.cut_short())?;
        self.at += 1;
        Ok(letter)
    }

    fn word(&mut self) -> String {
        self.peek();
        String::from_utf8_lossy(self.skip(|byte| !byte.is_ascii_whitespace() && byte != b'#')).into()
    }

    fn parsed<T: FromStr>(&mut self, kind: &str) -> Read<T> {
        let word = self.word();
        word.parse().map_err(|_| {
            self.fault(format_args!("expected {kind}, but found `{:.30}`", word.escape_debug().to_string()))
        })
    }

    /// The next `N` bytes, least significant first.
    fn raw<const N: usize>(&mut self) -> Read<[u8; N]> {
        let mut bytes = *self.bytes[self.at..].first_chunk().ok_or_else(|| self.cut_short())?;
        self.at += N;
        if self.form == Form::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn integer(&mut self) -> Read<i32> {
        if self.form == Form::Text {
            self.parsed("a whole number")
        } else {
            self.raw().map(i32::from_le_bytes)
        }
    }

    pub fn short(&mut self) -> Read<i32> {
        if self.form == Form::Text { self.integer() } else { Ok(i16::from_le_bytes(self.raw()?).into()) }
    }

    /// It may be infinite, but is a number.
    pub fn real(&mut self) -> Read<f64> {
        let value =
            if self.form == Form::Text { self.parsed("a number")? } else { f64::from_le_bytes(self.raw()?) };
        if value.is_nan() { Err(self.fault("expected a number, but found NaN")) } else { Ok(value) }
    }

    pub fn finite(&mut self) -> Read<f64> {
        Some(self.real()?)
            .filter(|value| value.is_finite())
            .ok_or_else(|| self.fault("only a bound can be infinite"))
    }

    /// A number of things that follow, and so are fewer than the file's bytes.
    pub fn count(&mut self) -> Read<usize> {
        let count = self.integer()?;
        let fits = usize::try_from(count).ok().filter(|&count| count <= self.len());
        fits.ok_or_else(|| {
            self.fault(format_args!("a count of {count} is impossible in a file of this size"))
        })
    }

    /// The index of one of `count` things of this `kind`.
    pub fn index(&mut self, count: usize, kind: &str) -> Read<usize> {
        let index = self.integer()?;
        let known = usize::try_from(index).ok().filter(|&index| index < count);
        known.ok_or_else(|| {
            self.fault(format_args!("there is no {kind} {index}; the header declares {count}"))
        })
    }

    pub fn name(&mut self) -> Read<String> {
        if self.form == Form::Text {
            return Ok(self.word());
        }
        let length = self.count()?;
        let name =
            String::from_utf8_lossy(self.bytes[self.at..].get(..length).ok_or_else(|| self.cut_short())?)
                .into();
        self.at += length;
        Ok(name)
    }
}
