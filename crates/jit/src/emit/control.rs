//! The blocks of the IR and the ways in which they end: returns, jumps, joins and loops.

use cranelift_codegen::ir::{self as clif, InstBuilder, Type};
use rekind_ir::counted::{Block, End};
use rekind_ir::{Atom, Var, ensure_stack};

use super::Emitter;
use super::calls::CallPosition;
use crate::signatures::machine_type;

/// Where a jump label leads.
#[derive(Clone, Copy)]
pub(super) struct JumpTarget {
    pub block: clif::Block,
    /// The number of loops around the code at the jump label. A loop's header counts as inside that loop.
    pub loop_depth: u32,
}

impl Emitter<'_, '_, '_> {
    /// Emits a block of the IR, starting in the current Cranelift block.
    pub(super) fn block(&mut self, block: &Block) {
        let was_stack_checked = self.is_stack_checked;
        // Only a block that fails has an unreachable end. Cranelift does not let the entry block be cold.
        let is_function_body = std::ptr::eq(block, &self.function.body);
        if matches!(block.end, End::Unreachable)
            && !is_function_body
            && let Some(current) = self.builder.current_block()
        {
            self.builder.set_cold_block(current);
        }

        if let Some(call) = block.tail_call()
            && self.can_tail_call(call)
        {
            // The call is the last statement, and it takes the place of the block's return.
            self.statements(&block.statements[..block.statements.len() - 1]);
            self.call(call, CallPosition::Tail);
        } else {
            self.statements(&block.statements);
            ensure_stack(|| self.end(&block.end));
        }
        // A check within this block does not cover the blocks that are emitted after it.
        self.is_stack_checked = was_stack_checked;
    }

    pub(super) fn end(&mut self, end: &End) {
        match end {
            End::Unreachable => self.unreachable(),
            End::Return(results) => {
                let signature = &self.builder.func.signature;
                let types: Vec<Type> = signature.returns.iter().map(|result| result.value_type).collect();
                let values = self.all_converted(results, &types);
                self.builder.ins().return_(&values);
            }
            End::Jump(label, arguments) => {
                let target = self.jump_targets[label.index()].expect("a jump label is declared before its jumps");
                self.jump_with_atoms(target.block, arguments);
            }
            End::Switch(switch) => self.switch(switch),
            End::Join(join) => {
                let target = self.new_block_with_parameters(&join.parameters);
                self.jump_targets[join.label.index()] = Some(JumpTarget { block: target, loop_depth: self.loop_depth });
                self.block(&join.scope);
                self.enter_jump_target(target, &join.parameters);
                self.block(&join.body);
            }
            End::Loop(repeat) => {
                self.check_stack_before_loop(&repeat.body);
                let header = self.new_block_with_parameters(&repeat.parameters);
                self.loop_depth += 1;
                self.jump_targets[repeat.label.index()] =
                    Some(JumpTarget { block: header, loop_depth: self.loop_depth });
                self.jump_with_atoms(header, &repeat.arguments);
                self.enter_jump_target(header, &repeat.parameters);
                self.loop_checkpoint(repeat.label);
                self.block(&repeat.body);
                self.loop_depth -= 1;
            }
        }
    }

    fn new_block_with_parameters(&mut self, parameters: &[Var]) -> clif::Block {
        let block = self.new_block();
        for &parameter in parameters {
            self.builder.append_block_param(block, machine_type(self.function.rep(parameter)));
        }
        block
    }

    /// Emits a jump whose arguments are converted to the types of the target's parameters.
    fn jump_with_atoms(&mut self, target: clif::Block, arguments: &[Atom]) {
        let types: Vec<Type> = self.builder.block_params(target).iter().map(|&value| self.type_of(value)).collect();
        let values = self.all_converted(arguments, &types);
        self.jump(target, &values);
    }

    /// Continues in the Cranelift block that the jumps to a join or a loop lead to, and defines its parameters.
    fn enter_jump_target(&mut self, target: clif::Block, parameters: &[Var]) {
        self.builder.switch_to_block(target);
        let values = self.builder.block_params(target).to_vec();
        self.define_all(parameters, &values);
    }
}
