//! Blocks of statements, and the control flow between them.

use crate::{Atom, Call, Family, JumpLabel, Var};

/// The room with which a walk's list of pending blocks starts. Most walks never need more.
const WORKLIST_CAPACITY: usize = 32;

/// What code that serves both languages, such as the verifier, needs to know of a statement.
pub trait Statement: std::fmt::Debug {
    fn as_call(&self) -> Option<&Call>;

    /// Visits each variable that the statement reads, including the evidence that its shapes and representations name.
    fn for_each_use(&self, visit: &mut dyn FnMut(Var));

    /// Returns the variables that the statement binds.
    fn definitions(&self) -> &[Var];
}

/// Statements that run in order, and the transfer of control that follows them.
#[derive(Clone, Debug)]
pub struct Block<S> {
    pub statements: Vec<S>,
    pub end: End<S>,
}

/// The terminator of a block. A switch, a join and a loop contain further blocks.
#[derive(Clone, Debug, Default)]
pub enum End<S> {
    Return(Vec<Atom>),
    /// Goes to an enclosing join or loop. The arguments are all read before any parameter is written.
    Jump(JumpLabel, Vec<Atom>),
    Switch(Box<Switch<S>>),
    Join(Box<Join<S>>),
    Loop(Box<Loop<S>>),
    /// Control never gets here. It follows a call that always fails, or stands for a case that types rule out.
    #[default]
    Unreachable,
}

/// Runs the block of the case that `value` matches.
#[derive(Clone, Debug)]
pub struct Switch<S> {
    pub value: Atom,
    /// The constructors of the value's type. They are given if a case is a tag, or if the value may be a pointer.
    pub family: Option<Family>,
    pub cases: Vec<(Case, Block<S>)>,
    /// The block for all other values. If there is none, the cases are exhaustive.
    pub default: Option<Block<S>>,
}

/// What a case of a switch tests for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Case {
    /// The value is this word.
    Word(i64),
    /// The value points to a heap block with this tag.
    Tag(u32),
}

/// A join point. Control enters `scope`, and a jump from there to `label` binds the `parameters` and runs `body`.
#[derive(Clone, Debug)]
pub struct Join<S> {
    pub label: JumpLabel,
    pub parameters: Vec<Var>,
    pub scope: Block<S>,
    pub body: Block<S>,
}

/// A loop. It binds the `parameters` to the `arguments` and runs `body`. A jump from there to `label` starts the next
/// iteration.
#[derive(Clone, Debug)]
pub struct Loop<S> {
    pub label: JumpLabel,
    pub parameters: Vec<Var>,
    pub arguments: Vec<Atom>,
    pub body: Block<S>,
}

impl<S> Default for Block<S> {
    fn default() -> Self {
        End::Unreachable.into()
    }
}

impl<S> From<End<S>> for Block<S> {
    fn from(end: End<S>) -> Self {
        Self { statements: Vec::new(), end }
    }
}

impl<S> End<S> {
    /// Makes a two-way branch, as a switch whose only case is 0, for false.
    pub fn branch(condition: Atom, then: Block<S>, otherwise: Block<S>) -> Self {
        let cases = vec![(Case::Word(0), otherwise)];
        Self::Switch(Box::new(Switch { value: condition, family: None, cases, default: Some(then) }))
    }

    /// Returns the jump label and the parameters that a join or a loop binds.
    pub fn declaration(&self) -> Option<(JumpLabel, &[Var])> {
        match self {
            Self::Join(join) => Some((join.label, &join.parameters)),
            Self::Loop(the_loop) => Some((the_loop.label, &the_loop.parameters)),
            _ => None,
        }
    }

    /// Returns the jump label whose parameters receive [`Self::atoms`]: that of a jump, or that of a loop being
    /// entered.
    pub fn target(&self) -> Option<JumpLabel> {
        match self {
            Self::Jump(label, _) => Some(*label),
            Self::Loop(the_loop) => Some(the_loop.label),
            _ => None,
        }
    }

    /// Returns the operands of the terminator itself, without those of the blocks inside it.
    pub fn atoms(&self) -> &[Atom] {
        match self {
            Self::Return(atoms) | Self::Jump(_, atoms) => atoms,
            Self::Switch(switch) => std::slice::from_ref(&switch.value),
            Self::Loop(the_loop) => &the_loop.arguments,
            Self::Join(_) | Self::Unreachable => &[],
        }
    }

