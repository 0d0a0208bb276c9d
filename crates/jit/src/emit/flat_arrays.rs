//! Faster copies and frees of *flat* arrays, whose elements are words and are not counted.
//!
//! The IR has no types, so a variable is guessed to be such an array if the function indexes it for a number. The code
//! still tests the object's header, so a wrong guess costs only time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, Value};
use rekind_ir::counted::{Function, Op, Stmt};
use rekind_ir::{Atom, Var, Width};
use rekind_runtime::Site;
use rekind_runtime::heap::{MAX_SMALL_WORDS, has_free_list};
use rekind_runtime::object::{
    ARRAY_CAPACITY_SLOT, ARRAY_FIRST_ELEMENT_SLOT, ARRAY_PREFIX_WORDS, FREE_LINK_OFFSET, Info,
};
use rustc_hash::FxHashSet;

use super::Emitter;
use crate::context_offsets::free_list;
use crate::instructions::add_words;
use crate::slow_path::SlowPath;
use crate::stubs::Stub;

/// Returns the variables of a function that are likely to be flat arrays.
pub(super) fn guess_flat_arrays(function: &Function) -> FxHashSet<Var> {
    let mut arrays = FxHashSet::default();
    if !has_free_list(MAX_SMALL_WORDS) {
        return arrays;
    }
    for statement in function.body.all_statements() {
        let (address, element) = match *statement {
            Stmt::Let(var, Op::Load(address)) => (address, Atom::Var(var)),
            Stmt::Store(address, value) => (address, value),
            _ => continue,
        };
        let is_element = address.index.is_some() && address.offset == ARRAY_FIRST_ELEMENT_SLOT as i32;
        let is_number = element.var().is_none_or(|var| !function.rep(var).may_be_counted());
        if is_element && is_number && address.width == Width::Word {
            arrays.insert(address.base);
        }
    }
    arrays
}

impl Emitter<'_, '_, '_> {
    /// Does what [`Self::unshare`] does, for an object that is likely to be a flat array.
    pub(super) fn unshare_flat_array(&mut self, array: Value, site: Site) -> Value {
        let count = self.load_count(array);
        let is_unique = self.is_count_one(count);
        self.fast_or_slow(
            is_unique,
            |_| array,
            |emitter| {
                let site = emitter.constant(site.0.into());
                emitter.call_stub_for_result(Stub::CopyFlatArray, array, site)
            },
        )
    }

    /// Drops an object that is likely to be a flat array. A small one is freed inline.
    pub(super) fn drop_flat_array(&mut self, array: Value) {
        let old_count = self.load_count(array);
        let new_count = self.update_count(array, old_count, -1);
        let dead = self.new_cold_block();
        let by_stub = self.new_cold_block();
        let done = self.new_block();
        self.builder.ins().brif(new_count, done, &[], dead, &[]);

        self.builder.switch_to_block(dead);
        let info = self.load_info(array);
        let is_flat = self.builder.ins().icmp_imm_s(IntCC::Equal, info, i64::from(Info::FLAT_ARRAY.0));
        self.continue_cold_if(is_flat, by_stub);
        let capacity = self.load_slot(array, ARRAY_CAPACITY_SLOT);
        let max_capacity = (MAX_SMALL_WORDS - ARRAY_PREFIX_WORDS) as i64;
        let is_small = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, capacity, max_capacity);
        self.continue_cold_if(is_small, by_stub);

        let context = self.context();
        let list_base = add_words(self.builder, context, capacity);
        let list_offset = free_list(ARRAY_PREFIX_WORDS);
        let old_head = self.builder.ins().load(I64, self.regions.context, list_base, list_offset);
        self.builder.ins().store(self.regions.header, old_head, array, FREE_LINK_OFFSET);
        self.builder.ins().store(self.regions.context, array, list_base, list_offset);
        self.jump(done, &[]);

        self.builder.switch_to_block(by_stub);
        self.call_slow_path(SlowPath::Destroy, array, array);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Continues in a new cold block if the condition is not zero, and otherwise goes to `otherwise`.
    fn continue_cold_if(&mut self, condition: Value, otherwise: clif::Block) {
        let next = self.new_cold_block();
        self.branch_into(condition, next, otherwise);
    }
}
