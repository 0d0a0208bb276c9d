//! Sets Cranelift up, and compiles and links the functions of a program.

use std::fmt::Write;
use std::mem::ManuallyDrop;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Type, Value};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, ModuleReloc};
use rekind_ir::counted::{Function, Program};
use rekind_ir::{FunctionId, RepAtom};
use rekind_runtime::heap::{MAX_SMALL_WORDS, has_free_list};
use target_lexicon::{Architecture, Endianness, Triple};

use crate::callouts::Callout;
use crate::routines::Routine;
use crate::stack::Entry;
use crate::{Error, Stage, emit, overflow};

/// Address space for the code: this much, and so much more for each variable. Unused pages cost nothing.
const ARENA_BYTES: usize = 1 << 20;
const ARENA_BYTES_PER_VARIABLE: usize = 4096;
const LARGEST_ARENA: usize = 1 << 30;
/// A cache line, so that the speed of a function does not depend on the size of those before it.
const FUNCTION_ALIGNMENT: u64 = 64;
/// A function pops its arguments, and x86-64 can pop no more than 64 KiB.
const MOST_PARAMETERS: usize = 8000;
/// In statements and blocks. Cranelift's optimiser and its better register allocator take quadratic time on more.
const LARGEST_OPTIMIZED_FUNCTION: usize = 10_000;

fn error(cause: impl std::fmt::Display) -> Error {
    Error(cause.to_string())
}

/// How hard Cranelift tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Full,
    /// In time linear in the size of the function.
    Quick,
}

impl Effort {
    fn for_function(function: &Function) -> Self {
        let size: usize = function.body.blocks().map(|block| 1 + block.statements.len()).sum();
        if size > LARGEST_OPTIMIZED_FUNCTION { Self::Quick } else { Self::Full }
    }
}

pub fn host_isa(effort: Effort) -> Result<OwnedTargetIsa, Error> {
    // The context lives in Cranelift's pinned register, which only these two have.
    let host = Triple::host();
    if !matches!(host.architecture, Architecture::X86_64 | Architecture::Aarch64(_))
        || host.endianness() != Ok(Endianness::Little)
    {
        return Err(error(format_args!("{} is not supported", host.architecture)));
    }
    let mut flags = settings::builder();
    let verify = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        ("opt_level", if effort == Effort::Full { "speed" } else { "none" }),
        ("regalloc_algorithm", if effort == Effort::Full { "backtracking" } else { "single_pass" }),
        ("enable_verifier", verify),
        ("enable_pinned_reg", "true"),
        // Tail calls need frame pointers.
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        ("use_colocated_libcalls", "false"),
        ("is_pic", "false"),
        // Windows commits a stack only as its pages are touched in order.
        ("enable_probestack", if cfg!(windows) { "true" } else { "false" }),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(error)?;
    }
    cranelift_native::builder().map_err(error)?.finish(settings::Flags::new(flags)).map_err(error)
}

/// Owns a module, and frees its code.
struct Memory(ManuallyDrop<JITModule>);

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: code runs only while its `Code` is borrowed, and the module is not used again.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() }
    }
}

pub struct Code {
    _memory: Memory,
    entries: Vec<Entry>,
    largest_frame: usize,
}

// SAFETY: finished code is never written, and the module is touched only to free it.
unsafe impl Sync for Code {}

impl Code {
    pub fn entry(&self, index: usize) -> Entry {
        self.entries[index]
    }

    pub fn largest_frame(&self) -> usize {
        self.largest_frame
    }
}

/// A function of two words that preserves every register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stub {
    Callout(Callout),
    Destroy,
    CopyShared,
}

impl From<Callout> for Stub {
    /// The fastest way to do what the callout does.
    fn from(callout: Callout) -> Self {
        match callout {
            Callout::Destroy if has_free_list(MAX_SMALL_WORDS) => Self::Destroy,
            Callout::CopyShared if has_free_list(MAX_SMALL_WORDS) => Self::CopyShared,
            other => Self::Callout(other),
        }
    }
}

/// What the translation of a function needs of the module.
pub struct Linker<'p> {
    pub program: &'p Program,
    pub count_allocations: bool,
    memory: Memory,
    functions: Vec<FuncId>,
    /// Declared when they are first needed, and defined last.
    stubs: Vec<(Stub, FuncId)>,
}

