//! Tests of many bytes at once, with the vector instructions that the processor turns out to have.
//!
//! Each test takes a [`Block`] of text and gives a mask with one bit for each byte. The readers of JSON and CSV do the
//! rest with arithmetic on masks, so they are written once, for any [`Vectors`].
//!
//! ```text
//! block               1750,"origin":"DTW"
//! in_range('0', '9')  1111000000000000000    the number ends at the first 0
//! equal('"')          0000010000001010001
//! ```
//!
//! [`with_vectors!`](crate::with_vectors) compiles a piece of code once for each [`InstructionSet`] of the target, and
//! chooses among the copies at run time.

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
pub use self::neon::Neon as Baseline;
pub use self::portable::Portable;
#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")
)))]
pub use self::portable::Portable as Baseline;
#[cfg(target_arch = "x86_64")]
pub use self::x86::{Avx2, Sse2 as Baseline};

pub const BLOCK_BYTES: usize = 32;

pub type Block = [u8; BLOCK_BYTES];

/// The outcome of a test, in which bit `i` stands for byte `i` of the block.
pub type Mask = u32;

/// Returns the block that starts at `offset`, unless the bytes end before it does.
#[inline(always)]
pub fn block_at(bytes: &[u8], offset: usize) -> Option<&Block> {
    bytes.get(offset..)?.first_chunk()
}

/// Returns the block that `bytes` start with, and pads it with zeros if they are too few.
#[inline]
pub fn padded_block(bytes: &[u8]) -> Block {
    let length = bytes.len().min(BLOCK_BYTES);
    let mut block = [0; BLOCK_BYTES];
    block[..length].copy_from_slice(&bytes[..length]);
    block
}

/// A way to test blocks. A value of the type is proof that the processor has its instructions.
pub trait Vectors: Copy {
    /// Finds the bytes that equal `byte`.
    fn equal(self, block: &Block, byte: u8) -> Mask;

    /// Finds the bytes from `low` to `high`, both included.
    fn in_range(self, block: &Block, low: u8, high: u8) -> Mask;

    /// Finds the positions at which two blocks have the same byte.
    fn agree(self, left: &Block, right: &Block) -> Mask;

    /// Calls `work` in a function that may use the instructions. They are used only by what is inlined into it.
    #[inline(never)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// A choice among the [`Vectors`] that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    /// Arithmetic on words, which is all that some processors have.
    Portable,
    /// What every processor of the target has: SSE2 on x86-64, and NEON on AArch64.
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
}

impl InstructionSet {
    /// Returns all the sets that this processor has, so that tests can compare them.
    pub fn available() -> [Self; 3] {
        [Self::Portable, Self::Baseline, Self::default()]
    }
}

impl Default for InstructionSet {
    /// Returns the fastest set that this processor has.
    #[inline]
    fn default() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = Avx2::detect() {
            return Self::Avx2(avx2);
        }
        Self::Baseline
    }
}

/// Evaluates `work` with `vectors` bound to the [`Vectors`] of an [`InstructionSet`]. What `work` calls with them
/// should be `#[inline(always)]`, since otherwise each test of a block is a call.
#[macro_export]
macro_rules! with_vectors {
    ($instructions:expr, |$vectors:ident| $work:expr) => {
        match $instructions {
            $crate::vectors::InstructionSet::Portable => {
                let $vectors = $crate::vectors::Portable;
                $crate::vectors::Vectors::run($vectors, || $work)
            }
            $crate::vectors::InstructionSet::Baseline => {
                let $vectors = $crate::vectors::Baseline {};
                $crate::vectors::Vectors::run($vectors, || $work)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::vectors::InstructionSet::Avx2($vectors) => $crate::vectors::Vectors::run(
                $vectors,
                #[inline(always)]
                || $work,
            ),
        }
    };
}

#[cfg(test)]
mod tests {
    use std::array;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn mask_where(holds: impl Fn(usize) -> bool) -> Mask {
        (0..BLOCK_BYTES).filter(|&index| holds(index)).map(|index| 1 << index).sum()
    }

    /// Bytes at the ends of the signed and the unsigned ranges come often, and so do their neighbours.
    fn byte() -> impl Strategy<Value = u8> {
        prop_oneof![any::<u8>(), 0..2_u8, 0x7e..0x82_u8, 0xfe..=0xff_u8]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_instruction_set_tests_each_byte_alone(pairs in prop::collection::vec((byte(), byte()), BLOCK_BYTES), a in byte(), b in byte()) {
            let left: Block = array::from_fn(|index| pairs[index].0);
            let right: Block = array::from_fn(|index| pairs[index].1);
            let (low, high) = (a.min(b), a.max(b));
            let expected = [
                mask_where(|index| left[index] == a),
                mask_where(|index| (low..=high).contains(&left[index])),
                mask_where(|index| left[index] == right[index]),
            ];
            for instructions in InstructionSet::available() {
                let masks = with_vectors!(instructions, |vectors| {
                    [vectors.equal(&left, a), vectors.in_range(&left, low, high), vectors.agree(&left, &right)]
                });
                prop_assert_eq!(masks, expected, "{:?}", instructions);
            }
        }
    }
}
