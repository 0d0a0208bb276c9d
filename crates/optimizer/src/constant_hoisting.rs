//! Constant hoisting: builds constant heap blocks once, such as `{}`, closures that capture nothing and constructors
//! of constants.
//!
//! Each becomes a global that the program's first entry, `init`, fills before it does anything else. The global owns
//! a reference, so the heap block is never updated in place and never freed.
//!
//! ```text
//! before                              after
//!
//! fun init():                         fun init():
//!   return 0                            %1 = new tag 1 [7]
//!                                       global constant1 <- %1
//!                                       return 0
//!
//! fun seven(x):                       fun seven(x):
//!   some = new tag 1 [7]                some = global constant1
//!   return some                         return some
//! ```

use std::rc::Rc;

use rekind_ir::pure::{Function, Op, Program, Stmt};
use rekind_ir::{Atom, Convention, FunctionId, GlobalId, RepAtom, Shape, Var};
use rekind_runtime::image::Global;
use rekind_runtime::{Rep, Site};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::optimize::remove_dead_code_and_sink;

/// The most constants that are hoisted from one program. The limit keeps `init` small.
const MAX_CONSTANTS: usize = 500;
/// The most slots that a hoisted heap block may have.
const MAX_CONSTANT_SLOTS: usize = 8;

/// Replaces the constructions of constant heap blocks by reads of new globals.
pub fn hoist_constants(program: &mut Program) {
    // While it is being added to, `init` is out of the program, and an empty function stands in its place.
    let init_index = program.entries[0].index();
    let empty_function = Function::new("".into(), Site::CALLER);
    let mut hoister = Hoister {
        globals: &mut program.image.globals,
        hoisted: FxHashMap::default(),
        init: std::mem::replace(&mut program.functions[init_index], empty_function),
        init_prologue: Vec::new(),
    };
    for function in &mut program.functions {
        if !sets_global(function) {
            hoister.hoist_from(function);
        }
    }
    let Hoister { mut init, init_prologue, .. } = hoister;
    init.body.statements.splice(..0, init_prologue);
    program.functions[init_index] = init;
}

/// Returns whether a function computes a top-level value. Such a function runs once, so hoisting gains it nothing.
fn sets_global(function: &Function) -> bool {
    function.body.all_statements().any(|statement| matches!(statement, Stmt::Let(_, Op::SetGlobal(..))))
}

/// A heap block whose slots are all known before the program runs.
#[derive(PartialEq, Eq, Hash)]
struct ConstantBlock {
    shape: Rc<Shape>,
    slots: Vec<ConstantValue>,
}

/// A value that `init` can put into a slot of a [`ConstantBlock`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ConstantValue {
    /// A number or a nullary constructor.
    Word(Atom),
    /// The address of a function's code, as [`Op::Code`] gives it.
    Code { function: FunctionId, convention: Convention },
    /// A global that holds a literal or a heap block that was hoisted earlier.
    Global(GlobalId),
}

impl ConstantBlock {
    /// Describes a construction, if it is small and its operands are all constants or in `constant_vars`.
    fn new(shape: &Rc<Shape>, operands: &[Atom], constant_vars: &FxHashMap<Var, ConstantValue>) -> Option<Self> {
        if !shape.is_static() || operands.len() > MAX_CONSTANT_SLOTS {
            return None;
        }
        let mut slots = Vec::new();
        for &operand in operands {
            let value = match operand {
                Atom::Var(var) => *constant_vars.get(&var)?,
                word => ConstantValue::Word(word),
            };
            slots.push(value);
        }
        Some(Self { shape: shape.clone(), slots })
    }

    fn is_closure(&self) -> bool {
        matches!(self.slots.first(), Some(ConstantValue::Code { .. }))
    }
}

/// The facts about a function that rule out hoisting some of its constant heap blocks.
#[derive(Default)]
struct Exclusions {
    /// The sizes, in words, of the heap blocks that the function reads. Their cells may be reused.
    reusable_sizes: FxHashSet<usize>,
    /// The heap blocks with a hole, which tail recursion modulo cons fills after they are built.
    blocks_with_hole: FxHashSet<Atom>,
}

