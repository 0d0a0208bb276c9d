//! Gives the host the items of a sequence, whether they lie in the heap or on a tape.

use serde::de::{DeserializeSeed, Deserializer, SeqAccess, Visitor};

use super::mismatch::Mismatch;

/// Visits a sequence, given as one deserialiser for each item. The visitor must take them all.
pub fn visit_sequence<'de, V: Visitor<'de>>(
    items: impl Iterator<Item: Deserializer<'de, Error = Mismatch>>,
    visitor: V,
) -> Result<V::Value, Mismatch> {
    let mut reader = ItemsReader { items, read_count: 0 };
    let value = visitor.visit_seq(&mut reader)?;
    if reader.items.next().is_some() {
        return Err(Mismatch::too_many_items(reader.read_count));
    }
    Ok(value)
}

struct ItemsReader<I> {
    items: I,
    read_count: usize,
}

impl<'de, I: Iterator<Item: Deserializer<'de, Error = Mismatch>>> SeqAccess<'de> for ItemsReader<I> {
    type Error = Mismatch;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let Some(item) = self.items.next() else {
            return Ok(None);
        };
        let index = self.read_count;
        self.read_count += 1;
        seed.deserialize(item).map(Some).map_err(|mismatch| mismatch.in_item(index))
    }
}
