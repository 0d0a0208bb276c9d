//! Builds the values that take another structure in JSON than the one in which the host gives them.
//!
//! Such a value is recorded on a tape, and built from the tape once it is complete.
//!
//! ```text
//! the host gives                   the program takes             built from
//! Shape::Line(1, 2)                {Line: Option (Int, Int)}     {"Line": [1, 2]}
//! a `RawValue` that holds `[1]`    List Int                      [1]
//! ```

use rekind_runtime::host::{Group, Tape, Token, Value};
use serde::ser::{Serialize, SerializeStruct, SerializeStructVariant, SerializeTupleVariant};

use super::SerializeResult;
use super::items::ItemsSerializer;
use super::record::RecordSerializer;
use super::serializer::ValueSerializer;
use crate::embed::mismatch::Mismatch;
use crate::embed::tape::record::{record, record_disguised_json};
use crate::embed::tape::replay::Replay;

/// Collects the parts of a value, either straight into the heap or on a tape.
pub enum MaybeBuffered<'b, 'a, 'store, Direct> {
    Direct(Direct),
    Buffered(Box<Buffer<'b, 'a, 'store>>),
}

pub struct Buffer<'b, 'a, 'store> {
    /// The serialiser to which the complete value is given.
    target: ValueSerializer<'b, 'a, 'store>,
    tape: Tape,
    /// Whether the value is a variant, and not JSON in disguise.
    is_variant: bool,
}

impl<'b, 'a, 'store, Direct> MaybeBuffered<'b, 'a, 'store, Direct> {
    /// Starts a variant whose content is a sequence or a map.
    pub fn variant(
        target: ValueSerializer<'b, 'a, 'store>,
        name: &'static str,
        content: Group,
    ) -> Result<Self, Mismatch> {
        let mut tape = Tape::default();
        tape.open(Group::Map);
        tape.push(Token::Name(name))?;
        tape.open(content);
        Ok(Self::Buffered(Box::new(Buffer { target, tape, is_variant: true })))
    }

    pub fn disguised_json(target: ValueSerializer<'b, 'a, 'store>) -> Self {
        Self::Buffered(Box::new(Buffer { target, tape: Tape::default(), is_variant: false }))
    }
}

impl Buffer<'_, '_, '_> {
    fn add_item<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
        record(&mut self.tape, value, self.target.builder.depth.nested()?)
    }

    #[cold]
    fn add_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Mismatch> {
        if !self.is_variant {
            return record_disguised_json(&mut self.tape, name, value);
        }
        self.tape.push(Token::Name(name))?;
        self.add_item(value)
    }

    fn finish(mut self) -> SerializeResult {
        if self.is_variant {
            self.tape.close()?;
            self.tape.close()?;
        }
        Replay(self.tape.tokens().first().unwrap_or(Token::Unit)).serialize(self.target)
    }
}

impl<'b, 'a, 'store> SerializeTupleVariant for MaybeBuffered<'b, 'a, 'store, ItemsSerializer<'b, 'a, 'store>> {
    type Ok = Option<Value>;
    type Error = Mismatch;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
        match self {
            Self::Direct(items) => items.push(value),
            Self::Buffered(buffer) => buffer.add_item(value),
        }
    }

    fn end(self) -> SerializeResult {
        match self {
            Self::Direct(items) => items.finish(),
            Self::Buffered(buffer) => buffer.finish(),
        }
    }
}

/// Implements those of `serde`'s traits whose parts are named fields.
macro_rules! implement_named_parts {
    ($($trait:ident),*) => {$(
        impl<'b, 'a, 'store> $trait for MaybeBuffered<'b, 'a, 'store, RecordSerializer<'b, 'a, 'store>> {
            type Ok = Option<Value>;
            type Error = Mismatch;

            #[inline]
            fn serialize_field<T>(&mut self, name: &'static str, value: &T) -> Result<(), Mismatch>
            where
                T: Serialize + ?Sized,
            {
                match self {
                    Self::Direct(record) => record.add_field(name, Token::Name(name), value),
                    Self::Buffered(buffer) => buffer.add_field(name, value),
                }
            }

            #[inline]
            fn end(self) -> SerializeResult {
                match self {
                    Self::Direct(record) => record.finish(),
                    Self::Buffered(buffer) => buffer.finish(),
                }
            }
        }
    )*};
}

implement_named_parts!(SerializeStruct, SerializeStructVariant);
