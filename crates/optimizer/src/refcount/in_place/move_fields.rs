//! Moves a field out of a record of unknown shape, so that the field's value can be updated in place.
//!
//! Such a record cannot be released slot by slot. It stays alive until it is edited, and would keep the value shared.
//! But if no path reads the field again, a unique record can give its reference away and hold an immediate instead. The
//! selection then becomes an [`Op::MoveField`], which dups the value if the record turns out to be shared.
//!
//! ```text
//! before                          after
//! xs = s[I_xs]                    xs = steal(s, I_xs)
//! ys = Array.set(i, x, xs)        ys = Array.set(i, x, xs)
//! t = s with [I_xs] = ys          t = s with [I_xs] = ys
//! ```
//!
//! This pass only shows that the field is dead. Insertion goes back to a plain read if the record is not owned there.

use rekind_ir::pure::{End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, Statement, Var};
use rustc_hash::FxHashSet;

use super::analysis::{Analysis, positioned_statements};
use super::field_liveness::FieldLiveness;
use crate::uses::variables_among;

/// Turns each selection of a field into a move, where that is sound and may pay. No statement changes its position.
pub fn move_fields_out(function: &mut Function, analysis: &Analysis) {
    let movable = movable_selections(function, analysis);
    if movable.is_empty() {
        return;
    }
    function.body.for_each_block_mut(|block| {
        for statement in &mut block.statements {
            if let Stmt::Let(var, op) = statement
                && let Op::Select(place) = *op
                && movable.contains(var)
            {
                *op = Op::MoveField(place);
            }
        }
    });
}

/// Returns the variables whose selections are to become moves. A move pays if the value may be consumed while the
/// record is still needed.
fn movable_selections(function: &Function, analysis: &Analysis) -> FxHashSet<Var> {
    let usage = Usage::new(function);
    let liveness = FieldLiveness::new(function, analysis);
    let mut movable = FxHashSet::default();
    for (position, statement) in positioned_statements(&function.body) {
        if let Stmt::Let(var, Op::Select(Place { base: Atom::Var(record), label: Some(label), .. })) = *statement
            && usage.uses_in_statements[record.index()] > 1
            && usage.may_be_consumed[var.index()]
            && function.rep(var).may_be_counted()
            && liveness.is_dead(record, label, position.next())
        {
            movable.insert(var);
        }
    }
    movable
}

/// How each variable of a function is used.
struct Usage {
    uses_in_statements: Vec<u32>,
    /// Whether the variable is passed to a join or a loop, or used by a statement other than arithmetic and the reads
    /// of an array's element, an array's length or a closure's arity.
    may_be_consumed: Vec<bool>,
}

impl Usage {
    fn new(function: &Function) -> Self {
        let mut uses_in_statements = vec![0; function.variables.len()];
        let mut may_be_consumed = vec![false; function.variables.len()];
        for block in function.body.blocks() {
            for statement in &block.statements {
                let only_reads = matches!(
                    statement,
                    Stmt::Let(_, Op::Select(Place { label: None, .. }) | Op::Scalar(_) | Op::Length(_) | Op::Arity(_))
                );
                statement.for_each_use(&mut |var| {
                    uses_in_statements[var.index()] += 1;
                    if !only_reads {
                        may_be_consumed[var.index()] = true;
                    }
                });
            }
            if matches!(block.end, End::Loop(_) | End::Jump(..)) {
                for var in variables_among(block.end.atoms()) {
                    may_be_consumed[var.index()] = true;
                }
            }
        }
        Self { uses_in_statements, may_be_consumed }
    }
}
