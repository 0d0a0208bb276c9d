//! The reader's steps between the parts of a value, and its building of the value from them.

use std::borrow::Cow;
use std::iter;

use rekind_runtime::host::{FieldRole, Form, Origin, Value};
use rekind_runtime::types::{Fields, REMAINDER_LABEL};
use rekind_runtime::{Type, TypeId};
use rekind_spelling::{excerpt, label};

use super::{PRODUCT_TAG, Reader, Step};
use crate::partial::cursor::Cursor;
use crate::partial::error::StateError;
use crate::partial::marks::{self, unmarked};

/// How many of the innermost frames the path in a message shows.
const MAX_PATH_FRAMES: usize = 8;
/// How much of each key the path in a message shows.
const MAX_KEY_BYTES: usize = 100;

/// A value whose parts are being read.
pub struct Frame<'a> {
    type_id: TypeId,
    shape: Shape,
    /// The offset at which the value starts.
    offset: usize,
    /// The number of parts that have been begun. Those that have ended are the last on the reader's stack.
    part_count: usize,
    /// The key under which the current part stands, if any.
    key: Option<Cow<'a, str>>,
}

/// How the parts of a value are written.
pub enum Shape {
    /// An array of items of this type, for a list, an array or a set.
    Sequence(TypeId),
    Tuple,
    /// An array of the arguments of a constructor, inside an object.
    Arguments {
        tag: u32,
    },
    /// The only argument of a constructor. It is inside an object, unless it is the item of an ordinary `Some`.
    Argument {
        tag: u32,
        is_wrapped: bool,
    },
    /// The payload of the case with this index, inside an object.
    Payload {
        index: u32,
    },
    /// An object, with the slot of each member so far.
    Record(Vec<usize>),
    /// An object whose values have this type. Each key is a part too.
    MapAsObject(TypeId),
    /// An array of pairs of these types. Each pair is two parts.
    MapAsPairs(TypeId, TypeId),
}

impl<'a> Frame<'a> {
    pub fn new(type_id: TypeId, shape: Shape, start: Cursor) -> Self {
        // The only part of a constructor or a tag is begun along with it.
        let part_count = usize::from(matches!(shape, Shape::Argument { .. } | Shape::Payload { .. }));
        Self { type_id, shape, offset: start.offset(), part_count, key: None }
    }

    pub fn under_key(self, key: Cow<'a, str>) -> Self {
        Self { key: Some(key), ..self }
    }
}

/// Returns the way through the frames to the part that is being read, as in `totals.red[2]`.
pub fn path_through(frames: &[Frame]) -> String {
    let (hidden, shown) = frames.split_at(frames.len().saturating_sub(MAX_PATH_FRAMES));
    let mut path = String::new();
    for frame in shown {
        if let Some(key) = &frame.key {
            path += &format!(".{}", label(&key[..key.floor_char_boundary(MAX_KEY_BYTES)]));
        }
        let index = frame.part_count - 1;
        match frame.shape {
            Shape::Sequence(_) | Shape::Tuple | Shape::Arguments { .. } => path += &format!("[{index}]"),
            Shape::MapAsPairs(..) => path += &format!("[{}][{}]", index / 2, index % 2),
            _ => {}
        }
    }
    let ellipsis = if hidden.is_empty() { "" } else { "..." };
    format!("{ellipsis}{}", path.strip_prefix('.').unwrap_or(&path))
}

