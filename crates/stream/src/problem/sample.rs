//! A copy of the input at fault, which the caller can read at other types to find out what would have worked.
//!
//! ```text
//! sample    {"id":2}
//!
//! type      {id: Int, addr: {city: String}}          `addr` is missing
//! type      {id: Int, addr: Option {city: String}}   it fits
//! ```

use std::sync::Arc;

use rekind_runtime::host::{Instance, Value};
use rekind_runtime::image::Image;
use rekind_runtime::json::{self, ReadError, TypeMismatch};
use rekind_runtime::{Type, TypeId, Types};

use super::{Cause, Flaw, Misfit, Problem};
use crate::Options;
use crate::csv::{Cells, Header, Split, SplitRow};
use crate::entries::EventEntry;
use crate::partial::read_state;
use crate::worker::{BatchInput, MAX_FIRST_BYTES, Phase, Worker};

/// A longer event is not copied.
const MAX_SAMPLE_BYTES: usize = 1 << 20;

/// An event or a header, apart from the stream that it came in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sample(Form);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Form {
    /// A JSON value, and the first text that its worker has read.
    Json {
        text: String,
        surroundings: Vec<u8>,
    },
    Row {
        header: Arc<Header>,
        text: String,
    },
    /// The keys of the columns of CSV.
    Header(Vec<String>),
    /// An event that is malformed or too long, or that no other type would read.
    Opaque,
}

impl Sample {
    /// Makes a sample of a well-formed JSON value.
    pub fn of_json(text: &str) -> Self {
        if text.len() > MAX_SAMPLE_BYTES {
            return Self(Form::Opaque);
        }
        Self(Form::Json { text: text.to_owned(), surroundings: Vec::new() })
    }

    /// Returns the text of a sample that is JSON.
    pub fn json(&self) -> Option<&str> {
        if let Form::Json { text, .. } = &self.0 { Some(text) } else { None }
    }

    pub fn is_header(&self) -> bool {
        matches!(self.0, Form::Header(_))
    }

    /// Returns some objects from the same input. They show what else the program has to accept.
    pub fn neighbours(&self) -> Vec<Sample> {
        let Form::Json { surroundings, .. } = &self.0 else { return Vec::new() };
        let mut rest = valid_prefix(surroundings);
        let mut neighbours = Vec::new();
        loop {
            rest = rest.trim_start_matches([' ', '\t', '\r', '\n', '[', ',', ']']);
            match json::value_end(rest) {
                Ok(end) if rest.starts_with('{') => {
                    neighbours.push(Self::of_json(&rest[..end]));
                    rest = &rest[end..];
                }
                _ => return neighbours,
            }
        }
    }

    /// Lists the columns in which a row of CSV has an empty cell.
    pub fn empty_columns(&self) -> Vec<&str> {
        let Form::Row { header, text } = &self.0 else { return Vec::new() };
        let mut cells = Cells::default();
        SplitRow::split_again(header, &mut cells, text);
        header.keys().zip(cells.texts(text)).filter(|(_, cell)| cell.is_empty()).map(|(key, _)| key).collect()
    }
}

impl Problem {
    /// Attaches the header that has the problem, given the keys of its columns.
    pub(crate) fn with_header(mut self, keys: &[String]) -> Self {
        self.sample = Some(Box::new(Sample(Form::Header(keys.to_vec()))));
        self
    }
}

impl Worker {
    /// Attaches the current event to its problem, if that is a fault of the input.
    #[cold]
    pub fn with_sample(&self, input: &BatchInput, mut problem: Problem) -> Problem {
        let form = match problem.cause {
            Cause::Mismatch => self.copy_current_event(input).unwrap_or(Form::Opaque),
            Cause::Malformed => Form::Opaque,
            _ => return problem,
        };
        problem.sample = Some(Box::new(Sample(form)));
        problem
    }

    fn copy_current_event(&self, input: &BatchInput) -> Option<Form> {
        let rest = &input.bytes[self.batch.consumed..];
        let rest = valid_prefix(&rest[..rest.len().min(MAX_SAMPLE_BYTES)]);
        match &input.state.phase {
            Phase::JsonLines | Phase::JsonArray(_) => {
                let text = rest[..json::value_end(rest).ok()?].to_owned();
                let room = MAX_FIRST_BYTES.saturating_sub(self.first_text.len());
                let surroundings = [&self.first_text, &input.bytes[..input.bytes.len().min(room)]].concat();
                Some(Form::Json { text, surroundings })
            }
            Phase::CsvRows(header) => {
                let is_last = input.bytes.len() - self.batch.consumed <= MAX_SAMPLE_BYTES;
                let Split::Row { end, .. } = Cells::default().split(header.dialect, rest.as_bytes(), is_last) else {
                    return None;
                };
                Some(Form::Row { header: header.clone(), text: rest[..end].to_owned() })
            }
            _ => None,
        }
    }
}

