//! Statements and operations. The simple ones are translated here, and the others are passed on to their modules.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, Type, Value};
use rekind_ir::counted::{Address, Op, Stmt};
use rekind_ir::{Atom, RepAtom, Var};
use rekind_runtime::native::Native;
use rekind_runtime::object::{WORD_BYTES, WORD_BYTES_LOG2, block_words};
use rekind_runtime::{Site, builtin};

use super::Emitter;
use super::calls::CallPosition;
use crate::context_offsets::{CALLER_SITE, FUEL, INTERRUPT_ADDRESS, MAX_DEPTH};
use crate::routines::RoutineCall;
use crate::signatures::machine_type;
use crate::trap::TrapCode;

/// The size of the stack memory for an [`Op::Scratch`], which is addressed like a heap block with one slot.
const SCRATCH_BYTES: u32 = (block_words(1) * WORD_BYTES) as u32;

impl Emitter<'_, '_, '_> {
    pub(super) fn statements(&mut self, statements: &[Stmt]) {
        self.recent_loads.clear();
        let mut statements = statements.iter().peekable();
        while let Some(statement) = statements.next() {
            self.note_loads(statement);
            if let Stmt::Dup(original, _) = *statement
                && let Some(&&Stmt::Let(copy, Op::Unshare(unshared, site))) = statements.peek()
                && unshared == original
                && self.flat_arrays.contains(&copy)
            {
                statements.next();
                let original = self.word(original);
                let value = self.copy_flat_array(original, site);
                self.define(copy, value);
            } else if self.checkpoints.is_some()
                && let Some(call) = RoutineCall::for_statement(statement)
            {
                self.call_routine(call, statement);
            } else {
                self.statement(statement);
            }
        }
    }

    /// Keeps [`Self::recent_loads`] up to date for a statement that is about to be emitted.
    fn note_loads(&mut self, statement: &Stmt) {
        match *statement {
            Stmt::Let(var, Op::Load(Address { base, index: None, offset, .. })) if self.inlines_fast_paths => {
                self.recent_loads.insert((base, offset), var);
            }
            Stmt::Store(..) | Stmt::Call(_) | Stmt::Let(_, Op::Native(..)) => self.recent_loads.clear(),
            _ => {}
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Let(var, op) => {
                let value = self.operation(op, machine_type(self.function.rep(*var)));
                self.define(*var, value);
            }
            Stmt::Call(call) => self.call(call, CallPosition::NonTail),
            Stmt::Store(address, atom) => self.store_to(address, *atom),
            Stmt::SetGlobal(global, atom) => {
                let location = self.locate_global(*global);
                self.store_atom(*atom, location);
            }
            Stmt::Dup(var, rep) => {
                let value = self.word(*var);
                self.dup(value, *rep);
            }
            Stmt::Drop(array, RepAtom::POINTER) if self.flat_arrays.contains(array) => {
                let array = self.word(*array);
                self.drop_flat_array(array);
            }
            Stmt::Drop(var, rep) => {
                let value = self.word(*var);
                self.drop(value, *rep);
            }
            Stmt::Release(release) => self.release(release),
            Stmt::Free(token, words) => {
                let cell = self.word(*token);
                self.free_cell(cell, *words);
            }
            Stmt::Retag(array, rep) => self.retag_array(*array, *rep),
            Stmt::SetCaller(site) => {
                let site = self.builder.ins().iconst(I32, i64::from(site.0));
                self.store_context(site, CALLER_SITE);
            }
            Stmt::ConsumeFuel(site) => self.consume_fuel(*site),
            Stmt::CheckDepth(depth, site) => self.check_depth(*depth, *site),
        }
    }

    /// Takes one step of fuel, and fails if there was none left or the call has been interrupted.
    fn consume_fuel(&mut self, site: Site) {
        let old_fuel = self.load_context(I64, FUEL);
        let new_fuel = self.builder.ins().iadd_imm_s(old_fuel, -1);
        self.store_context(new_fuel, FUEL);
        let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, new_fuel, 0);
        let interrupt_address = self.load_context(I64, INTERRUPT_ADDRESS);
        // The store to the fuel is in the same alias region, so this load is never hoisted out of a loop.
        let is_interrupted = self.builder.ins().load(I8, self.regions.context, interrupt_address, 0);
        let must_stop = self.builder.ins().bor(is_spent, is_interrupted);
        self.trap_if(must_stop, TrapCode::OutOfFuel, site);
    }

    /// Fails with a stack overflow if a recursion that has become a loop is deeper than the stack would allow.
    fn check_depth(&mut self, depth: Var, site: Site) {
        let depth = self.word(depth);
        let max_depth = self.load_context(I64, MAX_DEPTH);
        let is_too_deep = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, depth, max_depth);
        self.trap_if(is_too_deep, TrapCode::StackOverflow, site);
    }

    /// Emits an operation. If it can produce either a word or a float, `result_type` says which.
    fn operation(&mut self, op: &Op, result_type: Type) -> Value {
        match op {
            Op::Scalar(scalar) => self.scalar(*scalar, result_type),
            Op::Load(address) => self.load_from(address, result_type),
            Op::Global(global) => {
                let location = self.locate_global(*global);
                self.load(result_type, location)
            }
            Op::Tag(block) => {
                let block = self.word(*block);
                self.load_tag(block)
            }
            Op::Code(function) => {
                let function = self.import_function(self.linker.function(*function));
                self.builder.ins().func_addr(I64, function)
            }
            Op::Scratch => {
                let layout = StackSlotData::new(StackSlotKind::ExplicitSlot, SCRATCH_BYTES, WORD_BYTES_LOG2 as u8);
                let scratch = self.builder.create_sized_stack_slot(layout);
                self.builder.ins().stack_addr(I64, scratch, 0)
            }
            Op::Make(make) => self.make_block(make),
            Op::Unshare(object, site) => {
                let object = self.word(*object);
                self.unshare(object, *site)
            }
            Op::Native(native, arguments, site) => self.native_operation(native, arguments, *site),
        }
    }

    /// Emits a call of a native function, or else the inline code that stands for a builtin.
    fn native_operation(&mut self, native: &Native, arguments: &[Atom], site: Site) -> Value {
        if *native == builtin::ARRAY_GROW {
            self.grow_array(arguments[0], site)
        } else if *native == builtin::TEXT_EQUAL && self.inlines_fast_paths {
            self.text_equal(arguments[0], arguments[1])
        } else if *native == builtin::TEXT_COMPARE && self.inlines_fast_paths {
            self.text_compare(arguments[0], arguments[1])
        } else if *native == builtin::STRING_LENGTH && self.inlines_fast_paths {
            self.string_length(arguments[0])
        } else if *native == builtin::CHARACTER_AT && self.inlines_fast_paths {
            self.character_at(arguments[0], arguments[1])
        } else {
            self.call_native(native, arguments, site)
        }
    }
}