impl Exclusions {
    fn new(function: &Function) -> Self {
        let mut exclusions = Self::default();
        for statement in function.body.all_statements() {
            match statement {
                Stmt::Let(_, Op::Field(_, shape, _)) => {
                    exclusions.reusable_sizes.insert(shape.words());
                }
                Stmt::Let(_, Op::Interior(heap_block, _)) => {
                    exclusions.blocks_with_hole.insert(*heap_block);
                }
                _ => {}
            }
        }
        exclusions
    }

    /// Returns whether the heap block that is bound to `var` should be built where it is. One with a hole is not
    /// really constant, and one that can reuse a cell costs nothing to build.
    fn excludes(&self, var: Var, constant: &ConstantBlock) -> bool {
        let has_hole = self.blocks_with_hole.contains(&var.into());
        let may_reuse_cell = !constant.is_closure() && self.reusable_sizes.contains(&constant.shape.words());
        has_hole || may_reuse_cell
    }
}

/// The state of the pass over a whole program.
struct Hoister<'p> {
    globals: &'p mut Vec<Global>,
    /// The global of each constant that has been hoisted, so that equal constants share one.
    hoisted: FxHashMap<ConstantBlock, GlobalId>,
    /// The program's first entry.
    init: Function,
    /// The statements that fill the new globals. They go before the body of `init`.
    init_prologue: Vec<Stmt>,
}

impl Hoister<'_> {
    fn hoist_from(&mut self, function: &mut Function) {
        let exclusions = Exclusions::new(function);
        let mut constant_vars: FxHashMap<Var, ConstantValue> = FxHashMap::default();
        let mut changed = false;
        function.body.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                let Stmt::Let(var, op) = statement else { continue };
                match *op {
                    Op::Code(function, convention) => {
                        constant_vars.insert(*var, ConstantValue::Code { function, convention });
                    }
                    Op::Global(global) if self.is_literal(global) => {
                        constant_vars.insert(*var, ConstantValue::Global(global));
                    }
                    Op::Make(ref shape, ref operands, site) => {
                        if let Some(constant) = ConstantBlock::new(shape, operands, &constant_vars)
                            && !exclusions.excludes(*var, &constant)
                            && let Some(global) = self.global_for(constant, site)
                        {
                            *op = Op::Global(global);
                            constant_vars.insert(*var, ConstantValue::Global(global));
                            changed = true;
                        }
                    }
                    _ => {}
                }
            }
        });
        // The operands of the hoisted constructions may now be unused.
        if changed {
            remove_dead_code_and_sink(function);
        }
    }

    /// Returns whether a global has its value before `init` runs.
    fn is_literal(&self, global: GlobalId) -> bool {
        self.globals[global.index()].constant.is_some()
    }

    /// Finds or adds the global that holds a constant. Returns `None` if the constant is new and there are too many.
    fn global_for(&mut self, constant: ConstantBlock, site: Site) -> Option<GlobalId> {
        if let Some(&global) = self.hoisted.get(&constant) {
            return Some(global);
        }
        if self.hoisted.len() == MAX_CONSTANTS {
            return None;
        }
        let global = GlobalId(self.globals.len() as u32);
        let name = format!("constant{}", self.hoisted.len() + 1);
        self.globals.push(Global { name, rep: Rep::Pointer, constant: None });

        let heap_block = self.emit_construction(&constant, site);
        self.emit(RepAtom::INT, Op::SetGlobal(global, heap_block));
        self.hoisted.insert(constant, global);
        Some(global)
    }

    /// Makes `init` build a constant, and returns the variable that holds it there.
    fn emit_construction(&mut self, constant: &ConstantBlock, site: Site) -> Atom {
        let mut operands = Vec::with_capacity(constant.slots.len());
        for (&value, &rep) in constant.slots.iter().zip(&constant.shape.slots) {
            let operand = match value {
                ConstantValue::Word(word) => word,
                ConstantValue::Code { function, convention } => self.emit(rep, Op::Code(function, convention)),
                ConstantValue::Global(global) => self.emit(rep, Op::Global(global)),
            };
            operands.push(operand);
        }
        self.emit(RepAtom::POINTER, Op::Make(constant.shape.clone(), operands, site))
    }

    /// Adds an operation to the prologue of `init`, and returns its result.
    fn emit(&mut self, rep: RepAtom, op: Op) -> Atom {
        let var = self.init.new_var(rep, None);
        self.init_prologue.push(Stmt::Let(var, op));
        var.into()
    }
}
