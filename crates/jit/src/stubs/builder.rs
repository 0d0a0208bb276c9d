//! The vocabulary in which the stubs are written: conditionals, and access to objects of any shape.
//!
//! Every Cranelift value here is a word. A field of 32 bits is widened when it is read.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::Module;
use rekind_runtime::heap::{MAX_EXACT_WORDS, MAX_SMALL_WORDS};
use rekind_runtime::object::{
    ARRAY_PREFIX_WORDS, COUNT_OFFSET, Class, FIRST_SLOT_OFFSET, HEADER_WORDS, INFO_OFFSET, Info, SLOTS_PER_BITMAP_WORD,
    WORD_BYTES, WORD_BYTES_LOG2, bitmap_words, block_words,
};

use super::Stub;
use crate::context_offsets::{FIRST_ARGUMENT, SECOND_ARGUMENT, SLOW_PATH_RESULT};
use crate::instructions;
use crate::linker::Linker;
use crate::slow_path::SlowPath;

/// The most slots of a heap block that the stubs handle themselves. Its pointer bitmap is then one word.
const MAX_HANDLED_SLOTS: usize = SLOTS_PER_BITMAP_WORD;

// The stubs assume that every heap block that they handle has a size class of its own.
const _: () = assert!(block_words(MAX_HANDLED_SLOTS) <= MAX_EXACT_WORDS);

/// The two classes of heap block.
#[derive(Clone, Copy)]
pub enum BlockClass {
    Narrow,
    Wide,
}

/// One step of a walk over the counted slots of a heap block.
pub struct NextChild {
    /// The word in the lowest counted slot that had not been visited.
    pub child: Value,
    /// The pointer bits of the slots that are still to be visited after it.
    pub remaining_bits: Value,
}

/// Emits the body of one stub.
pub struct StubBuilder<'a, 'b, 'p> {
    pub linker: &'a mut Linker<'p>,
    pub builder: &'a mut FunctionBuilder<'b>,
}

