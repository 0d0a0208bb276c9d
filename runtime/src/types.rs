//! Descriptors: run-time descriptions of types.
//!
//! A descriptor is the evidence for a `Data` variable, so comparison, `show` and JSON go by one, and
//! so does a host that reads or builds a value. Descriptors are interned in a table, [`Types`], and
//! two types are equal exactly when their [`TypeId`]s are.

mod describe;
mod instantiate;
mod layouts;
mod tags;

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use self::layouts::BlockLayout;
use self::tags::TagLayout;
pub(crate) use self::tags::{Case, TagRole};
pub use self::tags::{Tag, TagForm, UNKNOWN_TAG};
use crate::builtin::Splits;
use crate::failure::Site;
use crate::json::TagField;
use crate::object::{Rep, Word};

/// The label of the field that holds a record's remainder, and of the case that holds an unknown tag. It sorts after
/// every label of a program.
pub const REMAINDER_LABEL: &str = "\u{10FFFF}remainder";

/// The labels of a record or of a type of tags, each with the type of its field or payload, in label order.
pub type Fields = [(Arc<str>, TypeId)];

/// The index of a descriptor in a [`Types`] table. Running code passes this number as evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(pub u32);

/// Every table starts with these descriptors. `INT` and `FLOAT` have the numbers of their [`Rep`]s,
/// so that the evidence for `Num` also serves as the evidence for `Data`.
impl TypeId {
    pub const INT: Self = Self(Rep::Int as u32);
    pub const FLOAT: Self = Self(Rep::Float as u32);
    pub const BOOL: Self = Self(2);
    pub const STRING: Self = Self(3);
    pub const JSON: Self = Self(4);
    /// The empty record, `{}`.
    pub const UNIT: Self = Self(5);

    /// Returns the descriptor that running code has passed as a word of evidence.
    #[inline(always)]
    pub(crate) fn from_evidence(evidence: Word) -> Self {
        Self(evidence as u32)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The index of a data type's declaration in [`Types::data`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataId(pub u32);

/// Every table starts with these declarations.
impl DataId {
    pub const OPTION: Self = Self(0);
    pub const RESULT: Self = Self(1);
    pub const SET: Self = Self(2);
}

/// The index of a remainder's kind in [`Types::remainders`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RemainderId(pub u32);

/// A descriptor. One that mentions a [`Type::Parameter`] is a *template*, and describes no value
/// until it has been instantiated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    /// The `Json` type. Any part of an input whose type the program leaves open is read as one.
    Json,
    /// The members of an input object that its record does not name, or an input's tag that its type does not name.
    /// Only the field or the case with the label [`REMAINDER_LABEL`] has this type.
    Remainder(RemainderId),
    /// A function type, with its argument and its result.
    Function(TypeId, TypeId),
    Tuple(Arc<[TypeId]>),
    Record(Arc<Fields>),
    /// A type of tags, with the type of each payload. If it stands for input and is open, its last case has the label
    /// [`REMAINDER_LABEL`], and holds any tag that the others do not name.
    Tags(Arc<Fields>),
    List(TypeId),
    Array(TypeId),
    /// A `Map` or a `Dict`, with the type of its keys and the type of its values.
    Map(MapKind, TypeId, TypeId),
    /// A data type applied to its arguments.
    Data(DataId, Arc<[TypeId]>),
    /// Stands for the argument at this position, in a template or in a data type's declaration.
    Parameter(u32),
    /// The record or type of tags `base` without the labels `removed`, and then with the fields `added`. It occurs
    /// only in templates, where `base` is not yet known.
    Edited {
        base: TypeId,
        removed: Arc<[Arc<str>]>,
        added: Arc<Fields>,
    },
}

/// Which of the library's two types of map a descriptor stands for. JSON and hosts treat them alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MapKind {
    /// A `Map`, whose entries are in key order.
    Tree,
    /// A `Dict`, whose entries are in the order of their insertion.
    Hash,
}

impl MapKind {
    pub const ALL: [Self; 2] = [Self::Tree, Self::Hash];

    /// Returns the name of the type in the prelude, which is also that of its module.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tree => "Map",
            Self::Hash => "Dict",
        }
    }
}

/// The declaration of a data type. A constructor's tag is its index in `constructors`.
#[derive(Clone, Debug)]
pub struct DataType {
    pub name: String,
    pub constructors: Vec<Constructor>,
    /// Whether a value of the type is just the argument of its only constructor. That argument is a type of tags,
    /// or contains a function.
    pub is_erased: bool,
}

/// A constructor of a data type. Its argument types are templates over the data type's parameters.
#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    pub arguments: Vec<TypeId>,
}

