//! Frees a *leaf* inline: a narrow heap block with no counted slot, such as a record of numbers or a closure of them.
//!
//! That is worth its code where a loop takes a unique heap block apart and drops one of its slots, since that slot's
//! value most often dies too. Anything but a leaf still goes to the stub.
//!
//! ```text
//! if count != 1            { count -= 1 }
//! else if it is a leaf     { push the cell on the free list for its number of slots }
//! else                     { count = 0; SlowPath::Destroy(object) }
//! ```

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_runtime::heap::{has_free_list, size_class};
use rekind_runtime::object::{FREE_LINK_OFFSET, HEADER_WORDS, Info, MAX_NARROW_SLOTS, block_words};

use crate::context_offsets::free_list;
use crate::emit::Emitter;
use crate::instructions::add_words;
use crate::slow_path::SlowPath;

const MAX_LEAF_WORDS: usize = block_words(MAX_NARROW_SLOTS);

// Each size of leaf has a free list to itself.
const _: () = assert!(size_class(MAX_LEAF_WORDS) == MAX_LEAF_WORDS);

impl Emitter<'_, '_, '_> {
    /// Returns whether the code that is being emitted should free leaves inline.
    pub(super) fn frees_leaves_inline(&self) -> bool {
        self.inlines_fast_paths && self.loop_depth > 0 && has_free_list(MAX_LEAF_WORDS)
    }

    /// Drops an object that is likely to die, and may be a leaf.
    pub(super) fn drop_possible_leaf(&mut self, object: Value) {
        let if_last = self.new_block();
        let if_leaf = self.new_block();
        let if_other = self.new_cold_block();
        let if_shared = self.new_cold_block();
        let done = self.new_block();
        let is_last = self.is_unique(object);
        self.branch_into(is_last, if_last, if_shared);
        let info = self.load_info(object);
        let non_leaf_bits = self.builder.ins().band_imm_u(info, i64::from(Info::NON_LEAF_BITS));
        self.builder.ins().brif(non_leaf_bits, if_other, &[], if_leaf, &[]);

        self.builder.switch_to_block(if_leaf);
        let slot_count = self.builder.ins().ushr_imm_u(info, i64::from(Info::SLOT_COUNT_SHIFT));
        let context = self.context();
        let list_base = add_words(self.builder, context, slot_count);
        let list_offset = free_list(HEADER_WORDS);
        let old_head = self.builder.ins().load(I64, self.regions.context, list_base, list_offset);
        self.builder.ins().store(self.regions.header, old_head, object, FREE_LINK_OFFSET);
        self.builder.ins().store(self.regions.context, object, list_base, list_offset);
        self.jump(done, &[]);

        self.builder.switch_to_block(if_other);
        self.add_to_count(object, -1);
        self.call_slow_path(SlowPath::Destroy, object, object);
        self.jump(done, &[]);

        self.builder.switch_to_block(if_shared);
        self.add_to_count(object, -1);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }
}
