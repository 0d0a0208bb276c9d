//! Finds the writes that replace one entry of a table or an array without reading it, and makes their early copies.

use std::rc::Rc;

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, Call, RepAtom, Statement, Var};
use rekind_runtime::Site;
use rustc_hash::FxHashMap;

use crate::refcount::in_place::analysis::{Analysis, Position};
use crate::refcount::in_place::effects::Effects;
use crate::refcount::in_place::placeholder::Globals;
use crate::refcount::in_place::rebinding::copy_var;
use crate::refcount::in_place::steps::emit_bounds_test;
use crate::table_writes::TableWrite;
use crate::uses::variables_among;

/// An element is written by an `unshare`, a `take` whose result is unused, and a put.
pub const ELEMENT_WRITE_STATEMENTS: usize = 3;

/// Code that gives `result`, which is `container` with one entry replaced or removed.
pub struct Write {
    pub container: Var,
    pub result: Var,
    pub target: Rc<Target>,
}

/// The entry that a write replaces, and how to write it.
pub enum Target {
    /// An element of an array, with its representation.
    Element { place: Place, rep: RepAtom, site: Site },
    /// An entry of a table, with the representation of the new value unless the call is a removal.
    Entry { call: Call, value_rep: Option<RepAtom> },
}

impl Target {
    /// Returns the number of statements of the write.
    pub fn statement_count(&self) -> usize {
        if self.index().is_some() { ELEMENT_WRITE_STATEMENTS } else { 1 }
    }

    pub fn index(&self) -> Option<Atom> {
        match self {
            Self::Element { place, .. } => Some(place.index),
            Self::Entry { .. } => None,
        }
    }

    pub fn is_removal(&self) -> bool {
        matches!(self, Self::Entry { value_rep: None, .. })
    }

    /// Returns the index or the key, with the evidence that goes with it.
    fn key(&self) -> Vec<Atom> {
        match self {
            Self::Element { place, .. } => vec![place.index],
            Self::Entry { call, value_rep } => {
                let other_arguments = if value_rep.is_some() { 2 } else { 1 };
                call.arguments[..call.arguments.len() - other_arguments].to_vec()
            }
        }
    }
}

/// The writes of counted values in one function, by the positions of their first statements.
pub struct Writes(FxHashMap<Position, Write>);