/// The kind of a variable that stands for input, and is a record or a type of tags.
#[derive(Clone, Debug, Default)]
pub struct RemainderKind {
    /// The labels that the input must have, each with the site that asked for it.
    pub present: Vec<(Arc<str>, Site)>,
    /// The labels that the input must lack, each with the site that asked for that.
    pub absent: Vec<(Arc<str>, Site)>,
    /// Whether the variable is also `Data`, so that the program may compare or show the remainder.
    pub is_data: bool,
}

impl RemainderKind {
    /// Returns the present labels and then the absent ones, each with its site.
    pub fn labels(&self) -> impl Iterator<Item = &(Arc<str>, Site)> {
        self.present.iter().chain(&self.absent)
    }
}

/// A descriptor in the table, with what has been worked out about it.
#[derive(Clone, Debug)]
struct Entry {
    descriptor: Type,
    has_parameters: bool,
    /// This is filled on demand, because a data type that is not regular has infinitely many instances.
    block_layout: Option<BlockLayout>,
    /// This is filled on demand, for a type of tags.
    tag_layout: OnceLock<TagLayout>,
}

/// A table of descriptors.
///
/// The table only grows. Labels, constructor names and the slices of a [`BlockLayout`] lie in
/// allocations of their own, which stay where they are while descriptors are added.
#[derive(Clone, Debug)]
pub struct Types {
    entries: Vec<Entry>,
    ids: FxHashMap<Type, TypeId>,
    /// The instances made so far. Each key is a template followed by its arguments.
    instances: FxHashMap<Box<[TypeId]>, TypeId>,
    /// A buffer for a key of `instances`, so that finding a known instance allocates nothing.
    instance_key: Vec<TypeId>,
    pub data: Vec<DataType>,
    /// Every tag of the program, by its number.
    pub tags: Vec<Tag>,
    pub remainders: Vec<RemainderKind>,
    /// The evidence for sums that the code refers to, or has derived.
    pub splits: Splits,
    /// The type of the events of a `slurp`, as a template with a hole for each open part that the program can neither
    /// look at nor return.
    pub unread_parts: Option<TypeId>,
    /// The labels of each record literal as they are written, with the literals in source order.
    /// Output lists a record's fields in the order of its literal.
    pub literals: Vec<Vec<Arc<str>>>,
    /// The labels that the program adds to records, in source order.
    pub extensions: Vec<Arc<str>>,
    /// The labels that the program puts before a record whose fields it does not know, as in `{id = 1, ...r}`, in
    /// source order.
    pub leading: Vec<Arc<str>>,
    /// The key under which the objects of the host's input and output hold their tags, if the host has named one.
    pub tag_field: Option<Arc<TagField>>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self {
            entries: Vec::new(),
            ids: FxHashMap::default(),
            instances: FxHashMap::default(),
            instance_key: Vec::new(),
            data: Vec::new(),
            tags: vec![Tag { label: REMAINDER_LABEL.into(), form: TagForm::Boxed, rep: Rep::Mixed }],
            remainders: Vec::new(),
            splits: Splits::default(),
            unread_parts: None,
            literals: Vec::new(),
            extensions: Vec::new(),
            leading: Vec::new(),
            tag_field: None,
        };
        // The order here gives the constants of `TypeId` and `DataId` their meaning.
        for descriptor in [Type::Int, Type::Float, Type::Bool, Type::String, Type::Json, Type::Record(Arc::new([]))] {
            types.intern(descriptor);
        }
        let first = types.intern(Type::Parameter(0));
        let second = types.intern(Type::Parameter(1));
        let option = vec![Constructor::new("None", &[]), Constructor::new("Some", &[first])];
        let result = vec![Constructor::new("Ok", &[first]), Constructor::new("Err", &[second])];
        let elements = types.intern(Type::Map(MapKind::Tree, first, TypeId::UNIT));
        let set = vec![Constructor::new("SetOf", &[elements])];
        types.data = vec![
            DataType { name: "Option".into(), constructors: option, is_erased: false },
            DataType { name: "Result".into(), constructors: result, is_erased: false },
            DataType { name: "Set".into(), constructors: set, is_erased: false },
        ];
        types
    }
}

impl Type {
    /// Returns the descriptors that this one mentions directly.
    pub fn children(&self) -> Vec<TypeId> {
        let mut children = Vec::new();
        self.map_children(|child| {
            children.push(child);
            child
        });
        children
    }

