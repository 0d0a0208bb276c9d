//! Reads the fields of a record.
//!
//! The fields that came from the host keep their order, which the tape of the remainder remembers. The others follow in
//! label order.
//!
//! ```text
//! argument   Order { id: 7, price: 2.0, card: "x", coupon: None }, whose `Serialize` skips a `None`
//! program    fun o -> {...o, total = o.price * (o.coupon ?? 1.0)} \\ card
//! tape       id: U32(7), price: Moved, card: Moved, coupon: Omitted
//! fields     id, price, total
//! ```

use std::borrow::Cow;

use rekind_runtime::host::{Form, Record, Token, Tokens, View};
use rekind_runtime::json;
use serde::de::{DeserializeSeed, MapAccess};

use super::{OptionView, ValueDeserializer};
use crate::embed::labels::field_index;
use crate::embed::mismatch::Mismatch;
use crate::embed::tape::json::key_text;
use crate::embed::tape::key::KeyDeserializer;
use crate::embed::tape::read::{Place, TokenDeserializer};

/// The two forms in which a record holds the value of a field.
#[derive(Clone, Copy)]
pub enum FieldValue<'de> {
    Named(View<'de>),
    InRemainder(Token<'de>),
}

/// Gives the host the fields of a record.
pub struct RecordReader<'de> {
    record: Record<'de>,
    place: Place<'de>,
    /// Whether the host has asked for a struct.
    is_struct: bool,
    /// What is left of the remainder's tape.
    recorded_members: Tokens<'de>,
    /// The index of the named field that is considered next, once the tape is used up.
    next_index: usize,
    /// The named fields that have had their turn on the tape.
    visited: IndexSet,
    /// What is left of a remainder that the program has read from JSON, in reverse. Its members come last.
    decoded_members: Vec<(Cow<'de, str>, &'de str)>,
    /// The field whose label the host has read, and whose value it will read next.
    pending: Option<(Token<'de>, FieldValue<'de>)>,
}

impl<'de> RecordReader<'de> {
    /// Starts to read a record that lies at `place`.
    #[inline]
    pub fn new(record: Record<'de>, place: Place<'de>, is_struct: bool) -> Result<Self, Mismatch> {
        let mut recorded_members = Tokens::default();
        let mut decoded_members = Vec::new();
        if let Some(remainder) = record.remainder() {
            recorded_members = remainder.tape();
            if recorded_members.is_empty()
                && let Form::Remainder(text) = remainder.form()
            {
                decoded_members = json::remainder_members(text);
                decoded_members.reverse();
            }
        }
        Ok(RecordReader {
            record,
            place: place.nested()?,
            is_struct,
            recorded_members,
            next_index: 0,
            visited: IndexSet::default(),
            decoded_members,
            pending: None,
        })
    }

    /// Returns the key and the value of the next field.
    #[inline]
    pub fn next_field(&mut self) -> Option<(Token<'de>, FieldValue<'de>)> {
        while let Some(key) = self.recorded_members.next() {
            match self.recorded_members.next()? {
                Token::Moved => {
                    if let Some(view) = self.visit_named(key) {
                        return Some((key, FieldValue::Named(view)));
                    }
                }
                // A field that the host left out stays out, unless the program has given it a value.
                Token::Omitted => {
                    if let Some(view) = self.visit_named(key)
                        && !matches!(OptionView::new(view), OptionView::None)
                    {
                        return Some((key, FieldValue::Named(view)));
                    }
                }
                token => return Some((key, FieldValue::InRemainder(token))),
            }
        }

        while let Some((label, _)) = self.record.named_fields().get(self.next_index) {
            let index = self.next_index;
            self.next_index += 1;
            if !self.visited.contains(index) {
                return Some((Token::String(label), FieldValue::Named(self.record.field(index))));
            }
        }

        let (label, text) = self.decoded_members.pop()?;
        let label = self.place.session.strings.alloc_str(&label);
        Some((Token::String(label), FieldValue::InRemainder(Token::RawJson(text))))
    }

    /// Gives a named field its turn, and returns its value. The result is `None` if the field has had its turn, or if
    /// the program has removed it.
    #[inline]
    fn visit_named(&mut self, key: Token) -> Option<View<'de>> {
        let fields = self.record.named_fields();
        let index = match key.as_str() {
            Some(label) => field_index(fields, label)?,
            None => field_index(fields, &key_text(key).ok()?)?,
        };
        if self.visited.contains(index) {
            return None;
        }
        self.visited.insert(index);
        Some(self.record.field(index))
    }
}

impl<'de> MapAccess<'de> for RecordReader<'de> {
    type Error = Mismatch;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        self.pending = self.next_field();
        match self.pending {
            Some((key, _)) => seed.deserialize(KeyDeserializer::new(key, self.place, self.is_struct)).map(Some),
            None => Ok(None),
        }
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let (key, value) = self.pending.take().ok_or_else(Mismatch::value_before_key)?;
        let result = match value {
            FieldValue::Named(view) => seed.deserialize(ValueDeserializer { view, place: self.place }),
            FieldValue::InRemainder(token) => seed.deserialize(TokenDeserializer { token, place: self.place }),
        };
        result.map_err(|mismatch| mismatch.under_key(key))
    }
}

/// A set of the indices of fields, which allocates only for a record that has more of them than a word has bits.
#[derive(Default)]
struct IndexSet {
    first_word: u64,
    others: Vec<bool>,
}

impl IndexSet {
    const WORD_BITS: usize = u64::BITS as usize;

    #[inline(always)]
    fn contains(&self, index: usize) -> bool {
        if index < Self::WORD_BITS {
            self.first_word & (1 << index) != 0
        } else {
            self.others.get(index) == Some(&true)
        }
    }

    #[inline(always)]
    fn insert(&mut self, index: usize) {
        if index < Self::WORD_BITS {
            self.first_word |= 1 << index;
            return;
        }
        if self.others.len() <= index {
            self.others.resize(index + 1, false);
        }
        self.others[index] = true;
    }
}
