//! What the two first-order languages, `pure` and `counted`, have in common:
//! variables, arithmetic, calls and control flow.
//!
//! A function's body is a tree of blocks. Control merges only at a [`Join`] or a [`Loop`], whose
//! parameters stand in for phi nodes, so scope is dominance. Evidence is ordinary integers.

#![forbid(unsafe_code)]

pub mod builder;
pub mod counted;
mod listing;
pub mod pure;
mod scalar;
pub mod verify;

use std::rc::Rc;

use rekind_runtime::object::{Info, MAX_NARROW_SLOTS, block_words};
use rekind_runtime::{Rep, Site, Word};

pub use self::scalar::{Binary, CheckedOp, Comparison, Scalar, Unary};

/// An index into [`Function::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

/// Names a join or a loop. It is below [`Function::labels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct JumpLabel(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(pub u32);

macro_rules! as_index {
    ($($id:ty),*) => {$(
        impl $id {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
as_index!(Var, JumpLabel, FunctionId, GlobalId);

/// An operand. Each is one word, and a `Float` may stand wherever a word of dynamic representation
/// does, and the reverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    /// Also a `Bool`, evidence, or the word of a constructor without arguments.
    Int(i64),
    /// Its bits.
    Float(u64),
}

impl Atom {
    pub fn var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            _ => None,
        }
    }

    /// The word of a constant.
    pub fn word(self) -> Option<Word> {
        match self {
            Self::Var(_) => None,
            Self::Int(value) => Some(value as Word),
            Self::Float(bits) => Some(bits),
        }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

/// A representation as an operand: a constant [`Rep`], or the variable that holds one at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RepAtom {
    Known(Rep),
    Dynamic(Var),
}

impl RepAtom {
    pub const INT: Self = Self::Known(Rep::Int);
    pub const FLOAT: Self = Self::Known(Rep::Float);
    pub const POINTER: Self = Self::Known(Rep::Pointer);
    pub const MIXED: Self = Self::Known(Rep::Mixed);

    pub fn may_be_counted(self) -> bool {
        match self {
            Self::Known(rep) => rep.is_counted(),
            Self::Dynamic(_) => true,
        }
    }

    pub fn known(self) -> Option<Rep> {
        match self {
            Self::Known(rep) => Some(rep),
            Self::Dynamic(_) => None,
        }
    }

    /// The integer that stands for this representation at run time.
    pub fn evidence(self) -> Atom {
        match self {
            Self::Known(rep) => Atom::Int(rep as i64),
            Self::Dynamic(var) => var.into(),
        }
    }

    /// The inverse of [`Self::evidence`].
    pub fn from_evidence(evidence: Atom) -> Self {
        match evidence {
            Atom::Var(var) => Self::Dynamic(var),
            Atom::Int(word) if word == Rep::Float as i64 => Self::FLOAT,
            Atom::Int(word) if word == Rep::Pointer as i64 => Self::POINTER,
            Atom::Int(word) if word == Rep::Mixed as i64 => Self::MIXED,
            _ => Self::INT,
        }
    }
}

impl From<Rep> for RepAtom {
    fn from(rep: Rep) -> Self {
        Self::Known(rep)
    }
}

/// The layout of a block.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub tag: u32,
    /// Whether every value of the type has this shape, as with a record or a tuple.
    pub sole: bool,
    pub slots: Vec<RepAtom>,
}

impl Shape {
    pub fn vector(slots: Vec<RepAtom>) -> Rc<Self> {
        Rc::new(Self { tag: 0, sole: true, slots })
    }

    /// The size of its cell.
    pub fn words(&self) -> usize {
        block_words(self.slots.len())
    }

    pub fn is_static(&self) -> bool {
        self.slots.iter().all(|slot| slot.known().is_some())
    }

    /// Which slots are known to be counted, 64 to a word. Dynamic slots are marked at run time.
    pub fn marks(&self) -> impl Iterator<Item = Word> {
        let mark = |(bit, slot): (usize, &RepAtom)| Word::from(slot.known().is_some_and(Rep::is_counted)) << bit;
        self.slots.chunks(64).map(move |part| part.iter().enumerate().map(mark).sum())
    }

    /// The header's info. A wide block needs its [`Self::marks`] after its slots too.
    pub fn info(&self) -> Info {
        match self.slots.len() {
            slots @ ..=MAX_NARROW_SLOTS => Info::narrow(self.tag, slots, self.marks().next().unwrap_or(0) as u32),
            slots => Info::block(self.tag, slots),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Call {
    pub results: Vec<Var>,
    pub callee: Callee,
    pub arguments: Vec<Atom>,
    pub site: Site,
    /// Whether a closure and its arguments are only lent. The call is then to the code in its second slot.
    pub lends: bool,
}

impl Call {
    pub fn new(results: Vec<Var>, callee: Callee, arguments: Vec<Atom>, site: Site) -> Self {
        Self { results, callee, arguments, site, lends: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Known(FunctionId),
    /// A closure, with one result. Once closures are converted, it waits for exactly these arguments,
    /// and the call is to the code in its first slot, with the closure and then the arguments.
    Closure(Atom),
}

/// What the generic code needs to know of a statement.
pub trait Statement: std::fmt::Debug {
    fn as_call(&self) -> Option<&Call>;
    /// Includes the evidence that shapes and representations mention.
    fn for_each_use(&self, visit: &mut dyn FnMut(Var));
    fn definitions(&self) -> &[Var];
}

#[derive(Clone, Debug)]
pub struct Block<S> {
    pub statements: Vec<S>,
    pub end: End<S>,
}

#[derive(Clone, Debug, Default)]
pub enum End<S> {
    Return(Vec<Atom>),
    /// The arguments are all read before any parameter is written.
    Jump(JumpLabel, Vec<Atom>),
    Switch(Box<Switch<S>>),
    Join(Box<Join<S>>),
    Loop(Box<Loop<S>>),
    /// Follows a native function that always fails, or stands for a case that types rule out.
    #[default]
    Unreachable,
}

#[derive(Clone, Debug)]
pub struct Switch<S> {
    pub value: Atom,
    /// The value's data type, if a case is a tag or the value may be a pointer.
    pub family: Option<Family>,
    pub cases: Vec<(Case, Block<S>)>,
    /// Without it, one of the cases holds.
    pub default: Option<Block<S>>,
}

/// How many constructors of a data type have no arguments, and how many have some.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Family {
    pub bare: u32,
    pub boxed: u32,
}

impl Family {
    pub const LIST: Self = Self { bare: 1, boxed: 1 };

    pub fn rep(self) -> Rep {
        match (self.bare, self.boxed) {
            (_, 0) => Rep::Int,
            (0, _) => Rep::Pointer,
            _ => Rep::Mixed,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Case {
    /// The value is this word.
    Word(i64),
    /// The value points to a block with this tag.
    Tag(u32),
}

/// Runs `scope`, from which jumps to `label` lead to `body`.
#[derive(Clone, Debug)]
pub struct Join<S> {
    pub label: JumpLabel,
    pub parameters: Vec<Var>,
    pub scope: Block<S>,
    pub body: Block<S>,
}

/// Runs `body` with `arguments`, and again at each jump from it to `label`.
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
    /// `if condition then .. else ..`: a switch with the one case 0.
    pub fn branch(condition: Atom, then: Block<S>, otherwise: Block<S>) -> Self {
        let cases = vec![(Case::Word(0), otherwise)];
        Self::Switch(Box::new(Switch { value: condition, family: None, cases, default: Some(then) }))
    }

    /// The label and the parameters of a join or a loop.
    pub fn declaration(&self) -> Option<(JumpLabel, &[Var])> {
        match self {
            Self::Join(join) => Some((join.label, &join.parameters)),
            Self::Loop(repeat) => Some((repeat.label, &repeat.parameters)),
            _ => None,
        }
    }

    /// The label that the end passes its operands to.
    pub fn target(&self) -> Option<JumpLabel> {
        match self {
            Self::Jump(label, _) => Some(*label),
            Self::Loop(repeat) => Some(repeat.label),
            _ => None,
        }
    }

    /// The operands of the end itself.
    pub fn atoms(&self) -> &[Atom] {
        match self {
            Self::Return(atoms) | Self::Jump(_, atoms) => atoms,
            Self::Switch(switch) => std::slice::from_ref(&switch.value),
            Self::Loop(repeat) => &repeat.arguments,
            Self::Join(_) | Self::Unreachable => &[],
        }
    }

    pub fn atoms_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Return(atoms) | Self::Jump(_, atoms) => atoms,
            Self::Switch(switch) => std::slice::from_mut(&mut switch.value),
            Self::Loop(repeat) => &mut repeat.arguments,
            Self::Join(_) | Self::Unreachable => &mut [],
        }
    }

    /// The blocks directly inside: cases and then the default, or a join's scope and then its body.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = &Block<S>> {
        let (cases, others): (&[(Case, Block<S>)], _) = match self {
            Self::Switch(switch) => (&switch.cases, [switch.default.as_ref(), None]),
            Self::Join(join) => (&[], [Some(&join.scope), Some(&join.body)]),
            Self::Loop(repeat) => (&[], [Some(&repeat.body), None]),
            _ => (&[], [None, None]),
        };
        cases.iter().map(|(_, block)| block).chain(others.into_iter().flatten())
    }

    pub fn children_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut Block<S>> {
        let (cases, others): (&mut [(Case, Block<S>)], _) = match self {
            Self::Switch(switch) => (&mut switch.cases, [switch.default.as_mut(), None]),
            Self::Join(join) => (&mut [], [Some(&mut join.scope), Some(&mut join.body)]),
            Self::Loop(repeat) => (&mut [], [Some(&mut repeat.body), None]),
            _ => (&mut [], [None, None]),
        };
        cases.iter_mut().map(|(_, block)| block).chain(others.into_iter().flatten())
    }
}

impl<S> Block<S> {
    /// This block and all inside it, each before its children.
    pub fn blocks(&self) -> impl Iterator<Item = &Block<S>> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let block = waiting.pop()?;
            waiting.extend(block.end.children().rev());
            Some(block)
        })
    }

    pub fn all_statements(&self) -> impl Iterator<Item = &S> {
        self.blocks().flat_map(|block| &block.statements)
    }

    /// Visits blocks in the order of [`Self::blocks`]; the children are those that `visit` leaves.
    pub fn for_each_block_mut(&mut self, mut visit: impl FnMut(&mut Block<S>)) {
        let mut waiting = vec![self];
        while let Some(block) = waiting.pop() {
            visit(block);
            waiting.extend(block.end.children_mut().rev());
        }
    }

    /// Drops the block without recursion.
    pub fn dismantle(self) {
        let mut waiting = vec![self];
        while let Some(mut block) = waiting.pop() {
            waiting.extend(block.end.children_mut().map(std::mem::take));
        }
    }
}

impl<S: Statement> Block<S> {
    /// The last statement, if it is a call whose results the block returns. An engine must make
    /// such a call in constant stack.
    pub fn tail_call(&self) -> Option<&Call> {
        let (call, End::Return(returned)) = (self.statements.last()?.as_call()?, &self.end) else { return None };
        call.results.iter().map(|&result| Atom::Var(result)).eq(returned.iter().copied()).then_some(call)
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub rep: RepAtom,
    pub name: Option<Rc<str>>,
    /// Bounds that a loop's counter is known to keep.
    pub bounds: Option<(i64, i64)>,
}

#[derive(Clone, Debug)]
pub struct Function<S> {
    pub name: Rc<str>,
    pub parameters: Vec<Var>,
    /// The representation of each result. A single result is passed as a word, whatever it is.
    pub results: Vec<RepAtom>,
    pub body: Block<S>,
    pub variables: Vec<Variable>,
    pub labels: u32,
    /// Whether callers know only the number of parameters, as with a closure's code or an entry.
    /// All are then passed as words and owned, and there is one result.
    pub uniform: bool,
    /// Where it is defined; [`Site::CALLER`] in the library.
    pub site: Site,
}

impl<S> Function<S> {
    pub fn new(name: Rc<str>, site: Site) -> Self {
        let body = Block::default();
        Self { name, parameters: vec![], results: vec![], body, variables: vec![], labels: 0, uniform: false, site }
    }

    pub fn rep(&self, var: Var) -> RepAtom {
        self.variables[var.index()].rep
    }

    pub fn in_library(&self) -> bool {
        self.site == Site::CALLER
    }

    pub fn new_var(&mut self, rep: RepAtom, name: Option<Rc<str>>) -> Var {
        self.variables.push(Variable { rep, name, bounds: None });
        Var(self.variables.len() as u32 - 1)
    }

    pub fn new_label(&mut self) -> JumpLabel {
        self.labels += 1;
        JumpLabel(self.labels - 1)
    }
}

/// Runs one level of a recursion over blocks or terms, on a new stack if this one is running out.
pub fn ensure_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 32 << 20, level)
}
