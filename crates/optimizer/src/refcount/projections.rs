//! Finds which variables are read out of which others, and the loops that only walk down into a value.
//!
//! A variable that is read from a slot of an object is a *child* of the variable that points to the object, its
//! *parent*. A loop's parameter *descends* if every iteration passes it one of its own descendants. Such a parameter
//! can be borrowed for the whole loop, provided that its first value stays alive.
//!
//! In this search, `node` descends to `left` or to `right`. The root `tree` is therefore kept alive to the end, and the
//! iterations change no count.
//!
//! ```text
//! before                            after counting
//! loop L1(node) from (tree):        loop L1(node) from (tree):
//!   when node is 1:                   when node is 1:
//!     return 0                          drop tree
//!   when node has tag 1:                return 0
//!     left = node[0]                  when node has tag 1:
//!     right = node[2]                   ...
//!     ...                               unless is_less:
//!     unless is_less:                     right = node[2]
//!       jump L1(right)                    jump L1(right)
//!     else:                             else:
//!       jump L1(left)                     left = node[0]
//!                                         jump L1(left)
//! ```

use rekind_ir::pure::{Block, End, Function, Loop, Op, Stmt};
use rekind_ir::{Atom, Shape, Statement, Var};
use rustc_hash::FxHashSet;

use crate::uses::next_iteration_arguments;

/// The parent of each variable of a function that is read from a heap block or an array.
pub struct Projections {
    parents: Vec<Option<Var>>,
    /// The record and the label of each field that is moved out somewhere.
    moved_fields: FxHashSet<(Atom, Option<u32>)>,
}

/// What the jumps back to a loop pass for one of its parameters.
#[derive(Clone)]
pub enum Progress {
    /// Every argument is a constant, the parameter itself or a descendant of it. The set holds those descendants.
    Descends(FxHashSet<Var>),
    /// Some argument is not part of the parameter.
    Other,
}

impl Projections {
    pub fn new(function: &Function) -> Self {
        let mut parents = vec![None; function.variables.len()];
        let mut moved_fields = FxHashSet::default();
        for statement in function.body.all_statements() {
            match statement {
                Stmt::Let(var, Op::Field(base, ..)) => parents[var.index()] = base.var(),
                Stmt::Let(var, Op::Select(place)) => parents[var.index()] = place.base.var(),
                Stmt::Let(_, Op::MoveField(place)) => {
                    moved_fields.insert((place.base, place.label));
                }
                _ => {}
            }
        }
        Self { parents, moved_fields }
    }

    pub fn moves_fields(&self) -> bool {
        !self.moved_fields.is_empty()
    }

    pub fn is_moved_out(&self, record: Var, label: Option<u32>) -> bool {
        self.moved_fields.contains(&(record.into(), label))
    }

    /// Returns `var`, then its parent, then the parent of that, and so on.
    fn self_and_ancestors(&self, var: Var) -> impl Iterator<Item = Var> {
        std::iter::successors(Some(var), |var| self.parents[var.index()])
    }

    /// Returns the outermost ancestor of `var`, or `var` itself if it has no parent.
    pub fn root(&self, var: Var) -> Var {
        self.self_and_ancestors(var).last().unwrap_or(var)
    }

    /// Returns how each parameter of a loop changes from one iteration to the next.
    pub fn loop_progress(&self, the_loop: &Loop) -> Vec<Progress> {
        let mut all_progress = vec![Progress::Descends(FxHashSet::default()); the_loop.parameters.len()];
        for arguments in next_iteration_arguments(the_loop) {
            for (position, argument) in arguments.iter().enumerate() {
                if let Some(argument) = argument.var() {
                    self.add_argument(&mut all_progress[position], the_loop.parameters[position], argument);
                }
            }
        }
        all_progress
    }

    /// Updates the progress of a loop's parameter for one jump that passes it `argument`.
    fn add_argument(&self, progress: &mut Progress, parameter: Var, argument: Var) {
        let Progress::Descends(descendants) = progress else { return };
        if !self.self_and_ancestors(argument).any(|ancestor| ancestor == parameter) {
            *progress = Progress::Other;
        } else if argument != parameter {
            descendants.insert(argument);
        }
    }

    /// Returns the roots of the trees that a loop only searches: it descends to one of several children, and neither
    /// calls a function on the way nor rebuilds what it reads.
    ///
    /// These roots stay live until the loop ends, since taking a shared tree apart on the way down would cost a dup and
    /// a drop at each level.
    pub fn searched_trees(&self, the_loop: &Loop) -> Vec<Var> {
        let mut roots = Vec::new();
        for (progress, first_value) in self.loop_progress(the_loop).iter().zip(&the_loop.arguments) {
            if let Progress::Descends(descendants) = progress
                && descendants.len() > 1
                && let Some(root) = first_value.var()
            {
                roots.push(root);
            }
        }
        if roots.is_empty() || calls_before_continuing(&the_loop.body) || builds_a_shape_that_it_reads(&the_loop.body) {
            return Vec::new();
        }
        roots
    }
}

/// Whether `body` makes a call in a block that does not end by returning or failing.
fn calls_before_continuing(body: &Block) -> bool {
    body.blocks().any(|block| {
        let leaves_function = matches!(block.end, End::Return(_) | End::Unreachable);
        !leaves_function && block.statements.iter().any(|statement| statement.as_call().is_some())
    })
}

fn builds_a_shape_that_it_reads(body: &Block) -> bool {
    body.all_statements()
        .any(|statement| matches!(statement, Stmt::Let(_, Op::Make(shape, ..)) if reads_shape(body, shape)))
}

fn reads_shape(body: &Block, shape: &Shape) -> bool {
    body.all_statements().any(|statement| matches!(statement, Stmt::Let(_, Op::Field(_, read, _)) if **read == *shape))
}
