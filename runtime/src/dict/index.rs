//! The index of a dict: a table with open addressing and linear probing, from hashes to positions.
//!
//! A bucket is one word, and is empty or holds a [`Locator`]. A locator lies in its *home*, which is the bucket that
//! the low bits of its hash name, or else after it with no empty bucket between. It holds enough of the hash to rule
//! out nearly every other key, and to move to a larger index, without a look at the keys.
//!
//! A removal moves later locators back towards their homes, so it leaves no tombstone for lookups to pass:
//!
//! ```text
//! bucket         2            3            4            5
//! before         a, home 2    b, home 3    c, home 2    empty
//! without a      c, home 2    b, home 3    empty        empty
//! ```
//!
//! The functions here take the buckets as a slice. Their number is a power of two, and some are always empty.

use std::iter;

use crate::object::Word;

/// What an empty bucket holds. No locator in an index has its highest bit set.
pub const EMPTY_BUCKET: Word = Word::MAX;

/// An index has at least this many buckets for each locator, so that the runs of full buckets stay short.
const BUCKETS_PER_LOCATOR: usize = 2;
const MIN_BUCKETS: usize = 8;
/// The bits of a locator's hash can name no more buckets than this.
const MAX_BUCKETS: usize = 1 << Locator::HASH_BITS;

/// A part of a key's hash, and the position of its entry. `std/Dict.rk` reads the position and the sign.
///
/// ```text
/// bits:   63                 | 62 … 32 | 31 … 0
///         the key is missing | hash    | position
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Locator(pub Word);

impl Locator {
    const POSITION_BITS: u32 = 32;
    const POSITION_MASK: Word = (1 << Self::POSITION_BITS) - 1;
    const HASH_BITS: u32 = 31;
    const MISSING_BIT: Word = 1 << (Self::POSITION_BITS + Self::HASH_BITS);
    const HASH_MASK: Word = !(Self::MISSING_BIT | Self::POSITION_MASK);

    /// Returns the locator of a key that has this hash and no entry.
    #[inline(always)]
    pub fn missing(hash: u64) -> Self {
        Self((hash & Self::HASH_MASK) | Self::MISSING_BIT)
    }

    /// Returns the locator of the same key when its entry is at `position`.
    #[inline(always)]
    pub fn at(self, position: usize) -> Self {
        Self((self.0 & Self::HASH_MASK) | position as Word)
    }

    #[inline(always)]
    pub fn is_missing(self) -> bool {
        self.0 & Self::MISSING_BIT != 0
    }

    #[inline(always)]
    pub fn position(self) -> usize {
        (self.0 & Self::POSITION_MASK) as usize
    }

    #[inline(always)]
    fn hash(self) -> usize {
        ((self.0 & Self::HASH_MASK) >> Self::POSITION_BITS) as usize
    }
}

/// Returns the number of buckets that an index of `size` locators needs, or `None` if none can be so large.
pub fn bucket_count(size: usize) -> Option<usize> {
    let count = size.checked_mul(BUCKETS_PER_LOCATOR)?.max(MIN_BUCKETS).checked_next_power_of_two()?;
    if count <= MAX_BUCKETS { Some(count) } else { None }
}

/// Whether the buckets may hold `size` locators.
#[inline(always)]
pub fn has_room(buckets: &[Word], size: usize) -> bool {
    size * BUCKETS_PER_LOCATOR <= buckets.len()
}

/// Returns a number modulo the number of buckets.
#[inline(always)]
fn wrap(buckets: &[Word], number: usize) -> usize {
    number & (buckets.len() - 1)
}

/// Returns the locators that have the same hash as `wanted`.
#[inline(always)]
pub fn candidates(buckets: &[Word], wanted: Locator) -> impl Iterator<Item = Locator> {
    let mut probe = wanted.hash();
    iter::from_fn(move || {
        loop {
            let content = buckets[wrap(buckets, probe)];
            probe += 1;
            if content & !Locator::POSITION_MASK == wanted.at(0).0 {
                return Some(Locator(content));
            }
            if content == EMPTY_BUCKET {
                return None;
            }
        }
    })
}

/// Returns all the locators, in no fixed order.
pub fn locators(buckets: &[Word]) -> impl Iterator<Item = Locator> {
    buckets.iter().filter(|&&content| content != EMPTY_BUCKET).map(|&content| Locator(content))
}

/// Returns the first bucket from a locator's home on that holds `content`. There must be one.
#[inline(always)]
fn search(buckets: &[Word], locator: Locator, content: Word) -> usize {
    let mut bucket = wrap(buckets, locator.hash());
    while buckets[bucket] != content {
        bucket = wrap(buckets, bucket + 1);
    }
    bucket
}

/// Adds a locator. The buckets must have room for it.
#[inline(always)]
pub fn insert(buckets: &mut [Word], locator: Locator) {
    buckets[search(buckets, locator, EMPTY_BUCKET)] = locator.0;
}

/// Removes a locator, which must be there.
pub fn remove(buckets: &mut [Word], locator: Locator) {
    let mut freed = search(buckets, locator, locator.0);
    let mut bucket = wrap(buckets, freed + 1);
    while buckets[bucket] != EMPTY_BUCKET {
        let distance_from_home = wrap(buckets, bucket.wrapping_sub(Locator(buckets[bucket]).hash()));
        let distance_from_freed = wrap(buckets, bucket.wrapping_sub(freed));
        if distance_from_home >= distance_from_freed {
            buckets[freed] = buckets[bucket];
            freed = bucket;
        }
        bucket = wrap(buckets, bucket + 1);
    }
    buckets[freed] = EMPTY_BUCKET;
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const BUCKET_COUNT: usize = 16;

    proptest! {
        /// The hashes are few, so they collide, and runs of full buckets wrap round the end.
        #[test]
        fn finds_just_what_has_not_been_removed(steps in prop::collection::vec((0..40_u64, any::<bool>()), 0..100)) {
            let mut buckets = [EMPTY_BUCKET; BUCKET_COUNT];
            let mut present: Vec<Locator> = Vec::new();
            for (position, (choice, is_insertion)) in steps.into_iter().enumerate() {
                if is_insertion && present.len() + 1 < BUCKET_COUNT {
                    let locator = Locator::missing(choice << Locator::POSITION_BITS).at(position);
                    insert(&mut buckets, locator);
                    present.push(locator);
                } else if !present.is_empty() {
                    remove(&mut buckets, present.remove(choice as usize % present.len()));
                }
                prop_assert_eq!(locators(&buckets).count(), present.len());
                for &locator in &present {
                    prop_assert!(candidates(&buckets, locator).any(|candidate| candidate == locator));
                }
            }
        }
    }
}
