//! Compiles a function in one walk, choosing registers and instructions as it goes.
//!
//! This file has the walk, joins, loops and calls. Each instruction is compiled in the same order:
//! find its operands' registers, free those that die there, and then place its result.

mod branches;
mod liveness;
mod moves;
mod registers;
mod scalars;
mod statements;

use rekind_ir::counted::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, Join, JumpLabel, Loop, Statement, Var, ensure_stack};
use rustc_hash::FxHashSet;

use self::branches::Branch;
use self::liveness::{Liveness, Positions};
use self::moves::Move;
use self::registers::{Holder, Registers};
use crate::assembler::{Assembler, Run, Target};
use crate::encoding::{Reg, Slot};

/// Each block earns this many questions about liveness, so that sweeps take linear time in all.
const SWEEP_CREDIT: usize = 64;
/// The most joins and loops that a block is found not to reach.
const MAX_LEFT: usize = 8;

/// Appends the function's code, and gives the number of its registers.
pub fn function(assembler: &mut Assembler, function: &Function) -> usize {
    let mut compiler = Compiler {
        code: assembler,
        liveness: Liveness::new(function),
        registers: Registers::new(function),
        definitions: vec![0; function.variables.len()],
        labels: (0..function.labels).map(|_| None).collect(),
        rest: 0..0,
        constants: Vec::new(),
        scratch_words: Vec::new(),
        sweep_credit: 16 * SWEEP_CREDIT,
        last_loop: None,
    };
    for (index, &parameter) in function.parameters.iter().enumerate() {
        compiler.registers.set(Reg(index as u32), Holder::Variable(parameter));
    }
    for _ in function.body.all_statements().filter(|statement| matches!(statement, Stmt::Let(_, Op::Scratch))) {
        let word = compiler.pin();
        compiler.scratch_words.push(word);
    }
    compiler.block(&function.body);
    compiler.registers.frame_size()
}

struct Compiler<'a> {
    code: &'a mut Assembler,
    liveness: Liveness,
    registers: Registers,
    /// The position at which each variable was last defined.
    definitions: Vec<u32>,
    labels: Vec<Option<Merge>>,
    /// What follows the current statement in its block.
    rest: Positions,
    /// The registers that hold the current instruction's constant operands.
    constants: Vec<Reg>,
    scratch_words: Vec<Reg>,
    sweep_credit: usize,
    last_loop: Option<JumpLabel>,
}

/// A join or a loop.
#[derive(Clone)]
struct Merge {
    target: Target,
    parameters: Vec<Reg>,
    /// How a loop opens, up to its first branch. A jump to the loop repeats that, and saves a dispatch.
    opening: Option<(Run, Branch)>,
}

