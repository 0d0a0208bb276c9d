//! The offsets in bytes of the fields of the [`Context`] that generated code uses. The fields are documented there.

use std::mem::offset_of;

use rekind_runtime::Context;

use crate::instructions::word_offset;

pub const FREE_LISTS: i32 = offset_of!(Context, heap.free_lists) as i32;
pub const ALLOCATIONS: i32 = offset_of!(Context, heap.allocations) as i32;
pub const DESTROYED_UNTIL_CHECK: i32 = offset_of!(Context, heap.destroyed_until_check) as i32;
pub const GLOBAL_BASE: i32 = offset_of!(Context, global_base) as i32;
pub const STACK_FLOOR: i32 = offset_of!(Context, stack_floor) as i32;
pub const MAX_DEPTH: i32 = offset_of!(Context, max_depth) as i32;
pub const SLOW_PATH_RESULT: i32 = offset_of!(Context, slow_path_result) as i32;
pub const FIRST_ARGUMENT: i32 = offset_of!(Context, slow_path_arguments) as i32;
pub const SECOND_ARGUMENT: i32 = FIRST_ARGUMENT + word_offset(1);
pub const FUEL: i32 = offset_of!(Context, fuel) as i32;
pub const INTERRUPT_ADDRESS: i32 = offset_of!(Context, interrupt_address) as i32;
pub const CALLER_SITE: i32 = offset_of!(Context, caller_site) as i32;
pub const FAILED: i32 = offset_of!(Context, failed) as i32;

/// Returns the offset of the head of the free list for cells of so many words.
pub const fn free_list(words: usize) -> i32 {
    FREE_LISTS + word_offset(words)
}
