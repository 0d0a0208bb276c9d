//! Formats results into a worker's buffer, and counts them.
//!
//! The first input decides the `format`, unless the options do. A result is then written as `json` or as one of the
//! `rows`. What depends on all the earlier results, such as the brackets of an array, is left to the pipeline's sink.
//!
//! ```text
//! result              JSON Lines          JSON array           text                CSV
//!                                                                                  a,b
//! {a = 1, b = "x"}    {"a":1,"b":"x"}     ,{"a":1,"b":"x"}     {"a":1,"b":"x"}     1,x
//! "y"                 "y"                 ,"y"                 y
//! ```

mod format;
mod json;
mod rows;

use rekind_runtime::host::{Form, View};
use rekind_runtime::json::DecimalSeparator;
use rekind_runtime::json::write::{Inference, Layout};

pub use self::format::{OutputState, ResolvedFormat};
pub use self::json::json_layout;
use self::rows::RowFormat;
use crate::Options;
use crate::csv::{CellStyle, Row};
use crate::problem::Problem;

/// A batch ends with the event that takes its output past this length. This bounds the memory of a program that writes
/// much more than it reads.
const MAX_BATCH_BYTES: usize = 1 << 20;

/// Whether a value is written as one result or as several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteAs {
    /// The value is one result.
    Whole,
    /// Each item of an option, a list, an array or a set, or each entry of a map, is a result.
    Items,
}

/// One result.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    Value(View<'a>),
    /// An entry of a map, which is written as the record `{key, value}`.
    Entry {
        key: View<'a>,
        value: View<'a>,
    },
}

impl Item<'_> {
    /// The label of an entry's key.
    pub const KEY: &'static str = "key";
    /// The label of an entry's value.
    pub const VALUE: &'static str = "value";
}

/// A destination for a buffer that has grown long before its results are complete.
type Commit<'a> = &'a mut dyn FnMut(&Output) -> Result<(), Problem>;

/// Where a long buffer goes. Without a destination, it just grows.
type Spill<'a, 'commit> = &'a mut Option<Commit<'commit>>;

/// The formatted results of one batch.
pub struct Output {
    pub bytes: Vec<u8>,
    pub state: OutputState,
    /// Whether a result has just settled the decimal mark by a guess, of which the user has yet to be told.
    pub has_just_guessed_mark: bool,
    /// The number of results in `bytes`.
    pub result_count: u64,
    /// The number of results that a batch may have. Any more are dropped, and so cannot fail.
    pub max_results: u64,
    /// The highest that `result_count` had risen when the results of an event that failed were taken back.
    max_undone_count: u64,
    stated_mark: Option<DecimalSeparator>,
    infers: bool,
    layout: Layout,
    /// The limit on the length of indented JSON.
    max_bytes: usize,
    cell_style: CellStyle,
    /// A buffer for the cells of one result.
    row: Row,
    /// A buffer for one piece of the JSON of a result.
    piece: Vec<u8>,
}

impl Output {
    pub fn new(options: &Options) -> Self {
        Self {
            bytes: Vec::new(),
            state: OutputState::default(),
            has_just_guessed_mark: false,
            result_count: 0,
            max_results: options.result_limit.unwrap_or(u64::MAX),
            max_undone_count: 0,
            stated_mark: options.decimal_mark,
            infers: options.infer,
            layout: json_layout(options),
            max_bytes: options.limits.memory.saturating_add(MAX_BATCH_BYTES),
            cell_style: CellStyle::new(options),
            row: Row::new(options),
            piece: Vec::new(),
        }
    }

    /// Empties the buffer, in order to go on from the given state.
    pub fn restart(&mut self, state: OutputState) {
        self.bytes.clear();
        self.state = state;
        self.has_just_guessed_mark = false;
        self.result_count = 0;
        self.max_undone_count = 0;
    }

