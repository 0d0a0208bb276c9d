//! The destination of the results, which gets those of each batch in the order of the input.

use std::io::{self, ErrorKind, Write};

use memchr::memchr;
use rekind_runtime::json::write::{Layout, Printer};

use crate::output::{Output, ResolvedFormat, json_layout};
use crate::problem::{Cause, Problem};
use crate::table::{Buffering, Table};
use crate::{Options, Writer};

/// How a run has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// All the results that were asked for have been written.
    Complete,
    Failed,
}

/// The output of a run, with what depends on all the results so far.
pub struct Sink {
    writer: Writer,
    /// The table through which the output passes, if that is its format.
    table: Table,
    layout: Layout,
    /// Whether the output is a JSON array whose opening bracket has been written.
    is_array_open: bool,
    results_left: u64,
}

impl Sink {
    pub fn new(writer: Writer, options: &Options) -> Self {
        Self {
            writer,
            table: Table::default(),
            layout: json_layout(options),
            is_array_open: false,
            results_left: options.result_limit.unwrap_or(u64::MAX),
        }
    }

    /// Returns how many more results the options allow.
    pub fn results_left(&self) -> u64 {
        self.results_left
    }

    /// Writes the formatted results of a batch. Only the rows of a table are ever held back.
    pub fn write(&mut self, output: &Output, buffering: Buffering) -> Result<(), Problem> {
        self.results_left -= output.result_count;
        match output.state.format {
            Some(ResolvedFormat::Table) => self.write_table_rows(&output.bytes, buffering),
            Some(ResolvedFormat::JsonArray) if !self.is_array_open => self.open_array(&output.bytes),
            _ => self.write_bytes(&output.bytes),
        }
    }

    /// Writes what has been held back, and the end of an array.
    pub fn close(&mut self, format: ResolvedFormat, ending: Ending) -> Result<(), Problem> {
        match format {
            ResolvedFormat::Table => self.write_table_rows(&[], Buffering::Flush),
            ResolvedFormat::JsonArray => self.close_array(ending),
            _ => self.write_bytes(&[]),
        }
    }

    fn write_table_rows(&mut self, rows: &[u8], buffering: Buffering) -> Result<(), Problem> {
        let aligned_rows = self.table.align(rows, buffering);
        self.write_bytes(aligned_rows.as_bytes())
    }

    /// Writes the first elements of an array, if there are any, with a bracket in place of the comma before the first.
    fn open_array(&mut self, elements: &[u8]) -> Result<(), Problem> {
        // Only the code for a colour can come before that comma.
        let Some(comma) = memchr(b',', elements) else { return Ok(()) };
        self.is_array_open = true;
        self.write_bytes(&[&elements[..comma], b"[", &elements[comma + 1..]].concat())
    }

    /// Ends the line of an array. A run that has failed leaves the array open, so that no reader takes it for whole.
    fn close_array(&mut self, ending: Ending) -> Result<(), Problem> {
        let mut end = Vec::new();
        match (ending, self.is_array_open) {
            (Ending::Complete, true) => Printer::inside_array(self.layout, usize::MAX).print(b"]", &mut end)?,
            (Ending::Complete, false) => Printer::new(self.layout, usize::MAX).print(b"[]", &mut end)?,
            (Ending::Failed, true) => {}
            (Ending::Failed, false) => return Ok(()),
        }
        end.push(b'\n');
        self.write_bytes(&end)
    }

    fn write_bytes(&mut self, bytes: &[u8]) -> Result<(), Problem> {
        write_and_flush(&mut self.writer, bytes).map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Problem::new(Cause::OutputClosed, "the output was closed"),
            _ => Problem::cannot_write("the output", &error),
        })
    }
}

pub fn write_and_flush(writer: &mut Writer, bytes: &[u8]) -> io::Result<()> {
    writer.write_all(bytes)?;
    writer.flush()
}
