//! Compiles optimised code while the program runs: for hot functions, and for the continuations of hot loops.

use std::sync::atomic::Ordering;

use cranelift_module::Module;
use rekind_ir::counted::{Op, Program, Stmt};
use rekind_ir::{Call, Callee, FunctionId, JumpLabel};
use rekind_runtime::Word;
use rustc_hash::FxHashMap;

use super::unshared::UnsharedProgram;
use super::{Checkpoint, FunctionState, TierCounts, loops};
use crate::Error;
use crate::compiler::{Compiler, FUNCTION_ALIGNMENT, Unit};
use crate::emit::Style;
use crate::linker::Symbols;
use crate::target::code_size;

/// A function is warm if it has spent one part in so many of its budget.
const WARM_BUDGET_DIVISOR: i64 = 8;
/// A function that has been compiled again gets a new budget of so many times its first, so that few are compiled a
/// third time.
const RENEWED_BUDGET_FACTOR: i64 = 4;
/// All the rest of a program is optimised once the code that has been found hot is one part in so many of it.
const HOT_PROGRAM_DIVISOR: usize = 8;
/// The least [size](code_size) of hot code from which that is concluded. Less is the core of an ordinary program.
const MIN_HOT_PROGRAM_SIZE: usize = 2500;
/// The largest stack frame of code that is compiled while the program runs, for which the stack must have room.
pub const MAX_LATE_FRAME_BYTES: usize = 1 << 20;
/// The size of the stack on which hot code is compiled. It is only reserved, and costs memory where it is used.
const COMPILER_STACK_BYTES: usize = 32 << 20;
/// Addresses that differ by a multiple of this compete for one set of the processor's instruction cache.
const CACHE_WAY_BYTES: usize = 4096;

/// What it takes to compile more code.
pub(super) struct Recompiler {
    pub program: UnsharedProgram,
    pub symbols: Symbols,
    /// The tier of each function, by its [`FunctionId`].
    pub tiers: Vec<Tier>,
    pub counts: TierCounts,
    /// The address of each continuation that has been compiled.
    continuations: FxHashMap<(FunctionId, JumpLabel), Word>,
    /// The [size](code_size) of the program's baseline functions at the start.
    pub baseline_size: usize,
    /// The size of the functions and continuations that have been compiled while the program runs.
    late_size: usize,
    /// The size of the machine code that has been added while the program runs.
    late_code_bytes: usize,
    /// Whether an attempt has failed, as it does when there is no more room for code. The module may then hold
    /// unfinished code, so the program goes on with the code that it has.
    has_failed: bool,
}

/// The code that a new call of a function runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tier {
    Baseline,
    Optimized,
}

impl Recompiler {
    pub fn new(program: UnsharedProgram, symbols: Symbols) -> Self {
        Self {
            program,
            symbols,
            tiers: Vec::new(),
            counts: TierCounts::default(),
            continuations: FxHashMap::default(),
            baseline_size: 0,
            late_size: 0,
            late_code_bytes: 0,
            has_failed: false,
        }
    }

    /// Compiles what is due for a function that is hot at this checkpoint. Returns the address of the checkpoint's
    /// continuation, if the time for it has come.
    pub fn recompile(&mut self, checkpoint: &Checkpoint, states: &[FunctionState]) -> Option<Word> {
        let state = &states[checkpoint.function.index()];
        if !self.has_failed {
            match self.try_recompile(checkpoint, states) {
                Ok(continuation) => return continuation,
                Err(_) => self.has_failed = true,
            }
        }
        state.spent.store(i64::MIN, Ordering::Relaxed);
        None
    }

    fn try_recompile(&mut self, checkpoint: &Checkpoint, states: &[FunctionState]) -> Result<Option<Word>, Error> {
        let function = checkpoint.function;
        let state = &states[function.index()];
        if self.tiers[function.index()] == Tier::Baseline {
            state.spent.store(checkpoint.budget * (1 - RENEWED_BUDGET_FACTOR), Ordering::Relaxed);
            let batch = self.take_batch(checkpoint, states);
            on_compiler_stack(|| self.optimize(&batch, states))?;
            if self.tiers[function.index()] == Tier::Optimized {
                return Ok(None);
            }
        }
        let Some(label) = checkpoint.label else { return Ok(None) };
        match self.continuations.get(&(function, label)) {
            Some(&address) => Ok(Some(address)),
            None => on_compiler_stack(|| self.compile_continuation(checkpoint, label)).map(Some),
        }
    }

    /// Returns the functions to optimise now that a baseline function is hot at this checkpoint, and marks them as
    /// optimised. The hot one is not among them if it is to move to a continuation at once.
    fn take_batch(&mut self, checkpoint: &Checkpoint, states: &[FunctionState]) -> Vec<FunctionId> {
        if self.late_size >= MIN_HOT_PROGRAM_SIZE.max(self.baseline_size / HOT_PROGRAM_DIVISOR) {
            return self.take_all_baseline_functions();
        }
        let hot = checkpoint.function;
        let mut batch = self.take_warm_callees(hot, states);
        let is_loop_of_first_call =
            checkpoint.label.is_some() && states[hot.index()].calls.load(Ordering::Relaxed) <= 1;
        if !is_loop_of_first_call {
            self.tiers[hot.index()] = Tier::Optimized;
            batch.insert(0, hot);
        }
        batch
    }

