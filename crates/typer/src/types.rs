//! Types and kinds, in one store behind small ids.
//!
//! An extensible type is kept in normal form over its smallest base: `γ + E`, where `γ` lacks `E`. A contraction
//! `α − {l: β}` rebases `α` to `γ + {l: β}` and is then `γ`, so that it does not hold on to `β`. Contractions come back
//! when a type is presented, over the base that reads best. Union-find stands in for the substitution.

mod data;
mod fields;
mod labels;
mod records;
mod scheme;
mod unify;

use rekind_frontend::Span;
use rustc_hash::FxHashSet;

pub use data::{Constructor, DataId, DataType};
pub use fields::{Field, Fields};
pub use labels::Label;
pub use records::{Conflict, Denial, Knowledge};
pub use scheme::{MAX_INSTANCE_SIZE, Scheme};
pub use unify::{Clash, Failure, Side};

use crate::trace::Trace;

/// A monotype of a [`Store`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(u32);

impl Type {
    /// The type of what has been reported already. It equals every type.
    pub const ERROR: Type = Type(0);
    pub const INT: Type = Type(1);
    pub const FLOAT: Type = Type(2);
    pub const BOOL: Type = Type(3);
    pub const STRING: Type = Type(4);
    pub const JSON: Type = Type(5);
    /// `{}`
    pub const UNIT: Type = Type(6);
}

/// A sequence of types: [`Store::list`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TypeList {
    start: u32,
    length: u32,
}

impl TypeList {
    pub fn len(self) -> usize {
        self.length as usize
    }

    pub fn is_empty(self) -> bool {
        self.length == 0
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Node {
    Error,
    /// A variable that the substitution has replaced.
    Link(Type),
    Variable(Variable),
    Named(DataId, TypeList),
    Tuple(TypeList),
    Function(Type, Type),
    Record(Record),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Variable {
    pub kind: Kind,
    pub class: Class,
    /// What asked for the class.
    pub class_origin: Origin,
    /// Its name in a signature. A rigid variable is never bound, and its kind never grows.
    pub rigid: Option<Label>,
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Kind {
    #[default]
    Universal,
    Record(RecordKind),
}

/// `{{present || absent}}`. In the default discipline, the type of an absent label is `{}` and means nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordKind {
    pub present: Fields,
    pub absent: Fields,
}

/// Each class lies within the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    #[default]
    Any,
    Data,
    Num,
}

/// `base + fields`, or with no base the record type `{fields}`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    /// A variable of a record kind that lacks `fields`, or the record type that it has become.
    pub base: Option<Type>,
    pub fields: Fields,
    /// Where labels were removed. Only messages read it.
    pub removed: Fields,
    /// Where the record without a base was built.
    pub origin: Origin,
}

/// Why a label or a class is there: [`Store::reason`]. The default has no place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Built,
    Read,
    Updated,
    Added,
    Removed,
    Matched,
    /// In a signature, an annotation or a declaration.
    Written,
    Operator,
    Inserted,
}

/// Variables are ranked by age, and a type's rank is at least that of every variable essentially free in it.
/// So the occurs check, the closure and instantiation pass over whatever is older than what they look for.
pub type Rank = u32;

/// The rank of a quantified variable, and of the types that hold one.
const GENERIC: Rank = Rank::MAX;

/// What an allocation costs, in visits to a node.
const ALLOCATION_COST: u64 = 16;

#[derive(Clone, Copy, Debug)]
struct Slot {
    node: Node,
    rank: Rank,
    /// The last traversal that came by, and the copy that it made.
    mark: u32,
    copy: Type,
    /// At least the number of links that lead here from another variable. Union by height keeps it small.
    height: u8,
    /// Known to be `Data`.
    is_data: bool,
}

/// How to take back one step of a unification that fails.
#[derive(Clone, Copy, Debug)]
enum Undo {
    Slot(Type, Slot),
    Rank(Fields, Rank),
    Equal(Type, Type),
}

