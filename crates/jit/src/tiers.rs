//! Tiered compilation: a large program starts as code that is cheap to compile, and what gets hot is compiled again.
//!
//! *Baseline* code is machine code from the same emitter, but it calls [routines](crate::routines) for all statements
//! that branch, and Cranelift does not optimise it. Each baseline function has a *budget* in proportion to its size.
//! Its *checkpoints* charge each call and each iteration of a loop to the budget, until that is overdrawn.
//!
//! - The function is then optimised, together with the *warm* functions that it leads to. Baseline code is called
//!   through a [thunk](thunks), which now leads to the new code, so closures and old callers get there too. The new
//!   code calls optimised functions directly.
//! - The calls that are under way get another budget. One that spends this too moves into optimised code at its next
//!   loop header, by calling the loop's [continuation](loops).
//! - A function that gets hot in its first call may never be called again, so it moves to a continuation at once, and
//!   is optimised as a whole only if later calls spend another budget.
//! - When a good part of the program has been found hot, all the rest is optimised at once, on several threads. So a
//!   program that is hot all over does not wait for each function in turn.
//!
//! ```text
//! at the start       main ──► thunk ──► f, baseline ──► thunk ──► g, baseline
//! when f is hot      main ──► thunk ──► f, optimised ───────────► g, optimised
//! ```
//!
//! The thread that finds a function hot does the compiling, under a lock. Other threads go on running, because code is
//! only ever added. Both tiers translate the same IR, so a program cannot tell which one it is running in.

mod loops;
mod recompiler;
mod thunks;
mod unshared;

use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};

use cranelift_module::{FuncId, Module};
use rekind_ir::counted::{Function, Program};
use rekind_ir::{FunctionId, JumpLabel, Var};
use rekind_runtime::{Context, Word};
use rustc_hash::FxHashMap;

use self::loops::{LoopHeader, Outline};
use self::recompiler::{MAX_LATE_FRAME_BYTES, Recompiler, Tier};
use self::thunks::{THUNK_ALIGNMENT, thunk};
use self::unshared::UnsharedProgram;
use crate::code::Code;
use crate::compiler::{Compiler, MAX_SINGLE_THREADED_SIZE, Unit};
use crate::emit::Style;
use crate::linker::Symbols;
use crate::target::exceeds_size;
use crate::{Error, TierCounts};

/// Baseline code has larger frames, so a function that is called when one part in so many of the stack is in use is
/// optimised at once.
const BASELINE_STACK_DIVISOR: usize = 16;

/// What [`pass_checkpoint`] returns if the caller is to go on in baseline code.
const NO_CONTINUATION: Word = 0;

/// The state of a tiered program, which all its threads share.
pub struct Tiers {
    /// The state of each function, by its [`FunctionId`].
    functions: Vec<FunctionState>,
    recompiler: Mutex<Recompiler>,
}

/// What running code needs of one function, without a lock.
#[derive(Default)]
struct FunctionState {
    /// The address to which the function's thunk jumps.
    target: AtomicUsize,
    /// The function's checkpoints, unless it was optimised from the start.
    checkpoints: OnceLock<Checkpoints>,
    /// How often the function's baseline code has been called.
    calls: AtomicUsize,
    /// How much of the function's budget has been spent. Threads may lose each other's updates, which only moves the
    /// moment at which the function is optimised.
    spent: AtomicI64,
}

/// The checkpoints of one baseline function. Its code holds their addresses.
pub struct Checkpoints {
    pub entry: Checkpoint,
    pub loops: FxHashMap<JumpLabel, Checkpoint>,
}

/// A place where baseline code charges its work to its function's budget.
pub struct Checkpoint {
    tiers: Weak<Tiers>,
    function: FunctionId,
    /// The loop whose header this is, or `None` for the function's entry.
    label: Option<JumpLabel>,
    /// The size of the code that runs until the next checkpoint, at most.
    cost: i64,
    /// The function's budget.
    budget: i64,
    /// The variables that the loop's continuation takes.
    pub live: Vec<Var>,
}

