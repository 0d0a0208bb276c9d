//! Compiles functions, trampolines and stubs into a module: translates each, runs Cranelift on it, and links the code.

use std::fmt::Write;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Module};
use rekind_ir::FunctionId;
use rekind_ir::counted::{Function, Program};

use crate::backend::{Backend, Job, MachineCode};
use crate::code::{Code, Trampoline};
use crate::emit::Style;
use crate::instructions::word_offset;
use crate::linker::{Linker, Symbols};
use crate::routines::Routine;
use crate::signatures::{function_signature, stub_signature};
use crate::target::{OptLevel, exceeds_size};
use crate::{Error, Stage, arena, emit, stubs};

/// Functions start at a cache line, so that the speed of one does not depend on the size of those before it.
pub const FUNCTION_ALIGNMENT: u64 = 64;
/// The most parameters that a function may have. It pops its arguments when it returns, and x86-64 can
/// pop no more than 64 KiB.
pub const MAX_PARAMETERS: usize = 8000;
/// The largest total [size](crate::target::code_size) of functions for which it does not pay to start threads.
pub const MAX_SINGLE_THREADED_SIZE: usize = 2000;

/// A function to be compiled, and how.
#[derive(Clone, Copy)]
pub struct Unit<'f> {
    /// The symbol that the code defines.
    pub id: FuncId,
    pub function: &'f Function,
    pub style: Style<'f>,
}

impl<'f> Unit<'f> {
    pub fn optimized(id: FuncId, function: &'f Function) -> Self {
        Self { id, function, style: Style::Optimized { original: function } }
    }
}

/// The state of adding code to the module of a program.
pub struct Compiler<'p> {
    translator: Translator<'p>,
    backend: Backend,
    /// The size of the largest stack frame so far, with its arguments.
    pub max_frame_bytes: usize,
    /// The size of the machine code so far.
    pub code_bytes: usize,
}

/// Builds functions in Cranelift's IR.
struct Translator<'p> {
    linker: Linker<'p>,
    builder_context: FunctionBuilderContext,
}

/// Returns an error if a function of the program has more parameters than machine code can take.
pub fn check_parameter_counts(program: &Program) -> Result<(), Error> {
    match program.functions.iter().find(|function| function.parameters.len() > MAX_PARAMETERS) {
        Some(Function { name, .. }) => Err(Error::Failed(format!(
            "`{name}` takes more than {MAX_PARAMETERS} arguments, counting the variables that it captures and its indices"
        ))),
        None => Ok(()),
    }
}

/// Compiles and links the whole program, with every function optimised.
pub fn compile_optimized(program: &Program, mut symbols: Symbols) -> Result<Code, Error> {
    let mut units = Vec::with_capacity(program.functions.len());
    for (function, &id) in program.functions.iter().zip(&symbols.functions) {
        units.push(Unit::optimized(id, function));
    }
    let mut compiler = Compiler::new(program, &mut symbols);
    compiler.compile_functions(&units)?;
    let trampolines = compiler.link_with_trampolines()?;
    let max_frame_bytes = compiler.max_frame_bytes;
    Ok(Code::fixed(symbols.module, trampolines, max_frame_bytes))
}

impl<'p> Compiler<'p> {
    pub fn new(program: &'p Program, symbols: &'p mut Symbols) -> Self {
        let backend = Backend::new(symbols.isa.clone());
        let linker = Linker::new(program, symbols);
        let translator = Translator { linker, builder_context: FunctionBuilderContext::new() };
        Self { translator, backend, max_frame_bytes: 0, code_bytes: 0 }
    }

    /// Compiles the functions, and defines them in the module in the same order.
    pub fn compile_functions(&mut self, units: &[Unit]) -> Result<(), Error> {
        let is_large = exceeds_size(units.iter().map(|unit| unit.function), MAX_SINGLE_THREADED_SIZE);
        self.compile_units(units.iter().copied(), is_large && units.len() > 1)
    }