impl Compiler<'_> {
    fn block(&mut self, block: &Block) {
        let checkpoint = self.registers.checkpoint();
        self.rest = self.liveness.range(block);
        let left: Vec<_> = std::iter::from_fn(|| self.liveness.leave_unreachable(&self.rest)).take(MAX_LEFT).collect();
        left.iter().for_each(|enclosing| self.for_each_parameter(enclosing.label, Registers::unreserve));
        self.sweep();
        ensure_stack(|| self.contents(block));
        for enclosing in left.into_iter().rev() {
            self.for_each_parameter(enclosing.label, Registers::reserve);
            self.liveness.enter(enclosing);
        }
        self.registers.restore(checkpoint);
    }

    fn contents(&mut self, block: &Block) {
        let (tail_call, condition) = (block.tail_call(), self.condition(block));
        let plain = block.statements.len() - usize::from(tail_call.is_some() || condition.is_some());
        for statement in &block.statements[..plain] {
            self.rest.start += 1;
            self.statement(statement);
            self.free_operands(statement);
            statement.definitions().iter().for_each(|&var| self.free_if_dead(var));
        }
        match (tail_call, &block.end) {
            (Some(call), _) => self.tail_call(call),
            (_, End::Return(results)) => self.ret(results),
            (_, End::Jump(label, arguments)) => self.jump(*label, arguments),
            (_, End::Switch(switch)) => self.switch(switch, condition),
            (_, End::Join(join)) => self.join(join),
            (_, End::Loop(repeat)) => self.repeat(repeat),
            (_, End::Unreachable) => self.code.unreachable(),
        }
        self.constants.clear();
    }

    // Registers.

    fn is_live(&self, var: Var, from: &Positions) -> bool {
        self.liveness.is_live(var, self.definitions[var.index()], from)
    }

    fn free_if_dead(&mut self, var: Var) {
        let home = self.registers.home(var);
        if self.registers.holder(home) == Holder::Variable(var) && !self.is_live(var, &self.rest) {
            self.registers.set(home, Holder::Free);
        }
    }

    /// Frees the variables that only other paths use. Leaving this out costs only registers.
    fn sweep(&mut self) {
        self.sweep_credit += SWEEP_CREDIT;
        let Some(credit) = self.sweep_credit.checked_sub(self.registers.held().len()) else { return };
        self.sweep_credit = credit;
        for reg in self.registers.held().iter().copied().collect::<Vec<_>>() {
            if let Holder::Variable(var) = self.registers.holder(reg) {
                self.free_if_dead(var);
            }
        }
    }

    fn pin(&mut self) -> Reg {
        let reg = self.registers.lowest_available();
        self.registers.set(reg, Holder::Pinned);
        reg
    }

    /// The register of an operand. A constant is loaded into one first.
    fn operand(&mut self, atom: impl Into<Atom>) -> Reg {
        match atom.into() {
            Atom::Var(var) => self.registers.home(var),
            constant => {
                let reg = self.pin();
                self.constants.push(reg);
                self.load_constant(reg, constant);
                reg
            }
        }
    }

    fn operands(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Vec<Reg> {
        atoms.into_iter().map(|atom| self.operand(atom)).collect()
    }

    fn load_constant(&mut self, to: Reg, atom: Atom) {
        match atom {
            Atom::Int(value) => self.code.constant(to, value),
            Atom::Float(bits) => self.code.constant_float(to, f64::from_bits(bits)),
            Atom::Var(_) => {}
        }
    }

    fn free_constants(&mut self) {
        self.constants.drain(..).for_each(|reg| self.registers.set(reg, Holder::Free));
    }

    fn free_operands(&mut self, statement: &Stmt) {
        self.free_constants();
        statement.for_each_use(&mut |var| self.free_if_dead(var));
    }

    fn define_in(&mut self, var: Var, reg: Reg) {
        self.definitions[var.index()] = self.rest.start;
        self.registers.set(reg, Holder::Variable(var));
    }

    fn define(&mut self, var: Var) -> Reg {
        let reg = self.registers.choose(var);
        self.define_in(var, reg);
        reg
    }

    /// The register for the result of a single instruction, which may be that of an operand.
    fn result(&mut self, var: Var, statement: &Stmt) -> Reg {
        self.free_operands(statement);
        self.define(var)
    }

    /// Assigns all at once.
    fn assign(&mut self, registers: &[Reg], values: &[Atom]) {
        let pairs = registers.iter().zip(values).filter_map(|(&to, from)| Some((to, self.registers.home(from.var()?))));
        for step in moves::sequence(&pairs.collect::<Vec<_>>()) {
            match step {
                Move::Copy { to, from } => self.code.copy(to, from),
                Move::Swap(a, b) => self.code.swap(a, b),
            }
        }
        registers.iter().zip(values).for_each(|(&to, &value)| self.load_constant(to, value));
    }

    // Joins and loops.

    fn merge(&mut self, label: JumpLabel) -> &mut Merge {
        self.labels[label.index()].as_mut().expect("a label is in scope where it is used")
    }

    fn for_each_parameter(&mut self, label: JumpLabel, action: fn(&mut Registers, Reg)) {
        let parameters = self.labels[label.index()].iter().flat_map(|merge| &merge.parameters);
        parameters.for_each(|&reg| action(&mut self.registers, reg));
    }

    /// Reserves a register for each parameter: its wish, if nothing that `body` needs is there.
    fn open(&mut self, label: JumpLabel, wishes: Vec<(Var, Option<Reg>)>, body: &Block) -> Target {
        let body = self.liveness.range(body);
        let mut granted = FxHashSet::default();
        let mut grant = |wish: &Reg| match self.registers.holder(*wish) {
            Holder::Pinned => false,
            Holder::Variable(holder) if self.is_live(holder, &body) => false,
            _ => granted.insert(*wish),
        };
        let wishes: Vec<_> = wishes.into_iter().map(|(var, wish)| (var, wish.filter(&mut grant))).collect();
        wishes.iter().filter_map(|&(_, wish)| wish).for_each(|reg| self.registers.reserve(reg));
        let parameters = wishes.into_iter().map(|(parameter, wish)| {
            let reg = wish.unwrap_or_else(|| self.registers.lowest_available());
            if wish.is_none() {
                self.registers.reserve(reg);
            }
            self.registers.announce(parameter, reg);
            reg
        });
        let merge = Merge { parameters: parameters.collect(), target: self.code.new_target(), opening: None };
        self.labels[label.index()].insert(merge).target
    }

    fn close(&mut self, label: JumpLabel) {
        self.liveness.leave();
        self.for_each_parameter(label, Registers::unreserve);
    }

    fn define_parameters(&mut self, label: JumpLabel, parameters: &[Var], body: &Block) {
        self.rest = self.liveness.range(body);
        for (&parameter, reg) in parameters.iter().zip(self.merge(label).parameters.clone()) {
            self.define_in(parameter, reg);
        }
    }

    fn join(&mut self, join: &Join<Stmt>) {
        let wishes = join.parameters.iter().map(|&parameter| (parameter, self.registers.preferred(parameter)));
        let target = self.open(join.label, wishes.collect(), &join.body);
        self.liveness.enter_join(join.label, &join.body);
        self.block(&join.scope);
        self.close(join.label);
        self.code.bind(target);
        self.define_parameters(join.label, &join.parameters, &join.body);
        self.block(&join.body);
    }

    fn repeat(&mut self, repeat: &Loop<Stmt>) {
        let homes = repeat.arguments.iter().map(|argument| argument.var().map(|var| self.registers.home(var)));
        let target = self.open(repeat.label, repeat.parameters.iter().copied().zip(homes).collect(), &repeat.body);
        let parameters = self.merge(repeat.label).parameters.clone();
        self.assign(&parameters, &repeat.arguments);
        self.code.bind(target);
        self.last_loop = Some(repeat.label);
        self.define_parameters(repeat.label, &repeat.parameters, &repeat.body);
        self.liveness.enter_loop(repeat.label, &repeat.body);
        self.block(&repeat.body);
        self.close(repeat.label);
    }

    fn jump(&mut self, label: JumpLabel, arguments: &[Atom]) {
        let Merge { target, opening, parameters } = self.merge(label).clone();
        self.assign(&parameters, arguments);
        match opening {
            Some((run, branch)) => {
                self.code.repeat(run);
                branch.repeat(self.code);
            }
            None => self.code.jump(target),
        }
    }

    // Calls.

    fn call(&mut self, call: &Call, statement: &Stmt) {
        let arguments = self.operands(all_arguments(call));
        let above_arguments = self.registers.top();
        self.free_operands(statement);
        let results: Vec<Reg> = call.results.iter().map(|&result| self.define(result)).collect();
        // A single result is written once the callee's frame is done with, so it may lie in it.
        let top = if results.len() == 1 { above_arguments } else { above_arguments.max(self.registers.top()) };
        let (frame, site) = (top + 1, call.site);
        match (call.callee, &arguments[..]) {
            (Callee::Known(callee), &[a]) => self.code.call1(callee.into(), a, frame, site),
            (Callee::Known(callee), &[a, b]) => self.code.call2(callee.into(), a, b, frame, site),
            (Callee::Known(callee), &[a, b, c]) => self.code.call3(callee.into(), a, b, c, frame, site),
            (Callee::Known(callee), _) => self.code.call(callee.into(), &arguments, frame, site),
            (Callee::Closure(_), &[closure, a]) => self.code.apply1(code_slot(call), closure, a, frame, site),
            (Callee::Closure(_), &[closure, a, b]) => self.code.apply2(code_slot(call), closure, a, b, frame, site),
            (Callee::Closure(_), _) => self.code.apply(code_slot(call), &arguments, frame, site),
        }
        match results[..] {
            [result] => self.code.receive(result, frame),
            _ => self.code.receive_all(&results, frame),
        }
    }

    fn tail_call(&mut self, call: &Call) {
        let arguments: Vec<Atom> = all_arguments(call).collect();
        self.registers.grow_to(arguments.len());
        self.assign(&(0..arguments.len() as u32).map(Reg).collect::<Vec<_>>(), &arguments);
        match call.callee {
            Callee::Known(callee) => self.code.jump(callee.into()),
            Callee::Closure(_) => self.code.tail_apply(code_slot(call)),
        }
    }

    fn ret(&mut self, results: &[Atom]) {
        match *results {
            [Atom::Int(value)] => self.code.ret_const(value),
            [result] => {
                let result = self.operand(result);
                self.code.ret(result);
            }
            _ => {
                let results = self.operands(results.iter().copied());
                self.code.ret_all(&results);
            }
        }
    }
}

/// A closure's second slot has the code that borrows.
fn code_slot(call: &Call) -> Slot {
    Slot(call.lends.into())
}

/// What the callee's first registers get: a closure is passed to its own code.
fn all_arguments(call: &Call) -> impl Iterator<Item = Atom> {
    let closure = if let Callee::Closure(closure) = call.callee { Some(closure) } else { None };
    closure.into_iter().chain(call.arguments.iter().copied())
}
