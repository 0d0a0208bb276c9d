//! Reads a state as a value of its type.
//!
//! Nothing in a state is trusted: each value is built through the store, which checks its parts and sorts or hashes the
//! keys of a map. Whatever the writer could not have meant for this type is a mismatch.
//!
//! A state may be deeper than the stack, so the reader does not recurse. It keeps a [`Frame`] for each value whose
//! parts are being read, and those parts on a stack.
//!
//! ```text
//! type    List (Int, Bool)
//! text    [[1,true],[2,            frames   the list, the second pair
//!                      ^           parts    (1, true), 2
//! ```

mod frame;
mod leaf;
mod remainder;

use rekind_runtime::host::{FieldRole, Store, Value};
use rekind_runtime::types::DataId;
use rekind_runtime::{Type, TypeId};

use self::frame::{Frame, Shape, path_through};
use super::cursor::Cursor;
use super::error::StateError;
use super::marks::{self, unmarked};

/// The number by which the store knows a record or a tuple, as it knows a constructor by its own.
const PRODUCT_TAG: u32 = 0;

/// Reads text that is one state and nothing else. If that fails, all that was built is released.
pub fn read_state(store: &mut Store, type_id: TypeId, text: &str) -> Result<Value, StateError> {
    let mark = store.mark();
    let mut reader = Reader { store, cursor: Cursor::new(text), frames: Vec::new(), parts: Vec::new() };
    let outcome = reader.read_all(type_id).map_err(|error| error.at_path(&path_through(&reader.frames)));
    if outcome.is_err() {
        store.release_since(mark);
    }
    outcome
}

/// What the reader does next.
enum Step {
    /// A value of this type starts at the cursor.
    Read(TypeId),
    /// This value has ended. It is a part of the innermost frame's value, or else the whole state.
    Finish(Value),
}

struct Reader<'a, 'store> {
    store: &'a mut Store<'store>,
    cursor: Cursor<'a>,
    /// The values that have been begun and have not ended, with the innermost last.
    frames: Vec<Frame<'a>>,
    /// The parts that have been read of those values, in the order of the text.
    parts: Vec<Value>,
}

impl Reader<'_, '_> {
    fn read_all(&mut self, type_id: TypeId) -> Result<Value, StateError> {
        let mut step = Step::Read(type_id);
        loop {
            step = match step {
                Step::Read(type_id) => self.begin(type_id)?,
                Step::Finish(value) => {
                    let Some(frame) = self.frames.pop() else { return self.cursor.expect_end().map(|()| value) };
                    self.parts.push(value);
                    self.advance(frame)?
                }
            };
        }
    }

    /// Reads a value without typed parts, or the opening of one with parts.
    fn begin(&mut self, type_id: TypeId) -> Result<Step, StateError> {
        let start = self.cursor;
        let shape = match *self.store.types().get(type_id) {
            Type::Int => return self.int().map(Step::Finish),
            Type::Float => return self.float().map(Step::Finish),
            Type::Bool => return self.bool().map(Step::Finish),
            Type::String => return self.string().map(Step::Finish),
            Type::Json => return self.json().map(Step::Finish),
            Type::Data(DataId::OPTION, ref arguments) => return self.begin_option(type_id, arguments[0]),
            Type::Data(data, _) if data != DataId::SET => return self.begin_constructor(type_id, data),
            Type::Tags(_) => return self.begin_tag(type_id),
            Type::Data(DataId::SET, ref arguments) if self.cursor.eat("[") => Shape::Sequence(arguments[0]),
            Type::List(item_type) | Type::Array(item_type) if self.cursor.eat("[") => Shape::Sequence(item_type),
            Type::Tuple(_) if self.cursor.eat("[") => Shape::Tuple,
            Type::Record(_) if self.cursor.eat("{") => Shape::Record(Vec::new()),
            Type::Map(_, TypeId::STRING, value_type) if self.cursor.eat("{") => Shape::MapAsObject(value_type),
            Type::Map(_, key_type, value_type) if self.cursor.eat("[") => Shape::MapAsPairs(key_type, value_type),
            _ => return Err(self.wrong_value(start, type_id)),
        };
        self.advance(Frame::new(type_id, shape, start))
    }

