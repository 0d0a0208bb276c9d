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

use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::uses::variables_among;

/// Turns each selection of a field into a move, where that is sound and may pay.
pub fn move_fields_out(function: &mut Function) {
    if !function.body.all_statements().any(selects_a_field) {
        return;
    }
    let movable = movable_selections(function);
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

fn selects_a_field(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Let(_, Op::Select(Place { label: Some(_), .. })))
}

/// Returns the variables whose selections are to become moves. A move pays if the value may be consumed while the
/// record is still needed.
fn movable_selections(function: &Function) -> FxHashSet<Var> {
    let usage = Usage::new(function);
    let control_flow = ControlFlow::new(function);
    let mut movable = FxHashSet::default();
    for block in function.body.blocks() {
        for (position, statement) in block.statements.iter().enumerate() {
            if let Stmt::Let(var, Op::Select(Place { base: Atom::Var(record), label: Some(label), .. })) = *statement
                && usage.uses_in_statements[record.index()] > 1
                && usage.may_be_consumed[var.index()]
                && function.rep(var).may_be_counted()
            {
                let rest = Code { statements: &block.statements[position + 1..], end: &block.end };
                if FieldSearch::new(&control_flow, record, label).is_dead_in(rest) {
                    movable.insert(var);
                }
            }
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

/// Where the jumps of a function lead, and how its loops nest.
struct ControlFlow<'f> {
    join_bodies: FxHashMap<JumpLabel, &'f Block>,
    /// The nesting depth of each loop's body.
    loop_depths: FxHashMap<JumpLabel, u32>,
    /// The number of loops around each variable's definition.
    definition_depths: Vec<u32>,
}

impl<'f> ControlFlow<'f> {
    fn new(function: &'f Function) -> Self {
        let mut join_bodies = FxHashMap::default();
        let mut loop_depths = FxHashMap::default();
        let mut definition_depths = vec![0; function.variables.len()];
        let mut worklist = vec![(&function.body, 0)];
        while let Some((block, depth)) = worklist.pop() {
            for var in block.statements.iter().flat_map(Stmt::definitions) {
                definition_depths[var.index()] = depth;
            }
            let mut inner_depth = depth;
            match &block.end {
                End::Join(join) => {
                    join_bodies.insert(join.label, &join.body);
                }
                End::Loop(the_loop) => {
                    inner_depth += 1;
                    loop_depths.insert(the_loop.label, inner_depth);
                }
                _ => {}
            }
            if let Some((_, parameters)) = block.end.declaration() {
                for parameter in parameters {
                    definition_depths[parameter.index()] = inner_depth;
                }
            }
            for child in block.end.children() {
                worklist.push((child, inner_depth));
            }
        }
        Self { join_bodies, loop_depths, definition_depths }
    }

    fn is_defined_outside_loop(&self, var: Var, label: JumpLabel) -> bool {
        self.definition_depths[var.index()] < self.loop_depths[&label]
    }
}

/// A block from one of its statements on.
#[derive(Clone, Copy)]
struct Code<'f> {
    statements: &'f [Stmt],
    end: &'f End,
}

/// The finding that some path may read the field.
struct MayBeRead;

/// A search of all paths from a selection for anything that may read the same field again.
struct FieldSearch<'c, 'f> {
    control_flow: &'c ControlFlow<'f>,
    record: Var,
    label: u32,
    /// The record, and each edit of it that still has the field's old value.
    carriers: FxHashSet<Atom>,
    visited_targets: FxHashSet<JumpLabel>,
    worklist: Vec<Code<'f>>,
}

impl<'c, 'f> FieldSearch<'c, 'f> {
    fn new(control_flow: &'c ControlFlow<'f>, record: Var, label: u32) -> Self {
        let carriers = FxHashSet::from_iter([Atom::Var(record)]);
        Self { control_flow, record, label, carriers, visited_targets: FxHashSet::default(), worklist: Vec::new() }
    }

    /// Whether no path from the start of `code` reads the field.
    fn is_dead_in(&mut self, code: Code<'f>) -> bool {
        self.worklist.push(code);
        while let Some(code) = self.worklist.pop() {
            if self.check_code(code).is_err() {
                return false;
            }
        }
        true
    }

    fn check_code(&mut self, code: Code<'f>) -> Result<(), MayBeRead> {
        for statement in code.statements {
            self.check_statement(statement)?;
        }
        for &operand in code.end.atoms() {
            self.check_operand(operand)?;
        }
        self.follow(code.end)
    }

    /// Checks an operand that is used as a whole value, of which any field may be read later.
    fn check_operand(&self, operand: Atom) -> Result<(), MayBeRead> {
        if self.carriers.contains(&operand) { Err(MayBeRead) } else { Ok(()) }
    }

    fn check_statement(&mut self, statement: &Stmt) -> Result<(), MayBeRead> {
        match statement {
            Stmt::Let(_, Op::Select(Place { label: Some(label), .. })) if *label != self.label => {}
            Stmt::Let(result, Op::Modify(place, value, ..) | Op::Insert(place, value, ..)) => {
                self.check_operand(*value)?;
                self.add_edit(*result, place);
            }
            Stmt::Let(result, Op::Delete(place, _)) => self.add_edit(*result, place),
            _ => {
                let mut uses_carrier = false;
                statement.for_each_atom(|operand| {
                    if self.carriers.contains(&operand) {
                        uses_carrier = true;
                    }
                });
                if uses_carrier {
                    return Err(MayBeRead);
                }
            }
        }
        Ok(())
    }

    /// Notes the result of an edit as a carrier, if it is made from one and the edit is to another field.
    fn add_edit(&mut self, result: Var, place: &Place) {
        if self.carriers.contains(&place.base) && place.label != Some(self.label) {
            self.carriers.insert(result.into());
        }
    }

    /// Adds the blocks that control reaches from `end` to the worklist.
    fn follow(&mut self, end: &'f End) -> Result<(), MayBeRead> {
        match end {
            End::Return(_) | End::Unreachable => {}
            End::Switch(_) => {
                for arm in end.children() {
                    self.push(arm);
                }
            }
            // A join's body is searched when a jump leads to it, by when every carrier in scope there is known.
            End::Join(join) => self.push(&join.scope),
            End::Loop(the_loop) => {
                self.visited_targets.insert(the_loop.label);
                self.push(&the_loop.body);
            }
            End::Jump(target, _) => self.follow_jump(*target)?,
        }
        Ok(())
    }

    fn follow_jump(&mut self, target: JumpLabel) -> Result<(), MayBeRead> {
        let is_first_visit = self.visited_targets.insert(target);
        if !is_first_visit {
            return Ok(());
        }
        if let Some(body) = self.control_flow.join_bodies.get(&target) {
            self.push(body);
        } else if self.control_flow.is_defined_outside_loop(self.record, target) {
            // The loop is around the selection, so its next iteration would select from the same record again.
            return Err(MayBeRead);
        }
        Ok(())
    }

    fn push(&mut self, block: &'f Block) {
        self.worklist.push(Code { statements: &block.statements, end: &block.end });
    }
}
