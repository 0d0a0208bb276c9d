//! Declares the functions and the stubs of a program in a Cranelift module, so that they can call each other.

use cranelift_codegen::ir::Signature;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module};
use rekind_ir::FunctionId;
use rekind_ir::counted::Program;

use crate::Error;
use crate::code::OwnedModule;
use crate::signatures::{function_signature, stub_signature, word_signature};
use crate::stubs::Stub;
use crate::target::{OptLevel, host_isa};

/// The address space that is reserved for the code of the smallest program. Unused pages cost nothing.
const MIN_ARENA_BYTES: usize = 1 << 20;
/// The address space that is added for each variable and each function of the program.
const ARENA_BYTES_PER_VARIABLE: usize = 4096;
const MAX_ARENA_BYTES: usize = 1 << 30;

/// The program that is being compiled, and the module that its code goes into.
pub struct Linker<'p> {
    pub program: &'p Program,
    /// Whether generated code adds the cells that it allocates inline to the heap's count.
    pub count_allocations: bool,
    module: OwnedModule,
    /// Cranelift's id for each function of the program, by its [`FunctionId`].
    functions: Vec<FuncId>,
    /// The stubs that have been declared, in order. Each is declared when it is first needed.
    stubs: Vec<(Stub, FuncId)>,
}

impl<'p> Linker<'p> {
    /// Creates a module, and declares every function of the program in it.
    pub fn new(program: &'p Program, count_allocations: bool) -> Result<Self, Error> {
        let mut builder = JITBuilder::with_isa(host_isa(OptLevel::Full)?, cranelift_module::default_libcall_names());
        // Cranelift's default provider of memory may place functions too far apart for a relative call.
        let arena = ArenaMemoryProvider::new_with_size(arena_bytes(program)).map_err(Error::new)?;
        builder.memory_provider(Box::new(arena));
        let mut module = OwnedModule::new(JITModule::new(builder));

        let mut functions = Vec::with_capacity(program.functions.len());
        for (function, name) in program.functions.iter().zip(program.function_names()) {
            let symbol = format!("rk:{name}");
            let id = module.get_mut().declare_function(&symbol, Linkage::Local, &function_signature(function));
            functions.push(id.map_err(Error::new)?);
        }
        Ok(Self { program, count_allocations, module, functions, stubs: Vec::new() })
    }

    pub fn module(&mut self) -> &mut JITModule {
        self.module.get_mut()
    }

    pub fn into_module(self) -> OwnedModule {
        self.module
    }

    /// Returns Cranelift's id for a function of the program.
    pub fn function(&self, id: FunctionId) -> FuncId {
        self.functions[id.index()]
    }

    /// Returns Cranelift's id for a stub, which is declared now if this is its first use.
    pub fn stub(&mut self, stub: Stub) -> FuncId {
        if let Some(&(_, id)) = self.stubs.iter().find(|(declared, _)| *declared == stub) {
            return id;
        }
        let declaration = self.module().declare_function(&format!("{stub:?}"), Linkage::Local, &stub_signature());
        let id = declaration.expect("no other function has the name of a stub");
        self.stubs.push((stub, id));
        id
    }

    /// Returns the stubs that have been declared so far, in the order of their declaration.
    pub fn declared_stubs(&self) -> &[(Stub, FuncId)] {
        &self.stubs
    }

    /// Returns the signature of an `extern "C"` function that takes the context and then so many words.
    pub fn native_signature(&self, argument_count: usize, result_count: usize) -> Signature {
        word_signature(self.module.get().isa().default_call_conv(), 1 + argument_count, result_count)
    }
}

/// Returns how much address space to reserve for the code of a program.
fn arena_bytes(program: &Program) -> usize {
    let size: usize = program.functions.iter().map(|function| function.variables.len() + 1).sum();
    size.saturating_mul(ARENA_BYTES_PER_VARIABLE).saturating_add(MIN_ARENA_BYTES).min(MAX_ARENA_BYTES)
}