    fn begin_option(&mut self, type_id: TypeId, item_type: TypeId) -> Result<Step, StateError> {
        let start = self.cursor;
        if self.cursor.eat("null") {
            let none = self.constructor_tag(DataId::OPTION, "None").expect("`Option` has `None`");
            return Ok(Step::Finish(self.store.block(type_id, none, [])?));
        }
        let is_wrapped = self.cursor.open_mark()?.is_some_and(|mark| mark == marks::SOME);
        if !is_wrapped {
            self.cursor = start;
        }
        let tag = self.constructor_tag(DataId::OPTION, "Some").expect("`Option` has `Some`");
        self.frames.push(Frame::new(type_id, Shape::Argument { tag, is_wrapped }, start));
        Ok(Step::Read(item_type))
    }

    fn begin_constructor(&mut self, type_id: TypeId, data: DataId) -> Result<Step, StateError> {
        let start = self.cursor;
        let has_arguments = self.cursor.eat("{");
        let name = if has_arguments { self.cursor.key() } else { self.cursor.string() };
        let Some(tag) = name.as_ref().ok().and_then(|name| self.constructor_tag(data, name)) else {
            return Err(self.wrong_value(start, type_id));
        };
        let first_type = self.store.slot_type(type_id, tag, 0);
        let has_several = self.store.slot_type(type_id, tag, 1).is_some();
        match first_type {
            None if !has_arguments => Ok(Step::Finish(self.store.block(type_id, tag, [])?)),
            Some(only_type) if has_arguments && !has_several => {
                let shape = Shape::Argument { tag, is_wrapped: true };
                self.frames.push(Frame::new(type_id, shape, start).under_key(name?));
                Ok(Step::Read(only_type))
            }
            Some(_) if has_arguments && self.cursor.eat("[") => {
                self.advance(Frame::new(type_id, Shape::Arguments { tag }, start).under_key(name?))
            }
            _ => Err(StateError::mismatch(start.offset(), format!("`{}` has another number of arguments", name?))),
        }
    }

    fn constructor_tag(&self, data: DataId, name: &str) -> Option<u32> {
        let constructors = &self.store.types().data_type(data).constructors;
        constructors.iter().position(|constructor| constructor.name == name).map(|tag| tag as u32)
    }

    fn begin_tag(&mut self, type_id: TypeId) -> Result<Step, StateError> {
        let start = self.cursor;
        let has_payload = self.cursor.eat("{");
        let Ok(key) = (if has_payload { self.cursor.key() } else { self.cursor.string() }) else {
            return Err(self.wrong_value(start, type_id));
        };
        if has_payload && let Some(origin) = marks::UNKNOWN_TAG.origin_of(&key) {
            return self.unknown_tag(type_id, origin).map(Step::Finish);
        }
        let label = if has_payload { unmarked(&key) } else { Some(&*key) };
        match label.map(|label| FieldRole::find(self.store.types(), type_id, label)) {
            Some(FieldRole::Named { index, type_id: payload_type }) if has_payload => {
                self.frames.push(Frame::new(type_id, Shape::Payload { index }, start).under_key(key));
                Ok(Step::Read(payload_type))
            }
            Some(FieldRole::Named { index, type_id: TypeId::UNIT }) => {
                Ok(Step::Finish(self.store.bare_tag(type_id, index)?))
            }
            _ => Err(self.wrong_value(start, type_id)),
        }
    }

    /// Reports that the value at `start` is not of the type.
    #[cold]
    fn wrong_value(&self, start: Cursor, type_id: TypeId) -> StateError {
        start.unexpected(&self.store.types().describe(type_id))
    }
}
