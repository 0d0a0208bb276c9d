//! Translates one function of the counted language to Cranelift's IR.
//!
//! A variable has one definition in scope, so it maps straight to a Cranelift value. A join or a loop
//! becomes a block with parameters. Cranelift's own traps are signals, so every check is an explicit
//! branch to a cold block that reports a [`Trap`]. For example, `fun x -> x + 1` on integers becomes,
//! in outline:
//!
//! ```text
//! block0(v0):
//!     v1 = iadd v0, 1
//!     v2 = icmp slt v1, v0
//!     brif v2, block1, block2
//! block2:
//!     return v1
//! block1 cold:
//!     jump block3(the packed trap code and site)
//! block3(v3) cold:
//!     call the stub of SlowPath::Trap(v3)
//! ```
//!
//! The methods of [`Emitter`] are spread over the submodules by the operations that they translate.
//! `Block` is the IR's block throughout, and `clif::Block` is Cranelift's.

mod allocation;
mod arithmetic;
mod branches;
mod calls;
mod checkpoints;
mod control;
mod flat_arrays;
mod memory;
mod refcount;
mod routines;
mod statements;
mod switch;
mod text;
mod values;

use cranelift_codegen::ir::{self as clif, FuncRef, Value};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::FuncId;
use rekind_ir::Var;
use rekind_ir::counted::Function;
use rustc_hash::{FxHashMap, FxHashSet};

use self::control::JumpTarget;
use self::flat_arrays::guess_flat_arrays;
use self::memory::AliasRegions;
use crate::linker::Linker;
use crate::target::OptLevel;
use crate::tiers::Checkpoints;
use crate::trap::Trap;

/// The most statements of a function in which fast paths are emitted inline. A larger one calls slow
/// paths instead, because the register allocator's time grows faster than the number of blocks.
const MAX_STATEMENTS_FOR_FAST_PATHS: usize = 2000;

/// The way in which a function is compiled.
#[derive(Clone, Copy)]
pub enum Style<'a> {
    /// The code is as fast as it can be made for a function of the size of `original`. That is the function itself, or
    /// the one that it is a continuation of.
    Optimized { original: &'a Function },
    /// The code is fast to compile. It calls routines, and counts its work at these checkpoints.
    Baseline(&'a Checkpoints),
    /// The function is a [`Routine`](crate::routines::Routine).
    Routine { takes_site: bool },
}

impl Style<'_> {
    pub fn opt_level(self) -> OptLevel {
        match self {
            Self::Optimized { original } => OptLevel::for_function(original),
            Self::Baseline(_) | Self::Routine { .. } => OptLevel::None,
        }
    }

    fn inlines_fast_paths(self) -> bool {
        match self {
            Self::Optimized { original } => original.body.all_statements().count() <= MAX_STATEMENTS_FOR_FAST_PATHS,
            Self::Baseline(_) => false,
            Self::Routine { .. } => true,
        }
    }
}

/// Emits the body of a function. The builder is in the entry block, whose parameters are `parameters`.
pub fn emit_function(
    linker: &mut Linker,
    builder: &mut FunctionBuilder,
    function: &Function,
    style: Style,
    parameters: &[Value],
) {
    let regions = AliasRegions::declare(builder.func);
    let mut emitter = Emitter {
        linker,
        builder,
        function,
        regions,
        inlines_fast_paths: style.inlines_fast_paths(),
        flat_arrays: if style.inlines_fast_paths() { guess_flat_arrays(function) } else { FxHashSet::default() },
        checkpoints: if let Style::Baseline(checkpoints) = style { Some(checkpoints) } else { None },
        recent_loads: FxHashMap::default(),
        values: vec![None; function.variables.len()],
        jump_targets: vec![None; function.label_count as usize],
        loop_depth: 0,
        unlikely_blocks: FxHashSet::default(),
        imported_functions: FxHashMap::default(),
        trap_blocks: FxHashMap::default(),
        overflow_flag_checks: 0,
        is_stack_checked: false,
    };
    emitter.define_all(&function.parameters, parameters);
    if let Style::Routine { takes_site: true } = style {
        emitter.routine_body(parameters[parameters.len() - 1]);
    } else {
        emitter.entry_checkpoint();
        emitter.block(&function.body);
    }
    emitter.fill_trap_blocks();
}

/// The state of translating one function.
struct Emitter<'a, 'b, 'p> {
    linker: &'a mut Linker<'p>,
    builder: &'a mut FunctionBuilder<'b>,
    /// The function that is being translated.
    function: &'a Function,
    regions: AliasRegions,
    /// Whether allocation, drops and comparisons of texts have their common cases inline.
    inlines_fast_paths: bool,
    /// The variables that are likely to be arrays of numbers.
    flat_arrays: FxHashSet<Var>,
    /// The function's checkpoints, if this is baseline code.
    checkpoints: Option<&'a Checkpoints>,
    /// The variable that holds each slot that the current block has loaded since its latest store or call. Cranelift
    /// would load such a slot again in the branches of a release.
    recent_loads: FxHashMap<(Var, i32), Var>,
    /// The value of each variable that has been defined. It has whatever Cranelift type its definition
    /// produced, and each use converts it to the type that it needs.
    values: Vec<Option<Value>>,
    /// The target of each jump label that has been declared.
    jump_targets: Vec<Option<JumpTarget>>,
    /// The number of loops around the code that is being emitted.
    loop_depth: u32,
    /// The blocks that a branch should not fall through to. Unlike cold blocks, they are not moved to
    /// the end of the function.
    unlikely_blocks: FxHashSet<clif::Block>,
    /// The functions and stubs that this function has referred to so far.
    imported_functions: FxHashMap<FuncId, FuncRef>,
    /// The block to which checks branch for each trap. These blocks stay empty until the end.
    trap_blocks: FxHashMap<Trap, clif::Block>,
    /// The number of checks so far that branch on the processor's overflow flag.
    overflow_flag_checks: u32,
    /// Whether every path to the code that is being emitted has checked the stack.
    is_stack_checked: bool,
}
