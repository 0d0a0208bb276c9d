//! Notes on rows that are read in one way, but could be read in another. Each names the flag that decides.
//!
//! The first rows of a file cannot settle these doubts, so every row is checked. Each kind is noted once for a file, at
//! the first row that raises it.
//!
//! ```text
//! row                          read as                      or else
//! 1\t"open\n2\t12"             one row                      two, with --no-quotes
//! 1\t"Heroes"                  Heroes                       "Heroes", with --no-quotes
//! # checked, 2024              a row                        a comment, with --comment
//! 1, x                         x                            " x", with --keep-spaces
//! 1,234                        what other columns suggest   the other number, with --decimal
//! ```

use std::mem;

use memchr::memchr2;
use rekind_runtime::json::{DecimalSeparator, GuessedNumber, NumberReading};
use rekind_spelling::{excerpt, label};

use super::decimal::{Evidence, mark_name};
use super::header::Header;
use super::split::Cells;
use crate::worker::{BatchInput, Worker};

/// A way in which a row could be misread, or miswritten.
#[derive(Clone, Copy)]
enum Doubt {
    Comment,
    QuotedLines,
    QuotedCell,
    Spaces,
    DecimalMark,
    MixedMarks,
    BareTag,
}

/// The set of the doubts that have been noted for a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NotedDoubts(u8);

impl NotedDoubts {
    #[inline]
    fn contains(self, doubt: Doubt) -> bool {
        self.0 & (1 << doubt as u8) != 0
    }

    /// Whether a guess at a decimal mark would be noted.
    #[inline]
    pub(super) fn awaits_guess(self) -> bool {
        !self.contains(Doubt::DecimalMark)
    }

    /// Whether [`Worker::note_doubts_about_row`] may have anything to do for the cells that were split from `row`.
    #[inline(always)]
    pub(super) fn may_grow_with(self, header: &Header, cells: &Cells, row: &str) -> bool {
        let has_new_spaces = cells.has_trimmed_cell && !self.contains(Doubt::Spaces);
        let has_doubtful_quotes = cells.has_quoted_cell
            && ((header.doubts_quotes && !self.contains(Doubt::QuotedCell))
                || memchr2(b'\n', b'\r', row.as_bytes()).is_some());
        has_new_spaces || has_doubtful_quotes || late_mark(header, cells, row).is_some()
    }

    /// Adds a doubt, and returns whether it is new.
    fn insert(&mut self, doubt: Doubt) -> bool {
        let is_new = !self.contains(doubt);
        self.0 |= 1 << doubt as u8;
        is_new
    }
}

impl Worker {
    /// Notes that the current row starts with a `#`.
    #[cold]
    pub(super) fn note_suspected_comment(&mut self, input: &mut BatchInput) {
        if input.state.noted_doubts.insert(Doubt::Comment) {
            self.note_event("read a line that starts like a comment as a row; `--comment '#'` passes over such lines");
        }
    }

    /// Checks the row that has just been split from `text`, before it is read.
    #[inline(always)]
    pub(super) fn note_doubts_about_row(&mut self, input: &mut BatchInput, header: &Header, text: &str) {
        if self.cells.has_quoted_cell {
            self.note_quotes(&mut input.state.noted_doubts, header, text.as_bytes());
        }
        if self.cells.has_trimmed_cell && input.state.noted_doubts.insert(Doubt::Spaces) {
            self.note_event("dropped the spaces around a cell, here and below; `--keep-spaces` keeps them");
        }
        if let Some(mark) = late_mark(header, &self.cells, text) {
            self.write_numbers_with(input, self.batch.consumed, mark);
        }
    }

