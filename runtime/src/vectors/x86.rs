//! Tests of blocks on x86-64.
//!
//! Neither set has an unsigned comparison. But a byte is in a range if its distance from the low end, which wraps
//! around, is the minimum of itself and the width of the range.

use std::arch::x86_64::{
    __m128i, __m256i, _mm_cmpeq_epi8, _mm_loadu_si128, _mm_min_epu8, _mm_movemask_epi8, _mm_set1_epi8, _mm_sub_epi8,
    _mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_min_epu8, _mm256_movemask_epi8, _mm256_set1_epi8, _mm256_sub_epi8,
};
use std::sync::LazyLock;

use super::{BLOCK_BYTES, Block, Mask, Vectors};

const HALF_BYTES: usize = BLOCK_BYTES / 2;

/// The instructions that every x86-64 processor has. They test half a block at a time.
#[derive(Clone, Copy)]
pub struct Sse2;

impl Sse2 {
    #[inline(always)]
    fn load(block: &Block) -> [__m128i; 2] {
        // SAFETY: each load is of one half of the block.
        unsafe { [_mm_loadu_si128(block.as_ptr().cast()), _mm_loadu_si128(block[HALF_BYTES..].as_ptr().cast())] }
    }

    #[inline(always)]
    fn equal_lanes(left: [__m128i; 2], right: [__m128i; 2]) -> Mask {
        // SAFETY: every x86-64 processor has SSE2.
        let half = |index: usize| unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(left[index], right[index])) as Mask };
        half(0) | (half(1) << HALF_BYTES)
    }
}

impl Vectors for Sse2 {
    #[inline(always)]
    fn equal(self, block: &Block, byte: u8) -> Mask {
        self.agree(block, &[byte; BLOCK_BYTES])
    }

    #[inline(always)]
    fn in_range(self, block: &Block, low: u8, high: u8) -> Mask {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let distances = Self::load(block).map(|half| _mm_sub_epi8(half, _mm_set1_epi8(low.cast_signed())));
            let width = _mm_set1_epi8((high - low).cast_signed());
            Self::equal_lanes(distances, distances.map(|distance| _mm_min_epu8(distance, width)))
        }
    }

    #[inline(always)]
    fn agree(self, left: &Block, right: &Block) -> Mask {
        Self::equal_lanes(Self::load(left), Self::load(right))
    }
}

/// AVX2, together with the instructions on bits that came with it.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        static DETECTED: LazyLock<Option<Avx2>> = LazyLock::new(Avx2::ask_processor);
        *DETECTED
    }

    fn ask_processor() -> Option<Self> {
        let is_present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        if is_present { Some(Self(())) } else { None }
    }

    #[inline(always)]
    fn load(self, block: &Block) -> __m256i {
        // SAFETY: `self` proves that the processor has AVX2, and the block is as large as the load.
        unsafe { _mm256_loadu_si256(block.as_ptr().cast()) }
    }

    #[inline(always)]
    fn equal_lanes(self, left: __m256i, right: __m256i) -> Mask {
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(left, right)).cast_unsigned() }
    }
}

impl Vectors for Avx2 {
    #[inline(always)]
    fn equal(self, block: &Block, byte: u8) -> Mask {
        // SAFETY: `self` proves that the processor has AVX2.
        self.equal_lanes(self.load(block), unsafe { _mm256_set1_epi8(byte.cast_signed()) })
    }

    #[inline(always)]
    fn in_range(self, block: &Block, low: u8, high: u8) -> Mask {
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe {
            let distance = _mm256_sub_epi8(self.load(block), _mm256_set1_epi8(low.cast_signed()));
            self.equal_lanes(distance, _mm256_min_epu8(distance, _mm256_set1_epi8((high - low).cast_signed())))
        }
    }

    #[inline(always)]
    fn agree(self, left: &Block, right: &Block) -> Mask {
        self.equal_lanes(self.load(left), self.load(right))
    }

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn run_with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { run_with_avx2(work) }
    }
}
