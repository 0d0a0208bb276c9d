//! The register bytecode: its compiler, its interpreter and its listing.
//!
//! This crate knows nothing of syntax, types or labels, and optimises nothing but the choice of
//! registers and instructions: it runs the same counted program as the JIT, on the same runtime.
//! It is internal to Rekind and has no stable API.

mod assembler;
mod compile;
mod encoding;
mod listing;
mod machine;
mod memory;
mod opcodes;
mod stack;

use std::ops::Range;

use rekind_ir::counted::Program;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use crate::assembler::Assembler;
use crate::stack::Stack;

/// The native stack that the runtime's functions may use, and the size of a new one when less is left.
const NATIVE_STACK_BYTES: usize = 1 << 20;
const NEW_NATIVE_STACK_BYTES: usize = 4 << 20;

/// A program compiled to bytecode.
pub struct Vm {
    /// Closures hold addresses in it, and it refers to nothing else of this program's.
    code: Box<[u32]>,
    /// Where the function of each entry starts.
    entries: Vec<usize>,
    /// The most registers that any function uses.
    largest_frame: usize,
    image: Image,
}

/// Where a function lies in the code, and how many registers it uses.
struct Routine {
    code: Range<usize>,
    registers: usize,
}

impl Vm {
    pub fn compile(program: &Program) -> Self {
        let (code, routines) = assemble(program);
        Self {
            code,
            entries: program.entries.iter().map(|entry| routines[entry.index()].code.start).collect(),
            largest_frame: routines.iter().map(|routine| routine.registers).max().unwrap_or(0),
            image: program.image.clone(),
        }
    }
}

/// The bytecode of the user's functions, as text.
pub fn dump(program: &Program) -> String {
    let (code, routines) = assemble(program);
    listing::list(program, &code, &routines)
}

fn assemble(program: &Program) -> (Box<[u32]>, Vec<Routine>) {
    let mut assembler = Assembler::new(program.functions.len());
    let routines = program.functions.iter().enumerate().map(|(index, function)| {
        let start = assembler.begin_function(index);
        let registers = compile::function(&mut assembler, function);
        Routine { code: start..assembler.position(), registers }
    });
    let routines = routines.collect();
    (assembler.finish(), routines)
}

// SAFETY: the bytecode does what the counted program says, which is well typed.
unsafe impl Engine for Vm {
    fn image(&self) -> &Image {
        &self.image
    }

    unsafe fn call(&self, context: &mut Context, entry: usize, arguments: &[Word]) -> Result<Word, Failure> {
        context.begin_call();
        let stack = Stack::prepare(context, self.largest_frame)?;
        let start = self.code[self.entries[entry]..].as_ptr();
        stacker::maybe_grow(NATIVE_STACK_BYTES, NEW_NATIVE_STACK_BYTES, || {
            // SAFETY: the code is the compiler's, the stack has room for its frames, and the caller
            // vouches for the context and the arguments.
            unsafe { machine::run(context, stack, start, arguments) }
        })
    }
}