    /// Whether the batch should end with the current event.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.bytes.len() > MAX_BATCH_BYTES || self.result_count >= self.max_results
    }

    /// Whether the batch never had this many results, even for a while. If so, that limit would not have changed it.
    pub fn has_stayed_below(&self, limit: u64) -> bool {
        self.result_count.max(self.max_undone_count) < limit
    }

    /// Decides the format for an input with this delimiter, or for JSON if there is none, unless it has been decided
    /// already. Returns the format.
    #[inline]
    pub fn resolve_format(&mut self, options: &Options, input_delimiter: Option<u8>) -> ResolvedFormat {
        if self.state.format.is_none() {
            self.state.is_input_csv = input_delimiter.is_some();
        }
        *self.state.format.get_or_insert_with(|| ResolvedFormat::new(options, input_delimiter))
    }

    /// Whether the output is known to be CSV or a table.
    #[inline]
    pub fn writes_rows(&self) -> bool {
        matches!(self.state.format, Some(ResolvedFormat::Csv { .. } | ResolvedFormat::Table))
    }

    /// Writes text that already has the format of the output, and a line break. It does not count as a result.
    #[inline]
    pub fn write_line(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(b'\n');
    }

    /// Writes a value, or each of its items. If any part fails, the output is left as it was.
    #[inline]
    pub fn write(&mut self, value: View, write_as: WriteAs) -> Result<(), Problem> {
        // The commonest case has nothing to take back if it fails.
        if write_as == WriteAs::Whole && self.writes_plain_lines() {
            self.write_plain_line(value)?;
            self.result_count += 1;
            return Ok(());
        }

        let length_before = self.bytes.len();
        let count_before = self.result_count;
        let had_columns = self.state.columns.is_some();
        let outcome = self.write_results(value, write_as, &mut None);
        if outcome.is_err() {
            self.bytes.truncate(length_before);
            self.max_undone_count = self.max_undone_count.max(self.result_count);
            self.result_count = count_before;
            if !had_columns {
                self.state.columns = None;
            }
        }
        outcome
    }

    /// Writes a value, or each of its items, which are all the results of the run. Whenever the buffer is long, it is
    /// given to `commit` and emptied, perhaps in the middle of a result. The last batch is left in it.
    pub fn write_in_batches(
        &mut self,
        value: View,
        write_as: WriteAs,
        mut commit: impl FnMut(&Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let spill: Spill = &mut Some(&mut commit);
        if write_as == WriteAs::Whole && self.writes_rows() && self.write_long_cell(value, spill)? {
            return Ok(());
        }
        self.write_results(value, write_as, spill)
    }

    /// Commits and empties the buffer, if it is long and has somewhere to go.
    #[inline]
    fn spill(&mut self, spill: Spill) -> Result<(), Problem> {
        if let Some(commit) = spill
            && self.bytes.len() > MAX_BATCH_BYTES
        {
            commit(self)?;
            self.bytes.clear();
            self.max_results -= self.result_count;
            self.result_count = 0;
        }
        Ok(())
    }

    #[inline]
    fn write_results(&mut self, value: View, write_as: WriteAs, spill: Spill) -> Result<(), Problem> {
        if write_as == WriteAs::Whole {
            return self.write_result(Item::Value(value), spill);
        }
        match value.form() {
            Form::List(items) | Form::Array(items) | Form::Constructor { arguments: items, .. } => {
                self.write_each(items.map(Item::Value), spill)
            }
            Form::Set(elements) => self.write_each(elements.map(Item::Value), spill),
            Form::Map(entries) => self.write_each(entries.map(|(key, value)| Item::Entry { key, value }), spill),
            _ => self.write_result(Item::Value(value), spill),
        }
    }

    #[inline]
    fn write_each<'a>(&mut self, results: impl Iterator<Item = Item<'a>>, spill: Spill) -> Result<(), Problem> {
        for result in results {
            if self.result_count >= self.max_results {
                break;
            }
            self.write_result(result, spill)?;
            self.spill(spill)?;
        }
        Ok(())
    }

    #[inline]
    fn write_result(&mut self, result: Item, spill: Spill) -> Result<(), Problem> {
        match self.state.format {
            Some(ResolvedFormat::Csv { delimiter }) => {
                self.write_row(result, RowFormat::Csv { delimiter, style: self.cell_style })?;
            }
            Some(ResolvedFormat::Table) => self.write_row(result, RowFormat::Table)?,
            _ => self.write_json(result, spill)?,
        }
        self.result_count += 1;
        Ok(())
    }

    /// Returns how the cells of open type are written to JSON.
    #[inline]
    fn inference(&self) -> Inference {
        if !self.infers {
            Inference::Off
        } else if self.state.has_read_decimal_commas || self.stated_mark == Some(DecimalSeparator::Comma) {
            Inference::WithDecimalComma
        } else {
            Inference::On
        }
    }
}
