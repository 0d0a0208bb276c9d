//! Calls, and the check of the stack that comes before them.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_codegen::isa::CallConv;
use rekind_ir::counted::{Block, Function, Stmt};
use rekind_ir::{Atom, Call, Callee, Statement};
use rekind_runtime::native::{Effect, Native};
use rekind_runtime::{Context, Site};

use super::Emitter;
use crate::callouts::Trouble;
use crate::module::{machine_type, words};

/// How far into a loop a call is looked for.
const NEAR_BLOCKS: usize = 200;

/// The first call of the block itself that returns to it.
fn first_inner_call(block: &Block) -> Option<&Call> {
    let inner = block.statements.len() - usize::from(block.tail_call().is_some());
    block.statements[..inner].iter().find_map(Stmt::as_call)
}

impl Emitter<'_, '_, '_> {
    /// Several results come only from workers, which make no unbounded tail calls, so where their
    /// types differ an ordinary call will do.
    pub(super) fn can_tail_call(&self, call: &Call) -> bool {
        let types = |function: &Function| function.results.iter().map(|&rep| machine_type(rep)).collect::<Vec<_>>();
        match call.callee {
            Callee::Known(callee) if call.results.len() > 1 => {
                types(&self.linker.program.functions[callee.index()]) == types(self.source)
            }
            _ => true,
        }
    }

    /// CheckedOp once before a loop that calls, the stack pointer takes no register in it.
    pub(super) fn check_stack_before(&mut self, body: &Block) {
        if let Some(call) = body.blocks().take(NEAR_BLOCKS).find_map(first_inner_call) {
            self.check_stack(call.site);
        }
    }

    pub(super) fn native(&mut self, native: &Native, arguments: &[Atom], site: Site) -> Value {
        let signature = self.builder.import_signature(self.linker.native_signature(arguments.len(), 1));
        let mut values: Vec<Value> = arguments.iter().map(|&argument| self.word(argument)).collect();
        values.insert(0, self.context());
        let address = self.constant(native.call as usize as i64);
        let call = self.builder.ins().call_indirect(signature, address, &values);
        if native.effect != Effect::None {
            let failed = self.read_context(I8, offset_of!(Context, failed));
            self.fail_if(failed, Trouble::Native, site);
        }
        self.builder.inst_results(call)[0]
    }

    fn check_stack(&mut self, site: Site) {
        if !std::mem::replace(&mut self.is_stack_checked, true) {
            let (pointer, floor) =
                (self.builder.ins().get_stack_pointer(I64), self.read_context(I64, offset_of!(Context, stack_floor)));
            let is_too_deep = self.builder.ins().icmp(IntCC::UnsignedLessThan, pointer, floor);
            self.fail_if(is_too_deep, Trouble::Stack, site);
        }
    }

    pub(super) fn call(&mut self, call: &Call, is_tail: bool) {
        if !is_tail {
            self.check_stack(call.site);
        }
        let instruction = match call.callee {
            Callee::Known(id) => {
                let callee = self.callee(self.linker.function(id));
                let signature = &self.builder.func.dfg.signatures[self.builder.func.dfg.ext_funcs[callee].signature];
                let arguments = self.all_typed(
                    &call.arguments,
                    signature.params.iter().map(|parameter| parameter.value_type).collect(),
                );
                if is_tail {
                    self.builder.ins().return_call(callee, &arguments)
                } else {
                    self.builder.ins().call(callee, &arguments)
                }
            }
            Callee::Closure(closure) => {
                let arguments: Vec<Value> =
                    [closure].iter().chain(&call.arguments).map(|&argument| self.word(argument)).collect();
                let signature = self.builder.import_signature(words(CallConv::Tail, arguments.len(), 1));
                let code = self.builder.ins().load(I64, self.in_slot, arguments[0], if call.lends { 16 } else { 8 });
                match is_tail {
                    true => self.builder.ins().return_call_indirect(signature, code, &arguments),
                    false => self.builder.ins().call_indirect(signature, code, &arguments),
                }
            }
        };
        call.results
            .iter()
            .zip(self.builder.inst_results(instruction).to_vec())
            .for_each(|(&var, value)| self.define(var, value));
    }
}
