//! The pieces of code that the passes move or add as a whole.

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Join, Op, Place, Stmt};
use rekind_ir::{Atom, Binary, JumpLabel, RepAtom, Scalar, Statement, Var};

use super::effects::Effects;
use super::origins::Origins;
use crate::uses::variables_among;

/// The greatest size of a join that moves, as its blocks and statements added up.
const MAX_MOVED_JOIN_SIZE: usize = 64;

/// Code that control enters at the top and leaves at the bottom.
#[derive(Clone)]
pub enum Step {
    Statement(Stmt),
    /// A join without its body. An inlined function that branches or loops has this form.
    Join {
        label: JumpLabel,
        parameters: Vec<Var>,
        scope: Block,
    },
}

impl Step {
    pub fn emit(self, builder: &mut Builder<Stmt>) {
        match self {
            Self::Statement(statement) => builder.emit(statement),
            Self::Join { label, parameters, scope } => builder.continue_at(label, parameters, scope),
        }
    }

    /// Returns the variables that are in scope after the step.
    pub fn results(&self) -> &[Var] {
        match self {
            Self::Statement(statement) => statement.definitions(),
            Self::Join { parameters, .. } => parameters,
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Statement(_) => 1,
            Self::Join { scope, .. } => scope.blocks().map(|block| block.statements.len() + 1).sum(),
        }
    }
}

/// Returns the object that a statement changes without giving it a new name. Such a statement must stay with the one
/// that made the object.
pub fn mutated_object(statement: &Stmt) -> Option<Atom> {
    match statement {
        Stmt::Let(_, Op::Take(place) | Op::Put(place, _)) => Some(place.base),
        Stmt::Let(_, Op::Retag(object, _) | Op::Interior(object, _)) => Some(*object),
        _ => None,
    }
}

/// Returns the variables that the scope of a join takes from outside, if the scope can move. It must be small and
/// total, leave only by jumps to the join, and mutate no object from outside.
pub fn operands_if_movable(join: &Join, effects: &Effects, origins: &Origins) -> Option<Vec<Var>> {
    let mut labels = vec![join.label];
    let mut defined: Vec<Var> = Vec::new();
    let mut made: Vec<Atom> = Vec::new();
    let mut operands = Vec::new();
    let mut size = 0;
    for block in join.scope.blocks() {
        size += block.statements.len() + 1;
        if size > MAX_MOVED_JOIN_SIZE {
            return None;
        }
        for statement in &block.statements {
            if mutated_object(statement).is_some_and(|object| !made.contains(&object)) {
                return None;
            }
            statement.for_each_use(&mut |var| operands.push(var));
            defined.extend(statement.definitions());
            made.extend(statement.definitions().iter().map(|&var| Atom::Var(var)));
        }
        operands.extend(variables_among(block.end.atoms()));
        if let Some((label, parameters)) = block.end.declaration() {
            labels.push(label);
            defined.extend(parameters);
        }
        match &block.end {
            End::Return(_) => return None,
            End::Jump(label, _) if !labels.contains(label) => return None,
            _ => {}
        }
    }
    operands.retain(|var| !defined.contains(var));
    if effects.is_total_block(&join.scope, origins) { Some(operands) } else { None }
}

/// Emits the test of whether the place of an element lies within its array, and returns the answer.
pub fn emit_bounds_test(place: Place, function: &mut Function, builder: &mut Builder<Stmt>) -> Atom {
    let length = function.new_var(RepAtom::INT, None);
    let is_inside = function.new_var(RepAtom::INT, None);
    builder.emit(Stmt::Let(length, Op::Length(place.base)));
    builder.emit(Stmt::Let(is_inside, Op::Scalar(Scalar::Binary(Binary::UnsignedLess, place.index, length.into()))));
    is_inside.into()
}
