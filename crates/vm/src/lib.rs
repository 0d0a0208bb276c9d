//! The register bytecode: its compiler, its interpreter and its listing.
//!
//! The table in `opcodes` declares every instruction. `compile` translates each function of a counted program to those
//! instructions, `assembler` lays them out, and `machine` runs them.
//!
//! This crate must not know syntax, types or labels. It optimises nothing but the choice of registers and instructions,
//! and runs the same counted program as the JIT, on the same runtime. It is internal to Rekind and has no stable API.

mod assembler;
mod compile;
mod encoding;
mod listing;
mod machine;
mod memory;
mod opcodes;
mod stack;
mod stop;

use rekind_ir::counted::Program;
use rekind_runtime::stack::native::run_interpreter;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use crate::encoding::Unit;

/// A program compiled to bytecode.
pub struct Vm {
    /// The code of all functions. Closures hold addresses in it, and it refers to nothing else of this program's.
    code: Box<[Unit]>,
    /// For each entry, the position in `code` at which its function starts.
    entries: Vec<usize>,
    /// The most registers that any function uses.
    largest_frame: usize,
    image: Image,
}

impl Vm {
    pub fn compile(program: &Program) -> Self {
        let bytecode = compile::compile_program(program);
        let functions = &bytecode.functions;
        Self {
            entries: program.entries.iter().map(|entry| functions[entry.index()].extent.start).collect(),
            largest_frame: functions.iter().map(|function| function.frame_size).max().unwrap_or(0),
            code: bytecode.code,
            image: program.image.clone(),
        }
    }
}

/// Returns the bytecode of the user's functions, as text.
pub fn dump(program: &Program) -> String {
    listing::list(program, &compile::compile_program(program))
}

// SAFETY: the bytecode does what the counted program says, and that program is well typed.
unsafe impl Engine for Vm {
    fn image(&self) -> &Image {
        &self.image
    }

    unsafe fn call(&self, context: &mut Context, entry: usize, arguments: &[Word]) -> Result<Word, Failure> {
        context.begin_call();
        let start = self.code[self.entries[entry]..].as_ptr();
        stack::with_stack(context, self.largest_frame, |context, bounds| {
            // SAFETY: the code is the compiler's, the stack has room for its frames, and the caller
            // vouches for the context and the arguments.
            run_interpreter(context, |context| unsafe { machine::run(context, bounds, start, arguments) })
        })
    }
}
