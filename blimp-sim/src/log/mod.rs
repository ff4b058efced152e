//! Reads a log as rows of cells, however it was saved.

mod columns;
mod lines;

use std::collections::VecDeque;
use std::{fmt, io};

pub(crate) use columns::Columns;
use lines::{Line, Lines};

/// The header is looked for among so many lines.
const PREAMBLE: usize = 1000;
const DELIMITERS: [u8; 5] = *b",;\t| ";

/// Why a log cannot be replayed. It prints as the place, the cause and what to do.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogError {
    /// The row, counted from 1 as an editor or a spreadsheet does.
    pub row: Option<u64>,
    /// The column, as it is headed.
    pub column: Option<String>,
    /// What is wrong.
    pub cause: String,
}

impl LogError {
    pub(crate) fn new(row: impl Into<Option<u64>>, cause: impl Into<String>) -> Self {
        Self { row: row.into(), column: None, cause: cause.into() }
    }
}

impl fmt::Display for LogError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.row, &self.column) {
            (Some(row), Some(column)) => write!(f, "row {row}, column {}: ", quoted(column)),
            (Some(row), None) => write!(f, "row {row}: "),
            (None, _) => Ok(()),
        }?;
        f.write_str(&self.cause)
    }
}

/// `unwrap` and `main` print this form, so it is the message too.
impl fmt::Debug for LogError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for LogError {}

/// Text from a log, short and safe to print on a terminal.
pub(crate) fn quoted(text: &str) -> String {
    let safe = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    let start: String = text.chars().take(40).map(safe).collect();
    format!("`{start}{}`", if text.chars().nth(40).is_some() { "..." } else { "" })
}

/// Whether two names differ only in case, spaces and punctuation.
pub(crate) fn is_alike(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    a == b || letters(a).next().is_some() && letters(a).eq(letters(b))
}

#[derive(Clone, Default)]
pub(crate) struct Row {
    pub number: u64,
    pub cells: Vec<String>,
}

pub(crate) struct Log<R> {
    lines: Lines<R>,
    /// The lines after the header that were read to find it.
    ahead: VecDeque<Line>,
    delimiter: u8,
    splitter: csv_core::Reader,
    pub header: Row,
    /// Whether an empty line, or a row of empty cells, could be a step with no readings.
    pub may_be_empty: bool,
    has_started: bool,
}

fn splitter(delimiter: u8) -> csv_core::Reader {
    csv_core::ReaderBuilder::new().delimiter(delimiter).build()
}

fn split(splitter: &mut csv_core::Reader, delimiter: u8, line: &str) -> Vec<String> {
    let tidy = |cell: &str| cell.trim().trim_matches('"').trim().to_owned();
    if delimiter == b' ' {
        return line.split_whitespace().map(tidy).collect();
    }
    let (mut input, mut output, mut cells) = (line.as_bytes(), vec![0; line.len() + 1], Vec::new());
    let mut length = 0;
    splitter.reset();
    loop {
        let (result, read, written) = splitter.read_field(input, &mut output[length..]);
        (input, length) = (&input[read..], length + written);
        match result {
            csv_core::ReadFieldResult::InputEmpty => {}
            csv_core::ReadFieldResult::Field { .. } => {
                cells.push(tidy(&String::from_utf8_lossy(&output[..length])));
                length = 0;
            }
            _ => return cells,
        }
    }
}

