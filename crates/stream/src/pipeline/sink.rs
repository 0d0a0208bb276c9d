//! The destination of the results, which gets those of each batch in the order of the input.

use std::io::{self, ErrorKind, Write};

use crate::output::{Output, ResolvedFormat};
use crate::problem::{Cause, Problem};
use crate::table::{Buffering, Table};
use crate::{Options, Writer};

/// The output of a run, with what depends on all the results so far.
pub struct Sink {
    writer: Writer,
    /// The table through which the output passes, if that is its format.
    table: Table,
    results_left: u64,
}

impl Sink {
    pub fn new(writer: Writer, options: &Options) -> Self {
        Self { writer, table: Table::default(), results_left: options.result_limit.unwrap_or(u64::MAX) }
    }

    /// Returns how many more results the options allow.
    pub fn results_left(&self) -> u64 {
        self.results_left
    }

    /// Writes the formatted results of a batch. Only the rows of a table are ever held back.
    pub fn write(&mut self, output: &Output, buffering: Buffering) -> Result<(), Problem> {
        self.results_left -= output.result_count;
        self.write_bytes(&output.bytes, output.state.format, buffering)
    }

    /// Writes what has been held back.
    pub fn close(&mut self, format: ResolvedFormat) -> Result<(), Problem> {
        self.write_bytes(&[], Some(format), Buffering::Flush)
    }

    fn write_bytes(
        &mut self,
        bytes: &[u8],
        format: Option<ResolvedFormat>,
        buffering: Buffering,
    ) -> Result<(), Problem> {
        let result = if format == Some(ResolvedFormat::Table) {
            let aligned_rows = self.table.align(bytes, buffering);
            write_and_flush(&mut self.writer, aligned_rows.as_bytes())
        } else {
            write_and_flush(&mut self.writer, bytes)
        };
        result.map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Problem::new(Cause::OutputClosed, "the output was closed"),
            _ => Problem::cannot_write("the output", &error),
        })
    }
}

pub fn write_and_flush(writer: &mut Writer, bytes: &[u8]) -> io::Result<()> {
    writer.write_all(bytes)?;
    writer.flush()
}