impl Writes {
    pub fn find(function: &Function, analysis: &Analysis, effects: &Effects) -> Self {
        let mut writes = FxHashMap::default();
        for (number, block) in function.body.blocks().enumerate() {
            for (index, statement) in block.statements.iter().enumerate() {
                let write = match statement {
                    Stmt::Call(call) => table_write(call, function, effects),
                    Stmt::Let(..) => element_write(&block.statements[index..], function, analysis),
                };
                if let Some(write) = write {
                    writes.insert(Position { block: number, statement: index }, write);
                }
            }
        }
        Self(writes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Counts the writes to arrays.
    pub fn element_count(&self) -> usize {
        self.0.values().filter(|write| write.target.index().is_some()).count()
    }

    pub fn at(&self, position: Position) -> Option<&Write> {
        self.0.get(&position)
    }
}

fn table_write(call: &Call, function: &Function, effects: &Effects) -> Option<Write> {
    let value_rep = match (effects.table_write(call)?, &call.arguments[..]) {
        (TableWrite::Insert, &[.., Atom::Var(value), _]) if function.rep(value).may_be_counted() => {
            Some(function.rep(value))
        }
        // A constant serves as its own placeholder.
        (TableWrite::Insert, &[.., Atom::Int(_), _]) => Some(RepAtom::INT),
        (TableWrite::Insert, _) => return None,
        (TableWrite::Remove, _) => None,
    };
    let &[result] = &call.results[..] else { return None };
    let container = call.arguments.last()?.var()?;
    Some(Write { container, result, target: Rc::new(Target::Entry { call: call.clone(), value_rep }) })
}

fn element_write(statements: &[Stmt], function: &Function, analysis: &Analysis) -> Option<Write> {
    let &[
        Stmt::Let(unique, Op::Unshare(Atom::Var(container), site)),
        Stmt::Let(old, Op::Take(place)),
        Stmt::Let(result, Op::Put(filled, _)),
        ..,
    ] = statements
    else {
        return None;
    };
    let rep = function.rep(old);
    let replaces_element = place == filled && place.base == unique.into() && place.is_element;
    if !replaces_element || !rep.may_be_counted() || analysis.uses(old).next().is_some() {
        return None;
    }
    Some(Write { container, result, target: Rc::new(Target::Element { place, rep, site }) })
}

/// Replaces the container in the first statement of a write.
pub fn set_container(statement: &mut Stmt, container: Var) {
    let operand = match statement {
        Stmt::Let(_, Op::Unshare(array, _)) => array,
        Stmt::Call(call) => call.arguments.last_mut().expect("a write takes its table last"),
        Stmt::Let(..) => unreachable!("a write starts with an unshare or a call"),
    };
    *operand = container.into();
}

/// A write as it would be made at some earlier point.
#[derive(Clone)]
pub struct EarlyWrite {
    pub target: Rc<Target>,
    /// The operations that compute the key there, last first.
    key_steps: Vec<(Var, Op)>,
    /// The variables that have to be in scope.
    pub operands: Vec<Var>,
}

impl EarlyWrite {
    pub fn new(target: &Rc<Target>) -> Self {
        let mut operands: Vec<Var> = variables_among(&target.key()).collect();
        if let Target::Element { rep, .. } = **target {
            operands.extend(rep.evidence().var());
        }
        Self { target: target.clone(), key_steps: Vec::new(), operands }
    }

    pub fn key_step_count(&self) -> usize {
        self.key_steps.len()
    }

    /// Makes the write compute one of its operands itself.
    pub fn recompute(&mut self, var: Var, op: Op) {
        self.operands.retain(|&operand| operand != var);
        Stmt::Let(var, op.clone()).for_each_use(&mut |operand| self.operands.push(operand));
        self.key_steps.push((var, op));
    }

    pub fn has_same_key(&self, other: &Self) -> bool {
        self.target.key() == other.target.key()
    }

    /// Emits the write to `container` with a placeholder for its value, and returns the result.
    pub fn emit(
        &self,
        container: Var,
        function: &mut Function,
        globals: &mut Globals,
        builder: &mut Builder<Stmt>,
    ) -> Var {
        let mut copies: FxHashMap<Atom, Atom> = FxHashMap::default();
        for (var, op) in self.key_steps.iter().rev() {
            let mut op = op.clone();
            op.for_each_atom_mut(|operand| *operand = *copies.get(operand).unwrap_or(operand));
            let copy = copy_var(function, *var);
            builder.emit(Stmt::Let(copy, op));
            copies.insert((*var).into(), copy.into());
        }
        let mut key = self.target.key();
        for operand in &mut key {
            *operand = *copies.get(operand).unwrap_or(operand);
        }

        let result = copy_var(function, container);
        match *self.target {
            Target::Entry { ref call, value_rep } => {
                let mut arguments = key;
                match value_rep {
                    Some(RepAtom::INT) => arguments.push(call.arguments[arguments.len()]),
                    Some(rep) => arguments.push(globals.placeholder(rep, function, builder)),
                    None => {}
                }
                arguments.push(container.into());
                builder.emit(Stmt::Call(Call { results: vec![result], arguments, ..call.clone() }));
            }
            Target::Element { place, rep, site } => {
                let place = Place { base: container.into(), index: key[0], ..place };
                let is_inside = emit_bounds_test(place, function, builder);
                let placeholder = globals.placeholder(rep, function, builder);
                let label = function.new_label();
                let (unique, filled) = (copy_var(function, container), copy_var(function, container));
                let place = Place { base: unique.into(), ..place };
                let statements = vec![
                    Stmt::Let(unique, Op::Unshare(container.into(), site)),
                    Stmt::Let(function.new_var(rep, None), Op::Take(place)),
                    Stmt::Let(filled, Op::Put(place, placeholder)),
                ];
                let inside = Block { statements, end: End::Jump(label, vec![filled.into()]) };
                let outside = End::Jump(label, vec![container.into()]).into();
                builder.continue_at(label, vec![result], End::branch(is_inside, inside, outside).into());
            }
        }
        result
    }
}