/// Returns the text up to the first byte that is not UTF-8.
fn valid_prefix(bytes: &[u8]) -> &str {
    match str::from_utf8(bytes) {
        Ok(text) => text,
        Err(error) => str::from_utf8(&bytes[..error.valid_up_to()]).unwrap_or_default(),
    }
}

/// Reads samples at one type. It runs none of the program.
pub struct Probe {
    instance: Instance,
    type_id: TypeId,
}

impl Probe {
    /// Makes a probe for a type. With a `tag_field`, an object's tag is the string under that key.
    pub fn new(types: &Types, type_id: TypeId, tag_field: Option<Arc<str>>) -> Self {
        let mut instance = Instance::detached(types.clone());
        instance.store().set_tag_field(tag_field, type_id);
        Self { instance, type_id }
    }

    /// Makes the probe that reads samples as a job with these options would read its events.
    pub fn for_events(image: &Image, options: &Options) -> Self {
        Self::new(&image.types, EventEntry::find(image, options).event_type, options.tag_field.clone())
    }

    /// Whether a sample is a state of the type, as `--partial` writes one.
    pub fn is_state(&mut self, sample: &Sample) -> bool {
        let Some(text) = sample.json() else { return false };
        let mut store = self.instance.store();
        let Ok(state) = read_state(&mut store, self.type_id, text) else { return false };
        store.release(state);
        true
    }

    /// Returns where a sample does not fit the type, if anywhere.
    pub fn misfit(&mut self, sample: &Sample) -> Option<Misfit> {
        match &sample.0 {
            Form::Json { text, .. } => self.json_misfit(text),
            Form::Row { header, text } => self.row_misfit(header, text),
            Form::Header(keys) => self.header_misfit(keys),
            Form::Opaque => None,
        }
    }

    fn json_misfit(&mut self, text: &str) -> Option<Misfit> {
        let outcome = self.instance.store().read_json(self.type_id, text);
        let mismatch = self.mismatch_in(outcome)?;
        let rest = text.get(mismatch.offset..).unwrap_or_default();
        let found = &rest[..json::value_end(rest).unwrap_or(0)];
        Some(Misfit::new(&mismatch, self.instance.types(), found.to_owned(), false))
    }

    fn row_misfit(&mut self, header: &Arc<Header>, text: &str) -> Option<Misfit> {
        let mut cells = Cells::default();
        let outcome =
            SplitRow::split_again(header, &mut cells, text).read(&mut self.instance.store(), self.type_id, text);
        let mismatch = self.mismatch_in(outcome)?;

        let mut members = header.keys().zip(cells.texts(text));
        let found = match &mismatch.field {
            Some(field) => members.find(|(key, _)| key == field).map(|(_, cell)| json_string(cell)).unwrap_or_default(),
            None => json_object(members),
        };
        Some(Misfit::new(&mismatch, self.instance.types(), found, true))
    }

    /// Finds a column that the type needs and the header lacks, or the reverse.
    fn header_misfit(&self, keys: &[String]) -> Option<Misfit> {
        let types = self.instance.types();
        let Type::Record(fields) = types.get(self.type_id) else { return None };
        let (named_fields, remainder) = types.split_remainder(fields);
        let kind = remainder.map(|remainder| types.remainder(remainder));
        let has_column = |name: &str| keys.iter().any(|key| key == name);
        let found = json_object(keys.iter().map(|key| (key.as_str(), "")));

        for (name, field_type) in named_fields {
            if !has_column(name) && types.option_item(*field_type).is_none() {
                let mention = kind.and_then(|kind| kind.labels().find(|(label, _)| label == name));
                return Some(Misfit::of_column(Flaw::Missing, name, mention.map(|(_, site)| *site), found));
            }
        }
        let is_named = |name: &str| named_fields.iter().any(|(label, _)| **label == *name);
        let (name, site) = kind?.absent.iter().find(|(name, _)| has_column(name) && !is_named(name))?;
        Some(Misfit::of_column(Flaw::Forbidden, name, Some(*site), found))
    }

    /// Returns the mismatch that a reading has ended with, and frees the value of one that has succeeded.
    fn mismatch_in(&mut self, outcome: Result<Value, ReadError>) -> Option<Box<TypeMismatch>> {
        match outcome {
            Ok(value) => {
                self.instance.store().release(value);
                None
            }
            Err(ReadError::Mismatch(mismatch)) => Some(mismatch),
            Err(_) => None,
        }
    }
}

fn json_object<'a>(cells: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let members: Vec<String> = cells.map(|(key, cell)| format!("{}:{}", json_string(key), json_string(cell))).collect();
    format!("{{{}}}", members.join(","))
}

fn json_string(text: &str) -> String {
    let mut literal = Vec::new();
    json::escape(&mut literal, text);
    String::from_utf8_lossy(&literal).into_owned()
}
