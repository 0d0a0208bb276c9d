//! The store, which owns every type and stands for the paper's kinded substitution `(K, S)`.
//!
//! Each variable carries its own kind, so the kind assignment `K` needs no table. The substitution `S` is a union-find
//! forest: binding a variable overwrites its node with a link, and every type that mentions the variable sees that.
//!
//! ```text
//! before [Int/α]:   7: Variable α    8: Function(7, 7)     that is, α → α
//! after:            7: Link(Int)     8: Function(7, 7)     that is, Int → Int
//! ```
//!
//! Types can grow exponentially in the size of a program, so the store also counts its steps against a limit.

use rekind_frontend::Span;
use rustc_hash::FxHashSet;

use super::data::{self, DataId, DataType};
use super::fields::FieldNode;
use super::labels::LabelTable;
use super::sums::Sums;
use super::trail::Undo;
use super::{
    Field, Fields, Kind, Label, Node, Origin, Rank, Record, RecordKind, Role, RowSort, Type, TypeList, Variable,
};
use crate::trace::Trace;

/// The steps that are charged for allocating a type or a field. One step is one visit to a node.
pub(super) const ALLOCATION_COST: u64 = 16;

/// The steps that are charged for each item of a new [`TypeList`].
const LIST_ITEM_COST: u64 = 2;

/// All that the store keeps for one [`Type`].
#[derive(Clone, Copy, Debug)]
pub(super) struct StoredType {
    pub node: Node,
    pub rank: Rank,
    /// The number of the last traversal that visited this type.
    pub last_traversal: u32,
    /// The instance of this type, if the last traversal was an instantiation.
    pub instance: Type,
    /// An upper bound on the length of a chain of links that ends here. Union by height keeps it small.
    pub height: u8,
    /// Whether the type has been found to be in the class `Data`, which spares checking it again.
    pub is_known_data: bool,
    /// Whether the type is the base of a part of an open sum, which must hear of any change to it.
    pub is_watched: bool,
}

/// The kind assignment and the substitution, with every type that they range over.
#[derive(Clone, Debug)]
pub struct Store {
    /// Whether absent labels have types, as they do in the paper.
    pub(super) strict: bool,
    pub(super) types: Vec<StoredType>,
    /// The items of every [`TypeList`], end to end.
    pub(super) list_items: Vec<Type>,
    /// The tree nodes of every [`Fields`](super::Fields). The first is the empty tree.
    pub(super) field_nodes: Vec<FieldNode>,
    pub(super) labels: LabelTable,
    /// The place and the role of each [`Origin`]. The first is a placeholder for [`Origin::NONE`].
    pub(super) origins: Vec<(Span, Role)>,
    pub(super) data_types: Vec<DataType>,
    pub(super) sums: Sums,
    /// Pairs of types that unification has made equal, so that shared parts are compared only once.
    pub(super) solved_equations: FxHashSet<(Type, Type)>,
    /// The changes made by the transaction in progress, if there is one.
    pub(super) trail: Option<Vec<Undo>>,
    /// An empty vector whose allocation the next transaction takes for its trail.
    pub(super) spare_trail: Vec<Undo>,
    pub(super) next_rank: Rank,
    /// The number of the latest traversal. Incrementing it makes every type count as not yet visited.
    pub(super) traversal: u32,
    /// The steps taken so far.
    pub(super) steps: u64,
    pub(super) max_steps: u64,
    /// The explanation in progress, if one was asked for.
    pub(crate) trace: Option<Box<Trace>>,
}

impl Store {
    /// Creates a store that holds only the built-in types. Under `strict`, absent labels have types. After `max_steps`
    /// steps, the store [is exhausted](Self::is_exhausted).
    pub fn new(strict: bool, max_steps: u64) -> Store {
        let mut store = Store {
            strict,
            types: Vec::new(),
            list_items: Vec::new(),
            field_nodes: vec![FieldNode::EMPTY],
            labels: LabelTable::default(),
            origins: vec![(Span::default(), Role::Built)],
            data_types: data::built_in_types(),
            sums: Sums::default(),
            solved_equations: FxHashSet::default(),
            trail: None,
            spare_trail: Vec::new(),
            next_rank: 1,
            traversal: 0,
            steps: 0,
            max_steps,
            trace: None,
        };
        // The order of these allocations gives the constants of `Type` their ids.
        store.add(Node::Error);
        for data in [DataId::INT, DataId::FLOAT, DataId::BOOL, DataId::STRING, DataId::JSON] {
            store.add(Node::Named(data, TypeList::default()));
        }
        store.add(Node::Record(Record::default()));
        store.define_list();
        store
    }

