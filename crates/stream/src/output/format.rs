//! What the options, the first input and the first results decide about the output.

use std::sync::Arc;

use rekind_runtime::json::NumberReading;

use crate::csv::{Aliases, OutputColumns};
use crate::{Mode, Options, OutputFormat};

/// The format of the output, once both the options and the first input have been taken into account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResolvedFormat {
    /// One JSON value after another, each of which starts a line.
    JsonLines,
    /// The elements of one JSON array. Each is formatted after a comma, and the sink supplies the brackets.
    JsonArray,
    /// As `JsonLines`, except that a result which JSON has as a string is written as its text.
    Text,
    Csv {
        delimiter: u8,
    },
    Table,
}

impl ResolvedFormat {
    /// Chooses the format. `input_delimiter` is the delimiter of the first input, or `None` if that is JSON.
    pub fn new(options: &Options, input_delimiter: Option<u8>) -> Self {
        let has_one_result = matches!(options.mode, Mode::Fold | Mode::Slurp) && !options.flatten;
        match (options.output_format, input_delimiter) {
            // Only JSON can be indented, and only rows have columns, so each of these options implies a format.
            (None, _) if options.pretty => Self::JsonLines,
            (None, None) if options.dotted => Self::Csv { delimiter: options.delimiter.unwrap_or(b',') },
            (Some(OutputFormat::JsonLines), _) | (None, None) => Self::JsonLines,
            (Some(OutputFormat::Json), _) if has_one_result => Self::JsonLines,
            (Some(OutputFormat::Json), _) => Self::JsonArray,
            (Some(OutputFormat::Text), _) => Self::Text,
            (Some(OutputFormat::Table), _) => Self::Table,
            (Some(OutputFormat::Tsv), _) | (None, Some(b'\t')) => Self::Csv { delimiter: b'\t' },
            // A filter keeps the delimiter, so that it can copy rows as they are.
            (None, Some(delimiter)) if options.mode == Mode::Filter => Self::Csv { delimiter },
            (Some(OutputFormat::Csv), _) | (None, Some(_)) => {
                Self::Csv { delimiter: options.delimiter.unwrap_or(b',') }
            }
        }
    }
}

/// What the inputs and the results so far have decided about the output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OutputState {
    /// The format, or `None` until the first input has shown what it is.
    pub format: Option<ResolvedFormat>,
    /// Whether the first input is CSV.
    pub is_input_csv: bool,
    /// Whether the numbers of an input are known to have decimal commas, so that a point in one groups its thousands.
    pub has_read_decimal_commas: bool,
    /// The columns of CSV or of a table, or `None` until the header has been written.
    pub columns: Option<Arc<OutputColumns>>,
    /// The keys that were given to the repeated columns of the inputs.
    pub aliases: Arc<Aliases>,
    /// The decimal mark of CSV or of a table, or `None` while nothing suggests one. A guess may still be replaced.
    pub decimal_mark: Option<NumberReading>,
}
