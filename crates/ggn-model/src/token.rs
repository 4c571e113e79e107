//! The words of one statement.

use std::ops::Range;

use logos::Logos;

use crate::error::Fault;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip "[ \n]+")]
pub(crate) enum Token {
    #[regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r"[\p{L}_][\p{L}0-9_]*")]
    Name,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Times,
    #[token("/")]
    Over,
    #[token("^")]
    #[token("**")]
    Power,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenInterval,
    #[token("]")]
    CloseInterval,
    #[token(",")]
    Comma,
    #[token("=")]
    #[token("==")]
    Equals,
    #[token("<=")]
    #[token("≤")]
    AtMost,
    #[token(">=")]
    #[token("≥")]
    AtLeast,
    #[token("<")]
    Less,
    #[token(">")]
    Greater,
    #[token("!=")]
    #[token("≠")]
    Unequal,
    #[token(":")]
    Colon,
    Unknown,
    End,
}

/// A statement, with one token of lookahead.
pub(crate) struct Tokens<'a> {
    lexer: logos::Lexer<'a, Token>,
    pub next: Token,
}

impl<'a> Tokens<'a> {
    pub fn new(line: &'a str) -> Self {
        let mut tokens = Self { lexer: Token::lexer(line), next: Token::End };
        tokens.advance();
        tokens
    }

    pub fn advance(&mut self) {
        self.next = self.lexer.next().map_or(Token::End, |token| token.unwrap_or(Token::Unknown));
    }

    /// Where the next token is, widened to whole characters.
    pub fn span(&self) -> Range<usize> {
        let (line, span) = (self.lexer.source(), self.lexer.span());
        span.start..(span.end..line.len()).find(|&end| line.is_char_boundary(end)).unwrap_or(line.len())
    }

    pub fn text(&self) -> &'a str {
        &self.lexer.source()[self.span()]
    }

    /// What follows the next token.
    pub fn rest(&self) -> &'a str {
        &self.lexer.source()[self.span().end..]
    }

    /// Takes the next token if it is `token`.
    pub fn take(&mut self, token: Token) -> bool {
        let found = self.next == token;
        if found {
            self.advance();
        }
        found
    }

    pub fn take_word(&mut self, word: &str) -> bool {
        self.text() == word && self.take(Token::Name)
    }

    pub fn expect(&mut self, token: Token, wanted: &str) -> Result<(), Fault> {
        if self.take(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    /// Expects the `)` for the `(` at byte `open`. If a later line lacks it, the `(` is the likelier fault.
    pub fn close(&mut self, open: usize, wanted: &str) -> Result<(), Fault> {
        if self.take(Token::Close) {
            return Ok(());
        }
        let (since, rest) = self.lexer.source()[open..].split_at(self.span().start - open);
        if since.contains('\n') && rest.matches(')').count() <= rest.matches('(').count() {
            return Err(Fault { span: open..open + 1, cause: "this `(` has no `)`".into() });
        }
        Err(self.unexpected(wanted))
    }

    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault { span: self.span(), cause: cause.into() }
    }

    pub fn unexpected(&self, wanted: &str) -> Fault {
        if let Some(fault) = self.decimal_comma() {
            return fault;
        }
        let text: String = self
            .text()
            .chars()
            .take(40)
            .flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] })
            .collect();
        let (before, after) = (&self.lexer.source()[..self.span().start], self.rest());
        let hint = match (self.next, text.as_str()) {
            (Token::End, _) => return self.fault(format!("expected {wanted}, but the line ends")),
            (_, "%") => "; a comment begins with `#`, and there is no remainder operator",
            (_, ";") => "; give each statement a line of its own",
            (Token::Over, _) if before.ends_with('/') => {
                "; a comment begins with `#`, and there is no floor division"
            }
            (_, ".") if after.starts_with(['*', '/', '^']) => "; write `*`, `/` and `^` without the dot",
            (Token::OpenInterval, _) if before.ends_with(|c: char| c.is_alphanumeric() || c == '_') => {
                "; there are no arrays, so write `x[1]` as `x1`"
            }
            (Token::Name | Token::Number | Token::Open, _) if !wanted.contains("name") => {
                "; a product needs its `*`"
            }
            (_, "<" | ">") => "; an inequality is `<=` or `>=`, never strict",
            (_, "²" | "³") => "; write a power as `x^2`",
            _ => "",
        };
        self.fault(format!("expected {wanted}, but found `{text}`{hint}"))
    }

    /// A comma between digits, up to a comma or semicolon that has no place.
    fn decimal_comma(&self) -> Option<Fault> {
        let line = self.lexer.source().as_bytes();
        let upto = &line[..line.len().min(self.span().end + 1)];
        let comma =
            upto.windows(3).rposition(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())?;
        let cause = "a decimal comma or a thousands separator: write numbers with a point, as in 1234.5";
        matches!(self.text(), "," | ";").then(|| Fault { span: comma..comma + 3, cause: cause.into() })
    }
}
