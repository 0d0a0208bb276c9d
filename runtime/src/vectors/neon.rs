//! Tests of blocks on AArch64, half a block at a time.

use std::arch::aarch64::{
    uint8x16_t, uint8x16x2_t, vandq_u8, vceqq_u8, vcleq_u8, vdupq_n_u8, vdupq_n_u64, vgetq_lane_u32, vld1q_u8_x2,
    vpaddq_u8, vreinterpretq_u8_u64, vreinterpretq_u32_u8, vsubq_u8,
};

use super::{BLOCK_BYTES, Block, Mask, Vectors};

/// The bit of a mask's byte for each of eight lanes.
const LANE_BITS: u64 = u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);

#[derive(Clone, Copy)]
pub struct Neon;

impl Vectors for Neon {
    #[inline(always)]
    fn equal(self, block: &Block, byte: u8) -> Mask {
        self.agree(block, &[byte; BLOCK_BYTES])
    }

    #[inline(always)]
    fn in_range(self, block: &Block, low: u8, high: u8) -> Mask {
        // SAFETY: this module is compiled only for targets that have NEON.
        mask_of(load(block).map(|half| unsafe { vcleq_u8(vsubq_u8(half, vdupq_n_u8(low)), vdupq_n_u8(high - low)) }))
    }

    #[inline(always)]
    fn agree(self, left: &Block, right: &Block) -> Mask {
        let left = load(left);
        let right = load(right);
        // SAFETY: this module is compiled only for targets that have NEON.
        mask_of(unsafe { [vceqq_u8(left[0], right[0]), vceqq_u8(left[1], right[1])] })
    }
}

#[inline(always)]
fn load(block: &Block) -> [uint8x16_t; 2] {
    // SAFETY: the target has NEON, and the block is as large as the load.
    let uint8x16x2_t(first, second) = unsafe { vld1q_u8_x2(block.as_ptr()) };
    [first, second]
}

/// Makes a mask of lanes that are all ones or all zeros. Each lane keeps its own bit, and three rounds of adding
/// neighbours bring eight of those together.
#[inline(always)]
fn mask_of([first, second]: [uint8x16_t; 2]) -> Mask {
    // SAFETY: this module is compiled only for targets that have NEON.
    unsafe {
        let bits = vreinterpretq_u8_u64(vdupq_n_u64(LANE_BITS));
        let pairs = vpaddq_u8(vandq_u8(first, bits), vandq_u8(second, bits));
        let fours = vpaddq_u8(pairs, pairs);
        vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
    }
}