impl<'a> Reader<'a, '_> {
    /// Reads up to the next part of a frame's value, and puts the frame back. If there is none, it builds the value.
    pub(super) fn advance(&mut self, mut frame: Frame<'a>) -> Result<Step, StateError> {
        let is_first = frame.part_count == 0;
        let next = match frame.shape {
            Shape::Sequence(item_type) if self.cursor.next_item("]", is_first)? => Some(Step::Read(item_type)),
            Shape::Tuple => self.next_slot(&frame, PRODUCT_TAG)?,
            Shape::Arguments { tag } => self.next_slot(&frame, tag)?,
            Shape::Record(_) if self.cursor.next_item("}", is_first)? => Some(self.begin_field(&mut frame)?),
            Shape::MapAsObject(value_type) if self.cursor.next_item("}", is_first)? => {
                self.push_key(&mut frame)?;
                Some(Step::Read(value_type))
            }
            Shape::MapAsPairs(key_type, value_type) => self.next_in_pairs(&frame, key_type, value_type)?,
            _ => None,
        };
        let Some(step) = next else { return self.build(frame).map(Step::Finish) };
        frame.part_count += 1;
        self.frames.push(frame);
        Ok(step)
    }

    /// Reads up to the next item of a tuple, or the next argument of a constructor.
    fn next_slot(&mut self, frame: &Frame, tag: u32) -> Result<Option<Step>, StateError> {
        let has_item = self.cursor.next_item("]", frame.part_count == 0)?;
        let slot_type = self.store.slot_type(frame.type_id, tag, frame.part_count);
        if has_item == slot_type.is_some() {
            return Ok(slot_type.map(Step::Read));
        }
        let expected = match &frame.key {
            Some(constructor) => format!("the arguments of `{constructor}`"),
            None => self.store.types().describe(frame.type_id),
        };
        let found = if has_item { "longer" } else { "shorter" };
        Err(StateError::mismatch(frame.offset, format!("expected {expected}, found a {found} array")))
    }

    /// Reads the key of a record's member. A remainder has no typed parts, so its value is read too.
    fn begin_field(&mut self, frame: &mut Frame<'a>) -> Result<Step, StateError> {
        let offset = self.cursor.offset();
        let key = self.cursor.key()?;
        let types = self.store.types();
        let role = unmarked(&key).map(|label| FieldRole::find(types, frame.type_id, label));
        let Type::Record(fields) = types.get(frame.type_id) else { unreachable!("the frame is that of a record") };
        let (named_fields, remainder) = types.split_remainder(fields);
        let remainder_slot = named_fields.len();

        let (slot, step) = match (role, remainder, marks::REMAINDER.origin_of(&key)) {
            (Some(FieldRole::Named { index, type_id }), ..) => (index as usize, Step::Read(type_id)),
            (_, Some(id), Some(origin)) => {
                (remainder_slot, Step::Finish(self.remainder(fields[remainder_slot].1, id, origin)?))
            }
            _ => return Err(StateError::mismatch(offset, format!("the record has no field {}", excerpt(&key)))),
        };
        if let Shape::Record(slots) = &mut frame.shape {
            slots.push(slot);
        }
        frame.key = Some(key);
        Ok(step)
    }

    /// Reads the key of a map's entry, and adds it to the parts.
    fn push_key(&mut self, frame: &mut Frame<'a>) -> Result<(), StateError> {
        let offset = self.cursor.offset();
        let key = self.cursor.key()?;
        let Some(text) = unmarked(&key) else {
            return Err(StateError::mismatch(offset, format!("expected a key, found the mark {}", excerpt(&key))));
        };
        self.parts.push(self.store.string(text)?);
        frame.part_count += 1;
        frame.key = Some(key);
        Ok(())
    }

    /// Reads up to the next key or value in an array of pairs.
    fn next_in_pairs(
        &mut self,
        frame: &Frame,
        key_type: TypeId,
        value_type: TypeId,
    ) -> Result<Option<Step>, StateError> {
        let offset = self.cursor.offset();
        let is_first = frame.part_count == 0;
        let needs_value = frame.part_count % 2 == 1;
        if !is_first && self.cursor.next_item("]", false)? != needs_value {
            return Err(StateError::mismatch(offset, "expected a key and its value, found an array of another length"));
        }
        if needs_value {
            Ok(Some(Step::Read(value_type)))
        } else if !self.cursor.next_item("]", is_first)? {
            Ok(None)
        } else if self.cursor.eat("[") {
            Ok(Some(Step::Read(key_type)))
        } else {
            Err(self.cursor.unexpected("an array of a key and its value"))
        }
    }

    /// Builds the value of a frame, whose parts have all been read.
    fn build(&mut self, frame: Frame) -> Result<Value, StateError> {
        let Frame { type_id, shape, offset, part_count, .. } = frame;
        if matches!(shape, Shape::Arguments { .. } | Shape::Argument { is_wrapped: true, .. } | Shape::Payload { .. }) {
            self.cursor.close_wrapper()?;
        }
        let first_part = self.parts.len() - part_count;
        let mut parts = self.parts.drain(first_part..);
        let value = match shape {
            Shape::Sequence(_) => self.store.sequence(type_id, parts)?,
            Shape::Tuple => self.store.block(type_id, PRODUCT_TAG, parts)?,
            Shape::Arguments { tag } | Shape::Argument { tag, .. } => self.store.block(type_id, tag, parts)?,
            Shape::Payload { index } => self.store.tag(type_id, index, parts.next().expect("a tag has a payload"))?,
            Shape::Record(slots) => {
                let Type::Record(fields) = self.store.types().get(type_id) else { unreachable!("it is a record") };
                let values =
                    in_slot_order(fields, &slots, parts).map_err(|message| StateError::mismatch(offset, message))?;
                self.store.block(type_id, PRODUCT_TAG, values)?
            }
            Shape::MapAsObject(_) | Shape::MapAsPairs(..) => {
                self.store.map(type_id, iter::from_fn(move || parts.next().zip(parts.next())))?
            }
        };

        // The store keeps one of several equal keys, which would drop data.
        let (has_all, what) = match self.store.view(&value).form() {
            Form::Map(entries) => (entries.count() == part_count / 2, "a key of a map"),
            Form::Set(elements) => (elements.count() == part_count, "an element of a set"),
            _ => return Ok(value),
        };
        if has_all { Ok(value) } else { Err(StateError::mismatch(offset, format!("{what} is repeated"))) }
    }
}

/// Puts the members of a record into their slots. It fails with a message unless each slot gets exactly one.
fn in_slot_order(fields: &Fields, slots: &[usize], members: impl Iterator<Item = Value>) -> Result<Vec<Value>, String> {
    let name = |slot: usize| match &*fields[slot].0 {
        REMAINDER_LABEL => format!("`{}`", marks::REMAINDER.of_origin(Origin::Ordinary)),
        field => format!("field `{}`", label(field)),
    };
    let mut values: Vec<Option<Value>> = iter::repeat_with(|| None).take(fields.len()).collect();
    for (&slot, value) in slots.iter().zip(members) {
        if values[slot].replace(value).is_some() {
            return Err(format!("{} is repeated", name(slot)));
        }
    }
    match values.iter().position(Option::is_none) {
        Some(slot) => Err(format!("{} is missing", name(slot))),
        None => Ok(values.into_iter().flatten().collect()),
    }
}
