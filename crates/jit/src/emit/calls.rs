//! Calls of functions, closures, native functions and slow paths, and the check of the stack.
//!
//! The caller checks the stack, once on each path, before its first call of a function or a closure
//! that returns to it. A path with no such call has no check.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{AbiParam, FuncRef, Inst, InstBuilder, Type, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_module::{FuncId, Module};
use rekind_ir::counted::{Block, Function, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, Statement};
use rekind_runtime::Site;
use rekind_runtime::native::{Effect, MAX_NATIVE_ARGUMENTS, Native};
use rekind_runtime::object::{CLOSURE_BORROWING_CODE_SLOT, CLOSURE_OWNING_CODE_SLOT};

use super::Emitter;
use crate::context_offsets::{FAILED, FIRST_ARGUMENT, SECOND_ARGUMENT, SLOW_PATH_RESULT, STACK_FLOOR};
use crate::signatures::{machine_type, word_signature};
use crate::slow_path::SlowPath;
use crate::stubs::Stub;
use crate::trap::TrapCode;

/// The most blocks of a loop's body that are searched for a call.
const MAX_BLOCKS_SEARCHED_FOR_CALL: usize = 200;

/// Whether a call replaces the caller's frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CallPosition {
    Tail,
    NonTail,
}

/// Returns the first call among a block's own statements that is not in tail position.
fn first_non_tail_call(block: &Block) -> Option<&Call> {
    let mut statements = &block.statements[..];
    if block.tail_call().is_some() {
        statements = &statements[..statements.len() - 1];
    }
    statements.iter().find_map(Stmt::as_call)
}

fn result_types(function: &Function) -> impl Iterator<Item = Type> {
    function.results.iter().map(|&rep| machine_type(rep))
}