impl Linker<'_> {
    pub fn module(&mut self) -> &mut JITModule {
        &mut self.memory.0
    }

    pub fn function(&self, id: FunctionId) -> FuncId {
        self.functions[id.index()]
    }

    pub fn stub(&mut self, stub: Stub) -> FuncId {
        if let Some(&(_, id)) = self.stubs.iter().find(|(known, _)| *known == stub) {
            return id;
        }
        let declared =
            self.memory.0.declare_function(&format!("{stub:?}"), Linkage::Local, &words(CallConv::PreserveAll, 2, 0));
        self.stubs.push_mut((stub, declared.expect("a stub's name is its own"))).1
    }

    /// The signature of a function of the runtime that takes the context and so many words.
    pub fn native_signature(&self, arguments: usize, results: usize) -> Signature {
        words(self.memory.0.isa().default_call_conv(), 1 + arguments, results)
    }
}

pub fn words(convention: CallConv, parameters: usize, results: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); parameters],
        returns: vec![AbiParam::new(I64); results],
        call_conv: convention,
    }
}

pub fn machine_type(rep: RepAtom) -> Type {
    if rep == RepAtom::FLOAT { F64 } else { I64 }
}

/// A single result is always a word, so that any function can tail-call any other.
pub fn signature(function: &Function) -> Signature {
    let mut signature = words(CallConv::Tail, function.parameters.len(), function.results.len());
    if !function.uniform {
        signature.params =
            function.parameters.iter().map(|&var| AbiParam::new(machine_type(function.rep(var)))).collect();
    }
    if function.results.len() > 1 {
        signature.returns = function.results.iter().map(|&rep| AbiParam::new(machine_type(rep))).collect();
    }
    signature
}

pub struct Compiler<'p> {
    linker: Linker<'p>,
    context: cranelift_codegen::Context,
    builder: FunctionBuilderContext,
    largest_frame: usize,
}

impl<'p> Compiler<'p> {
    pub fn new(program: &'p Program, count_allocations: bool) -> Result<Self, Error> {
        if let Some(function) = program.functions.iter().find(|function| function.parameters.len() > MOST_PARAMETERS) {
            let name = &function.name;
            return Err(Error(format!(
                "`{name}` takes more than {MOST_PARAMETERS} arguments, counting the variables that it captures and its indices"
            )));
        }
        let variables: usize = program.functions.iter().map(|function| function.variables.len() + 1).sum();
        let bytes = variables.saturating_mul(ARENA_BYTES_PER_VARIABLE).saturating_add(ARENA_BYTES).min(LARGEST_ARENA);
        let mut builder = JITBuilder::with_isa(host_isa(Effort::Full)?, cranelift_module::default_libcall_names());
        // The default provider may place functions too far apart for a relative call.
        builder.memory_provider(Box::new(ArenaMemoryProvider::new_with_size(bytes).map_err(error)?));
        let mut memory = Memory(ManuallyDrop::new(JITModule::new(builder)));
        let declare = |(function, name): (&Function, String)| {
            memory.0.declare_function(&format!("rk:{name}"), Linkage::Local, &signature(function)).map_err(error)
        };
        let functions =
            program.functions.iter().zip(program.function_names()).map(declare).collect::<Result<_, _>>()?;
        let linker = Linker { program, count_allocations, memory, functions, stubs: Vec::new() };
        Ok(Self {
            linker,
            context: cranelift_codegen::Context::new(),
            builder: FunctionBuilderContext::new(),
            largest_frame: 0,
        })
    }

    pub fn finish(mut self) -> Result<Code, Error> {
        let program = self.linker.program;
        (0..program.functions.len() as u32).try_for_each(|id| self.function(FunctionId(id), false))?;
        let entries: Vec<FuncId> =
            program.entries.iter().map(|&entry| self.trampoline(entry)).collect::<Result<_, _>>()?;
        // Defining a stub may declare another.
        let mut defined = 0;
        while let Some(&(stub, id)) = self.linker.stubs.get(defined) {
            self.stub(stub, id)?;
            defined += 1;
        }
        self.linker.module().finalize_definitions().map_err(error)?;
        let address = |id: FuncId| {
            // SAFETY: a trampoline has the signature of an `Entry`.
            unsafe { std::mem::transmute::<*const u8, Entry>(self.linker.module().get_finalized_function(id)) }
        };
        let entries = entries.into_iter().map(address).collect();
        Ok(Code { _memory: self.linker.memory, entries, largest_frame: self.largest_frame })
    }

