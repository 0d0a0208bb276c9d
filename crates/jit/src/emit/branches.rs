//! Cranelift's blocks and branches: which way a branch falls through, fast and slow paths, and traps.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, InstructionData, Value};
use rekind_runtime::Site;

use super::Emitter;
use crate::instructions;
use crate::slow_path::SlowPath;
use crate::trap::{Trap, TrapCode};

/// The code of the Cranelift trap that ends a block which control never leaves. It is never raised.
const UNREACHABLE: clif::TrapCode = clif::TrapCode::unwrap_user(1);

impl Emitter<'_, '_, '_> {
    pub(super) fn new_block(&mut self) -> clif::Block {
        self.builder.create_block()
    }

    /// Creates a block that Cranelift places at the end of the function, away from the code that runs often.
    pub(super) fn new_cold_block(&mut self) -> clif::Block {
        let block = self.new_block();
        self.builder.set_cold_block(block);
        block
    }

    pub(super) fn jump(&mut self, target: clif::Block, values: &[Value]) {
        instructions::jump(self.builder, target, values);
    }

    /// Ends the current block at a point that control never reaches.
    pub(super) fn unreachable(&mut self) {
        self.builder.ins().trap(UNREACHABLE);
    }

    /// Ends the current block with a branch to `then_block` if the condition is not zero, and otherwise
    /// to `else_block`. The machine code falls through to `then_block`, unless that is unlikely.
    pub(super) fn branch(&mut self, condition: Value, then_block: clif::Block, else_block: clif::Block) {
        // Cranelift lays out the second target of a branch first.
        if self.unlikely_blocks.contains(&then_block) {
            self.builder.ins().brif(condition, then_block, &[], else_block, &[]);
        } else {
            let negation = self.negate(condition);
            self.builder.ins().brif(negation, else_block, &[], then_block, &[]);
        }
    }

    /// Emits a [branch](Self::branch), and continues in `then_block`.
    pub(super) fn branch_into(&mut self, condition: Value, then_block: clif::Block, else_block: clif::Block) {
        self.branch(condition, then_block, else_block);
        self.builder.switch_to_block(then_block);
    }

    /// Emits the opposite of a condition. The opposite of a comparison is again a single comparison.
    fn negate(&mut self, condition: Value) -> Value {
        let graph = &self.builder.func.dfg;
        let definition = graph.value_def(condition).inst().map(|instruction| graph.insts[instruction]);
        match definition {
            Some(InstructionData::IntCompare { cond, args: [left, right], .. }) => {
                self.builder.ins().icmp(cond.complement(), left, right)
            }
            Some(InstructionData::FloatCompare { cond, args: [left, right], .. }) => {
                self.builder.ins().fcmp(cond.complement(), left, right)
            }
            _ => self.builder.ins().icmp_imm_s(IntCC::Equal, condition, 0),
        }
    }

    /// Emits `if is_fast { fast path } else { slow path }`, with the slow path in a cold block. Each
    /// path gives a word, and the result is the word of the path that ran.
    pub(super) fn fast_or_slow(
        &mut self,
        is_fast: Value,
        emit_fast: impl FnOnce(&mut Self) -> Value,
        emit_slow: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let slow = self.new_cold_block();
        self.choose_path(is_fast, slow, emit_fast, emit_slow)
    }

    /// Emits `if condition { … } else { … }`. Each path gives a word, and the result is the word of the path that ran.
    pub(super) fn if_else(
        &mut self,
        condition: Value,
        emit_then: impl FnOnce(&mut Self) -> Value,
        emit_else: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let else_block = self.new_block();
        self.choose_path(condition, else_block, emit_then, emit_else)
    }

    fn choose_path(
        &mut self,
        condition: Value,
        else_block: clif::Block,
        emit_then: impl FnOnce(&mut Self) -> Value,
        emit_else: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let then_block = self.new_block();
        let done = self.new_block();

        self.branch_into(condition, then_block, else_block);
        let then_result = emit_then(self);
        self.jump(done, &[then_result]);

        self.builder.switch_to_block(else_block);
        let else_result = emit_else(self);
        self.jump(done, &[else_result]);

        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I64)
    }

    /// Emits a check that fails at `site` if the condition is not zero.
    pub(super) fn trap_if(&mut self, condition: Value, code: TrapCode, site: Site) {
        let trap_block = *self.trap_blocks.entry(Trap { code, site }).or_insert_with(|| self.builder.create_block());
        let next = self.new_block();
        self.builder.ins().brif(condition, trap_block, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Emits the blocks to which the function's checks branch. Each passes its trap to one shared call.
    pub(super) fn fill_trap_blocks(&mut self) {
        if self.trap_blocks.is_empty() {
            return;
        }
        let mut trap_blocks: Vec<(Trap, clif::Block)> = self.trap_blocks.drain().collect();
        // The order of a hash map must not show in the code.
        trap_blocks.sort_unstable_by_key(|&(_, block)| block);

        let report = self.new_cold_block();
        let reported_trap = self.builder.append_block_param(report, I64);
        for (trap, block) in trap_blocks {
            self.builder.set_cold_block(block);
            self.builder.switch_to_block(block);
            let packed_trap = self.constant(trap.pack() as i64);
            self.jump(report, &[packed_trap]);
        }
        self.builder.switch_to_block(report);
        self.call_slow_path(SlowPath::Trap, reported_trap, reported_trap);
        self.unreachable();
    }
}
