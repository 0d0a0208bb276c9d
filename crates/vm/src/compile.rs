//! Compiles a counted program to bytecode, choosing registers and instructions in one walk over each function.
//!
//! Every instruction is compiled in the same order: find the registers of its operands, free those that die there, and
//! then choose a register for its result. A result therefore often takes the register of an operand.
//!
//! ```text
//! counted                                   bytecode
//! fun bump(xs):                             bump(r0 = xs), frame of 2
//!   when xs is 1:                                0  unless_bare    r0, @6
//!     return 1                                   3  ret_const      1
//!   when xs has tag 1:
//!     x = xs[0]                                  6  load           r1, r0, [0]
//!     y = checked x + 1                         10  add_const      r1, r1, 1
//!     token = release xs keeping [1]            16  reuse          r0, r0, 0b10
//!     ys = reuse token as tag 1 [y, _]          21  store          r0, [0], r1
//!     return ys                                 25  ret            r0
//! ```
//!
//! This file has the walk over blocks. The submodules hold the rest of [`Compiler`].

mod allocation;
mod branches;
mod calls;
mod heap_blocks;
mod jumps;
mod liveness;
mod moves;
mod preferences;
mod registers;
mod scalars;
mod statements;
mod switches;

use std::ops::Range;

use rekind_ir::counted::{Block, End, Function, Op, Program, Stmt};
use rekind_ir::{FunctionId, JumpLabel, Statement, ensure_stack};

use self::allocation::INITIAL_SCAN_BUDGET;
use self::jumps::MergePoint;
use self::liveness::{Liveness, Position, Positions};
use self::preferences::Preferences;
use self::registers::{Occupant, Registers};
use crate::assembler::Assembler;
use crate::encoding::{Reg, Unit};

/// The bytecode of a program.
pub struct Bytecode {
    pub code: Box<[Unit]>,
    /// The functions, by id, which is also their order in `code`.
    pub functions: Vec<CompiledFunction>,
}

/// Where a function lies in the code, and how many registers it uses.
pub struct CompiledFunction {
    pub extent: Range<usize>,
    pub frame_size: usize,
}

pub fn compile_program(program: &Program) -> Bytecode {
    let mut assembler = Assembler::new(program.functions.len());
    let mut functions = Vec::with_capacity(program.functions.len());
    for (index, function) in program.functions.iter().enumerate() {
        assembler.begin_function(FunctionId(index as u32));
        let start = assembler.position();
        let frame_size = compile_function(&mut assembler, function);
        functions.push(CompiledFunction { extent: start..assembler.position(), frame_size });
    }
    Bytecode { code: assembler.finish(), functions }
}

/// Appends a function's code, and returns the number of its registers.
fn compile_function(assembler: &mut Assembler, function: &Function) -> usize {
    let mut compiler = Compiler {
        code: assembler,
        liveness: Liveness::new(function),
        registers: Registers::new(function.variables.len()),
        preferences: Preferences::new(function),
        definitions: vec![0; function.variables.len()],
        merge_points: vec![None; function.label_count as usize],
        rest: 0..0,
        temporaries: Vec::new(),
        scratch_registers: Vec::new(),
        scan_budget: INITIAL_SCAN_BUDGET,
        loop_awaiting_branch: None,
    };
    // A caller puts the arguments in the first registers.
    for (index, &parameter) in function.parameters.iter().enumerate() {
        compiler.registers.set(Reg(index as u32), Occupant::Variable(parameter));
    }
    for statement in function.body.all_statements() {
        if let Stmt::Let(_, Op::Scratch) = statement {
            let reg = compiler.pin_register();
            compiler.scratch_registers.push(reg);
        }
    }
    compiler.block(&function.body);
    compiler.registers.frame_size()
}

/// The state of the walk over one function.
struct Compiler<'a> {
    code: &'a mut Assembler,
    liveness: Liveness,
    registers: Registers,
    preferences: Preferences,
    /// The position just after the latest definition of each variable. That of a function's parameter is 0.
    definitions: Vec<Position>,
    /// The join or loop of each jump label that the walk has come to.
    merge_points: Vec<Option<MergePoint>>,
    /// The positions of all that follows the current statement in its block.
    rest: Positions,
    /// The registers that are pinned for the current statement alone, such as those of its constant operands.
    temporaries: Vec<Reg>,
    /// One register for each [`Op::Scratch`] that is yet to be compiled. These stay pinned for the whole function.
    scratch_registers: Vec<Reg>,
    /// How many more registers [`Self::free_dead_variables`] may look at.
    scan_budget: usize,
    /// The loop that was entered last, if no branch has been emitted since.
    loop_awaiting_branch: Option<JumpLabel>,
}

impl Compiler<'_> {
    /// Compiles a block, and leaves the registers as they were before it, ready for the next arm of a switch.
    fn block(&mut self, block: &Block) {
        let checkpoint = self.registers.checkpoint();
        self.rest = self.liveness.positions(block);
        let suspended = self.suspend_unreachable_jump_labels();
        self.free_dead_variables();
        ensure_stack(|| self.block_contents(block));
        self.resume_jump_labels(suspended);
        self.registers.restore(checkpoint);
    }

    fn block_contents(&mut self, block: &Block) {
        // A tail call, or a comparison that only the switch uses, is compiled together with the end of the block.
        let tail_call = block.tail_call();
        let condition = self.fusable_condition(block);
        let mut statements = &block.statements[..];
        if tail_call.is_some() || condition.is_some() {
            statements = &statements[..statements.len() - 1];
        }

        for statement in statements {
            self.rest.start += 1;
            self.statement(statement);
            self.free_operands(statement);
            for &var in statement.definitions() {
                self.free_if_dead(var);
            }
        }

        match &block.end {
            End::Return(results) => match tail_call {
                Some(call) => self.tail_call(call),
                None => self.ret(results),
            },
            End::Jump(label, arguments) => self.jump(*label, arguments),
            End::Switch(switch) => self.switch(switch, condition),
            End::Join(join) => self.join(join),
            End::Loop(repeat) => self.enter_loop(repeat),
            End::Unreachable => self.code.unreachable(),
        }
        // The registers themselves are freed when `block` restores its checkpoint.
        self.temporaries.clear();
    }
}