    /// Whether absent labels have types, as they do in the paper.
    pub fn is_strict(&self) -> bool {
        self.strict
    }

    /// Whether types have outgrown a limit. From then on, instances are [`Type::ERROR`] and every equation holds.
    pub fn is_exhausted(&self) -> bool {
        self.steps > self.max_steps
    }

    /// Returns the number of steps that have been taken, which measures the work of checking.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Makes the store count as exhausted from now on, by taking away all its steps.
    pub(super) fn exhaust(&mut self) {
        self.max_steps = 0;
    }

    /// Creates a variable of the universal kind.
    pub fn fresh(&mut self) -> Type {
        self.add(Node::Variable(Variable::default()))
    }

    /// Creates a variable of a record kind, or of a kind of tags.
    pub fn fresh_record(&mut self, kind: RecordKind) -> Type {
        self.add(Node::Variable(Variable { kind: Kind::Record(kind), ..Variable::default() }))
    }

    pub fn function(&mut self, parameter: Type, result: Type) -> Type {
        self.add(Node::Function(parameter, result))
    }

    /// Creates the type `p1 → … → pn → result`.
    pub fn curried_function(&mut self, parameters: impl DoubleEndedIterator<Item = Type>, result: Type) -> Type {
        let mut ty = result;
        for parameter in parameters.rev() {
            ty = self.function(parameter, ty);
        }
        ty
    }

    pub fn tuple(&mut self, items: &[Type]) -> Type {
        let items = self.add_list(items);
        self.add(Node::Tuple(items))
    }

    /// Applies a built-in or declared type to its arguments.
    pub fn named(&mut self, data: DataId, arguments: &[Type]) -> Type {
        if let Some(scalar) = data.scalar_type() {
            return scalar;
        }
        let arguments = self.add_list(arguments);
        self.add(Node::Named(data, arguments))
    }

    /// Creates the record type with exactly these fields, whose labels must be distinct.
    pub fn closed_record(&mut self, fields: Vec<(Label, Field)>, origin: Origin) -> Type {
        self.closed_row(RowSort::Record, fields, origin)
    }

    /// Creates the type with exactly these fields or tags, whose labels must be distinct.
    pub fn closed_row(&mut self, sort: RowSort, fields: Vec<(Label, Field)>, origin: Origin) -> Type {
        let fields = self.fields_from(fields);
        self.add(Node::Record(Record { sort, fields, origin, ..Record::default() }))
    }

    /// Returns the items of a list of types.
    pub fn type_list(&self, list: TypeList) -> &[Type] {
        &self.list_items[list.start as usize..][..list.len()]
    }

    /// Applies the substitution at the top of `ty`: follows links until it reaches a type that is not one.
    pub fn resolve(&self, mut ty: Type) -> Type {
        while let Node::Link(next) = self.stored(ty).node {
            ty = next;
        }
        ty
    }

    /// Does what [`Store::resolve`] does, and points each link on the way straight at the result (path compression).
    pub fn find(&mut self, mut ty: Type) -> Type {
        let root = self.resolve(ty);
        while let Node::Link(next) = self.stored(ty).node
            && next != root
        {
            self.stored_mut(ty).node = Node::Link(root);
            ty = next;
        }
        root
    }

    /// Returns the outermost constructor of `ty` under the substitution, which is never a [`Node::Link`].
    pub fn node(&self, ty: Type) -> Node {
        self.stored(self.resolve(ty)).node
    }

    pub fn is_error(&self, ty: Type) -> bool {
        self.resolve(ty) == Type::ERROR
    }

    pub fn is_function(&self, ty: Type) -> bool {
        matches!(self.node(ty), Node::Function(..))
    }

    pub fn is_variable(&self, ty: Type) -> bool {
        matches!(self.node(ty), Node::Variable(_))
    }

    /// Returns the kind of `ty`, if it is a variable of a record kind.
    pub fn record_kind(&self, ty: Type) -> Option<RecordKind> {
        self.row_kind(ty).filter(|kind| kind.sort == RowSort::Record)
    }