impl<R: io::Read> Log<R> {
    /// Finds the header: the line, and the delimiter, that give most of `names`. It must give one of
    /// the first `needed`.
    pub fn open(input: R, names: &[String], needed: usize) -> Result<Self, LogError> {
        let (mut lines, mut ahead) = (Lines::new(input)?, VecDeque::new());
        while let Some(line) = lines.next_if(ahead.len() < PREAMBLE)? {
            ahead.push_back(line);
        }
        let mut best = None::<(_, usize, u8, Row)>;
        for delimiter in DELIMITERS {
            let mut splitter = splitter(delimiter);
            // Every header has a letter, and that is quick to see.
            for (at, line) in
                ahead.iter().enumerate().filter(|line| line.1.text.contains(char::is_alphabetic))
            {
                let cells = split(&mut splitter, delimiter, &line.text);
                let found = |names: &[String]| {
                    names
                        .iter()
                        .filter(|name| cells.iter().any(|cell| columns::heads(cell, name)))
                        .count()
                };
                // Words are split by spaces only where the data is too, as titles have spaces.
                let next = ahead.iter().skip(at + 1).find(|next| !next.text.trim().is_empty());
                let fits = next.is_none_or(|next| {
                    split(&mut splitter, delimiter, &next.text).len() == cells.len()
                });
                let score = (
                    found(&names[..needed]),
                    fits,
                    delimiter != b' ',
                    found(&names[needed..]),
                    cells.len(),
                );
                if score.0 > 0
                    && (fits || delimiter != b' ')
                    && best.as_ref().is_none_or(|(most, ..)| score > *most)
                {
                    best = Some((score, at, delimiter, Row { number: line.number, cells }));
                }
            }
        }
        let Some((_, at, delimiter, mut header)) = best else {
            let start = ahead.iter().find(|line| !line.text.trim().is_empty());
            let wanted =
                names[..needed].iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
            return Err(LogError::new(
                None,
                match start {
                    None => "the log is empty".to_owned(),
                    Some(line) if line.text.starts_with("PK\u{3}") => {
                        "this is a workbook or an archive: save the sheet as CSV".to_owned()
                    }
                    Some(line) => format!(
                        "no row names any of the columns {wanted}: add a header that does. The log starts with {}",
                        quoted(&line.text)
                    ),
                },
            ));
        };
        ahead.drain(..=at);
        while header.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Ok(Self {
            lines,
            ahead,
            delimiter,
            splitter: splitter(delimiter),
            header,
            may_be_empty: false,
            has_started: false,
        })
    }

    fn line(&mut self) -> Result<Option<Line>, LogError> {
        self.ahead.pop_front().map_or_else(|| self.lines.next_if(true), |line| Ok(Some(line)))
    }

    /// An error about the cell of `row` in the column at `at`.
    pub fn blame(&self, row: u64, at: usize, cause: impl Into<String>) -> LogError {
        LogError { column: self.header.cells.get(at).cloned(), ..LogError::new(row, cause) }
    }

    /// The next row that has data. It has a cell for each of the header's.
    pub fn row(&mut self) -> Result<Option<Row>, LogError> {
        let (width, mut blank) = (self.header.cells.len(), None);
        while let Some(Line { number, mut text }) = self.line()? {
            // A quoted cell may have line breaks.
            while lines::is_open(&text, self.delimiter) {
                let Some(more) = self.line()?.filter(|_| text.len() < lines::LONGEST) else {
                    return Err(LogError::new(number, "a quote is opened here and not closed"));
                };
                text = format!("{text}\n{}", more.text);
            }
            let mut cells = split(&mut self.splitter, self.delimiter, &text);
            let is_blank = cells.len() <= 1 && text.trim().is_empty();
            let is_remark = text.starts_with('#')
                && !text.starts_with("#N/A")
                && (cells.len() != width || width == 1);
            if is_blank && self.may_be_empty && width == 1 {
                blank = blank.or(Some(number));
            }
            if is_blank || is_remark || !self.may_be_empty && cells.iter().all(String::is_empty) {
                continue;
            } else if let Some(row) = blank {
                return Err(self.blame(row, 0, "this empty line may be a missing reading, or no step at all: write `None` in it, or remove it"));
            }
            while cells.len() > width && cells.pop_if(|cell| cell.is_empty()).is_some() {}
            if cells == self.header.cells && self.has_started {
                let cause = "the header comes again, which may or may not mean that the controller was started again: remove it, and if it was, number the runs in a column `run`";
                return Err(LogError::new(number, cause));
            } else if cells == self.header.cells {
                continue;
            } else if cells.len() != width {
                let cause = format!(
                    "this row has {} and the header has {width}, so they cannot be matched: mend or remove it. It is {}",
                    crate::run::counted(cells.len() as u64, "cell"),
                    quoted(&text)
                );
                return Err(self.blame(number, cells.len(), cause));
            }
            self.has_started = true;
            return Ok(Some(Row { number, cells }));
        }
        Ok(None)
    }
}
