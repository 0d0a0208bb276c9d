//! Moves the reads of an old object up above an update that cannot sink, because it may fail.
//!
//! A read's checks stay where they are, so errors keep their order. An element is read early under a bounds test of its
//! own, which gives a placeholder where the original check is going to fail. The arithmetic on the index comes along,
//! and wraps where the original checks. Nothing moves unless all later uses of the object do.
//!
//! ```text
//! before                              after
//! b = may_fail(a)                     n = length a
//! j = checked i + 1                   k = i + 1
//! n = length a                        y = if k < length a: a[k + 2]   else: 0
//! check j < n                         b = may_fail(a)
//! y = a[j + 2]                        j = checked i + 1
//! return b, y                         check j < n
//!                                     return b, y
//! ```
//!
//! This module carries the moves out, and [`plan`] chooses them.

mod plan;

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Statement, Var, ensure_stack};

use self::plan::{Hoisted, Plan};
use super::analysis::{Analysis, Position, Update, join_children};
use super::effects::{Effects, UpdateKind};
use super::placeholder::Globals;
use super::rebinding::copy_var;
use super::steps::emit_bounds_test;
use crate::block_tree::{BlockNumber, BlockTree, ROOT};

/// Hoists reads above the updates that satisfy `is_wanted`, and returns whether any has moved.
pub fn hoist_reads(
    function: &mut Function,
    analysis: &Analysis,
    effects: &Effects,
    globals: &mut Globals,
    is_wanted: impl Fn(&Update) -> bool,
) -> bool {
    let body = std::mem::take(&mut function.body);
    let updates = analysis.updates.iter().filter(|update| update.kind != UpdateKind::Unknown && is_wanted(update));
    let plan = Plan::new(function, &body, analysis, effects, globals, updates);
    if plan.insertions.is_empty() {
        function.body = body;
        return false;
    }
    function.body = Rewriter { function, tree: &analysis.tree, globals, plan }.block(body, ROOT);
    true
}

/// The state of the walk that rebuilds a function.
struct Rewriter<'a, 'p> {
    function: &'a mut Function,
    tree: &'a BlockTree,
    globals: &'a mut Globals<'p>,
    plan: Plan,
}

impl Rewriter<'_, '_> {
    fn block(&mut self, block: Block, number: BlockNumber) -> Block {
        let mut builder = Builder::default();
        let mut position = Position::start_of(number);
        for statement in block.statements {
            self.insert_hoisted(position, &mut builder);
            if !statement.definitions().iter().any(|var| self.plan.moved.contains(var)) {
                builder.emit(statement);
            }
            position = position.next();
        }
        self.insert_hoisted(position, &mut builder);

        match block.end {
            End::Join(join) if self.plan.moved_joins.contains(&number) => {
                let mut body = ensure_stack(|| self.block(join.body, join_children(self.tree, number).1));
                for statement in body.statements.drain(..) {
                    builder.emit(statement);
                }
                builder.finish(body.end)
            }
            mut end => {
                for (child, child_number) in end.children_mut().zip(self.tree.children(number)) {
                    *child = ensure_stack(|| self.block(std::mem::take(child), child_number));
                }
                builder.finish(end)
            }
        }
    }

    fn insert_hoisted(&mut self, position: Position, builder: &mut Builder<Stmt>) {
        for hoisted in self.plan.insertions.remove(&position).unwrap_or_default() {
            match hoisted {
                Hoisted::Step(step) => step.emit(builder),
                Hoisted::Element(var, place) => self.read_if_in_bounds(var, place, builder),
            }
        }
    }

    /// Binds `var` to an element if that exists, and otherwise to a placeholder.
    fn read_if_in_bounds(&mut self, var: Var, place: Place, builder: &mut Builder<Stmt>) {
        let is_inside = emit_bounds_test(place, self.function, builder);
        let label = self.function.new_label();

        let element = copy_var(self.function, var);
        let statements = vec![Stmt::Let(element, Op::Select(place))];
        let inside = Block { statements, end: End::Jump(label, vec![element.into()]) };

        let mut outside = Builder::default();
        let placeholder = self.globals.placeholder(self.function.rep(var), self.function, &mut outside);
        let outside = outside.finish(End::Jump(label, vec![placeholder]));

        builder.continue_at(label, vec![var], End::branch(is_inside, inside, outside).into());
    }
}
