//! Ranks the lines of a profile, and writes them as text or as JSON.
//!
//! ```text
//! time: 52 ms, 49 samples
//!   93.9%  queue.rk:3  let longer = Array.push item items in
//!    6.1%  queue.rk:4  (longer, total + Array.length items)
//!
//! copies of shared values:
//!   4,999 arrays  95.35 MiB  queue.rk:3  let longer = Array.push item items in
//! ```

use std::cmp::Reverse;

use indicatif::{HumanBytes, HumanCount};
use rekind_runtime::profile::{Copied, Copies, Profile};
use serde_json::json;

use super::lines::{Line, LineTable};
use super::sampler::Samples;
use crate::render::escape_control_characters;

/// Each table of the text shows at most this many rows. The JSON has them all.
const MAX_SHOWN_ROWS: usize = 20;
/// The text of a longer line is cut short.
const MAX_SHOWN_CHARACTERS: usize = 80;

/// The lines at which a run spent time or made copies, with the costliest first.
pub struct Report<'a> {
    milliseconds: f64,
    sample_count: u64,
    time_rows: Vec<TimeRow<'a>>,
    copy_rows: Vec<CopyRow<'a>>,
}

struct TimeRow<'a> {
    line: &'a Line,
    samples: u64,
}

struct CopyRow<'a> {
    line: &'a Line,
    copied: Copied,
    copies: Copies,
}

impl<'a> Report<'a> {
    pub fn new(profile: &Profile, samples: &Samples, lines: &'a LineTable) -> Report<'a> {
        let mut time_rows = Vec::new();
        let mut copy_rows = Vec::new();
        for (id, line) in lines.iter() {
            let samples = samples.by_line[id.0 as usize];
            if samples > 0 {
                time_rows.push(TimeRow { line, samples });
            }
            for copied in Copied::ALL {
                let copies = profile.copies(id, copied);
                if copies.count > 0 {
                    copy_rows.push(CopyRow { line, copied, copies });
                }
            }
        }
        time_rows.sort_by_key(|row| Reverse(row.samples));
        copy_rows.sort_by_key(|row| Reverse(row.copies.bytes));

        let milliseconds = samples.elapsed.as_secs_f64() * 1000.0;
        Report { milliseconds, sample_count: samples.by_line.iter().sum(), time_rows, copy_rows }
    }

    pub fn to_text(&self) -> String {
        let mut text = vec![format!("time: {:.0} ms, {}", self.milliseconds, counted(self.sample_count, "sample"))];
        text.extend(table(&self.time_rows, |row| {
            let percentage = 100.0 * row.samples as f64 / self.sample_count as f64;
            ([format!("{percentage:.1}%")], row.line)
        }));

        text.push(String::new());
        let heading = if self.copy_rows.is_empty() { "no copies of shared values" } else { "copies of shared values:" };
        text.push(heading.to_string());
        text.extend(table(&self.copy_rows, |row| {
            ([counted(row.copies.count, noun(row.copied)), HumanBytes(row.copies.bytes).to_string()], row.line)
        }));
        text.join("\n")
    }

    pub fn to_json(&self) -> String {
        let mut time = Vec::new();
        for TimeRow { line, samples } in &self.time_rows {
            time.push(json!({"file": *line.source.name, "line": line.number, "samples": samples}));
        }
        let mut copies = Vec::new();
        for CopyRow { line, copied, copies: Copies { count, bytes } } in &self.copy_rows {
            let of = noun(*copied);
            copies.push(
                json!({"file": *line.source.name, "line": line.number, "of": of, "count": count, "bytes": bytes}),
            );
        }
        let profile =
            json!({"run_ms": self.milliseconds, "samples": self.sample_count, "time": time, "copies": copies});
        json!({"profile": profile}).to_string()
    }
}

/// Lays out the first rows in columns. `describe` gives the figures of a row, and the line whose place and text follow.
fn table<R, const N: usize>(rows: &[R], describe: impl Fn(&R) -> ([String; N], &Line)) -> Vec<String> {
    let shown: Vec<([String; N], &Line)> = rows.iter().take(MAX_SHOWN_ROWS).map(describe).collect();
    let mut figure_widths = [0; N];
    let mut place_width = 0;
    for (figures, line) in &shown {
        for (width, figure) in figure_widths.iter_mut().zip(figures) {
            *width = figure.len().max(*width);
        }
        place_width = place_width.max(place(line).chars().count());
    }

    let mut text = Vec::new();
    for (figures, line) in &shown {
        let mut row = String::new();
        for (figure, width) in figures.iter().zip(figure_widths) {
            row += &format!("  {figure:>width$}");
        }
        text.push(format!("{row}  {:place_width$}  {}", place(line), excerpt(line)));
    }
    if rows.len() > shown.len() {
        text.push(format!("  … and {} more", rows.len() - shown.len()));
    }
    text
}

fn place(line: &Line) -> String {
    format!("{}:{}", escape_for_row(&line.source.name), line.number)
}

/// Returns the start of a line's text, without its indentation.
fn excerpt(line: &Line) -> String {
    let text = line.text().trim();
    match text.char_indices().nth(MAX_SHOWN_CHARACTERS) {
        Some((end, _)) => escape_for_row(&text[..end]) + "…",
        None => escape_for_row(text),
    }
}

/// Makes the user's text safe for a terminal, and keeps it to one row of a table.
fn escape_for_row(text: &str) -> String {
    escape_control_characters(text).replace(['\n', '\t'], " ")
}

fn noun(copied: Copied) -> &'static str {
    match copied {
        Copied::Array => "array",
        Copied::String => "string",
        Copied::Record => "record",
        Copied::Node => "node",
    }
}

/// Writes a count and its noun, as in "1 array" or "12,000 arrays".
fn counted(count: u64, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", HumanCount(count))
}
