//! Events in CSV.

use std::sync::Arc;

use rekind_spelling::excerpt;

use super::{Halt, Pass, Phase, Worker};
use crate::csv::Split;
use crate::header::{self, Found, Header};
use crate::machine::Event;
use crate::output::{Heading, Style};
use crate::problem::Problem;
use crate::{MAX_EVENT_BYTES, Mode};

impl Worker {
    pub(super) fn header(&mut self, pass: &mut Pass) -> Result<(), Halt> {
        let (text, format) = (pass.text(0), pass.cursor.file.format);
        // Rows after a byte that is not UTF-8 are no help, but the lines before it are all there is to go by.
        let is_cut = pass.is_invalid_at(text.len());
        let sample = if is_cut { &text[..text.rfind(['\n', '\r']).map_or(0, |at| at + 1)] } else { text };
        let found = header::find(sample, pass.is_last || is_cut, format, &self.options, &self.needs);
        let checked = found.map(|found| (self.check(&found), found));
        match checked {
            Some((Ok(notes), found)) => {
                self.batch.notes.extend(notes);
                self.begin_rows(pass, found);
                Ok(())
            }
            Some((Err(problem), found)) if !is_cut || found.next < sample.len() => {
                Err(self.stop(found.start..found.start, problem))
            }
            _ if is_cut => Err(self.stop(text.len()..text.len(), pass.undecodable())),
            _ if text.len() > MAX_EVENT_BYTES => {
                let message = format!("there is no header within the limit of {} MiB", MAX_EVENT_BYTES >> 20);
                Err(self.stop(0..0, Problem::malformed(message)))
            }
            _ => Err(Halt::Starved),
        }
    }

    fn check(&self, found: &Found) -> Result<Vec<String>, Problem> {
        let names = found.header.columns.names();
        if names.is_empty() {
            return Err(Problem::malformed("malformed CSV: the quoting of the header is broken"));
        }
        if let Some(rival) = found.rival {
            let [a, b] = [found.header.dialect.delimiter, rival].map(|it| excerpt(&char::from(it).to_string()));
            return Err(
                Problem::malformed(format!("the delimiter could be {a} or {b}")).help("name it with `--delimiter`")
            );
        }
        let mut notes = self.needs.check(names)?;
        match found.titles {
            0 => {}
            1 => notes.push("passed over a title line above the header".into()),
            titles => notes.push(format!("passed over {titles} title lines above the header")),
        }
        Ok(notes)
    }

    fn begin_rows(&mut self, pass: &mut Pass, found: Found) {
        let (header, layout) = (found.header, &mut self.output.layout);
        let style = *layout.style.get_or_insert_with(|| Style::new(&self.options, Some(header.dialect.delimiter)));
        let is_copy = self.options.mode == Mode::Filter && style == Style::Delimited(header.dialect.delimiter);
        if is_copy && layout.heading.is_none() {
            layout.heading = Some(Heading::new(header.columns.names().to_vec()));
            self.output.line(&header.line);
        }
        self.batch.empty_rows += found.empty_rows as u64;
        self.batch.consumed = found.next;
        pass.cursor.phase = Phase::Rows(Arc::new(header));
    }

    pub(super) fn rows(&mut self, pass: &mut Pass, header: &Arc<Header>) -> Result<(), Halt> {
        let width = header.columns.names().len();
        while self.batch.consumed < pass.bytes.len() {
            let start = self.batch.consumed;
            let (end, next) = match self.cells.split(header.dialect, &pass.bytes[start..], pass.is_last) {
                Split::Row { end, next } => (end, start + next),
                Split::Unfinished => {
                    return self.unfinished(pass, pass.bytes.len(), "malformed CSV: a row is cut short");
                }
                Split::Broken(why) => {
                    return self.malformed(pass, 0, || Problem::malformed(format!("malformed CSV: {why}")));
                }
            };
            // The only way to write a row of one empty cell is `""`.
            if self.cells.are_empty() && !(width == 1 && pass.bytes[start] == b'"') {
                (self.batch.consumed, self.batch.empty_rows) = (next, self.batch.empty_rows + 1);
                continue;
            }
            let handled = match pass.text(start).get(..end) {
                None => Err(pass.undecodable()),
                Some(_) if self.cells.len() != width => Err(wrong_length(self.cells.len(), width)),
                Some(text) => {
                    let event = Event { text, row: Some((header, &self.cells)) };
                    let value = event.read(&mut self.machine.instance, self.machine.event_type);
                    value
                        .map_err(|it| Problem::unread(it, ""))
                        .and_then(|it| self.machine.handle(it, event, &mut self.output))
                }
            };
            if let Err(problem) = handled {
                self.fail(pass, 0, || problem)?;
                self.reject(&pass.bytes[start..next]);
            }
            self.advance(next)?;
        }
        Err(Halt::Starved)
    }
}

fn wrong_length(cells: usize, columns: usize) -> Problem {
    let plural = if cells == 1 { "" } else { "s" };
    let problem =
        Problem::malformed(format!("malformed CSV: the row has {cells} cell{plural}, but the header has {columns}"));
    if cells > columns {
        problem.help("a cell that holds the delimiter needs quotes; `--delimiter` names another")
    } else {
        problem
    }
}
