//! Drives Cranelift over a whole program: its functions, then a trampoline for each entry, then the stubs.

use std::fmt::Write;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Signature, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Module, ModuleReloc};
use rekind_ir::FunctionId;
use rekind_ir::counted::Program;
use rekind_runtime::object::WORD_BYTES;
use target_lexicon::Architecture;

use crate::code::{Code, Trampoline};
use crate::instructions::word_offset;
use crate::linker::Linker;
use crate::signatures::{function_signature, stub_signature};
use crate::target::{OptLevel, host_isa};
use crate::{Error, Stage, emit, overflow, stubs};

/// Functions start at a cache line, so that the speed of one does not depend on the size of those before it.
const FUNCTION_ALIGNMENT: u64 = 64;
/// The most parameters that a function may have. It pops its arguments when it returns, and x86-64 can
/// pop no more than 64 KiB.
const MAX_PARAMETERS: usize = 8000;

/// The state of compiling one program.
pub struct Compiler<'p> {
    linker: Linker<'p>,
    /// The function that was built last, with its machine code once it has been compiled.
    codegen: cranelift_codegen::Context,
    builder_context: FunctionBuilderContext,
    /// Whether Cranelift keeps a listing of each function's machine instructions.
    keeps_assembly: bool,
    /// The size of the largest stack frame so far, with its arguments.
    max_frame_bytes: usize,
}

impl<'p> Compiler<'p> {
    pub fn new(program: &'p Program, count_allocations: bool) -> Result<Self, Error> {
        if let Some(function) = program.functions.iter().find(|function| function.parameters.len() > MAX_PARAMETERS) {
            let name = &function.name;
            return Err(Error(format!(
                "`{name}` takes more than {MAX_PARAMETERS} arguments, counting the variables that it captures and its indices"
            )));
        }
        Ok(Self {
            linker: Linker::new(program, count_allocations)?,
            codegen: cranelift_codegen::Context::new(),
            builder_context: FunctionBuilderContext::new(),
            keeps_assembly: false,
            max_frame_bytes: 0,
        })
    }

    /// Compiles and links the whole program.
    pub fn compile_program(mut self) -> Result<Code, Error> {
        let program = self.linker.program;
        for index in 0..program.functions.len() {
            self.compile_function(FunctionId(index as u32))?;
        }
        let mut trampoline_ids = Vec::with_capacity(program.entries.len());
        for &entry in &program.entries {
            trampoline_ids.push(self.compile_trampoline(entry)?);
        }
        self.compile_stubs()?;
        self.linker.module().finalize_definitions().map_err(Error::new)?;

        let mut trampolines = Vec::with_capacity(trampoline_ids.len());
        for id in trampoline_ids {
            let address = self.linker.module().get_finalized_function(id);
            // SAFETY: `compile_trampoline` gave the function this signature, in the C calling convention.
            trampolines.push(unsafe { std::mem::transmute::<*const u8, Trampoline>(address) });
        }
        Ok(Code::new(self.linker.into_module(), trampolines, self.max_frame_bytes))
    }

    /// Compiles the user's functions, and returns their listings in place of code.
    pub fn listing(mut self, stage: Stage) -> Result<String, Error> {
        self.keeps_assembly = stage == Stage::Asm;
        let program = self.linker.program;
        let names = program.function_names();
        let mut text = String::new();
        for id in program.user_functions() {
            self.compile_function(id)?;
            let assembly = self.codegen.compiled_code().and_then(|code| code.vcode.clone());
            let listing = assembly.unwrap_or_else(|| self.codegen.func.display().to_string());
            let name = &names[id.index()];
            // Cranelift's listings refer to a callee by this number.
            let number = self.linker.function(id).as_u32();
            writeln!(text, "; {name} (u0:{number})\n{listing}").expect("writing to a string cannot fail");
        }
        Ok(text)
    }

    fn compile_function(&mut self, id: FunctionId) -> Result<(), Error> {
        let function = &self.linker.program.functions[id.index()];
        self.build(function_signature(function), |linker, builder, parameters| {
            emit::emit_function(linker, builder, function, parameters)
        });
        self.codegen.set_disasm(self.keeps_assembly);
        self.define(self.linker.function(id), OptLevel::for_function(function))?;

        let frame_layout = self.codegen.compiled_code().and_then(|code| code.buffer.frame_layout());
        let local_bytes = frame_layout.map_or(0, |layout| layout.frame_to_fp_offset) as usize;
        let argument_bytes = function.parameters.len() * WORD_BYTES;
        self.max_frame_bytes = self.max_frame_bytes.max(local_bytes + argument_bytes);
        Ok(())
    }

    /// Compiles the [`Trampoline`] through which Rust calls an entry.
    fn compile_trampoline(&mut self, entry: FunctionId) -> Result<FuncId, Error> {
        let signature = self.linker.native_signature(1, 1);
        let id = self.linker.module().declare_anonymous_function(&signature).map_err(Error::new)?;
        self.build(signature, |linker, builder, parameters| emit_trampoline(linker, builder, entry, parameters));
        self.define(id, OptLevel::Full)?;
        Ok(id)
    }

    /// Compiles every stub that has been declared. Building one may declare another.
    fn compile_stubs(&mut self) -> Result<(), Error> {
        let mut next = 0;
        while let Some(&(stub, id)) = self.linker.declared_stubs().get(next) {
            self.build(stub_signature(), |linker, builder, parameters| {
                stubs::emit_stub(linker, builder, stub, parameters)
            });
            self.define(id, OptLevel::Full)?;
            next += 1;
        }
        Ok(())
    }

    /// Builds a function in Cranelift's IR. `emit_body` starts in the entry block, and is given the parameters.
    fn build(&mut self, signature: Signature, emit_body: impl FnOnce(&mut Linker<'p>, &mut FunctionBuilder, &[Value])) {
        self.codegen.clear();
        self.codegen.func.signature = signature;
        let mut builder = FunctionBuilder::new(&mut self.codegen.func, &mut self.builder_context);
        let entry_block = builder.create_block();
        builder.append_block_params_for_function_params(entry_block);
        builder.switch_to_block(entry_block);
        let parameters = builder.block_params(entry_block).to_vec();
        emit_body(&mut self.linker, &mut builder, &parameters);
        builder.seal_all_blocks();
        builder.finalize(self.linker.module().target_config());
    }

    /// Compiles the function that was built last, and defines `id` in the module as its machine code.
    fn define(&mut self, id: FuncId, opt_level: OptLevel) -> Result<(), Error> {
        let module = self.linker.module();
        let unoptimized_isa;
        let isa = match opt_level {
            OptLevel::Full => module.isa(),
            OptLevel::None => {
                unoptimized_isa = host_isa(opt_level)?;
                &*unoptimized_isa
            }
        };
        if let Err(cause) = self.codegen.compile(isa, &mut ControlPlane::default()) {
            return Err(Error(format!("{:?}", cause.inner)));
        }

        let function = &self.codegen.func;
        let buffer = &self.codegen.compiled_code().expect("the function has just been compiled").buffer;
        let relocations: Vec<ModuleReloc> =
            buffer.relocs().iter().map(|reloc| ModuleReloc::from_mach_reloc(reloc, function, id)).collect();
        let mut bytes = buffer.data().to_vec();
        if module.isa().triple().architecture == Architecture::X86_64 {
            overflow::rewrite_checks(function, buffer.get_srclocs_sorted(), &mut bytes);
        }
        let alignment = u64::from(buffer.alignment).max(FUNCTION_ALIGNMENT);
        module.define_function_bytes(id, alignment, &bytes, &relocations).map_err(Error::new)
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