    /// Returns the kind of `ty`, if it is a variable of a record kind or of a kind of tags.
    pub fn row_kind(&self, ty: Type) -> Option<RecordKind> {
        match self.node(ty) {
            Node::Variable(Variable { kind: Kind::Record(kind), .. }) => Some(kind),
            _ => None,
        }
    }

    /// Returns the name that a signature gives to `ty`, if it is a rigid variable.
    pub fn rigid_name(&self, ty: Type) -> Option<&str> {
        match self.node(ty) {
            Node::Variable(Variable { rigid_name: Some(name), .. }) => Some(self.label_text(name)),
            _ => None,
        }
    }

    /// Returns the types one step inside `ty`. For a variable, those are the types in its kind.
    pub fn children(&self, ty: Type) -> Vec<Type> {
        let types_of = |fields| self.entries_of(fields).into_iter().map(|(_, field)| field.ty);
        match self.node(ty) {
            Node::Variable(Variable { kind: Kind::Record(kind), .. }) => {
                let absent = if self.types_absent_labels(kind.sort) { kind.absent } else { Fields::default() };
                types_of(kind.present).chain(types_of(absent)).collect()
            }
            Node::Error | Node::Link(_) | Node::Variable(_) => Vec::new(),
            Node::Named(_, items) | Node::Tuple(items) => self.type_list(items).to_vec(),
            Node::Function(parameter, result) => vec![parameter, result],
            Node::Record(record) => record.base.into_iter().chain(types_of(record.fields)).collect(),
        }
    }

    /// Splits `p1 → … → pn → result` into its parameters and a result that is not a function.
    pub fn uncurry(&self, mut ty: Type) -> (Vec<Type>, Type) {
        let mut parameters = Vec::new();
        while let Node::Function(parameter, result) = self.node(ty) {
            parameters.push(parameter);
            ty = result;
        }
        (parameters, ty)
    }

    /// Returns how many arguments a value of type `ty` can take, by the arrows of that type.
    pub fn arity(&self, mut ty: Type) -> usize {
        let mut arity = 0;
        while let Node::Function(_, result) = self.node(ty) {
            arity += 1;
            ty = result;
        }
        arity
    }

    /// Allocates a type. A variable gets the next rank, and any other type the greatest rank among its parts.
    pub(super) fn add(&mut self, node: Node) -> Type {
        let rank = match node {
            Node::Variable(_) => {
                let rank = self.next_rank;
                self.next_rank += 1;
                rank
            }
            Node::Error | Node::Link(_) => 0,
            Node::Named(_, items) | Node::Tuple(items) => {
                self.type_list(items).iter().map(|&item| self.rank(item)).max().unwrap_or(0)
            }
            Node::Function(parameter, result) => self.rank(parameter).max(self.rank(result)),
            Node::Record(record) => {
                let base_rank = record.base.map_or(0, |base| self.rank(base));
                base_rank.max(self.field_node(record.fields).rank)
            }
        };
        self.steps += ALLOCATION_COST;
        let ty = Type(self.types.len() as u32);
        self.types.push(StoredType {
            node,
            rank,
            last_traversal: 0,
            instance: Type::ERROR,
            height: 0,
            is_known_data: false,
            is_watched: false,
        });
        ty
    }

    pub(super) fn add_list(&mut self, items: &[Type]) -> TypeList {
        self.steps += LIST_ITEM_COST * items.len() as u64;
        let start = self.list_items.len() as u32;
        self.list_items.extend_from_slice(items);
        TypeList { start, length: items.len() as u32 }
    }

    /// Returns one item of a list, for a loop that changes the store and so cannot borrow the whole list.
    pub(super) fn list_item(&self, list: TypeList, index: usize) -> Type {
        self.list_items[list.start as usize + index]
    }

    pub(super) fn rank(&self, ty: Type) -> Rank {
        self.stored(self.resolve(ty)).rank
    }

    /// Returns what is stored for `ty` itself, without following links.
    pub(super) fn stored(&self, ty: Type) -> &StoredType {
        &self.types[ty.index()]
    }

    /// Gives access to what is stored for `ty` itself. A transaction that fails undoes the change.
    pub(super) fn stored_mut(&mut self, ty: Type) -> &mut StoredType {
        let stored = *self.stored(ty);
        if stored.is_watched {
            self.sums.agenda.note_write(ty);
        }
        self.log_undo(Undo::RestoreType(ty, stored));
        &mut self.types[ty.index()]
    }
}
