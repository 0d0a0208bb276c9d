//! How each column of a CSV file writes numbers: with a decimal point or a decimal comma.
//!
//! Most numbers show their mark, as `1,5` and `1,234.5` do. In `1,234` and `1.234` it could also group thousands. The
//! user's word decides then, or else the other numbers in the same column. What other columns suggest is only a guess.
//!
//! ```text
//! cell      Shown(Point)   Shown(Comma)   Conventional   Suggested(Comma)   Unknown
//! 1.5       1.5                           1.5            1.5                1.5
//! 1,5                      1.5                           1.5                1.5
//! 1.234     1.234          1234           1.234
//! 1,234     1234           1.234                         1.234, a guess
//! 1.234,5                  1234.5                        1234.5             1234.5
//! ```
//!
//! Where the table has a gap, the cell is refused as an `Int` or a `Float`. A cell of open type is never refused, since
//! it may only pass through. It gets the likelier reading as a guess, which is noted if an order depends on it.

use rekind_runtime::json::DecimalSeparator::{self, Comma, Point};
use rekind_runtime::json::{Decimal, NumberNotation, NumberReading};

use super::sample::RowScanner;

/// The number of rows under the header that are searched for decimal marks.
const MAX_SAMPLE_ROWS: usize = 1000;

/// The number of points in an IPv4 address. Such a cell may also spell a number, but is no evidence of a mark.
const POINTS_IN_ADDRESS: usize = 3;

/// What the text of one cell says about its decimal mark.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    /// The cell has no mark, or is no number.
    Neutral,
    /// The cell is a number only if this is the decimal mark.
    Shows(DecimalSeparator),
    /// The cell has this mark once, either before its fraction or between its thousands.
    Ambiguous(DecimalSeparator),
}

impl Spelling {
    fn of(cell: &str) -> Self {
        let cell = cell.trim();
        let starts_like_number = matches!(cell.as_bytes(), [b'0'..=b'9' | b'-' | b'+' | b'.' | b',', ..]);
        if !starts_like_number || !cell.bytes().any(|byte| matches!(byte, b'.' | b',')) {
            return Self::Neutral;
        }
        let is_number_with = |separator| Decimal::parse_grouped(separator, cell).is_some();
        match (is_number_with(Point), is_number_with(Comma)) {
            (true, true) if cell.contains(',') => Self::Ambiguous(Comma),
            (true, true) => Self::Ambiguous(Point),
            (true, false) => Self::Shows(Point),
            (false, true) if cell.contains(',') || cell.matches('.').count() != POINTS_IN_ADDRESS => Self::Shows(Comma),
            (false, _) => Self::Neutral,
        }
    }
}

/// The decimal marks that some cells show.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    has_point: bool,
    has_comma: bool,
}

impl Evidence {
    /// Returns the evidence in each column of the first rows that have `column_count` cells.
    pub fn by_column(mut rows: RowScanner, column_count: usize) -> Vec<Self> {
        let mut columns = vec![Self::default(); column_count];
        for _ in 0..MAX_SAMPLE_ROWS {
            let Some(row) = rows.next_row() else { break };
            if row.is_malformed || rows.cells.count() != column_count {
                continue;
            }
            for (column, cell) in columns.iter_mut().zip(rows.cell_texts(&row)) {
                column.add_cell(cell);
            }
        }
        columns
    }

    pub fn add_cell(&mut self, cell: &str) {
        match Spelling::of(cell) {
            Spelling::Shows(Point) => self.has_point = true,
            Spelling::Shows(Comma) => self.has_comma = true,
            Spelling::Neutral | Spelling::Ambiguous(_) => {}
        }
    }

    pub fn add(&mut self, other: Self) {
        self.has_point |= other.has_point;
        self.has_comma |= other.has_comma;
    }

    /// Returns the mark that is shown, unless both are or neither is.
    pub fn only_mark(self) -> Option<DecimalSeparator> {
        match (self.has_point, self.has_comma) {
            (true, false) => Some(Point),
            (false, true) => Some(Comma),
            _ => None,
        }
    }
}

/// What is known of the decimal mark of one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnMark {
    /// The user has said that this is the mark.
    Stated(DecimalSeparator),
    /// The column's own first rows show this mark, and not the other.
    Shown(DecimalSeparator),
    /// The delimiter is a comma and no column shows a decimal comma, so the mark is a point.
    Conventional,
    /// The column shows no mark, and the rest of the file suggests this one.
    Suggested(DecimalSeparator),
    /// Neither mark is likely enough to compute with. This is the likelier.
    Unknown(DecimalSeparator),
}

