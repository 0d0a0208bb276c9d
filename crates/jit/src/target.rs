//! Cranelift's settings for the machine that Rekind is running on.

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use rekind_ir::counted::Function;

use crate::Error;

/// The largest [`code_size`] of a function that Cranelift optimises. On larger ones its optimiser and its better
/// register allocator take quadratic time.
pub const MAX_OPTIMIZED_FUNCTION_SIZE: usize = 10_000;

/// Returns the number of statements and blocks in a function, taken together.
pub fn code_size(function: &Function) -> usize {
    function.body.blocks().map(|block| 1 + block.statements.len()).sum()
}

/// Returns whether the sizes of some functions add up to more than `limit`. It reads no more of them than it must.
pub fn exceeds_size<'f>(functions: impl IntoIterator<Item = &'f Function>, limit: usize) -> bool {
    let mut total_size = 0;
    for function in functions {
        total_size += code_size(function);
        if total_size > limit {
            return true;
        }
    }
    false
}

/// How much Cranelift optimises a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OptLevel {
    /// Cranelift's optimiser runs, and registers are allocated with backtracking.
    Full,
    /// Nothing is optimised, and registers are allocated in one pass. This takes time linear in the
    /// size of the function.
    None,
}

impl OptLevel {
    pub fn for_function(function: &Function) -> Self {
        if code_size(function) > MAX_OPTIMIZED_FUNCTION_SIZE { Self::None } else { Self::Full }
    }
}

/// Returns Cranelift's back end for this machine, or an error if the processor lacks something that it needs.
pub fn host_isa(opt_level: OptLevel) -> Result<OwnedTargetIsa, Error> {
    let is_optimized = opt_level == OptLevel::Full;
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if is_optimized { "speed" } else { "none" }),
        ("regalloc_algorithm", if is_optimized { "backtracking" } else { "single_pass" }),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        // Tail calls need frame pointers.
        ("preserve_frame_pointers", "true"),
        // Nothing unwinds through generated code: a failure abandons its stack.
        ("unwind_info", "false"),
        ("use_colocated_libcalls", "false"),
        ("is_pic", "false"),
        // Windows commits a stack only as its pages are touched in order.
        ("enable_probestack", if cfg!(windows) { "true" } else { "false" }),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(Error::new)?;
    }
    let isa_builder = cranelift_native::builder().map_err(Error::new)?;
    isa_builder.finish(settings::Flags::new(flags)).map_err(Error::new)
}
