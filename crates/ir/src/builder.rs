//! Builds a block from front to back, also across joins, so that a pass can be written in direct style.
//!
//! What follows a conditional in the source lies *inside* the tree of blocks, as the body of a join. A pass would have
//! to build it first, or pass continuations. The builder instead remembers the unfinished joins, and nests them when
//! the block ends.
//!
//! ```text
//! emit(s1)                          s1
//! continue_at(L, [x], scope)        until L:
//! emit(s2)                            scope
//! finish(return x)                  L(x):
//!                                   s2
//!                                   return x
//! ```

use crate::{Block, End, Join, JumpLabel, Var};

/// A block that is being built from front to back.
pub struct Builder<S> {
    /// The statements that have been added since the last unfinished join.
    statements: Vec<S>,
    /// The joins that wait for the rest of the block, outermost first.
    unfinished: Vec<UnfinishedJoin<S>>,
}

/// A scope that jumps to code that has not been built yet.
struct UnfinishedJoin<S> {
    /// The statements that precede the scope.
    before: Vec<S>,
    scope: Block<S>,
    label: JumpLabel,
    continuation: Continuation,
}

/// Where the code that follows a scope goes.
enum Continuation {
    /// The code becomes the body of a join with these parameters.
    JoinBody(Vec<Var>),
    /// The code replaces the scope's only jump to the label, so no join is made.
    Inline,
}

impl<S> Default for Builder<S> {
    fn default() -> Self {
        Self { statements: Vec::new(), unfinished: Vec::new() }
    }
}

impl<S> Builder<S> {
    pub fn emit(&mut self, statement: S) {
        self.statements.push(statement);
    }

    /// Adds `scope`. What is added next becomes the body of the join `label`, which `scope` jumps to.
    pub fn continue_at(&mut self, label: JumpLabel, parameters: Vec<Var>, scope: Block<S>) {
        self.open_join(scope, label, Continuation::JoinBody(parameters));
    }

    /// Adds `scope`, which jumps to `label` only once. What is added next takes the place of that jump.
    pub fn splice_at(&mut self, label: JumpLabel, mut scope: Block<S>) {
        if ends_in_jump_to(&scope, label) {
            self.statements.append(&mut scope.statements);
        } else {
            self.open_join(scope, label, Continuation::Inline);
        }
    }

    fn open_join(&mut self, scope: Block<S>, label: JumpLabel, continuation: Continuation) {
        let before = std::mem::take(&mut self.statements);
        self.unfinished.push(UnfinishedJoin { before, scope, label, continuation });
    }

    /// Adds all that `inner` has built, and goes on where it stopped.
    pub fn append(&mut self, mut inner: Self) {
        match inner.unfinished.first_mut() {
            None => self.statements.append(&mut inner.statements),
            Some(outermost) => {
                self.statements.append(&mut outermost.before);
                outermost.before = std::mem::replace(&mut self.statements, inner.statements);
                self.unfinished.append(&mut inner.unfinished);
            }
        }
    }

    /// Ends the block, and completes the unfinished joins from the innermost outwards.
    pub fn finish(self, end: End<S>) -> Block<S> {
        let mut rest = Block { statements: self.statements, end };
        for UnfinishedJoin { mut before, mut scope, label, continuation } in self.unfinished.into_iter().rev() {
            let end = match continuation {
                Continuation::JoinBody(parameters) => {
                    End::Join(Box::new(Join { label, parameters, scope, body: rest }))
                }
                Continuation::Inline => {
                    replace_jump(&mut scope, label, rest);
                    before.append(&mut scope.statements);
                    scope.end
                }
            };
            rest = Block { statements: before, end };
        }
        rest
    }
}

fn ends_in_jump_to<S>(block: &Block<S>, label: JumpLabel) -> bool {
    matches!(block.end, End::Jump(target, _) if target == label)
}

/// Puts `replacement` in the place of the only jump to `label` in `scope`.
fn replace_jump<S>(scope: &mut Block<S>, label: JumpLabel, mut replacement: Block<S>) {
    let mut worklist = vec![scope];
    while let Some(block) = worklist.pop() {
        if ends_in_jump_to(block, label) {
            block.statements.append(&mut replacement.statements);
            block.end = replacement.end;
            return;
        }
        worklist.extend(block.end.children_mut());
    }
}
