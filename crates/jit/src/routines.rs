//! Routines: small functions that each carry out one form of statement, so that baseline code can just call them.
//!
//! Cranelift's time goes with the number of blocks and instructions. A statement that checks or allocates has several
//! of both, and a large program repeats the same few forms of statement many thousand times. A routine is the statement
//! with parameters in place of its operands and its site. The same emitter translates it, once for the program.
//!
//! ```text
//! the function                    its baseline code               the routines
//!
//! y = checked x + 1               y = add(x, 1, site 7)           fun add(a, b, site):
//! z = checked y + y               z = add(y, y, site 8)             return checked a + b
//! p = new [y, z]                  p = pair(y, z, site 9)          fun pair(a, b, site):
//!                                                                   return new [a, b]
//! ```

use std::rc::Rc;

use cranelift_module::FuncId;
use rekind_ir::counted::{Block, End, Function, Make, Op, Release, SlotSet, Stmt};
use rekind_ir::{Atom, CheckedOp, RepAtom, Scalar, Shape, Statement, Var};
use rekind_runtime::native::Effect;
use rekind_runtime::{Rep, Site};
use rustc_hash::FxHashMap;

/// The most slots of a heap block that a routine builds. Passing more would cost as much as storing them.
const MAX_ROUTINE_SLOTS: usize = 12;

/// All of a statement but its operands and its site. Statements of one form share a routine.
#[derive(PartialEq, Eq, Hash)]
pub enum Form {
    Checked(CheckedOp),
    Native {
        name: &'static str,
        argument_count: usize,
    },
    Make(Rc<Shape>),
    Release {
        shape: Rc<Shape>,
        kept: SlotSet,
        copied: SlotSet,
        wants_token: bool,
    },
    Unshare,
    /// A dup of a value whose representation is known, or else is the second operand.
    Dup(Option<Rep>),
    /// A drop, whose operands are those of a dup.
    Drop(Option<Rep>),
    Free {
        words: usize,
    },
    ConsumeFuel,
}

/// A statement as the call of a routine.
pub struct RoutineCall {
    pub form: Form,
    pub operands: Vec<Atom>,
    /// Where a failure is reported, if the statement can fail. It is passed after the operands.
    pub site: Option<Site>,
}

impl RoutineCall {
    /// Returns the call that carries out a statement, or `None` if the statement is better emitted in place.
    pub fn for_statement(statement: &Stmt) -> Option<Self> {
        let (form, operands, site) = match *statement {
            Stmt::Let(_, Op::Scalar(Scalar::Checked(operator, left, right, site))) => {
                (Form::Checked(operator), vec![left, right], Some(site))
            }
            Stmt::Let(_, Op::Native(native, ref arguments, site)) => {
                let form = Form::Native { name: native.name, argument_count: arguments.len() };
                (form, arguments.clone(), if native.effect == Effect::None { None } else { Some(site) })
            }
            Stmt::Let(_, Op::Make(ref make))
                if make.token.is_none() && make.slots.len() <= MAX_ROUTINE_SLOTS && make.shape.is_static() =>
            {
                let slots: Option<Vec<Atom>> = make.slots.iter().copied().collect();
                (Form::Make(make.shape.clone()), slots?, Some(make.site))
            }
            Stmt::Release(Release { object, ref shape, kept, token, copied, site, .. }) if shape.is_static() => {
                let form = Form::Release { shape: shape.clone(), kept, copied, wants_token: token.is_some() };
                (form, vec![object.into()], token.map(|_| site))
            }
            Stmt::Let(_, Op::Unshare(object, site)) => (Form::Unshare, vec![object.into()], Some(site)),
            Stmt::Dup(var, rep) => (Form::Dup(rep.known()), value_and_evidence(var, rep), None),
            Stmt::Drop(var, rep) => (Form::Drop(rep.known()), value_and_evidence(var, rep), None),
            Stmt::Free(token, words) => (Form::Free { words }, vec![token.into()], None),
            Stmt::ConsumeFuel(site) => (Form::ConsumeFuel, Vec::new(), Some(site)),
            _ => return None,
        };
        Some(Self { form, operands, site })
    }

    /// Builds the routine for this call, which was made from `statement`.
    pub fn build_routine(&self, statement: &Stmt) -> Routine {
        let mut function = Function::new("routine".into(), Site::CALLER);
        for _ in 0..self.operands.len() + usize::from(self.site.is_some()) {
            // An operand may be any word. The emitter would take a string in an integer variable for a short one.
            let parameter = function.new_var(RepAtom::MIXED, None);
            function.parameters.push(parameter);
        }
        let result = function.new_var(RepAtom::INT, None);
        let general = generalize(statement, &function.parameters[..self.operands.len()], result);
        let results: Vec<Atom> = general.definitions().iter().map(|&var| var.into()).collect();
        function.results = vec![RepAtom::INT; results.len()];
        function.body = Block { statements: vec![general], end: End::Return(results) };
        Routine { function, takes_site: self.site.is_some() }
    }
}

fn value_and_evidence(var: Var, rep: RepAtom) -> Vec<Atom> {
    match rep {
        RepAtom::Known(_) => vec![var.into()],
        RepAtom::Dynamic(evidence) => vec![var.into(), evidence.into()],
    }
}

/// Returns a statement of the same form that has these operands, binds `result`, and fails at [`Site::CALLER`].
fn generalize(statement: &Stmt, operands: &[Var], result: Var) -> Stmt {
    let site = Site::CALLER;
    let atoms = operands.iter().map(|&operand| Atom::Var(operand));
    let general_rep = |rep: RepAtom| if rep.known().is_some() { rep } else { RepAtom::Dynamic(operands[1]) };
    match statement {
        Stmt::Let(_, Op::Scalar(Scalar::Checked(operator, ..))) => {
            Stmt::Let(result, Op::Scalar(Scalar::Checked(*operator, operands[0].into(), operands[1].into(), site)))
        }
        Stmt::Let(_, Op::Native(native, ..)) => Stmt::Let(result, Op::Native(native, atoms.collect(), site)),
        Stmt::Let(_, Op::Make(make)) => {
            Stmt::Let(result, Op::Make(Make { slots: atoms.map(Some).collect(), site, ..make.clone() }))
        }
        Stmt::Release(release) => {
            let token = release.token.map(|_| result);
            Stmt::Release(Release { object: operands[0], token, site, ..release.clone() })
        }
        Stmt::Let(_, Op::Unshare(..)) => Stmt::Let(result, Op::Unshare(operands[0], site)),
        Stmt::Dup(_, rep) => Stmt::Dup(operands[0], general_rep(*rep)),
        Stmt::Drop(_, rep) => Stmt::Drop(operands[0], general_rep(*rep)),
        Stmt::Free(_, words) => Stmt::Free(operands[0], *words),
        Stmt::ConsumeFuel(_) => Stmt::ConsumeFuel(site),
        _ => unreachable!("no other statement is made the call of a routine"),
    }
}

/// A function whose body is one statement, and whose parameters and result are all words.
pub struct Routine {
    pub function: Function,
    /// Whether the last parameter is the site at which the statement fails.
    pub takes_site: bool,
}

/// The routines that the code so far calls.
#[derive(Default)]
pub struct Routines {
    pub ids: FxHashMap<Form, FuncId>,
    /// Those that have yet to be compiled, in the order of their first calls.
    pub undefined: Vec<(FuncId, Routine)>,
}
