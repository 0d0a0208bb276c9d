//! Allocating and freeing cells, and building heap blocks and arrays in them.
//!
//! A small cell is popped from its free list inline, and only an empty list needs the slow path:
//!
//! ```text
//! cell = context.free_lists[words]
//! if cell != 0 { context.free_lists[words] = the link in cell }
//! else         { cell = SlowPath::Allocate(words, site) }
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_ir::counted::Make;
use rekind_ir::{Atom, RepAtom, Shape, Var};
use rekind_runtime::Site;
use rekind_runtime::heap::{has_free_list, size_class};
use rekind_runtime::object::{
    ARRAY_CAPACITY_SLOT, ARRAY_LENGTH_SLOT, FREE_LINK_OFFSET, HEADER_OFFSET, INFO_OFFSET, INFO_SHIFT, Info,
    MAX_NARROW_SLOTS, SLOTS_PER_BITMAP_WORD, UNIQUE_COUNT_BITS, Word,
};

use super::Emitter;
use super::memory::Location;
use crate::context_offsets::{ALLOCATIONS, free_list};
use crate::slow_path::SlowPath;

impl Emitter<'_, '_, '_> {
    /// Allocates a cell of so many words. The caller must write its header.
    pub(super) fn allocate_cell(&mut self, words: usize, site: Site) -> Value {
        if !self.inlines_fast_paths || !has_free_list(words) {
            return self.allocate_by_slow_path(words, site);
        }
        let words = size_class(words);
        // The head of an empty list is zero, so the head itself is the condition.
        let head = self.load_context(I64, free_list(words));
        self.fast_or_slow(
            head,
            |emitter| emitter.pop_free_cell(head, words),
            |emitter| emitter.allocate_by_slow_path(words, site),
        )
    }

    /// Removes `head` from the front of the free list for its size, and returns it.
    fn pop_free_cell(&mut self, head: Value, words: usize) -> Value {
        let next = self.builder.ins().load(I64, self.regions.header, head, FREE_LINK_OFFSET);
        self.store_context(next, free_list(words));
        self.count_allocation();
        head
    }

    /// Adds one to the heap's number of allocations, if the code is to count them.
    pub(super) fn count_allocation(&mut self) {
        if self.linker.count_allocations {
            let old_total = self.load_context(I64, ALLOCATIONS);
            let new_total = self.builder.ins().iadd_imm_s(old_total, 1);
            self.store_context(new_total, ALLOCATIONS);
        }
    }

    fn allocate_by_slow_path(&mut self, words: usize, site: Site) -> Value {
        let words = self.constant(words as i64);
        self.call_allocating_slow_path(SlowPath::Allocate, words, site)
    }

    /// Frees a cell of so many words, without dropping what it points to.
    pub(super) fn free_cell(&mut self, cell: Value, words: usize) {
        if has_free_list(words) {
            let words = size_class(words);
            let old_head = self.load_context(I64, free_list(words));
            self.builder.ins().store(self.regions.header, old_head, cell, FREE_LINK_OFFSET);
            self.store_context(cell, free_list(words));
        } else {
            let words = self.constant(words as i64);
            self.call_slow_path(SlowPath::Free, cell, words);
        }
    }

    /// Builds a heap block, in a new cell or in that of a reuse token.
    pub(super) fn make_block(&mut self, make: &Make) -> Value {
        let cell = match make.token {
            Some(token) => self.word(token),
            None => self.allocate_cell(make.shape.words(), make.site),
        };
        if !make.same_shape {
            self.store_header(cell, &make.shape);
        }
        for (slot, content) in make.slots.iter().enumerate() {
            // A slot without content already holds the right value in the reused cell.
            if let Some(atom) = *content {
                self.store_atom(atom, Location::slot(cell, slot));
            }
        }
        cell
    }

    /// Writes the header of a unique heap block, and also the pointer bitmap of a wide one.
    pub(super) fn store_header(&mut self, cell: Value, shape: &Shape) {
        let static_header = (Word::from(shape.info().0) << INFO_SHIFT) | UNIQUE_COUNT_BITS;
        let slot_count = shape.slots.len();
        if slot_count <= MAX_NARROW_SLOTS {
            let header =
                self.add_dynamic_pointer_bits(static_header, &shape.slots, INFO_SHIFT + Info::POINTER_MASK_SHIFT);
            self.builder.ins().store(self.regions.header, header, cell, HEADER_OFFSET);
            return;
        }

        let header = self.constant(static_header as i64);
        let mut bitmap = Vec::new();
        for (static_bits, reps) in shape.pointer_bitmap().zip(shape.slots.chunks(SLOTS_PER_BITMAP_WORD)) {
            bitmap.push(self.add_dynamic_pointer_bits(static_bits, reps, 0));
        }
        self.builder.ins().store(self.regions.header, header, cell, HEADER_OFFSET);
        for (index, bits) in bitmap.into_iter().enumerate() {
            self.store(bits, Location::slot(cell, slot_count + index));
        }
    }

    /// Emits the word `static_bits`, with bit `first_bit + i` also set for each `reps[i]` that is known
    /// only at run time and turns out to be counted.
    fn add_dynamic_pointer_bits(&mut self, static_bits: Word, reps: &[RepAtom], first_bit: u32) -> Value {
        let mut bits = self.constant(static_bits as i64);
        for (index, rep) in reps.iter().enumerate() {
            if rep.known().is_none() {
                let is_counted = self.is_evidence_counted(rep.evidence());
                let bit = self.builder.ins().ishl_imm_u(is_counted, i64::from(first_bit) + index as i64);
                bits = self.builder.ins().bor(bits, bit);
            }
        }
        bits
    }

    /// Emits the builtin that makes an array one element longer. A unique array with room grows inline.
    pub(super) fn grow_array(&mut self, array: Atom, site: Site) -> Value {
        let array = self.word(array);
        let length = self.load_slot(array, ARRAY_LENGTH_SLOT);
        let capacity = self.load_slot(array, ARRAY_CAPACITY_SLOT);
        let count = self.load_count(array);
        let is_unique = self.is_count_one(count);
        let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, capacity);
        let can_grow_in_place = self.builder.ins().band(is_unique, has_room);
        self.fast_or_slow(
            can_grow_in_place,
            |emitter| {
                let new_length = emitter.builder.ins().iadd_imm_s(length, 1);
                emitter.store(new_length, Location::slot(array, ARRAY_LENGTH_SLOT));
                array
            },
            |emitter| emitter.call_allocating_slow_path(SlowPath::GrowArray, array, site),
        )
    }

    /// Rewrites the info of a unique array to say that its elements now have the representation `rep`.
    pub(super) fn retag_array(&mut self, array: Var, rep: RepAtom) {
        let array = self.word(array);
        let is_counted = self.is_evidence_counted(rep.evidence());
        let counted_bit = self.builder.ins().ishl_imm_u(is_counted, i64::from(Info::COUNTED_ELEMENTS_SHIFT));
        let old_info = self.load_info(array);
        let other_bits = self.builder.ins().band_imm_u(old_info, !(1 << Info::COUNTED_ELEMENTS_SHIFT));
        let info = self.builder.ins().bor(other_bits, counted_bit);
        self.builder.ins().istore32(self.regions.header, info, array, INFO_OFFSET);
    }
}
