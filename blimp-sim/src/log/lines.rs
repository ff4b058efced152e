//! The lines of a file, in any of the usual encodings and with any line ending.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::LogError;

/// The most bytes in a row.
pub(super) const LONGEST: usize = 1 << 16;

pub(super) struct Line {
    pub number: u64,
    pub text: String,
}

type Decoded<R> = DecodeReaderBytes<Chain<Cursor<Vec<u8>>, R>, Vec<u8>>;

pub(super) struct Lines<R> {
    input: BufReader<Decoded<R>>,
    count: u64,
    /// Whether the last line ended in a carriage return, which a line feed may follow.
    after_return: bool,
}

fn unreadable(error: &io::Error) -> LogError {
    LogError::new(None, format!("the log cannot be read: {error}"))
}

impl<R: Read> Lines<R> {
    pub fn new(mut input: R) -> Result<Self, LogError> {
        let mut start = Vec::new();
        input.by_ref().take(256).read_to_end(&mut start).map_err(|error| unreadable(&error))?;
        // Without a byte-order mark, UTF-16 shows by a zero in every other byte.
        let zeros = |skip| {
            start.iter().skip(skip).step_by(2).filter(|byte| **byte == 0).count() * 3 > start.len()
        };
        let guess = match [0, 1].map(zeros) {
            [true, false] => Some(UTF_16BE),
            [false, true] => Some(UTF_16LE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(guess)
            .bom_override(true)
            .strip_bom(true)
            .build(Cursor::new(start).chain(input));
        Ok(Self { input: BufReader::new(decoded), count: 0, after_return: false })
    }

    /// The next line, if there is one and it is `wanted`.
    pub fn next_if(&mut self, wanted: bool) -> Result<Option<Line>, LogError> {
        let mut bytes = Vec::new();
        loop {
            let buffer = if wanted {
                self.input.fill_buf().map_err(|error| unreadable(&error))?
            } else {
                &[]
            };
            let end = buffer.iter().position(|byte| matches!(byte, b'\r' | b'\n'));
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            bytes.extend(&buffer[..length]);
            self.input.consume(length + usize::from(end.is_some()));
            if bytes.len() > LONGEST {
                return Err(LogError::new(
                    self.count + 1,
                    format!("a row has at most {LONGEST} bytes, so this is no CSV file"),
                ));
            } else if ending.is_none() && length > 0 {
                continue;
            } else if bytes.is_empty() && ending.is_none() {
                return Ok(None);
            }
            // Some consoles send two carriage returns before the line feed.
            let was_return = std::mem::replace(&mut self.after_return, ending == Some(b'\r'));
            let feeds = |input: &mut BufReader<_>| {
                input.fill_buf().is_ok_and(|next| next.first() == Some(&b'\n'))
            };
            if !(bytes.is_empty()
                && was_return
                && (ending == Some(b'\n') || feeds(&mut self.input)))
            {
                self.count += 1;
                let text = without_colours(&String::from_utf8_lossy(&bytes));
                return Ok(Some(Line {
                    number: self.count,
                    text: text.trim_matches(['\0', '\u{1a}', '\u{feff}']).to_owned(),
                }));
            }
        }
    }
}

/// Drops the escape sequences by which a console colours `text`.
fn without_colours(text: &str) -> String {
    let mut parts = text.split("\u{1b}[");
    let first = parts.next();
    let rest = parts.map(|part| part.split_once(char::is_alphabetic).map_or(part, |own| own.1));
    first.into_iter().chain(rest).collect()
}

/// Whether `text` ends within a quoted cell.
pub(super) fn is_open(text: &str, delimiter: u8) -> bool {
    let (mut is_open, mut may_open) = (false, true);
    for byte in text.bytes() {
        let toggles = byte == b'"' && (is_open || may_open);
        is_open ^= toggles;
        may_open = toggles || byte == delimiter;
    }
    is_open
}
