//! Formats results as JSON: on lines of their own, as the elements of an array, or as text.
//!
//! The runtime writes compact JSON, a piece at a time, and a [`Printer`] lays that out. As text, a result that JSON has
//! as a string loses its quotes and escapes, so `Some "x"` and the tag `#x` are both written as `x`.

use std::borrow::Cow;
use std::mem;

use memchr::memchr2;
use rekind_runtime::host::View;
use rekind_runtime::json::write::{Layout, Printer};
use rekind_runtime::json::{compact, escape, unescape_lossy};
use rekind_spelling::escape_for_terminal;

use super::{Item, Output, ResolvedFormat, Spill};
use crate::problem::Problem;
use crate::{Options, OutputFormat};

/// Returns how the options lay out JSON. Compact JSON Lines are the same bytes wherever they go.
pub fn json_layout(options: &Options) -> Layout {
    let is_json_lines = matches!(options.output_format, None | Some(OutputFormat::JsonLines));
    Layout {
        is_indented: options.pretty,
        is_coloured: options.pretty && options.colour,
        is_for_terminal: options.is_terminal && (options.pretty || !is_json_lines),
    }
}

impl Output {
    /// Writes an event of JSON as a result. Unless it is to be indented, it keeps any white space that is on one line.
    #[inline]
    pub fn copy_json(&mut self, json: &str) -> Result<(), Problem> {
        let spans_lines = memchr2(b'\n', b'\r', json.as_bytes()).is_some();
        let json = if spans_lines { Cow::Owned(compact(json)) } else { Cow::Borrowed(json) };
        if self.writes_plain_lines() {
            self.write_line(&json);
        } else {
            let length_before = self.bytes.len();
            self.print_whole(json.as_bytes()).inspect_err(|_| self.bytes.truncate(length_before))?;
        }
        self.result_count += 1;
        Ok(())
    }

    /// Writes a line of the input as a result, which is a string.
    pub fn copy_text(&mut self, text: &str) -> Result<(), Problem> {
        if self.state.format == Some(ResolvedFormat::Text) {
            self.write_text(text);
        } else {
            self.piece.clear();
            escape(&mut self.piece, text);
            self.print_only_piece()?;
        }
        self.result_count += 1;
        Ok(())
    }

    /// Writes a result in any format but that of rows.
    #[inline]
    pub(super) fn write_json(&mut self, result: Item, spill: Spill) -> Result<(), Problem> {
        match result {
            Item::Value(value) if spill.is_none() && self.writes_plain_lines() => self.write_plain_line(value),
            Item::Value(value) => self.write_json_value(value, spill),
            Item::Entry { key, value } => self.write_json_entry(key, value, spill),
        }
    }

    /// Whether each result is a line of JSON that needs no layout.
    #[inline]
    pub(super) fn writes_plain_lines(&self) -> bool {
        self.state.format == Some(ResolvedFormat::JsonLines) && self.layout == Layout::default()
    }

    /// Writes a result as a line of compact JSON, all at once. If that fails, nothing is written.
    #[inline]
    pub(super) fn write_plain_line(&mut self, value: View) -> Result<(), Problem> {
        value.write_json_with(self.inference(), &mut self.bytes)?;
        self.bytes.push(b'\n');
        Ok(())
    }

    fn write_json_value(&mut self, value: View, spill: Spill) -> Result<(), Problem> {
        if self.state.format == Some(ResolvedFormat::Text)
            && let Some(text) = value.as_text()
        {
            self.write_text(&text);
            return Ok(());
        }

        let mut pieces = value.json_pieces(self.inference());
        pieces.read_next(&mut self.piece)?;
        if pieces.is_finished() {
            return self.print_only_piece();
        }

        let mut printer = self.begin_result()?;
        printer.print(&self.piece, &mut self.bytes)?;
        while !pieces.is_finished() {
            self.spill(spill)?;
            pieces.read_next(&mut self.piece)?;
            printer.print(&self.piece, &mut self.bytes)?;
        }
        self.end_result();
        Ok(())
    }

    fn write_json_entry(&mut self, key: View, value: View, spill: Spill) -> Result<(), Problem> {
        let mut printer = self.begin_result()?;
        for (before, part) in [(r#"{"key":"#, key), (r#","value":"#, value)] {
            printer.print(before.as_bytes(), &mut self.bytes)?;
            let mut pieces = part.json_pieces(self.inference());
            loop {
                pieces.read_next(&mut self.piece)?;
                printer.print(&self.piece, &mut self.bytes)?;
                if pieces.is_finished() {
                    break;
                }
                self.spill(spill)?;
            }
        }
        printer.print(b"}", &mut self.bytes)?;
        self.end_result();
        Ok(())
    }

    /// Writes a result whose JSON is all in `piece`.
    fn print_only_piece(&mut self) -> Result<(), Problem> {
        let json = mem::take(&mut self.piece);
        let outcome = self.print_whole(&json);
        self.piece = json;
        outcome
    }

    /// Writes a result whose JSON is all there.
    fn print_whole(&mut self, json: &[u8]) -> Result<(), Problem> {
        if self.state.format == Some(ResolvedFormat::Text) && json.starts_with(b"\"") {
            self.write_text(&unescape_lossy(&String::from_utf8_lossy(json)));
            return Ok(());
        }
        self.begin_result()?.print(json, &mut self.bytes)?;
        self.end_result();
        Ok(())
    }

    fn write_text(&mut self, text: &str) {
        if self.layout.is_for_terminal {
            self.write_line(&escape_for_terminal(text));
        } else {
            self.write_line(text);
        }
    }

    /// Writes what comes before the JSON of a result, and returns the printer for that JSON.
    fn begin_result(&mut self) -> Result<Printer, Problem> {
        if self.state.format != Some(ResolvedFormat::JsonArray) {
            return Ok(Printer::new(self.layout, self.max_bytes));
        }
        let mut printer = Printer::inside_array(self.layout, self.max_bytes);
        printer.print(b",", &mut self.bytes)?;
        Ok(printer)
    }

    fn end_result(&mut self) {
        if self.state.format != Some(ResolvedFormat::JsonArray) {
            self.bytes.push(b'\n');
        }
    }
}
