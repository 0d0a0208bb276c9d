//! Reading an object as a tag whose label stands under the tag field, and whose payload is the whole object.
//!
//! The label decides how the other members are read, so the reader looks ahead for it. Of a repeated key the last
//! counts, and only the end of the object shows which that is. There are two ways not to scan everything twice:
//!
//! - Near the top of a text, the reader guesses that the first label is the last. After reading the payload it checks
//!   that with a search, and reads the payload again if it was wrong.
//! - Deeper down, such work would multiply. One scan of an object then finds the labels of all the objects inside it.

use std::ops::Range;

use rekind_spelling::{NameKind, excerpt, label, nearest};
use rustc_hash::FxHashMap;

use super::tag::unknown_tag_with_payload;
use super::{ReadResult, Reader};
use crate::build;
use crate::json::error::{MismatchKind, ReadError, TypeMismatch};
use crate::json::expected::{describe_expected, describe_labels};
use crate::json::scan::{Container, Next, Scanned, Scanner, Stop, Token};
use crate::json::string::unescape_lossy;
use crate::json::tag_field::{TagField, may_be_whole_object};
use crate::json::value::raw_members;
use crate::layout::Origin;
use crate::types::{Case, TagRole, TypeId, Types};

/// The label of an object that lies inside this many arrays and objects is not guessed.
const MAX_GUESS_DEPTH: usize = 4;

/// The labels of all the objects in a part of the text.
#[derive(Default)]
pub(super) struct LabelIndex {
    scanned: Range<usize>,
    /// For the offset of each object that has the tag field, where its last value stands.
    labels: FxHashMap<usize, Range<usize>>,
}

impl LabelIndex {
    /// Returns where the label of the object at `start` stands. It scans the object unless an earlier scan covered it.
    fn label(&mut self, field: &TagField, text: &str, start: usize, depth: usize) -> Option<Range<usize>> {
        if !self.scanned.contains(&start) {
            let scanner = Scanner::new(text);
            self.labels = FxHashMap::default();
            self.scanned = start..start;
            self.scanned.end = self.scan(field, &scanner, scanner.token(start), depth).ok()?;
        }
        self.labels.get(&start).cloned()
    }

    /// Scans the value that starts with `first`, and adds the labels in it.
    fn scan(&mut self, field: &TagField, scanner: &Scanner, first: Token, depth: usize) -> Scanned {
        let container = match first.byte {
            b'{' => Container::Object,
            b'[' => Container::Array,
            _ => return scanner.value(first, depth),
        };
        let mut next = scanner.open(container, first.offset, depth)?;
        loop {
            let item_end = match (next, container) {
                (Next::End(end), _) => return Ok(end),
                (Next::Item(element), Container::Array) => self.scan(field, scanner, element, depth + 1)?,
                (Next::Item(key), Container::Object) => {
                    let key_end = scanner.key(key)?;
                    let value = scanner.colon(key_end)?;
                    let value_end = self.scan(field, scanner, value, depth + 1)?;
                    if field.is_key(&scanner.text[key.offset..key_end]) {
                        self.labels.insert(first.offset, value.offset..value_end);
                    }
                    value_end
                }
            };
            next = scanner.next(container, item_end)?;
        }
    }
}