impl Emitter<'_, '_, '_> {
    /// Returns whether a call in tail position can replace the frame, which needs equal result types.
    ///
    /// A single result is always a word. The types of several can differ only between workers, which make no
    /// unbounded chains of tail calls, so an ordinary call will do there.
    pub(super) fn can_tail_call(&self, call: &Call) -> bool {
        match call.callee {
            Callee::Known(id) if call.results.len() > 1 => {
                let callee = &self.linker.program.functions[id.index()];
                result_types(callee).eq(result_types(self.function))
            }
            _ => true,
        }
    }

    /// Checks the stack before a loop if its body makes a call. The loop then needs no check of its
    /// own, and no register for the stack pointer.
    pub(super) fn check_stack_before_loop(&mut self, body: &Block) {
        if let Some(call) = body.blocks().take(MAX_BLOCKS_SEARCHED_FOR_CALL).find_map(first_non_tail_call) {
            self.check_stack(call.site);
        }
    }

    /// Fails with a stack overflow if the stack pointer is below the floor, unless that has been checked already.
    fn check_stack(&mut self, site: Site) {
        if self.is_stack_checked {
            return;
        }
        self.is_stack_checked = true;
        let stack_pointer = self.builder.ins().get_stack_pointer(I64);
        let floor = self.load_context(I64, STACK_FLOOR);
        let is_too_deep = self.builder.ins().icmp(IntCC::UnsignedLessThan, stack_pointer, floor);
        self.trap_if(is_too_deep, TrapCode::StackOverflow, site);
    }

    /// Emits a call of a function or a closure. A tail call ends the current block and defines no results.
    pub(super) fn call(&mut self, call: &Call, position: CallPosition) {
        if position == CallPosition::NonTail {
            self.check_stack(call.site);
        }
        let instruction = match call.callee {
            Callee::Known(id) => self.call_function(id, &call.arguments, position),
            Callee::Closure(closure) => self.call_closure(closure, call, position),
        };
        let results = self.builder.inst_results(instruction).to_vec();
        self.define_all(&call.results, &results);
    }

    fn call_function(&mut self, id: FunctionId, arguments: &[Atom], position: CallPosition) -> Inst {
        let callee = self.import_function(self.linker.function(id));
        let graph = &self.builder.func.dfg;
        let signature = &graph.signatures[graph.ext_funcs[callee].signature];
        let types: Vec<Type> = signature.params.iter().map(|parameter| parameter.value_type).collect();
        let values = self.all_converted(arguments, &types);
        match position {
            CallPosition::Tail => self.builder.ins().return_call(callee, &values),
            CallPosition::NonTail => self.builder.ins().call(callee, &values),
        }
    }

    /// Calls one of a closure's entry points, with the closure itself as the first argument.
    fn call_closure(&mut self, closure: Atom, call: &Call, position: CallPosition) -> Inst {
        let closure = self.word(closure);
        let mut values = Vec::with_capacity(1 + call.arguments.len());
        values.push(closure);
        for &argument in &call.arguments {
            values.push(self.word(argument));
        }
        let mut signature = word_signature(CallConv::Tail, values.len(), 1);
        if call.results.len() > 1 {
            let types = call.results.iter().map(|&result| machine_type(self.function.rep(result)));
            signature.returns = types.map(AbiParam::new).collect();
        }
        let signature = self.builder.import_signature(signature);
        let code_slot = if call.borrows { CLOSURE_BORROWING_CODE_SLOT } else { CLOSURE_OWNING_CODE_SLOT };
        let code = self.load_slot(closure, code_slot);
        match position {
            CallPosition::Tail => self.builder.ins().return_call_indirect(signature, code, &values),
            CallPosition::NonTail => self.builder.ins().call_indirect(signature, code, &values),
        }
    }

    /// Calls a native function, and then fails if that has recorded a fault.
    pub(super) fn call_native(&mut self, native: &Native, arguments: &[Atom], site: Site) -> Value {
        let signature = self.builder.import_signature(self.linker.native_signature(MAX_NATIVE_ARGUMENTS, 1));
        let mut values: Vec<Value> = arguments.iter().map(|&argument| self.word(argument)).collect();
        if native.effect == Effect::Diverges {
            // An argument would tie its variable to one register in the code before, so copies are passed instead.
            for value in &mut values {
                self.store_context(*value, FIRST_ARGUMENT);
                *value = self.load_context(I64, FIRST_ARGUMENT);
            }
        }
        // Every parameter gets an argument. Win64 puts the last two on the stack, where the callee may change them.
        let padding = self.constant(0);
        values.resize(MAX_NATIVE_ARGUMENTS, padding);
        values.insert(0, self.context());
        let address = self.constant(native.call as usize as i64);
        let call = self.builder.ins().call_indirect(signature, address, &values);
        if native.effect != Effect::None {
            let has_failed = self.load_context(I8, FAILED);
            self.trap_if(has_failed, TrapCode::NativeFault, site);
        }
        self.builder.inst_results(call)[0]
    }

    /// Calls a slow path through its fastest stub. If it takes only one argument, pass that as both.
    pub(super) fn call_slow_path(&mut self, slow_path: SlowPath, first: Value, second: Value) {
        let stub = Stub::fastest_for(slow_path);
        let id = self.linker.stub(stub);
        let callee = self.import_function(id);
        self.store_context(first, FIRST_ARGUMENT);
        if stub.has_second_argument() {
            self.store_context(second, SECOND_ARGUMENT);
        }
        self.builder.ins().call(callee, &[]);
    }

    /// Calls a slow path that has a result, and loads that from the context.
    pub(super) fn call_slow_path_for_result(&mut self, slow_path: SlowPath, first: Value, second: Value) -> Value {
        self.call_slow_path(slow_path, first, second);
        self.load_context(I64, SLOW_PATH_RESULT)
    }

    /// Calls a slow path that gives an object, or else fails at `site`.
    pub(super) fn call_allocating_slow_path(&mut self, slow_path: SlowPath, argument: Value, site: Site) -> Value {
        let site = self.constant(site.0.into());
        self.call_slow_path_for_result(slow_path, argument, site)
    }

    /// Returns the reference by which this function names another function of the module.
    pub(super) fn import_function(&mut self, id: FuncId) -> FuncRef {
        let entry = self.imported_functions.entry(id);
        *entry.or_insert_with(|| self.linker.module().declare_func_in_func(id, self.builder.func))
    }
}