/// Control flow.
impl StubBuilder<'_, '_, '_> {
    /// Creates a block whose parameters are so many words.
    pub fn new_block(&mut self, parameter_count: usize) -> Block {
        let block = self.builder.create_block();
        for _ in 0..parameter_count {
            self.builder.append_block_param(block, I64);
        }
        block
    }

    /// Continues in a block, and returns its parameters.
    pub fn switch_to<const N: usize>(&mut self, block: Block) -> [Value; N] {
        self.builder.switch_to_block(block);
        self.builder.block_params(block).try_into().expect("the caller names each of the block's parameters")
    }

    pub fn jump(&mut self, target: Block, values: &[Value]) {
        instructions::jump(self.builder, target, values);
    }

    /// Starts a loop with one variable. Returns the loop's header, and the variable's value within the loop.
    pub fn start_loop(&mut self, initial: Value) -> (Block, Value) {
        let header = self.new_block(1);
        self.jump(header, &[initial]);
        let [variable] = self.switch_to(header);
        (header, variable)
    }

    pub fn return_from_stub(&mut self) {
        self.builder.ins().return_(&[]);
    }

    /// Leaves a result in the context, and returns.
    pub fn return_result(&mut self, result: Value) {
        let context = self.context();
        self.store(result, context, SLOW_PATH_RESULT);
        self.return_from_stub();
    }

    /// Calls the Rust function of a slow path, even if a faster stub stands for it.
    pub fn call_slow_path(&mut self, slow_path: SlowPath, first: Value, second: Value) {
        let id = self.linker.stub(Stub::SlowPath(slow_path));
        let callee = self.linker.module().declare_func_in_func(id, self.builder.func);
        let context = self.context();
        self.store(first, context, FIRST_ARGUMENT);
        self.store(second, context, SECOND_ARGUMENT);
        self.builder.ins().call(callee, &[]);
    }

    /// Emits an early exit. The code from `emit_then` runs if the condition is not zero, and must end
    /// with a jump or a return. What is emitted afterwards runs if the condition is zero.
    pub fn when(&mut self, condition: Value, emit_then: impl FnOnce(&mut Self)) {
        let then_block = self.new_block(0);
        let else_block = self.new_block(0);
        let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, condition, 0);
        self.builder.ins().brif(is_zero, else_block, &[], then_block, &[]);
        self.builder.switch_to_block(then_block);
        emit_then(self);
        self.builder.switch_to_block(else_block);
    }

    /// Emits an early exit that is placed out of the way, because it is seldom taken.
    pub fn when_rarely(&mut self, condition: Value, emit_then: impl FnOnce(&mut Self)) {
        self.when(condition, |stub| {
            let block = stub.builder.current_block().expect("the exit has a block");
            stub.builder.set_cold_block(block);
            emit_then(stub);
        });
    }

    /// Emits an early exit for a counted word that is a pointer, and not an immediate.
    pub fn when_object(&mut self, word: Value, emit_then: impl FnOnce(&mut Self)) {
        let is_immediate = instructions::is_immediate(self.builder, word);
        let is_object = self.builder.ins().icmp_imm_s(IntCC::Equal, is_immediate, 0);
        self.when(is_object, emit_then);
    }

    /// Emits an early exit for an info of one class.
    pub fn when_class(&mut self, info: Value, class: Class, emit_then: impl FnOnce(&mut Self)) {
        let class_bits = self.builder.ins().band_imm_u(info, i64::from(Info::CLASS_MASK));
        let has_class = self.builder.ins().icmp_imm_s(IntCC::Equal, class_bits, i64::from(Info::of_class(class).0));
        self.when(has_class, emit_then);
    }

    /// Emits an early exit for a wide heap block whose pointer bitmap is one word.
    pub fn when_bitmap_is_one_word(&mut self, wide_info: Value, emit_then: impl FnOnce(&mut Self)) {
        // The number of slots is the highest field of the info, so it need not be extracted.
        let least_unhandled_info = (MAX_HANDLED_SLOTS as i64 + 1) << Info::SLOT_COUNT_SHIFT;
        let is_handled = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, wide_info, least_unhandled_info);
        self.when(is_handled, emit_then);
    }

    /// Emits an early exit for a size of cell that has a free list.
    pub fn when_small(&mut self, words: Value, emit_then: impl FnOnce(&mut Self)) {
        let is_small = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, words, MAX_SMALL_WORDS as i64);
        self.when(is_small, emit_then);
    }
}

/// Arithmetic and memory.
impl StubBuilder<'_, '_, '_> {
    pub fn add(&mut self, value: Value, amount: i64) -> Value {
        self.builder.ins().iadd_imm_s(value, amount)
    }

    /// Emits the address that lies `words` words after `base`.
    pub fn add_words(&mut self, base: Value, words: Value) -> Value {
        instructions::add_words(self.builder, base, words)
    }

    pub fn context(&mut self) -> Value {
        self.builder.ins().get_pinned_reg(I64)
    }

    pub fn load(&mut self, base: Value, offset: i32) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset)
    }

    pub fn load32(&mut self, base: Value, offset: i32) -> Value {
        self.builder.ins().uload32(MemFlagsData::trusted(), base, offset)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: i32) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    pub fn store32(&mut self, value: Value, base: Value, offset: i32) {
        self.builder.ins().istore32(MemFlagsData::trusted(), value, base, offset);
    }
}

