//! Builds constant blocks once: `{}`, closures that hold nothing, and constructors of constants.
//!
//! Each becomes a global that the first entry fills before all else. The global keeps a reference,
//! so the block is never updated in place and never freed.

use std::rc::Rc;

use rekind_runtime::image::Global;
use rekind_runtime::{Rep, Site};
use rustc_hash::{FxHashMap, FxHashSet};

use rekind_ir::pure::{Function, Op, Program, Stmt};
use rekind_ir::{Atom, FunctionId, GlobalId, RepAtom, Shape, Var};

/// Keeps the first entry small.
const MOST_CONSTANTS: usize = 500;
const WIDEST: usize = 8;

/// What a slot of a constant holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Word(Atom),
    Code(FunctionId, bool),
    Global(GlobalId),
}

struct Hoister<'s> {
    globals: &'s mut Vec<Global>,
    known: FxHashMap<(Rc<Shape>, Vec<Part>), GlobalId>,
    /// The first entry, and the statements that go before its own.
    first: Function,
    statements: Vec<Stmt>,
}

pub fn hoist_constants(program: &mut Program) {
    let first = program.entries[0].index();
    let placeholder = Function::new("".into(), Site::CALLER);
    let mut hoister = Hoister {
        globals: &mut program.image.globals,
        known: FxHashMap::default(),
        first: std::mem::replace(&mut program.functions[first], placeholder),
        statements: Vec::new(),
    };
    let runs_once = |function: &Function| {
        function.body.all_statements().any(|statement| matches!(statement, Stmt::Let(_, Op::SetGlobal(..))))
    };
    program.functions.iter_mut().filter(|function| !runs_once(function)).for_each(|function| hoister.hoist(function));
    hoister.first.body.statements.splice(..0, hoister.statements);
    program.functions[first] = hoister.first;
}

impl Hoister<'_> {
    fn hoist(&mut self, function: &mut Function) {
        // A block costs nothing where it can take the cell of one that was read, and a hole is filled later.
        let (mut sizes_read, mut has_hole) = (FxHashSet::default(), FxHashSet::default());
        for statement in function.body.all_statements() {
            match statement {
                Stmt::Let(_, Op::Field(_, shape, _)) => _ = sizes_read.insert(shape.words()),
                Stmt::Let(_, Op::Interior(cell, _)) => _ = has_hole.insert(*cell),
                _ => {}
            }
        }
        let mut parts: FxHashMap<Var, Part> = FxHashMap::default();
        let mut hoist_one = |var: Var, op: &mut Op| -> Option<()> {
            let part = match op {
                Op::Code(code, owns) => Part::Code(*code, *owns),
                Op::Global(global) if self.globals[global.index()].constant.is_some() => Part::Global(*global),
                Op::Make(shape, atoms, site) if shape.is_static() && atoms.len() <= WIDEST => {
                    let part = |&atom: &Atom| atom.var().map_or(Some(Part::Word(atom)), |it| parts.get(&it).copied());
                    let held: Vec<Part> = atoms.iter().map(part).collect::<Option<_>>()?;
                    let is_closure = matches!(held.first(), Some(Part::Code(..)));
                    if has_hole.contains(&var.into()) || !is_closure && sizes_read.contains(&shape.words()) {
                        return None;
                    }
                    let global = self.global(shape, held, *site)?;
                    *op = Op::Global(global);
                    Part::Global(global)
                }
                _ => return None,
            };
            parts.insert(var, part);
            Some(())
        };
        let mut changed = false;
        function.body.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                if let Stmt::Let(var, op) = statement {
                    let was_block = matches!(op, Op::Make(..));
                    changed |= hoist_one(*var, op).is_some() && was_block;
                }
            }
        });
        if changed {
            crate::optimize::eliminate_dead_code(function);
        }
    }

    fn global(&mut self, shape: &Rc<Shape>, held: Vec<Part>, site: Site) -> Option<GlobalId> {
        let key = (shape.clone(), held);
        if self.known.len() == MOST_CONSTANTS || self.known.contains_key(&key) {
            return self.known.get(&key).copied();
        }
        let atoms = (key.1.iter().zip(&shape.slots))
            .map(|(&part, &rep)| match part {
                Part::Word(atom) => atom,
                Part::Code(code, owns) => self.emit(rep, Op::Code(code, owns)),
                Part::Global(global) => self.emit(rep, Op::Global(global)),
            })
            .collect();
        let block = self.emit(RepAtom::POINTER, Op::Make(shape.clone(), atoms, site));
        let global = GlobalId(self.globals.len() as u32);
        let name = format!("constant{}", self.known.len() + 1);
        self.globals.push(Global { name, rep: Rep::Pointer, constant: None });
        self.emit(RepAtom::INT, Op::SetGlobal(global, block));
        self.known.insert(key, global);
        Some(global)
    }

    fn emit(&mut self, rep: RepAtom, op: Op) -> Atom {
        let var = self.first.new_var(rep, None);
        self.statements.push(Stmt::Let(var, op));
        var.into()
    }
}
