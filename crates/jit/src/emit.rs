//! One function into Cranelift's IR: values and control flow.
//!
//! Cranelift's traps are signals, so every check is an explicit branch to a cold block that fails.

mod arithmetic;
mod calls;
mod memory;
mod switch;
mod text;

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{
    self, AliasRegionData, BlockArg, FuncRef, InstBuilder, InstructionData, MemFlagsData, StackSlotData, StackSlotKind,
    TrapCode, Type, Value,
};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::{FuncId, Module};
use rekind_ir::counted::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Var, ensure_stack};
use rekind_runtime::{Context, Site, builtin, vector};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::callouts::{Callout, Trouble};
use crate::module::{Linker, machine_type};

/// A function with more statements than this calls out to allocate and to drop, since the register
/// allocator's time grows faster than the number of blocks.
const LARGEST_INLINE_FUNCTION: usize = 2000;

pub fn function(linker: &mut Linker, builder: &mut FunctionBuilder, source: &Function, parameters: &[Value]) {
    let regions = ["context", "header", "slot"].into_iter().zip(0..).map(|(name, user_id)| {
        let region = builder.func.dfg.alias_regions.insert(AliasRegionData { user_id, description: name.into() });
        MemFlagsData::trusted().with_alias_region(Some(region))
    });
    let [in_context, in_header, in_slot] = regions.collect::<Vec<_>>()[..] else { unreachable!("three regions") };
    let mut emitter = Emitter {
        is_compact: source.body.all_statements().count() > LARGEST_INLINE_FUNCTION,
        linker,
        builder,
        source,
        values: vec![None; source.variables.len()],
        labels: vec![None; source.labels as usize],
        loop_depth: 0,
        unlikely: FxHashSet::default(),
        callees: FxHashMap::default(),
        failures: FxHashMap::default(),
        flag_checks: 0,
        is_stack_checked: false,
        in_context,
        in_header,
        in_slot,
    };
    source.parameters.iter().zip(parameters).for_each(|(&var, &value)| emitter.define(var, value));
    emitter.block(&source.body);
    emitter.failure_blocks();
}

struct Emitter<'a, 'b, 'p> {
    linker: &'a mut Linker<'p>,
    builder: &'a mut FunctionBuilder<'b>,
    source: &'a Function,
    /// Of whatever type the definition gave; a use converts.
    values: Vec<Option<Value>>,
    /// Each with the number of loops around its body.
    labels: Vec<Option<(ir::Block, u32)>>,
    loop_depth: u32,
    unlikely: FxHashSet<ir::Block>,
    callees: FxHashMap<FuncId, FuncRef>,
    failures: FxHashMap<(Trouble, Site), ir::Block>,
    /// How many branches on the overflow flag there are so far.
    flag_checks: u32,
    /// Whether every path to here has checked the stack.
    is_stack_checked: bool,
    is_compact: bool,
    // Kinds of memory that never overlap. A free cell's link counts as its header.
    in_context: MemFlagsData,
    in_header: MemFlagsData,
    in_slot: MemFlagsData,
}

