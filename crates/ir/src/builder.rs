//! Builds a block from front to back, also across joins, so that passes can be written in direct style.

use crate::{Block, End, Join, JumpLabel, Var};

pub struct Builder<S> {
    statements: Vec<S>,
    /// What encloses the statements being added, outermost first.
    frames: Vec<Frame<S>>,
}

struct Frame<S> {
    before: Vec<S>,
    label: JumpLabel,
    /// `None` if the rest replaces the only jump to the label.
    parameters: Option<Vec<Var>>,
    scope: Block<S>,
}

impl<S> Default for Builder<S> {
    fn default() -> Self {
        Self { statements: Vec::new(), frames: Vec::new() }
    }
}

impl<S> Builder<S> {
    pub fn emit(&mut self, statement: S) {
        self.statements.push(statement);
    }

    /// Adds `scope`. What follows is the body of the join that it jumps to.
    pub fn continue_at(&mut self, label: JumpLabel, parameters: Vec<Var>, scope: Block<S>) {
        let before = std::mem::take(&mut self.statements);
        self.frames.push(Frame { before, label, parameters: Some(parameters), scope });
    }

    /// Adds `scope`. What follows takes the place of its only jump to `label`.
    pub fn splice_at(&mut self, label: JumpLabel, mut scope: Block<S>) {
        if matches!(scope.end, End::Jump(target, _) if target == label) {
            self.statements.append(&mut scope.statements);
        } else {
            let before = std::mem::take(&mut self.statements);
            self.frames.push(Frame { before, label, parameters: None, scope });
        }
    }

    /// Adds what `inner` has built, and goes on where it stopped.
    pub fn absorb(&mut self, mut inner: Self) {
        match inner.frames.first_mut() {
            None => self.statements.append(&mut inner.statements),
            Some(first) => {
                self.statements.append(&mut first.before);
                first.before = std::mem::replace(&mut self.statements, inner.statements);
                self.frames.append(&mut inner.frames);
            }
        }
    }

    pub fn finish(self, end: End<S>) -> Block<S> {
        let mut rest = Block { statements: self.statements, end };
        for Frame { mut before, label, parameters, mut scope } in self.frames.into_iter().rev() {
            let end = match parameters {
                Some(parameters) => End::Join(Box::new(Join { label, parameters, scope, body: rest })),
                None => {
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

fn replace_jump<S>(scope: &mut Block<S>, label: JumpLabel, mut rest: Block<S>) {
    let mut waiting = vec![scope];
    while let Some(block) = waiting.pop() {
        if matches!(block.end, End::Jump(target, _) if target == label) {
            block.statements.append(&mut rest.statements);
            block.end = rest.end;
            return;
        }
        waiting.extend(block.end.children_mut());
    }
}