/// The kind assignment and the substitution, with every type that they range over.
#[derive(Clone, Debug)]
pub struct Store {
    strict: bool,
    slots: Vec<Slot>,
    lists: Vec<Type>,
    entries: Vec<fields::Entry>,
    labels: labels::Labels,
    origins: Vec<(Span, Role)>,
    data: Vec<DataType>,
    /// Pairs that unification has made equal, so that shared parts are compared once.
    equal: FxHashSet<(Type, Type)>,
    trail: Option<Vec<Undo>>,
    spare_trail: Vec<Undo>,
    next_rank: Rank,
    epoch: u32,
    work: u64,
    allowance: u64,
    pub(crate) trace: Option<Box<Trace>>,
}

/// Runs one level of a recursion over a type or a term, which may be as deep as the source is long.
pub fn ensure_stack<R>(step: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(64 << 10, 2 << 20, step)
}

impl Store {
    /// Under `strict`, absent labels have types. Past `allowance` steps, the store [is exhausted](Self::is_exhausted).
    pub fn new(strict: bool, allowance: u64) -> Store {
        let mut store = Store {
            strict,
            slots: Vec::new(),
            lists: Vec::new(),
            entries: vec![fields::Entry::EMPTY],
            labels: labels::Labels::default(),
            origins: vec![(Span::default(), Role::Built)],
            data: data::built_in(),
            equal: FxHashSet::default(),
            trail: None,
            spare_trail: Vec::new(),
            next_rank: 1,
            epoch: 0,
            work: 0,
            allowance,
            trace: None,
        };
        store.add(Node::Error);
        for data in [DataId::INT, DataId::FLOAT, DataId::BOOL, DataId::STRING, DataId::JSON] {
            store.add(Node::Named(data, TypeList::default()));
        }
        store.add(Node::Record(Record::default()));
        store.declare_list();
        store
    }

    pub fn is_strict(&self) -> bool {
        self.strict
    }

    /// Types have outgrown a limit. From then on, instances are [`Type::ERROR`] and every equation holds.
    pub fn is_exhausted(&self) -> bool {
        self.work > self.allowance
    }

    pub fn origin(&mut self, span: Span, role: Role) -> Origin {
        self.origins.push((span, role));
        Origin(self.origins.len() as u32 - 1)
    }

    pub fn reason(&self, origin: Origin) -> Option<(Span, Role)> {
        (origin != Origin::default()).then(|| self.origins[origin.0 as usize])
    }

    /// A new variable of the universal kind.
    pub fn fresh(&mut self) -> Type {
        self.variable(Variable::default())
    }

    pub fn fresh_record(&mut self, kind: RecordKind) -> Type {
        self.variable(Variable { kind: Kind::Record(kind), ..Variable::default() })
    }

    pub fn variable(&mut self, variable: Variable) -> Type {
        self.add(Node::Variable(variable))
    }

    pub fn function(&mut self, parameter: Type, result: Type) -> Type {
        self.add(Node::Function(parameter, result))
    }

    pub fn tuple(&mut self, items: &[Type]) -> Type {
        let items = self.add_list(items);
        self.add(Node::Tuple(items))
    }

    pub fn named(&mut self, data: DataId, arguments: &[Type]) -> Type {
        if let Some(scalar) = data.scalar() {
            return scalar;
        }
        let arguments = self.add_list(arguments);
        self.add(Node::Named(data, arguments))
    }

    /// The record type with exactly these fields, whose labels are distinct.
    pub fn closed(&mut self, fields: Vec<(Label, Field)>, origin: Origin) -> Type {
        let fields = self.fields_from(fields);
        self.add(Node::Record(Record { fields, origin, ..Record::default() }))
    }

    pub fn add_list(&mut self, items: &[Type]) -> TypeList {
        self.work += 2 * items.len() as u64;
        let start = self.lists.len() as u32;
        self.lists.extend_from_slice(items);
        TypeList { start, length: items.len() as u32 }
    }

    pub fn list(&self, list: TypeList) -> &[Type] {
        &self.lists[list.start as usize..][..list.len()]
    }

    /// The type that stands for `ty` under the substitution.
    pub fn resolve(&self, mut ty: Type) -> Type {
        while let Node::Link(next) = self.slot(ty).node {
            ty = next;
        }
        ty
    }

