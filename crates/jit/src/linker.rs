//! Declares the functions and the stubs of a program in a Cranelift module, so that they can call each other.

use cranelift_codegen::ir::Signature;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module};
use rekind_ir::FunctionId;
use rekind_ir::counted::{Function, Program, Stmt};

use crate::Error;
use crate::arena::Arena;
use crate::code::OwnedModule;
use crate::routines::{RoutineCall, Routines};
use crate::signatures::{function_signature, stub_signature, word_signature};
use crate::stubs::Stub;
use crate::target::{OptLevel, host_isa};

/// The address space that is reserved for the code of the smallest program. Unused pages cost nothing.
const MIN_ARENA_BYTES: usize = 1 << 20;
/// The address space that is added for each variable of the program.
const ARENA_BYTES_PER_VARIABLE: usize = 4096;
/// The address space that is added for each function. One that is compiled again starts on a new page.
const ARENA_BYTES_PER_FUNCTION: usize = 32 << 10;
const MAX_ARENA_BYTES: usize = 1 << 30;
/// The factor by which an arena shrinks if the address space is short. A large one leaves most of the rest to the heap.
const ARENA_SHRINK_FACTOR: usize = 8;

/// The module that the code of a program goes into, and what has been declared in it.
pub struct Symbols {
    pub module: OwnedModule,
    /// The module's settings, which are those for [`OptLevel::Full`].
    pub isa: OwnedTargetIsa,
    /// What new code calls for each function of the program, by its [`FunctionId`].
    pub functions: Vec<FuncId>,
    /// Whether generated code adds the cells that it allocates inline to the heap's count.
    count_allocations: bool,
    /// The stubs that have been declared, in order. Each is declared when it is first needed.
    stubs: Vec<(Stub, FuncId)>,
    /// The number of stubs that [`Self::next_undefined_stub`] has returned.
    defined_stub_count: usize,
}

impl Symbols {
    /// Creates a module, and declares every function of the program in it.
    pub fn new(program: &Program, count_allocations: bool) -> Result<Self, Error> {
        let isa = host_isa(OptLevel::Full)?;
        let mut builder = JITBuilder::with_isa(isa.clone(), cranelift_module::default_libcall_names());
        builder.memory_provider(Box::new(reserve_arena(program)?));
        let module = OwnedModule::new(JITModule::new(builder));

        let functions = Vec::with_capacity(program.functions.len());
        let mut symbols = Self { module, isa, functions, count_allocations, stubs: Vec::new(), defined_stub_count: 0 };
        for (function, name) in program.functions.iter().zip(program.function_names()) {
            let id = symbols.declare(&format!("rk:{name}"), function)?;
            symbols.functions.push(id);
        }
        Ok(symbols)
    }

    /// Declares code with the signature of `function`. The name must be new, and only a profiler shows it.
    pub fn declare(&mut self, name: &str, function: &Function) -> Result<FuncId, Error> {
        self.module.get_mut().declare_function(name, Linkage::Local, &function_signature(function)).map_err(Error::new)
    }

    /// Returns the address of code that has been linked.
    pub fn address(&mut self, id: FuncId) -> usize {
        self.module.get_mut().get_finalized_function(id) as usize
    }

    /// Returns each declared stub once, in the order of their declaration. The caller must define it.
    pub fn next_undefined_stub(&mut self) -> Option<(Stub, FuncId)> {
        let stub = *self.stubs.get(self.defined_stub_count)?;
        self.defined_stub_count += 1;
        Some(stub)
    }
}

/// The program that is being compiled, and the module that its code goes into.
pub struct Linker<'p> {
    pub program: &'p Program,
    /// Whether generated code adds the cells that it allocates inline to the heap's count.
    pub count_allocations: bool,
    pub symbols: &'p mut Symbols,
    pub routines: Routines,
}

impl<'p> Linker<'p> {
    pub fn new(program: &'p Program, symbols: &'p mut Symbols) -> Self {
        Self { program, count_allocations: symbols.count_allocations, symbols, routines: Routines::default() }
    }

    pub fn module(&mut self) -> &mut JITModule {
        self.symbols.module.get_mut()
    }

    /// Returns Cranelift's id for a function of the program.
    pub fn function(&self, id: FunctionId) -> FuncId {
        self.symbols.functions[id.index()]
    }

    /// Returns Cranelift's id for a stub, which is declared now if this is its first use.
    pub fn stub(&mut self, stub: Stub) -> FuncId {
        if let Some(&(_, id)) = self.symbols.stubs.iter().find(|(declared, _)| *declared == stub) {
            return id;
        }
        let declaration = self.module().declare_function(&format!("{stub:?}"), Linkage::Local, &stub_signature());
        let id = declaration.expect("no other function has the name of a stub");
        self.symbols.stubs.push((stub, id));
        id
    }

    /// Returns Cranelift's id for the routine of a call that was made from `statement`. The routine is declared now
    /// if this is its first use.
    pub fn routine(&mut self, call: RoutineCall, statement: &Stmt) -> FuncId {
        if let Some(&id) = self.routines.ids.get(&call.form) {
            return id;
        }
        let routine = call.build_routine(statement);
        let declaration = self.module().declare_anonymous_function(&function_signature(&routine.function));
        let id = declaration.expect("an anonymous function conflicts with no other");
        self.routines.ids.insert(call.form, id);
        self.routines.undefined.push((id, routine));
        id
    }

    /// Returns the signature of an `extern "C"` function that takes the context and then so many words.
    pub fn native_signature(&self, argument_count: usize, result_count: usize) -> Signature {
        word_signature(self.symbols.isa.default_call_conv(), 1 + argument_count, result_count)
    }
}

/// Reserves the arena for the code of a program. Few programs fill a fraction of [`arena_bytes`], so a smaller arena is
/// tried if the address space has no room for that.
fn reserve_arena(program: &Program) -> Result<Arena, Error> {
    let mut bytes = arena_bytes(program);
    loop {
        match Arena::reserve(bytes) {
            Ok(arena) => return Ok(arena),
            Err(error) if bytes <= MIN_ARENA_BYTES => return Err(Error::new(error)),
            Err(_) => bytes /= ARENA_SHRINK_FACTOR,
        }
    }
}

/// Returns how much address space to reserve for the code of a program.
fn arena_bytes(program: &Program) -> usize {
    let variable_count: usize = program.functions.iter().map(|function| function.variables.len()).sum();
    let for_variables = variable_count.saturating_mul(ARENA_BYTES_PER_VARIABLE);
    let for_functions = program.functions.len().saturating_mul(ARENA_BYTES_PER_FUNCTION);
    for_variables.saturating_add(for_functions).saturating_add(MIN_ARENA_BYTES).min(MAX_ARENA_BYTES)
}
