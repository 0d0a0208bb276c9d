//! Decides which of the flags for CSV reach a `--slurpfile`.
//!
//! A command has one set of flags. Those that say how text and numbers are written suit all its files. Those that
//! describe the header or the delimiter are withheld from a `--slurpfile` if they may be meant for another file.

use std::path::Path;

use rekind_stream::{HeaderPosition, InputFormat, Options};

use crate::cli::stream::guess_format;

const HEADER_FLAGS: [&str; 3] = ["--header-row", "--no-header", "--columns"];

/// What else the command reads or writes as CSV.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CsvRole {
    Nothing,
    Output,
    Events,
}

/// The flags that do not reach one file.
#[derive(Clone, Copy)]
pub struct WithheldFlags {
    header: bool,
    delimiter: bool,
}

impl WithheldFlags {
    pub fn new(role: CsvRole, path: &Path) -> WithheldFlags {
        // A file whose name says nothing takes its format from `--from`, and so is taken to be like the events.
        let has_own_format = guess_format(path) != InputFormat::Unknown;
        WithheldFlags { header: role == CsvRole::Events, delimiter: role != CsvRole::Nothing && has_own_format }
    }

    pub fn remove_from(self, mut options: Options) -> Options {
        if self.header {
            options.header = HeaderPosition::Detected;
            options.column_names = None;
        }
        if self.delimiter {
            options.delimiter = None;
        }
        options
    }

    /// Amends a message about the file that names a flag which would not reach it.
    pub fn amend(self, message: &mut String) {
        let names_header_flag = HEADER_FLAGS.iter().any(|flag| message.contains(flag));
        if (self.header && names_header_flag) || (self.delimiter && message.contains("--delimiter")) {
            message.push_str(
                " (that flag does not reach this `--slurpfile`; give it to a `rekind map -e identity` that converts \
                 the file)",
            );
        }
    }
}