    /// Returns a copy of the descriptor in which `replace` has been applied to each child.
    fn map_children(&self, mut replace: impl FnMut(TypeId) -> TypeId) -> Self {
        match self {
            Self::Int | Self::Float | Self::Bool | Self::String | Self::Json => self.clone(),
            Self::Remainder(_) | Self::Parameter(_) => self.clone(),
            Self::Function(argument, result) => Self::Function(replace(*argument), replace(*result)),
            Self::Tuple(items) => Self::Tuple(items.iter().copied().map(replace).collect()),
            Self::Record(fields) => Self::Record(map_field_types(fields, replace)),
            Self::Tags(cases) => Self::Tags(map_field_types(cases, replace)),
            Self::List(item) => Self::List(replace(*item)),
            Self::Array(item) => Self::Array(replace(*item)),
            Self::Map(kind, key, value) => Self::Map(*kind, replace(*key), replace(*value)),
            Self::Data(data, arguments) => Self::Data(*data, arguments.iter().copied().map(replace).collect()),
            Self::Edited { base, removed, added } => {
                let added = map_field_types(added, &mut replace);
                Self::Edited { base: replace(*base), removed: removed.clone(), added }
            }
        }
    }
}

fn map_field_types(fields: &Fields, mut replace: impl FnMut(TypeId) -> TypeId) -> Arc<Fields> {
    fields.iter().map(|(label, field_type)| (label.clone(), replace(*field_type))).collect()
}

impl Constructor {
    fn new(name: &str, arguments: &[TypeId]) -> Self {
        Self { name: name.into(), arguments: arguments.into() }
    }

    #[inline]
    pub(crate) fn is_nullary(&self) -> bool {
        self.arguments.is_empty()
    }
}

impl Types {
    /// Returns the id of a descriptor, which is added to the table if it is new.
    pub fn intern(&mut self, descriptor: Type) -> TypeId {
        if let Some(&id) = self.ids.get(&descriptor) {
            return id;
        }
        let has_parameters = matches!(descriptor, Type::Parameter(_))
            || descriptor.children().into_iter().any(|child| self.has_parameters(child));
        let id = TypeId(self.entries.len() as u32);
        self.entries.push(Entry {
            descriptor: descriptor.clone(),
            has_parameters,
            block_layout: None,
            tag_layout: OnceLock::new(),
        });
        self.ids.insert(descriptor, id);
        id
    }

    #[inline]
    pub fn get(&self, id: TypeId) -> &Type {
        &self.entries[id.index()].descriptor
    }

    /// Whether the descriptor is a template.
    pub fn has_parameters(&self, id: TypeId) -> bool {
        self.entries[id.index()].has_parameters
    }

    #[inline]
    pub fn data_type(&self, id: DataId) -> &DataType {
        &self.data[id.0 as usize]
    }

    pub(crate) fn constructor_name(&self, id: DataId, tag: u32) -> &str {
        &self.data_type(id).constructors[tag as usize].name
    }

    pub fn remainder(&self, id: RemainderId) -> &RemainderKind {
        &self.remainders[id.0 as usize]
    }

    /// Splits a record's fields, or the cases of a type of tags, into those that the program names and the remainder,
    /// if there is one.
    #[inline]
    pub fn split_remainder<'a>(&self, fields: &'a Fields) -> (&'a Fields, Option<RemainderId>) {
        if let [named @ .., (_, last_type)] = fields
            && let Type::Remainder(id) = self.get(*last_type)
        {
            return (named, Some(*id));
        }
        (fields, None)
    }

    /// Whether a value of the type may contain a function, and so has no form in JSON.
    pub fn contains_function(&self, id: TypeId) -> bool {
        self.reachable(&[id]).into_iter().any(|part| matches!(self.get(part), Type::Function(..)))
    }

    /// Returns `a` if the type is `Option a`.
    #[inline]
    pub fn option_item(&self, id: TypeId) -> Option<TypeId> {
        match self.get(id) {
            Type::Data(DataId::OPTION, arguments) => arguments.first().copied(),
            _ => None,
        }
    }

    /// Returns `a` if the type is `Set a`.
    #[inline]
    pub fn set_item(&self, id: TypeId) -> Option<TypeId> {
        match self.get(id) {
            Type::Data(DataId::SET, arguments) => arguments.first().copied(),
            _ => None,
        }
    }

    /// Returns `a` if the type is `List a`, `Array a` or `Set a`.
    #[inline]
    pub fn sequence_item(&self, id: TypeId) -> Option<TypeId> {
        match *self.get(id) {
            Type::List(item) | Type::Array(item) => Some(item),
            _ => self.set_item(id),
        }
    }

    /// Returns `roots` and every descriptor that they mention at any depth, also by way of the
    /// declarations of their data types.
    pub fn reachable(&self, roots: &[TypeId]) -> Vec<TypeId> {
        let mut is_found = vec![false; self.entries.len()];
        let mut found = Vec::new();
        let mut worklist = roots.to_vec();
        while let Some(id) = worklist.pop() {
            if is_found[id.index()] {
                continue;
            }
            is_found[id.index()] = true;
            found.push(id);
            worklist.extend(self.get(id).children());
            if let Type::Data(data, _) = self.get(id) {
                for constructor in &self.data_type(*data).constructors {
                    worklist.extend(&constructor.arguments);
                }
            }
        }
        found
    }
}