impl ColumnMark {
    /// Chooses the mark of a column from what it shows, and from what all the columns of its file do.
    pub fn detect(column: Evidence, file: Evidence, delimiter: u8) -> Self {
        if let Some(mark) = column.only_mark() {
            return Self::Shown(mark);
        }
        // Semicolons are the usual delimiter where the decimal mark is a comma.
        let usual_mark = if delimiter == b';' { Comma } else { Point };
        if column.has_point && column.has_comma {
            return Self::Unknown(usual_mark);
        }
        match (delimiter, file.has_point, file.has_comma) {
            (b',', _, false) => Self::Conventional,
            (b',', _, true) => Self::Suggested(Point),
            (b';', false, false) | (_, true, true) => Self::Unknown(usual_mark),
            (_, false, true) => Self::Suggested(Comma),
            (_, _, false) => Self::Suggested(Point),
        }
    }

    /// Whether later rows may show either mark.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Suggested(_) | Self::Unknown(_))
    }

    fn likelier_mark(self) -> DecimalSeparator {
        match self {
            Self::Stated(mark) | Self::Shown(mark) | Self::Suggested(mark) | Self::Unknown(mark) => mark,
            Self::Conventional => Point,
        }
    }
}

impl NumberNotation for ColumnMark {
    fn reading_as_number(&self, cell: &str) -> Option<NumberReading> {
        match *self {
            Self::Stated(mark) | Self::Shown(mark) => Some(NumberReading::certain(mark)),
            Self::Conventional if !has_mark(cell, Comma) => Some(NumberReading::certain(Point)),
            _ => match (*self, Spelling::of(cell)) {
                (Self::Conventional, Spelling::Shows(Comma)) => None,
                (_, Spelling::Shows(mark)) => Some(NumberReading::certain(mark)),
                (_, Spelling::Neutral) => Some(NumberReading::certain(self.likelier_mark())),
                (Self::Suggested(suggested), Spelling::Ambiguous(mark)) if mark == suggested => {
                    Some(NumberReading::guessed(mark))
                }
                (_, Spelling::Ambiguous(_)) => None,
            },
        }
    }

    fn reading_as_json(&self, cell: &str) -> NumberReading {
        let likelier = self.likelier_mark();
        let is_settled = match self {
            Self::Stated(_) => true,
            Self::Shown(_) | Self::Conventional => !has_mark(cell, likelier.other()),
            Self::Suggested(_) | Self::Unknown(_) => false,
        };
        if is_settled {
            return NumberReading::certain(likelier);
        }
        match Spelling::of(cell) {
            // The cell contradicts the first rows, so the mark by which those were read is in doubt too.
            Spelling::Shows(mark) if mark != likelier && !self.is_open() => NumberReading::guessed(mark),
            Spelling::Shows(mark) => NumberReading::certain(mark),
            Spelling::Ambiguous(_) if !matches!(self, Self::Shown(_)) => NumberReading::guessed(likelier),
            Spelling::Ambiguous(_) | Spelling::Neutral => NumberReading::certain(likelier),
        }
    }

    fn advice(&self, cell: &str) -> Option<&'static str> {
        let advice = match (self, Spelling::of(cell)) {
            (_, Spelling::Neutral) => return None,
            (_, Spelling::Ambiguous(_)) => {
                "say how the file writes numbers, with `--decimal comma` or `--decimal point`"
            }
            (Self::Stated(_), Spelling::Shows(_)) => "the cell does not have the decimal mark that was stated",
            (_, Spelling::Shows(Comma)) => "if all the file's numbers have a decimal comma, use `--decimal comma`",
            (_, Spelling::Shows(Point)) => "if all the file's numbers have a decimal point, use `--decimal point`",
        };
        Some(advice)
    }
}

#[inline]
fn has_mark(cell: &str, mark: DecimalSeparator) -> bool {
    let mark = mark.as_char() as u8;
    cell.bytes().any(|byte| byte == mark)
}

/// Returns the word for a mark, which is also the value of `--decimal`.
pub fn mark_name(mark: DecimalSeparator) -> &'static str {
    match mark {
        Point => "point",
        Comma => "comma",
    }
}
