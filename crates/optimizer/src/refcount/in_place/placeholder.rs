//! Provides *placeholders*: constants that fill a slot or a variable whose value is only ever dropped.

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Function, Op, Stmt};
use rekind_ir::{Atom, GlobalId, RepAtom};
use rekind_runtime::Rep;
use rekind_runtime::image::{Constant, Global};
use rekind_runtime::object::{NIL, RECORD_TAG};

/// The globals of a program, to which the placeholder for objects is added when it is first needed.
pub struct Globals<'p> {
    globals: &'p mut Vec<Global>,
    placeholder: Option<GlobalId>,
}

impl<'p> Globals<'p> {
    pub fn new(globals: &'p mut Vec<Global>) -> Self {
        Self { globals, placeholder: None }
    }

    /// Whether a global has its value before any code runs.
    pub fn is_literal(&self, global: GlobalId) -> bool {
        self.globals[global.index()].constant.is_some()
    }

    /// Returns a value that can be dupped and dropped as one of this representation. An object's header says how to do
    /// both, so an empty record stands in for any object.
    pub fn placeholder(&mut self, rep: RepAtom, function: &mut Function, builder: &mut Builder<Stmt>) -> Atom {
        match rep {
            RepAtom::POINTER | RepAtom::MIXED => {
                let var = function.new_var(RepAtom::POINTER, None);
                builder.emit(Stmt::Let(var, Op::Global(self.empty_record())));
                var.into()
            }
            RepAtom::FLOAT => Atom::Float(0),
            // An immediate is never counted, whatever a dynamic representation turns out to be.
            _ => Atom::Int(NIL.cast_signed()),
        }
    }

    fn empty_record(&mut self) -> GlobalId {
        *self.placeholder.get_or_insert_with(|| {
            let constant = Some(Constant::Block { tag: RECORD_TAG, slots: Vec::new() });
            self.globals.push(Global { name: "placeholder".to_string(), rep: Rep::Pointer, constant });
            GlobalId(self.globals.len() as u32 - 1)
        })
    }
}