impl Reader<'_> {
    /// Reads the object at `start` as a tag. Looking ahead uses scanners of its own, since the reader's remembers how
    /// far it has come.
    #[inline(never)]
    pub(super) fn tag_from_field(&mut self, type_id: TypeId, start: usize, depth: usize) -> ReadResult {
        let text = self.scanner.text;
        let field = self.context.tag_field();
        if depth >= MAX_GUESS_DEPTH {
            return match self.label_index.get_or_insert_default().label(field, text, start, depth) {
                Some(label) => self.tag_with_label(type_id, label, start, depth),
                None => Err(self.stop_at_missing_label(type_id, start)),
            };
        }

        let Some(first) = field.first_member(text, start) else {
            return Err(self.stop_at_missing_label(type_id, start));
        };
        let guess = self.tag_with_label(type_id, first.value.clone(), start, depth);
        let end = match (&guess, &self.error) {
            (Ok(parsed), _) => parsed.end,
            (Err(Stop), Some(ReadError::Mismatch(_))) => self.scanner.value(self.scanner.token(start), depth)?,
            (Err(Stop), _) => return Err(Stop),
        };
        let Some(last) = self.context.tag_field().last_repetition(&text[..end], &first) else { return guess };

        if let Ok(parsed) = guess {
            // SAFETY: the value has just been built, and nothing else refers to it.
            unsafe { self.context.heap.drop_values(&[build::slot_value(&self.context.types, type_id, parsed.word)]) };
        }
        self.error = None;
        self.scanner = Scanner::new(text);
        self.tag_with_label(type_id, last.value, start, depth)
    }

    /// Reads the object at `start`, given where the value of its tag field stands.
    #[inline]
    fn tag_with_label(&mut self, type_id: TypeId, literal: Range<usize>, start: usize, depth: usize) -> ReadResult {
        let text = self.scanner.text;
        if self.scanner.byte(literal.start) != b'"' {
            return Err(self.stop_at_wrong_label(type_id, literal));
        }
        let object = Token { byte: b'{', offset: start };
        let label = unescape_lossy(&text[literal.clone()]);
        let case = match self.context.types.tag_role(type_id, &label) {
            TagRole::Named(index) => self.context.types.tag_layout(type_id).cases[index],
            TagRole::Unknown => {
                let end = self.scanner.value(object, depth)?;
                let payload = self.scanner.on_one_line(start, end);
                let tag = unknown_tag_with_payload(self.context, type_id, &text[literal], &payload, Origin::Ordinary);
                return self.allocated(tag, end);
            }
            TagRole::Excluded(_) | TagRole::Missing => {
                let mismatch = TypeMismatch::refused_tag(&self.context.types, type_id, literal.start, &label);
                return Err(self.stop_at_mismatch(mismatch));
            }
        };
        if !may_be_whole_object(&self.context.types, case.payload_type) {
            return Err(self.stop_at_mismatch(payload_is_no_object(&self.context.types, case, start, "an object")));
        }

        let Ok(payload) = self.value(case.payload_type, object, depth) else {
            let mismatch = self.take_mismatch().ok_or(Stop)?;
            return Err(self.stop_at_mismatch(mismatch.under_tag(&label)));
        };
        if case.payload_type == TypeId::UNIT {
            let has_other_members = raw_members(&text[start..payload.end]).nth(1).is_some();
            self.context.note_bare_tag_read(type_id, case.number, has_other_members);
        }
        // SAFETY: the payload has just been read at the case's type.
        let tag = unsafe { build::tag(self.context, case, payload.word) };
        self.allocated(tag, payload.end)
    }

    /// Stops because the object at `start` lacks the tag field, or else because it is malformed.
    #[cold]
    fn stop_at_missing_label(&mut self, type_id: TypeId, start: usize) -> Stop {
        let field = self.context.tag_field().name();
        let mut keys = Vec::new();
        for member in raw_members(&self.scanner.text[start..]) {
            if member.value.starts_with('"') {
                keys.push((unescape_lossy(member.key), unescape_lossy(member.value)));
            }
        }
        let types = &self.context.types;
        let with_label = keys.iter().find(|(_, text)| matches!(types.tag_role(type_id, text), TagRole::Named(_)));
        let likely_key = match with_label {
            Some((key, _)) => Some(&**key),
            None => nearest(NameKind::Key, field, keys.iter().map(|(key, _)| &**key)),
        };
        let help = match likely_key {
            Some(key) => format!("if its kind is under {}, give that field to `--tag`", excerpt(key)),
            None => SKIP_HELP.to_owned(),
        };
        let found = format!("an object without `{}`", label(field));
        let mismatch = TypeMismatch::wrong_value(types, type_id, start, found, None);
        self.stop_at_mismatch(mismatch.with_help(help))
    }

    /// Stops because the value of the tag field is no string.
    #[cold]
    fn stop_at_wrong_label(&mut self, type_id: TypeId, value: Range<usize>) -> Stop {
        let found = super::describe_found(&self.scanner.text[value.clone()]);
        self.stop_at_mismatch(no_label(&self.context.types, type_id, value.start, found))
    }
}

const SKIP_HELP: &str = "`--tag` needs a string in that field; `--on-error skip` passes over events that have none";

/// Reports that the tag field holds what `found` describes, which is at `offset` and is no label.
#[cold]
pub(in crate::json) fn no_label(types: &Types, type_id: TypeId, offset: usize, found: String) -> Box<TypeMismatch> {
    let field = types.tag_field.as_deref().map_or("", TagField::name);
    let expected = describe_labels(types, type_id);
    let mismatch = TypeMismatch::new(offset, MismatchKind::WrongValue { expected, found, hint: None });
    mismatch.under_key(field, None).with_help(SKIP_HELP.to_owned())
}

/// Reports that the object or the row at `offset`, which `found` describes, has a tag whose payload cannot be one.
#[cold]
pub(in crate::json) fn payload_is_no_object(
    types: &Types,
    case: Case,
    offset: usize,
    found: &str,
) -> Box<TypeMismatch> {
    let tag = label(&types.tags[case.number as usize].label);
    let expected = format!("the payload of `#{tag}` to be {}", describe_expected(types, case.payload_type));
    let help = format!("with `--tag` the payload is the whole object, so select a field, as in `#{tag} p -> p.value`");
    TypeMismatch::new(offset, MismatchKind::WrongValue { expected, found: found.into(), hint: None }).with_help(help)
}