    pub fn atoms_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Return(atoms) | Self::Jump(_, atoms) => atoms,
            Self::Switch(switch) => std::slice::from_mut(&mut switch.value),
            Self::Loop(the_loop) => &mut the_loop.arguments,
            Self::Join(_) | Self::Unreachable => &mut [],
        }
    }

    /// Returns the blocks directly inside the terminator. A switch's default follows its cases, and a join's body
    /// follows its scope.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = &Block<S>> {
        let (cases, others): (&[(Case, Block<S>)], _) = match self {
            Self::Switch(switch) => (&switch.cases, [switch.default.as_ref(), None]),
            Self::Join(join) => (&[], [Some(&join.scope), Some(&join.body)]),
            Self::Loop(the_loop) => (&[], [Some(&the_loop.body), None]),
            _ => (&[], [None, None]),
        };
        cases.iter().map(|(_, block)| block).chain(others.into_iter().flatten())
    }

    /// Returns the blocks that [`Self::children`] does, in the same order, so that they can be changed.
    pub fn children_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut Block<S>> {
        let (cases, others): (&mut [(Case, Block<S>)], _) = match self {
            Self::Switch(switch) => (&mut switch.cases, [switch.default.as_mut(), None]),
            Self::Join(join) => (&mut [], [Some(&mut join.scope), Some(&mut join.body)]),
            Self::Loop(the_loop) => (&mut [], [Some(&mut the_loop.body), None]),
            _ => (&mut [], [None, None]),
        };
        cases.iter_mut().map(|(_, block)| block).chain(others.into_iter().flatten())
    }
}

impl<S> Block<S> {
    /// Returns this block and all blocks inside it, in pre-order.
    pub fn blocks(&self) -> impl Iterator<Item = &Block<S>> {
        let mut worklist = Vec::with_capacity(WORKLIST_CAPACITY);
        worklist.push(self);
        std::iter::from_fn(move || {
            let block = worklist.pop()?;
            // This pushes `children().rev()`, which is spelled out because every pass spends time here.
            match &block.end {
                End::Switch(switch) => {
                    worklist.extend(&switch.default);
                    worklist.extend(switch.cases.iter().rev().map(|(_, arm)| arm));
                }
                End::Join(join) => worklist.extend([&join.body, &join.scope]),
                End::Loop(the_loop) => worklist.push(&the_loop.body),
                End::Return(_) | End::Jump(..) | End::Unreachable => {}
            }
            Some(block)
        })
    }

    /// Returns the statements of this block and of all blocks inside it.
    pub fn all_statements(&self) -> impl Iterator<Item = &S> {
        self.blocks().flat_map(|block| &block.statements)
    }

    /// Visits this block and all blocks inside it, in pre-order. If `visit` replaces a terminator, the walk goes on
    /// into the new one.
    pub fn for_each_block_mut(&mut self, mut visit: impl FnMut(&mut Block<S>)) {
        let mut worklist = Vec::with_capacity(WORKLIST_CAPACITY);
        worklist.push(self);
        while let Some(block) = worklist.pop() {
            visit(block);
            match &mut block.end {
                End::Switch(switch) => {
                    worklist.extend(&mut switch.default);
                    worklist.extend(switch.cases.iter_mut().rev().map(|(_, arm)| arm));
                }
                End::Join(join) => worklist.extend([&mut join.body, &mut join.scope]),
                End::Loop(the_loop) => worklist.push(&mut the_loop.body),
                End::Return(_) | End::Jump(..) | End::Unreachable => {}
            }
        }
    }

    /// Drops the block without recursion, which could overflow the stack on deeply nested code.
    pub fn dismantle(self) {
        let mut worklist = vec![self];
        while let Some(block) = worklist.pop() {
            match block.end {
                End::Switch(switch) => {
                    worklist.extend(switch.default);
                    worklist.extend(switch.cases.into_iter().map(|(_, arm)| arm));
                }
                End::Join(join) => worklist.extend([join.body, join.scope]),
                End::Loop(the_loop) => worklist.push(the_loop.body),
                End::Return(_) | End::Jump(..) | End::Unreachable => {}
            }
        }
    }
}

impl<S: Statement> Block<S> {
    /// Returns the last statement if it is a call whose results the block returns unchanged. An engine must make such a
    /// call without growing the stack.
    pub fn tail_call(&self) -> Option<&Call> {
        let End::Return(returned) = &self.end else { return None };
        let call = self.statements.last()?.as_call()?;
        let results = call.results.iter().map(|&result| Atom::Var(result));
        if results.eq(returned.iter().copied()) { Some(call) } else { None }
    }
}