    /// Does what [`Self::compile_functions`] does, for functions that are prepared one by one.
    pub fn compile_units<'f>(
        &mut self,
        units: impl Iterator<Item = Unit<'f>>,
        uses_threads: bool,
    ) -> Result<(), Error> {
        let jobs = units.map(|unit| self.translator.translate(&unit));
        let compiled = if uses_threads {
            self.backend.compile_in_parallel(jobs)?
        } else {
            jobs.map(|job| self.backend.compile(job)).collect::<Result<_, _>>()?
        };
        for code in &compiled {
            self.max_frame_bytes = self.max_frame_bytes.max(code.frame_bytes);
            self.define(code)?;
        }
        Ok(())
    }

    /// Compiles the routines and the stubs that the new functions need, and makes all the new code executable.
    pub fn link(&mut self) -> Result<(), Error> {
        let routines = std::mem::take(&mut self.translator.linker.routines.undefined);
        let mut units = Vec::with_capacity(routines.len());
        for (id, Routine { function, takes_site }) in &routines {
            units.push(Unit { id: *id, function, style: Style::Routine { takes_site: *takes_site } });
        }
        self.compile_functions(&units)?;

        // Building one stub may declare another.
        while let Some((stub, id)) = self.translator.linker.symbols.next_undefined_stub() {
            let function =
                self.translator.build(stub_signature(), |linker, builder, _| stubs::emit_stub(linker, builder, stub));
            self.compile_optimized(id, function)?;
        }
        self.translator.linker.module().finalize_definitions().map_err(arena::finalization_error)
    }

    /// Compiles a [`Trampoline`] for each entry, [links](Self::link) the code, and returns the trampolines.
    pub fn link_with_trampolines(&mut self) -> Result<Vec<Trampoline>, Error> {
        let program = self.translator.linker.program;
        let mut ids = Vec::with_capacity(program.entries.len());
        for &entry in &program.entries {
            ids.push(self.compile_trampoline(entry)?);
        }
        self.link()?;

        let mut trampolines = Vec::with_capacity(ids.len());
        for id in ids {
            let address = self.translator.linker.module().get_finalized_function(id);
            // SAFETY: `compile_trampoline` gave the function this signature, in the C calling convention.
            trampolines.push(unsafe { std::mem::transmute::<*const u8, Trampoline>(address) });
        }
        Ok(trampolines)
    }

    /// Compiles the user's functions as they are when optimised, and returns their listings in place of code.
    pub fn listing(mut self, stage: Stage) -> Result<String, Error> {
        let program = self.translator.linker.program;
        let names = program.function_names();
        let mut text = String::new();
        for id in program.user_functions() {
            let function = &program.functions[id.index()];
            let unit = Unit::optimized(self.translator.linker.function(id), function);
            let listing = self.backend.listing(self.translator.translate(&unit), stage)?;
            let name = &names[id.index()];
            // Cranelift's listings refer to a callee by this number.
            let number = unit.id.as_u32();
            writeln!(text, "; {name} (u0:{number})\n{listing}").expect("writing to a string cannot fail");
        }
        Ok(text)
    }

    /// Compiles the [`Trampoline`] through which Rust calls an entry.
    fn compile_trampoline(&mut self, entry: FunctionId) -> Result<FuncId, Error> {
        let signature = self.translator.linker.native_signature(1, 1);
        let id = self.translator.linker.module().declare_anonymous_function(&signature).map_err(Error::new)?;
        let function = self
            .translator
            .build(signature, |linker, builder, parameters| emit_trampoline(linker, builder, entry, parameters));
        self.compile_optimized(id, function)?;
        Ok(id)
    }

    fn compile_optimized(&mut self, id: FuncId, function: clif::Function) -> Result<(), Error> {
        let code = self.backend.compile(Job { id, function, opt_level: OptLevel::Full })?;
        self.define(&code)
    }

    fn define(&mut self, code: &MachineCode) -> Result<(), Error> {
        let alignment = code.alignment.max(FUNCTION_ALIGNMENT);
        self.code_bytes += code.bytes.len().next_multiple_of(alignment as usize);
        let module = self.translator.linker.module();
        module.define_function_bytes(code.id, alignment, &code.bytes, &code.relocations).map_err(Error::new)
    }
}

impl<'p> Translator<'p> {
    fn translate(&mut self, unit: &Unit) -> Job {
        let function = self.build(function_signature(unit.function), |linker, builder, parameters| {
            emit::emit_function(linker, builder, unit.function, unit.style, parameters)
        });
        Job { id: unit.id, function, opt_level: unit.style.opt_level() }
    }

    /// Builds a function. `emit_body` starts in the entry block, and is given the parameters.
    fn build(
        &mut self,
        signature: Signature,
        emit_body: impl FnOnce(&mut Linker<'p>, &mut FunctionBuilder, &[Value]),
    ) -> clif::Function {
        let mut function = clif::Function::new();
        function.signature = signature;
        let mut builder = FunctionBuilder::new(&mut function, &mut self.builder_context);
        let entry_block = builder.create_block();
        builder.append_block_params_for_function_params(entry_block);
        builder.switch_to_block(entry_block);
        let parameters = builder.block_params(entry_block).to_vec();
        emit_body(&mut self.linker, &mut builder, &parameters);
        builder.seal_all_blocks();
        builder.finalize(self.linker.module().target_config());
        function
    }
}

/// Emits the body of a [`Trampoline`]. It puts the context into the pinned register, and loads the entry's arguments.
fn emit_trampoline(linker: &mut Linker, builder: &mut FunctionBuilder, entry: FunctionId, parameters: &[Value]) {
    let &[context, arguments_address] = parameters else { unreachable!("a trampoline has two parameters") };
    // The C calling convention requires that the pinned register is preserved.
    let saved_register = builder.ins().get_pinned_reg(I64);
    builder.ins().set_pinned_reg(context);

    let argument_count = linker.program.functions[entry.index()].parameters.len();
    let mut arguments = Vec::with_capacity(argument_count);
    for index in 0..argument_count {
        arguments.push(builder.ins().load(I64, MemFlagsData::trusted(), arguments_address, word_offset(index)));
    }
    let callee_id = linker.function(entry);
    let callee = linker.module().declare_func_in_func(callee_id, builder.func);
    let call = builder.ins().call(callee, &arguments);
    let result = builder.inst_results(call)[0];

    builder.ins().set_pinned_reg(saved_register);
    builder.ins().return_(&[result]);
}