/// The parts of an object.
impl StubBuilder<'_, '_, '_> {
    pub fn load_info(&mut self, object: Value) -> Value {
        self.load32(object, INFO_OFFSET)
    }

    /// Adds to an object's reference count, and returns the new count.
    pub fn add_to_count(&mut self, object: Value, amount: i64) -> Value {
        let old_count = self.load32(object, COUNT_OFFSET);
        let new_count = self.add(old_count, amount);
        self.store32(new_count, object, COUNT_OFFSET);
        new_count
    }

    /// Emits a value that is not zero if an array's elements are counted.
    pub fn has_counted_elements(&mut self, array_info: Value) -> Value {
        self.builder.ins().band_imm_u(array_info, 1 << Info::COUNTED_ELEMENTS_SHIFT)
    }

    pub fn pointer_mask(&mut self, narrow_info: Value) -> Value {
        self.builder.ins().ushr_imm_u(narrow_info, i64::from(Info::POINTER_MASK_SHIFT))
    }

    /// Loads the first word of a wide heap block's pointer bitmap.
    pub fn load_bitmap(&mut self, block: Value) -> Value {
        let base = self.bitmap_base(block);
        self.load(base, FIRST_SLOT_OFFSET)
    }

    /// Overwrites the first word of a wide heap block's pointer bitmap.
    pub fn store_bitmap(&mut self, bits: Value, block: Value) {
        let base = self.bitmap_base(block);
        self.store(bits, base, FIRST_SLOT_OFFSET);
    }

    /// Emits the address of a wide heap block's pointer bitmap, less [`FIRST_SLOT_OFFSET`], which each access adds.
    fn bitmap_base(&mut self, block: Value) -> Value {
        let slot_count = self.load_slot_count_bits(block);
        self.add_words(block, slot_count)
    }

    /// Loads a heap block's number of slots. For a narrow heap block, the higher bits still hold the pointer mask.
    fn load_slot_count_bits(&mut self, block: Value) -> Value {
        let info = self.load_info(block);
        self.builder.ins().ushr_imm_u(info, i64::from(Info::SLOT_COUNT_SHIFT))
    }

    /// Emits the size in words of the cell of a heap block that the stubs handle.
    pub fn block_words(&mut self, block: Value, class: BlockClass) -> Value {
        let slot_count_bits = self.load_slot_count_bits(block);
        match class {
            BlockClass::Narrow => {
                let slot_count =
                    self.builder.ins().band_imm_u(slot_count_bits, i64::from(Info::NARROW_SLOT_COUNT_MASK));
                self.add(slot_count, HEADER_WORDS as i64)
            }
            BlockClass::Wide => self.add(slot_count_bits, (HEADER_WORDS + bitmap_words(MAX_HANDLED_SLOTS)) as i64),
        }
    }

    /// Emits the size in words of an array's cell with room for as many elements as the field at
    /// `size_offset` says, which is either the array's length or its capacity.
    pub fn array_words(&mut self, array: Value, size_offset: i32) -> Value {
        let element_count = self.load(array, size_offset);
        let info = self.load_info(array);
        let size_log2 = self.element_size_log2(info);
        let element_bytes = self.builder.ins().ishl(element_count, size_log2);
        let padded_bytes = self.add(element_bytes, ((ARRAY_PREFIX_WORDS + 1) * WORD_BYTES - 1) as i64);
        self.builder.ins().ushr_imm_u(padded_bytes, i64::from(WORD_BYTES_LOG2))
    }

    pub fn element_size_log2(&mut self, array_info: Value) -> Value {
        self.builder.ins().ushr_imm_u(array_info, i64::from(Info::ELEMENT_SIZE_SHIFT))
    }

    /// Loads the lowest slot of a heap block that `pointer_bits` names. The bits must not be zero.
    pub fn next_child(&mut self, block: Value, pointer_bits: Value) -> NextChild {
        let slot = self.builder.ins().ctz(pointer_bits);
        // `bits & (bits - 1)` is the bits without the lowest one that is set.
        let decremented = self.add(pointer_bits, -1);
        let base = self.add_words(block, slot);
        let child = self.load(base, FIRST_SLOT_OFFSET);
        let remaining_bits = self.builder.ins().band(pointer_bits, decremented);
        NextChild { child, remaining_bits }
    }
}