/// Compiles and links the whole program, with each function as baseline code that may run `runs` times over.
pub fn compile_baseline(program: &Program, symbols: Symbols, runs: u16) -> Result<Code, Error> {
    // The code holds addresses within the tiers, so they are allocated first.
    let tiers = Arc::new(Tiers {
        functions: program.functions.iter().map(|_| FunctionState::default()).collect(),
        recompiler: Mutex::new(Recompiler::new(UnsharedProgram::without_functions(program), symbols)),
    });
    let mut guard = tiers.lock();
    let recompiler = &mut *guard;
    let ids = define_thunks(program, &tiers, &mut recompiler.symbols)?;

    // Each function is analysed and copied just before it is translated, while the workers compile those before it.
    let units = program.functions.iter().zip(&ids).enumerate().map(|(index, (function, &id))| {
        recompiler.program.add(function);
        let Some(checkpoints) = Checkpoints::new(&tiers, FunctionId(index as u32), function, runs) else {
            recompiler.tiers.push(Tier::Optimized);
            return Unit::optimized(id, function);
        };
        recompiler.tiers.push(Tier::Baseline);
        recompiler.counts.baseline += 1;
        recompiler.baseline_size += checkpoints.entry.cost as usize;
        Unit { id, function, style: Style::Baseline(tiers.functions[index].checkpoints.get_or_init(|| checkpoints)) }
    });
    let mut compiler = Compiler::new(program, &mut recompiler.symbols);
    compiler.compile_units(units, exceeds_size(&program.functions, MAX_SINGLE_THREADED_SIZE))?;
    let trampolines = compiler.link_with_trampolines()?;
    let max_frame_bytes = compiler.max_frame_bytes.max(MAX_LATE_FRAME_BYTES);

    for (state, &id) in tiers.functions.iter().zip(&ids) {
        state.target.store(recompiler.symbols.address(id), Ordering::Release);
    }
    drop(guard);
    Ok(Code::tiered(tiers, trampolines, max_frame_bytes))
}

/// Defines the symbol of each function as its thunk, and returns a new symbol for the first code of each.
fn define_thunks(program: &Program, tiers: &Tiers, symbols: &mut Symbols) -> Result<Vec<FuncId>, Error> {
    let mut ids = Vec::with_capacity(program.functions.len());
    for (index, function) in program.functions.iter().enumerate() {
        let code = thunk(symbols.isa.triple().architecture, tiers.functions[index].target.as_ptr() as usize);
        let module = symbols.module.get_mut();
        module.define_function_bytes(symbols.functions[index], THUNK_ALIGNMENT, &code, &[]).map_err(Error::new)?;
        ids.push(symbols.declare(&format!("baseline:{}:{index}", function.name), function)?);
    }
    Ok(ids)
}

impl Checkpoints {
    /// Returns the checkpoints of a function, or `None` if it is to be optimised from the start.
    fn new(tiers: &Arc<Tiers>, id: FunctionId, function: &Function, runs: u16) -> Option<Self> {
        let outline = Outline::new(function)?;
        let checkpoint = |label, LoopHeader { size, live }| Checkpoint {
            tiers: Arc::downgrade(tiers),
            function: id,
            label,
            cost: size as i64,
            budget: outline.size as i64 * i64::from(runs),
            live,
        };
        let entry = checkpoint(None, LoopHeader { size: outline.size, live: Vec::new() });
        let loops = outline.loops.into_iter().map(|(label, header)| (label, checkpoint(Some(label), header))).collect();
        Some(Self { entry, loops })
    }
}

/// Charges the code that follows a checkpoint to its function's budget, and compiles what is due. Returns the address
/// of a loop's continuation, if the caller is to leave baseline code there.
pub extern "C" fn pass_checkpoint(context: &Context, checkpoint: &Checkpoint) -> Word {
    // SAFETY: code runs only while its `Code` is alive, which owns the tiers.
    let tiers = unsafe { &*checkpoint.tiers.as_ptr() };
    let state = &tiers.functions[checkpoint.function.index()];
    let spent = state.spent.load(Ordering::Relaxed).saturating_add(checkpoint.cost);
    state.spent.store(spent, Ordering::Relaxed);
    if checkpoint.label.is_none() {
        state.calls.store(state.calls.load(Ordering::Relaxed).saturating_add(1), Ordering::Relaxed);
    }

    let stack_pointer = std::ptr::from_ref(&spent) as usize;
    let free_stack_bytes = stack_pointer.saturating_sub(context.stack_floor as usize);
    let limit = context.stack_bytes;
    let is_deep_call = checkpoint.label.is_none() && free_stack_bytes < limit - limit / BASELINE_STACK_DIVISOR;
    // The call of a continuation does not check the stack, so it is not made below the floor.
    if (spent > checkpoint.budget || is_deep_call) && free_stack_bytes > 0 {
        return tiers.lock().recompile(checkpoint, &tiers.functions).unwrap_or(NO_CONTINUATION);
    }
    NO_CONTINUATION
}

impl Tiers {
    pub fn counts(&self) -> TierCounts {
        self.lock().counts
    }

    fn lock(&self) -> MutexGuard<'_, Recompiler> {
        self.recompiler.lock().expect("a panic of the compiler leaves no code to run")
    }
}