    pub fn listing(mut self, stage: Stage) -> Result<String, Error> {
        let (program, mut text) = (self.linker.program, String::new());
        let names = program.function_names();
        for id in program.user_functions() {
            self.function(id, stage == Stage::Asm)?;
            let assembly = self.context.compiled_code().and_then(|code| code.vcode.clone());
            let listing = assembly.unwrap_or_else(|| self.context.func.display().to_string());
            _ = writeln!(text, "; {} (u0:{})\n{listing}", names[id.index()], self.linker.function(id).as_u32());
        }
        Ok(text)
    }

    fn function(&mut self, id: FunctionId, disassemble: bool) -> Result<(), Error> {
        let function = &self.linker.program.functions[id.index()];
        self.build(signature(function), |linker, builder, parameters| {
            emit::function(linker, builder, function, parameters)
        });
        self.context.set_disasm(disassemble);
        self.define(self.linker.function(id), Effort::for_function(function))?;
        let spills = self
            .context
            .compiled_code()
            .and_then(|code| code.buffer.frame_layout())
            .map_or(0, |layout| layout.frame_to_fp_offset);
        self.largest_frame = self.largest_frame.max(spills as usize + 8 * function.parameters.len());
        Ok(())
    }

    /// The host's way in. The pinned register is the host's to keep, so this saves it.
    fn trampoline(&mut self, entry: FunctionId) -> Result<FuncId, Error> {
        let signature = self.linker.native_signature(1, 1);
        let id = self.linker.module().declare_anonymous_function(&signature).map_err(error)?;
        self.build(signature, |linker, builder, parameters| {
            let saved = builder.ins().get_pinned_reg(I64);
            builder.ins().set_pinned_reg(parameters[0]);
            let count = linker.program.functions[entry.index()].parameters.len() as i32;
            let arguments: Vec<Value> =
                (0..count).map(|at| builder.ins().load(I64, MemFlagsData::trusted(), parameters[1], 8 * at)).collect();
            let callee = linker.function(entry);
            let callee = linker.module().declare_func_in_func(callee, builder.func);
            let call = builder.ins().call(callee, &arguments);
            let result = builder.inst_results(call)[0];
            builder.ins().set_pinned_reg(saved);
            builder.ins().return_(&[result]);
        });
        self.define(id, Effort::Full).map(|()| id)
    }

    fn stub(&mut self, stub: Stub, id: FuncId) -> Result<(), Error> {
        self.build(words(CallConv::PreserveAll, 2, 0), |linker, builder, parameters| match stub {
            Stub::Destroy => Routine { linker, builder }.destroy(parameters[0]),
            Stub::CopyShared => Routine { linker, builder }.copy_shared(parameters[0], parameters[1]),
            Stub::Callout(callout) => {
                let signature = builder.import_signature(linker.native_signature(2, 0));
                let (address, context) =
                    (builder.ins().iconst(I64, callout.address()), builder.ins().get_pinned_reg(I64));
                builder.ins().call_indirect(signature, address, &[context, parameters[0], parameters[1]]);
                builder.ins().return_(&[]);
            }
        });
        self.define(id, Effort::Full)
    }

    fn build(&mut self, signature: Signature, body: impl FnOnce(&mut Linker<'p>, &mut FunctionBuilder, &[Value])) {
        self.context.clear();
        self.context.func.signature = signature;
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let start = builder.create_block();
        builder.append_block_params_for_function_params(start);
        builder.switch_to_block(start);
        let parameters = builder.block_params(start).to_vec();
        body(&mut self.linker, &mut builder, &parameters);
        builder.seal_all_blocks();
        builder.finalize(self.linker.module().target_config());
    }

    /// Compiles what was built last.
    fn define(&mut self, id: FuncId, effort: Effort) -> Result<(), Error> {
        let module = self.linker.module();
        let quick = (effort == Effort::Quick).then(|| host_isa(effort)).transpose()?;
        let compiled = self.context.compile(quick.as_deref().unwrap_or(module.isa()), &mut ControlPlane::default());
        compiled.map_err(|cause| error(format_args!("{:?}", cause.inner)))?;
        let code = &self.context.compiled_code().expect("it was just compiled").buffer;
        let relocations: Vec<_> =
            code.relocs().iter().map(|reloc| ModuleReloc::from_mach_reloc(reloc, &self.context.func, id)).collect();
        let mut bytes = code.data().to_vec();
        if module.isa().triple().architecture == Architecture::X86_64 {
            overflow::branch_on_flags(&self.context.func, code.get_srclocs_sorted(), &mut bytes);
        }
        module
            .define_function_bytes(id, u64::from(code.alignment).max(FUNCTION_ALIGNMENT), &bytes, &relocations)
            .map_err(error)
    }
}
