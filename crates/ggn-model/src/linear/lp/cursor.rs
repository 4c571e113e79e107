//! A place among the words of an LP file, from which one can look ahead.

use std::collections::VecDeque;

use super::token::{Sense, Spelling, Token, Word, words};
use crate::linear::{Read, unsupported};

pub(super) struct Cursor<'a> {
    words: Box<dyn Iterator<Item = Word<'a>> + 'a>,
    ahead: VecDeque<Word<'a>>,
    /// Of the last word taken.
    pub line: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, spelling: Spelling) -> Self {
        Self { words: Box::new(words(text, spelling)), ahead: VecDeque::new(), line: 1 }
    }

    pub fn word(&mut self, distance: usize) -> Option<Word<'a>> {
        while self.ahead.len() <= distance {
            self.ahead.push_back(self.words.next()?);
        }
        Some(self.ahead[distance])
    }

    pub fn peek(&mut self, distance: usize) -> Option<Token<'a>> {
        Some(self.word(distance)?.token)
    }

    /// Whether the word at this distance is the last on its line.
    pub fn ends_line(&mut self, distance: usize) -> bool {
        self.word(distance + 1).is_none_or(|next| next.indent.is_some())
    }

    pub fn next_line(&mut self) -> usize {
        self.word(0).map_or(self.line, |word| word.line)
    }

    /// Takes the next token if `accept` makes something of it.
    pub fn take<T>(&mut self, accept: impl FnOnce(Token<'a>) -> Option<T>) -> Option<T> {
        let taken = accept(self.peek(0)?)?;
        self.line = self.ahead.pop_front()?.line;
        Some(taken)
    }

    pub fn skip(&mut self, count: usize) {
        for _ in 0..count {
            self.take(Some);
        }
    }

    pub fn take_token(&mut self, wanted: Token<'_>) -> bool {
        self.take(|token| (token == wanted).then_some(())).is_some()
    }

    pub fn name(&mut self) -> Option<&'a str> {
        self.take(|token| if let Token::Name(name) = token { Some(name) } else { None })
    }

    pub fn label(&mut self) -> Option<&'a str> {
        self.take(|token| if let Token::Label(name) = token { Some(name) } else { None })
    }

    pub fn sense(&mut self) -> Option<Sense> {
        self.take(|token| if let Token::Sense(sense) = token { Some(sense) } else { None })
    }

    /// A number before a variable. `inf` is one only if a name follows on its line.
    pub fn coefficient(&mut self) -> Option<f64> {
        match self.peek(0)? {
            Token::Number(_) => self.take(Token::value),
            token
                if token.value().is_some()
                    && !self.ends_line(0)
                    && matches!(self.peek(1), Some(Token::Name(_))) =>
            {
                self.take(Token::value)
            }
            _ => None,
        }
    }

    /// The product of the signs that come next, if any do.
    pub fn signs(&mut self) -> Option<f64> {
        std::iter::from_fn(|| {
            self.take(|token| if let Token::Sign(sign) = token { Some(sign) } else { None })
        })
        .reduce(|a, b| a * b)
    }

    pub fn signed_number(&mut self) -> Read<f64> {
        let sign = self.signs().unwrap_or(1.0);
        self.take(Token::value).map_or_else(|| self.expected("a number"), |value| Ok(sign * value))
    }

    pub fn expected<T>(&mut self, what: &str) -> Read<T> {
        let line = self.next_line();
        let found = match self.word(0) {
            Some(Word { token: Token::Other("->" | "<->"), .. }) => {
                return unsupported(line, "indicator constraints");
            }
            Some(Word { token: Token::Other("^" | "*"), text, .. }) => {
                format!("`{text}`; quadratic terms stand in brackets, as in `[ x^2 + 2 x * y ]`")
            }
            Some(Word { token: Token::Label(name), .. }) => format!("the label `{name:.60}`"),
            Some(word) => format!("`{:.60}`", word.text),
            None => "the end of the file".into(),
        };
        Err((line, format!("expected {what}, but found {found}")))
    }
}