impl Emitter<'_, '_, '_> {
    fn define(&mut self, var: Var, value: Value) {
        self.values[var.index()] = Some(value);
    }

    fn raw(&mut self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.values[var.index()].expect("a variable is defined before its uses"),
            Atom::Int(value) => self.constant(value),
            Atom::Float(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
        }
    }

    fn constant(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(I64, value)
    }

    fn typed(&mut self, atom: Atom, wanted: Type) -> Value {
        let value = match atom.word() {
            Some(word) if wanted == F64 => self.raw(Atom::Float(word)),
            Some(word) => self.constant(word as i64),
            None => self.raw(atom),
        };
        let value = if self.type_of(value) == I8 { self.builder.ins().uextend(I64, value) } else { value };
        if self.type_of(value) == wanted {
            value
        } else {
            self.builder.ins().bitcast(wanted, MemFlagsData::new(), value)
        }
    }

    fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    fn word(&mut self, atom: impl Into<Atom>) -> Value {
        self.typed(atom.into(), I64)
    }

    /// Something that is zero just if the atom is.
    fn truth(&mut self, atom: Atom) -> Value {
        let value = self.raw(atom);
        if self.type_of(value) == I8 { value } else { self.word(atom) }
    }

    fn all_typed(&mut self, atoms: &[Atom], types: Vec<Type>) -> Vec<Value> {
        atoms.iter().zip(types).map(|(&atom, wanted)| self.typed(atom, wanted)).collect()
    }

    fn context(&mut self) -> Value {
        self.builder.ins().get_pinned_reg(I64)
    }

    fn read_context(&mut self, wanted: Type, offset: usize) -> Value {
        let context = self.context();
        self.builder.ins().load(wanted, self.in_context, context, offset as i32)
    }

    fn write_context(&mut self, offset: usize, value: Value) {
        let context = self.context();
        self.builder.ins().store(self.in_context, value, context, offset as i32);
    }

    fn callee(&mut self, id: FuncId) -> FuncRef {
        *self.callees.entry(id).or_insert_with(|| self.linker.module().declare_func_in_func(id, self.builder.func))
    }

    fn call_out(&mut self, callout: Callout, first: Value, second: Value) {
        let stub = self.linker.stub(callout.into());
        let stub = self.callee(stub);
        self.builder.ins().call(stub, &[first, second]);
    }

    fn new_block(&mut self, is_cold: bool) -> ir::Block {
        let block = self.builder.create_block();
        if is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    fn jump(&mut self, target: ir::Block, values: &[Value]) {
        let arguments: Vec<BlockArg> = values.iter().map(|&value| value.into()).collect();
        self.builder.ins().jump(target, &arguments);
    }

    /// Falls through to `then`, unless that is unlikely. Cranelift lays a branch's second target out first.
    fn fork(&mut self, condition: Value, then: ir::Block, otherwise: ir::Block) {
        if self.unlikely.contains(&then) {
            self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        } else {
            let negation = self.negation(condition);
            self.builder.ins().brif(negation, otherwise, &[], then, &[]);
        }
    }

    /// Goes on in `then`.
    fn branch(&mut self, condition: Value, then: ir::Block, otherwise: ir::Block) {
        self.fork(condition, then, otherwise);
        self.builder.switch_to_block(then);
    }

    fn negation(&mut self, condition: Value) -> Value {
        let graph = &self.builder.func.dfg;
        match graph.value_def(condition).inst().map(|instruction| graph.insts[instruction]) {
            Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => {
                self.builder.ins().icmp(cond.complement(), a, b)
            }
            Some(InstructionData::FloatCompare { cond, args: [a, b], .. }) => {
                self.builder.ins().fcmp(cond.complement(), a, b)
            }
            _ => self.builder.ins().icmp_imm_s(IntCC::Equal, condition, 0),
        }
    }

    fn fail_if(&mut self, condition: Value, trouble: Trouble, site: Site) {
        let failure = *self.failures.entry((trouble, site)).or_insert_with(|| self.builder.create_block());
        let next = self.new_block(false);
        self.builder.ins().brif(condition, failure, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    fn failure_blocks(&mut self) {
        let mut failures: Vec<_> = self.failures.drain().collect();
        if failures.is_empty() {
            return;
        }
        failures.sort_unstable_by_key(|&(_, block)| block);
        let common = self.new_block(true);
        let packed = self.builder.append_block_param(common, I64);
        for ((trouble, site), block) in failures {
            self.builder.set_cold_block(block);
            self.builder.switch_to_block(block);
            let packed = self.constant(i64::from(site.0) << 8 | trouble as i64);
            self.jump(common, &[packed]);
        }
        self.builder.switch_to_block(common);
        self.call_out(Callout::Fail, packed, packed);
        self.unreachable();
    }

    fn unreachable(&mut self) {
        self.builder.ins().trap(TrapCode::unwrap_user(1));
    }

    fn block(&mut self, block: &Block) {
        let was_checked = self.is_stack_checked;
        // Only a failure ends so. Cranelift does not let the first block be cold.
        if let (End::Unreachable, Some(current)) = (&block.end, self.builder.current_block())
            && !std::ptr::eq(block, &self.source.body)
        {
            self.builder.set_cold_block(current);
        }
        match block.tail_call() {
            Some(call) if self.can_tail_call(call) => {
                block.statements[..block.statements.len() - 1].iter().for_each(|statement| self.statement(statement));
                self.call(call, true);
            }
            _ => {
                block.statements.iter().for_each(|statement| self.statement(statement));
                ensure_stack(|| self.end(&block.end));
            }
        }
        self.is_stack_checked = was_checked;
    }

    fn end(&mut self, end: &End) {
        match end {
            End::Unreachable => self.unreachable(),
            End::Return(values) => {
                let values = self.all_typed(
                    values,
                    self.builder.func.signature.returns.iter().map(|result| result.value_type).collect(),
                );
                self.builder.ins().return_(&values);
            }
            End::Jump(label, values) => {
                self.jump_with(self.labels[label.index()].expect("a label is declared before its jumps").0, values)
            }
            End::Switch(switch) => self.switch(switch),
            End::Join(join) => {
                let target = self.label_block(&join.parameters);
                self.labels[join.label.index()] = Some((target, self.loop_depth));
                self.block(&join.scope);
                self.enter(target, &join.parameters, &join.body);
            }
            End::Loop(repeat) => {
                self.check_stack_before(&repeat.body);
                let target = self.label_block(&repeat.parameters);
                self.loop_depth += 1;
                self.labels[repeat.label.index()] = Some((target, self.loop_depth));
                self.jump_with(target, &repeat.arguments);
                self.enter(target, &repeat.parameters, &repeat.body);
                self.loop_depth -= 1;
            }
        }
    }

    fn label_block(&mut self, parameters: &[Var]) -> ir::Block {
        let block = self.new_block(false);
        parameters
            .iter()
            .for_each(|&var| _ = self.builder.append_block_param(block, machine_type(self.source.rep(var))));
        block
    }

    fn jump_with(&mut self, target: ir::Block, atoms: &[Atom]) {
        let values =
            self.all_typed(atoms, self.builder.block_params(target).iter().map(|&value| self.type_of(value)).collect());
        self.jump(target, &values);
    }

    fn enter(&mut self, target: ir::Block, parameters: &[Var], body: &Block) {
        self.builder.switch_to_block(target);
        parameters
            .iter()
            .zip(self.builder.block_params(target).to_vec())
            .for_each(|(&var, value)| self.define(var, value));
        self.block(body);
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Let(var, op) => {
                let value = self.operation(op, machine_type(self.source.rep(*var)));
                self.define(*var, value);
            }
            Stmt::Call(call) => self.call(call, false),
            Stmt::Store(address, value) => {
                let (base, offset) = self.address(address);
                self.store_slot(*value, base, offset);
            }
            Stmt::SetGlobal(global, value) => {
                let globals = self.read_context(I64, offset_of!(Context, global_base));
                self.store_slot(*value, globals, 8 * global.0 as i32);
            }
            Stmt::Dup(var, rep) => {
                let value = self.word(*var);
                self.dup(value, *rep);
            }
            Stmt::Drop(var, rep) => {
                let value = self.word(*var);
                self.drop(value, *rep);
            }
            Stmt::Release(release) => self.release(release),
            Stmt::Free(token, words) => {
                let cell = self.word(*token);
                self.free(cell, *words);
            }
            Stmt::Retag(array, rep) => self.retag(*array, *rep),
            Stmt::Enter(site) => {
                let site = self.builder.ins().iconst(I32, i64::from(site.0));
                self.write_context(offset_of!(Context, caller), site);
            }
            Stmt::Burn(site) => self.burn(*site),
            Stmt::CheckDepth(depth, site) => {
                let (depth, limit) = (self.word(*depth), self.read_context(I64, offset_of!(Context, max_depth)));
                let is_too_deep = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, depth, limit);
                self.fail_if(is_too_deep, Trouble::Stack, *site);
            }
        }
    }

    fn burn(&mut self, site: Site) {
        let fuel = self.read_context(I64, offset_of!(Context, fuel));
        let fuel = self.builder.ins().iadd_imm_s(fuel, -1);
        self.write_context(offset_of!(Context, fuel), fuel);
        let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        let interrupt = self.read_context(I64, offset_of!(Context, interrupt_address));
        // The store to the fuel is in the same region, so this load is never hoisted out of a loop.
        let is_interrupted = self.builder.ins().load(I8, self.in_context, interrupt, 0);
        let must_stop = self.builder.ins().bor(is_spent, is_interrupted);
        self.fail_if(must_stop, Trouble::Fuel, site);
    }

    fn operation(&mut self, op: &Op, result: Type) -> Value {
        match op {
            Op::Scalar(scalar) => self.scalar(*scalar, result),
            Op::Load(address) => {
                let (base, offset) = self.address(address);
                self.builder.ins().load(result, self.in_slot, base, offset)
            }
            Op::Global(global) => {
                let globals = self.read_context(I64, offset_of!(Context, global_base));
                self.builder.ins().load(result, self.in_slot, globals, 8 * global.0 as i32)
            }
            Op::Tag(block) => {
                let block = self.word(*block);
                self.tag(block)
            }
            Op::Code(function) => {
                let function = self.callee(self.linker.function(*function));
                self.builder.ins().func_addr(I64, function)
            }
            Op::Scratch => {
                let slot = self.builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 16, 3));
                self.builder.ins().stack_addr(I64, slot, 0)
            }
            Op::Make(make) => self.make(make),
            Op::Unshare(object, site) => {
                let object = self.word(*object);
                self.unshare(object, *site)
            }
            Op::Native(native, arguments, site) if **native == vector::GROW => self.grow(arguments[0], *site),
            Op::Native(native, texts, _) if **native == builtin::TEXT_EQUAL && !self.is_compact => {
                self.text_equal(texts[0], texts[1])
            }
            Op::Native(native, texts, _) if **native == builtin::TEXT_COMPARE && !self.is_compact => {
                self.text_compare(texts[0], texts[1])
            }
            Op::Native(native, arguments, site) => self.native(native, arguments, *site),
        }
    }
}