    fn take_all_baseline_functions(&mut self) -> Vec<FunctionId> {
        let mut functions = Vec::new();
        for (index, tier) in self.tiers.iter_mut().enumerate() {
            if *tier == Tier::Baseline {
                *tier = Tier::Optimized;
                functions.push(FunctionId(index as u32));
            }
        }
        functions
    }

    /// Optimises some functions together, so that they call each other directly, and points their thunks to the result.
    fn optimize(&mut self, batch: &[FunctionId], states: &[FunctionState]) -> Result<(), Error> {
        if batch.is_empty() {
            return Ok(());
        }
        self.stagger()?;
        // SAFETY: nothing that is cloned from the program outlives this call.
        let program = unsafe { self.program.get() };
        let mut units = Vec::with_capacity(batch.len());
        for member in batch {
            let function = &program.functions[member.index()];
            let id = self.symbols.declare(&format!("optimized:{}:{}", function.name, member.index()), function)?;
            self.symbols.functions[member.index()] = id;
            self.late_size += code_size(function);
            units.push(Unit::optimized(id, function));
        }
        self.late_code_bytes += compile_late(program, &mut self.symbols, &units)?;

        for (member, unit) in batch.iter().zip(&units) {
            states[member.index()].target.store(self.symbols.address(unit.id), Ordering::Release);
        }
        self.counts.optimized += batch.len();
        Ok(())
    }

    /// Returns the other warm baseline functions that a hot one names, directly or through one another. They are
    /// marked as optimised.
    fn take_warm_callees(&mut self, hot: FunctionId, states: &[FunctionState]) -> Vec<FunctionId> {
        // SAFETY: nothing is cloned from the program.
        let program = unsafe { self.program.get() };
        let mut callees = Vec::new();
        let mut worklist = vec![hot];
        while let Some(caller) = worklist.pop() {
            for named in program.functions[caller.index()].body.all_statements().filter_map(named_function) {
                if named != hot && self.tiers[named.index()] == Tier::Baseline && is_warm(&states[named.index()]) {
                    self.tiers[named.index()] = Tier::Optimized;
                    callees.push(named);
                    worklist.push(named);
                }
            }
        }
        callees
    }

    /// Compiles the continuation of the loop that has this checkpoint and this label, and returns its address.
    fn compile_continuation(&mut self, checkpoint: &Checkpoint, label: JumpLabel) -> Result<Word, Error> {
        self.stagger()?;
        // SAFETY: the continuation is dropped at the end of this call.
        let program = unsafe { self.program.get() };
        let original = &program.functions[checkpoint.function.index()];
        let continuation = loops::continuation(original, label, &checkpoint.live);

        let name = format!("continuation:{}:{}:{}", original.name, checkpoint.function.index(), label.index());
        let id = self.symbols.declare(&name, &continuation)?;
        let unit = Unit { id, function: &continuation, style: Style::Optimized { original } };
        self.late_code_bytes += compile_late(program, &mut self.symbols, &[unit])?;

        let address = self.symbols.address(id) as Word;
        self.continuations.insert((checkpoint.function, label), address);
        self.late_size += code_size(&continuation);
        self.counts.continuations += 1;
        Ok(address)
    }

    /// Pads the page on which the next code starts, so that it goes on at the offset where the last code ended.
    /// Otherwise all hot functions would start at the same offset, and evict each other from the instruction cache.
    fn stagger(&mut self) -> Result<(), Error> {
        let padding = vec![0; self.late_code_bytes % CACHE_WAY_BYTES];
        if padding.is_empty() {
            return Ok(());
        }
        let module = self.symbols.module.get_mut();
        let id = module.declare_anonymous_function(&module.make_signature()).map_err(Error::new)?;
        module.define_function_bytes(id, FUNCTION_ALIGNMENT, &padding, &[]).map_err(Error::new)
    }
}

/// Runs `compile` on a stack of its own, because the program's stack may have little room left.
fn on_compiler_stack<T>(compile: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    rekind_runtime::stack::on_compiler_stack(COMPILER_STACK_BYTES, compile).map_err(Error::new)?
}

fn is_warm(state: &FunctionState) -> bool {
    let spent = state.spent.load(Ordering::Relaxed);
    state.checkpoints.get().is_some_and(|checkpoints| spent > checkpoints.entry.budget / WARM_BUDGET_DIVISOR)
}

/// Compiles and links functions while the program runs, and returns the size of their code.
fn compile_late(program: &Program, symbols: &mut Symbols, units: &[Unit]) -> Result<usize, Error> {
    let mut compiler = Compiler::new(program, symbols);
    compiler.compile_functions(units)?;
    if compiler.max_frame_bytes > MAX_LATE_FRAME_BYTES {
        return Err(Error::new("a stack frame is too large"));
    }
    compiler.link()?;
    Ok(compiler.code_bytes)
}

/// Returns the function that a statement calls or takes the address of.
fn named_function(statement: &Stmt) -> Option<FunctionId> {
    match statement {
        Stmt::Call(Call { callee: Callee::Known(id), .. }) | Stmt::Let(_, Op::Code(id)) => Some(*id),
        _ => None,
    }
}