    /// Never a [`Node::Link`].
    pub fn node(&self, ty: Type) -> Node {
        self.slot(self.resolve(ty)).node
    }

    /// [`Store::resolve`], which also shortens the path.
    pub fn find(&mut self, mut ty: Type) -> Type {
        let root = self.resolve(ty);
        while let Node::Link(next) = self.slot(ty).node
            && next != root
        {
            self.slot_mut(ty).node = Node::Link(root);
            ty = next;
        }
        root
    }

    /// The kind of a variable that has a record kind.
    pub fn record_kind(&self, ty: Type) -> Option<RecordKind> {
        match self.node(ty) {
            Node::Variable(Variable { kind: Kind::Record(kind), .. }) => Some(kind),
            _ => None,
        }
    }

    /// The types one step inside `ty`, those of a variable's kind included.
    pub fn children(&self, ty: Type) -> Vec<Type> {
        let types = |fields| self.entries_of(fields).into_iter().map(|(_, field)| field.ty);
        match self.node(ty) {
            Node::Variable(Variable { kind: Kind::Record(kind), .. }) => {
                types(kind.present).chain(types(kind.absent)).collect()
            }
            Node::Error | Node::Link(_) | Node::Variable(_) => Vec::new(),
            Node::Named(_, items) | Node::Tuple(items) => self.list(items).to_vec(),
            Node::Function(parameter, result) => vec![parameter, result],
            Node::Record(record) => record.base.into_iter().chain(types(record.fields)).collect(),
        }
    }

    /// The parameters of a curried function type, and what is left.
    pub fn arrows(&self, mut ty: Type) -> (Vec<Type>, Type) {
        let mut parameters = Vec::new();
        while let Node::Function(parameter, result) = self.node(ty) {
            parameters.push(parameter);
            ty = result;
        }
        (parameters, ty)
    }

    fn add(&mut self, node: Node) -> Type {
        let rank = match node {
            Node::Variable(_) => {
                self.next_rank += 1;
                self.next_rank - 1
            }
            Node::Error | Node::Link(_) => 0,
            Node::Named(_, items) | Node::Tuple(items) => {
                self.list(items).iter().map(|&item| self.rank(item)).max().unwrap_or(0)
            }
            Node::Function(parameter, result) => self.rank(parameter).max(self.rank(result)),
            Node::Record(record) => record.base.map_or(0, |base| self.rank(base)).max(self.entry(record.fields).rank),
        };
        self.work += ALLOCATION_COST;
        self.slots.push(Slot { node, rank, mark: 0, copy: Type::ERROR, height: 0, is_data: false });
        Type(self.slots.len() as u32 - 1)
    }

    fn rank(&self, ty: Type) -> Rank {
        self.slot(self.resolve(ty)).rank
    }

    fn item(&self, list: TypeList, index: usize) -> Type {
        self.lists[list.start as usize + index]
    }

    fn slot(&self, ty: Type) -> &Slot {
        &self.slots[ty.0 as usize]
    }

    fn slot_mut(&mut self, ty: Type) -> &mut Slot {
        self.remember(Undo::Slot(ty, *self.slot(ty)));
        &mut self.slots[ty.0 as usize]
    }

    fn remember(&mut self, undo: Undo) {
        if let Some(trail) = &mut self.trail {
            trail.push(undo);
        }
    }

    /// Runs `change`, and leaves every type as it was if that fails.
    fn atomically<T, E>(&mut self, change: impl FnOnce(&mut Store) -> Result<T, E>) -> Result<T, E> {
        self.trail = Some(std::mem::take(&mut self.spare_trail));
        let result = change(self);
        let mut trail = self.trail.take().unwrap_or_default();
        if result.is_err() {
            for &undo in trail.iter().rev() {
                match undo {
                    Undo::Slot(ty, slot) => self.slots[ty.0 as usize] = slot,
                    Undo::Rank(fields, rank) => self.set_fields_rank(fields, rank),
                    Undo::Equal(left, right) => _ = self.equal.remove(&(left, right)),
                }
            }
        }
        trail.clear();
        self.spare_trail = trail;
        result
    }
}
