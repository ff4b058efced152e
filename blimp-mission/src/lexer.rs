//! From bytes to text, and from text to tokens.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;

use crate::error::{Error, Position};

/// The most bytes in a file.
pub(crate) const LONGEST: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Number,
    /// With its two marks.
    Text,
    /// One whose line ends before its second mark.
    Unclosed,
    /// `::`, or any other one character.
    Mark,
    End,
}

#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub position: Position,
}

pub(crate) struct Lexer<'a> {
    rest: &'a str,
    position: Position,
}

pub(crate) fn within_limit(length: usize) -> Result<(), Error> {
    let message = || format!("a graph has at most {} MiB of text", LONGEST >> 20);
    (length <= LONGEST)
        .then_some(())
        .ok_or_else(|| Error::syntax(Position { line: 1, column: 1 }, None, message()))
}

/// UTF-8, or UTF-16 in either order, which shows by a byte-order mark or a zero byte.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    within_limit(bytes.len())?;
    let broken = |good: &str| {
        let mut lexer = Lexer::new(good);
        lexer.take(lexer.rest.len());
        Error::syntax(
            lexer.position,
            None,
            "this is neither UTF-8 nor UTF-16: save the file as UTF-8".into(),
        )
    };
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => u16::from_be_bytes,
        _ => {
            let good = || bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            return core::str::from_utf8(bytes).map(Cow::Borrowed).map_err(|_| broken(good()));
        }
    };
    let ((units, odd), mut text) = (bytes.as_chunks(), String::new());
    for letter in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(letter.map_err(|_| broken(&text))?);
    }
    if odd.is_empty() { Ok(text.into()) } else { Err(broken(&text)) }
}

/// The length of the number that `text` starts with, or 0.
fn number(text: &str) -> usize {
    fn digits(text: &str) -> &str {
        text.trim_start_matches(|c: char| c.is_ascii_digit())
    }
    fn unsigned(text: &str) -> &str {
        text.strip_prefix(['-', '+']).unwrap_or(text)
    }
    let (start, whole) = (unsigned(text), digits(unsigned(text)));
    let fraction = whole.strip_prefix('.').map_or(whole, digits);
    if start.len() - fraction.len() <= usize::from(whole.starts_with('.')) {
        return 0;
    }
    let exponent =
        fraction.strip_prefix(['e', 'E']).map(unsigned).filter(|own| digits(own).len() < own.len());
    text.len() - exponent.map_or(fraction, digits).len()
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            rest: text.trim_start_matches('\u{feff}'),
            position: Position { line: 1, column: 1 },
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at_checked(length).unwrap_or((self.rest, ""));
        let mut letters = taken.chars().peekable();
        while let Some(letter) = letters.next() {
            let Position { line, column } = self.position;
            let breaks = letter == '\n' || letter == '\r' && letters.peek() != Some(&'\n');
            self.position = if breaks {
                Position { line: line + 1, column: 1 }
            } else {
                Position { line, column: column + 1 }
            };
        }
        self.rest = rest;
        taken
    }

    fn until(&self, from: usize, ends: impl Fn(char) -> bool) -> usize {
        self.rest
            .get(from..)
            .and_then(|rest| rest.find(ends))
            .map_or(self.rest.len(), |at| from + at)
    }

    pub fn next(&mut self) -> Token<'a> {
        let ends_line = |c| c == '\n' || c == '\r';
        loop {
            self.take(self.until(0, |c| {
                !c.is_whitespace() && !matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
            }));
            if !self.rest.starts_with('#') && !self.rest.starts_with("//") {
                break;
            }
            self.take(self.until(0, ends_line));
        }
        let (kind, length) = match (self.rest.chars().next(), number(self.rest)) {
            (None, _) => (Kind::End, 0),
            (_, length @ 1..) => (Kind::Number, length),
            (Some(mark @ ('"' | '%')), _) => {
                let end = self.until(1, |c| c == mark || ends_line(c));
                let is_closed = self.rest.get(end..).is_some_and(|rest| rest.starts_with(mark));
                if is_closed { (Kind::Text, end + 1) } else { (Kind::Unclosed, end) }
            }
            (Some(first), _) if first.is_alphabetic() || first == '_' => (
                Kind::Word,
                self.until(0, |c| !c.is_alphanumeric() && !matches!(c, '_' | '.' | '-')),
            ),
            (Some(first), _) => {
                (Kind::Mark, if self.rest.starts_with("::") { 2 } else { first.len_utf8() })
            }
        };
        Token { kind, position: self.position, text: self.take(length) }
    }
}
