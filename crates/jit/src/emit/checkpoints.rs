//! The checkpoints of [baseline code](crate::tiers): one at the entry of a function, and one at each loop's header.
//!
//! ```text
//! continuation = pass_checkpoint(...)
//! if continuation != 0 { return continuation(the live variables) }       only in a loop
//! ```

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;
use rekind_ir::JumpLabel;

use super::Emitter;
use crate::signatures::machine_type;
use crate::tiers::{Checkpoint, pass_checkpoint};

impl Emitter<'_, '_, '_> {
    /// Emits the checkpoint at the entry of the function, if this is baseline code.
    pub(super) fn entry_checkpoint(&mut self) {
        if let Some(checkpoints) = self.checkpoints {
            self.pass_checkpoint(&checkpoints.entry);
        }
    }

    /// Emits the checkpoint at the header of a loop, if this is baseline code. The loop's parameters are defined.
    pub(super) fn loop_checkpoint(&mut self, label: JumpLabel) {
        let Some(checkpoints) = self.checkpoints else { return };
        let checkpoint = &checkpoints.loops[&label];
        let continuation = self.pass_checkpoint(checkpoint);
        let transfer = self.new_block();
        let next = self.new_block();
        self.builder.ins().brif(continuation, transfer, &[], next, &[]);

        // This is no tail call, because a live variable may point to scratch memory in this frame.
        self.builder.switch_to_block(transfer);
        let mut signature = Signature::new(CallConv::Tail);
        signature.returns.clone_from(&self.builder.func.signature.returns);
        let mut arguments = Vec::with_capacity(checkpoint.live.len());
        for &var in &checkpoint.live {
            let parameter_type = machine_type(self.function.rep(var));
            signature.params.push(AbiParam::new(parameter_type));
            arguments.push(self.converted(var.into(), parameter_type));
        }
        let signature = self.builder.import_signature(signature);
        let call = self.builder.ins().call_indirect(signature, continuation, &arguments);
        let results = self.builder.inst_results(call).to_vec();
        self.builder.ins().return_(&results);

        self.builder.switch_to_block(next);
    }

    /// Emits a call of [`pass_checkpoint`], and returns its result.
    fn pass_checkpoint(&mut self, checkpoint: &Checkpoint) -> Value {
        let arguments = [self.context(), self.constant(std::ptr::from_ref(checkpoint) as i64)];
        let signature = self.builder.import_signature(self.linker.native_signature(1, 1));
        let address = self.builder.ins().iconst(I64, pass_checkpoint as *const () as i64);
        let call = self.builder.ins().call_indirect(signature, address, &arguments);
        self.builder.inst_results(call)[0]
    }
}