    /// Notes quotes that may have been meant as ordinary characters.
    fn note_quotes(&mut self, noted: &mut NotedDoubts, header: &Header, row: &[u8]) {
        let fits_without_quotes = |line: &[u8]| header.dialect.count_cells_without_quotes(line) == header.columns.len();
        if !noted.contains(Doubt::QuotedLines) && memchr2(b'\n', b'\r', row).is_some() {
            let lines = row.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_empty());
            if header.doubts_quotes || lines.clone().all(fits_without_quotes) {
                noted.insert(Doubt::QuotedLines);
                let count = lines.count();
                self.note_event(format!(
                    "read {count} lines as one row, since a cell is in quotes; \
                     `--no-quotes` reads a quote as an ordinary character"
                ));
            }
        } else if header.doubts_quotes && !noted.contains(Doubt::QuotedCell) && fits_without_quotes(row) {
            noted.insert(Doubt::QuotedCell);
            self.note_event("dropped the quotes around a cell, here and below; `--no-quotes` keeps them");
        }
    }

    /// Makes the output write numbers with the mark of one that is read at `offset`, unless it already has the other.
    pub(super) fn write_numbers_with(&mut self, input: &mut BatchInput, offset: usize, mark: DecimalSeparator) {
        if !self.output.writes_rows() {
            return;
        }
        if self.output.state.decimal_mark != Some(NumberReading::certain(mark.other())) {
            self.output.state.decimal_mark = Some(NumberReading::certain(mark));
        } else if input.state.noted_doubts.insert(Doubt::MixedMarks) {
            let read = mark_name(mark);
            let written = mark_name(mark.other());
            self.note_at(
                offset,
                format!(
                    "numbers have a decimal {read} from here on, but are still written with a {written}; \
                 `--decimal` states one mark for all"
                ),
            );
        }
    }

    /// Notes the decimal marks that were guessed while the program ran on the current row, or on its final state.
    #[inline(always)]
    pub fn note_guessed_marks(&mut self, noted: &mut NotedDoubts) {
        // A guess that is left in the store spares it the work of recording most others.
        if !noted.contains(Doubt::DecimalMark)
            && let Some(guess) = self.evaluator.instance.store().take_guessed_number()
        {
            noted.insert(Doubt::DecimalMark);
            self.note_event(describe_guess(&guess));
        }
        if mem::take(&mut self.output.has_just_guessed_mark) {
            self.note_event(
                "numbers are written with a decimal comma, as another column has them; \
                 `--decimal comma` confirms that, and `--decimal point` writes a point",
            );
        }
        self.note_altered_tag(noted);
    }

    /// Notes that a tag without a payload has just been written, and not as the object that it was read from.
    #[inline(always)]
    pub fn note_altered_tag(&mut self, noted: &mut NotedDoubts) {
        if self.options.tag_field.is_none() {
            return;
        }
        let mut store = self.evaluator.instance.store();
        if let Some(tag) = store.take_altered_tag()
            && noted.insert(Doubt::BareTag)
        {
            let note = describe_altered_tag(tag);
            self.note_event(note);
        }
    }
}

/// Returns the mark of the row's numbers whose columns showed none in the first rows, if the output waits for one.
#[inline(always)]
fn late_mark(header: &Header, cells: &Cells, row: &str) -> Option<DecimalSeparator> {
    if !header.awaits_marks {
        return None;
    }
    let mut evidence = Evidence::default();
    for (index, column) in header.columns.iter().enumerate() {
        if column.is_unmarked_number {
            evidence.add_cell(cells.text(row, index));
        }
    }
    evidence.only_mark()
}

#[cold]
fn describe_guess(guess: &GuessedNumber) -> String {
    let text = excerpt(&guess.text);
    let mark = mark_name(guess.separator);
    let other = mark_name(guess.separator.other());
    format!(
        "guessed that the decimal mark is a {mark}, for the cell {text}; \
         `--decimal {mark}` confirms that, and `--decimal {other}` reads it otherwise"
    )
}

#[cold]
fn describe_altered_tag(tag: &str) -> String {
    let tag = label(tag);
    format!(
        "`#{tag}` carries nothing, so it is not written as the object that it was read from; \
         to keep that, give it a payload, as in `#{tag} p -> #{tag} p`"
    )
}
