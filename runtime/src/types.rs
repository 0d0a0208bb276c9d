//! Type descriptors: the evidence for `Data`, and what a host reads and builds values by.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::failure::Site;
use crate::object::Rep;

/// The label of the field that holds what a program does not name of an event. It sorts last.
pub const REMAINDER_LABEL: &str = "\u{10FFFF}remainder";

/// A record's labels and their types, in label order.
pub type Fields = [(Arc<str>, TypeId)];

/// An interned descriptor. As evidence at run time, it is its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(pub u32);

impl TypeId {
    /// The evidence for `Num`, a [`Rep`], doubles as the evidence for `Data`.
    pub const INT: Self = Self(Rep::Int as u32);
    pub const FLOAT: Self = Self(Rep::Float as u32);
    pub const BOOL: Self = Self(2);
    pub const STRING: Self = Self(3);
    pub const JSON: Self = Self(4);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataId(pub u32);

impl DataId {
    pub const OPTION: Self = Self(0);
    pub const RESULT: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RemainderId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    /// Also what an input's type leaves open.
    Json,
    /// The members of a JSON object that its record does not name. Only under [`REMAINDER_LABEL`].
    Remainder(RemainderId),
    Function(TypeId, TypeId),
    Tuple(Arc<[TypeId]>),
    /// Fields in label order.
    Record(Arc<[(Arc<str>, TypeId)]>),
    List(TypeId),
    Array(TypeId),
    Map(TypeId, TypeId),
    Data(DataId, Arc<[TypeId]>),
    /// In a template or a data type's declaration: the argument at this position.
    Parameter(u32),
    /// In a template: the record `base` without `removed`, then with `added`.
    Edited {
        base: TypeId,
        removed: Arc<[Arc<str>]>,
        added: Arc<[(Arc<str>, TypeId)]>,
    },
}

#[derive(Clone, Debug)]
pub struct DataType {
    pub name: String,
    pub constructors: Vec<Constructor>,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    pub arguments: Vec<TypeId>,
}

/// The kind of a record variable that stands for input, with the place that asked for each label.
#[derive(Clone, Debug, Default)]
pub struct Remainder {
    pub present: Vec<(Arc<str>, Site)>,
    pub absent: Vec<(Arc<str>, Site)>,
    /// Whether the variable is also `Data`, so that the program may compare or show the remainder.
    pub is_data: bool,
}

/// A data type at its arguments.
#[derive(Clone, Debug)]
pub(crate) struct Expansion {
    pub rep: Rep,
    /// The argument types of each constructor.
    pub arguments: Box<[Box<[TypeId]>]>,
}

#[derive(Clone, Debug)]
struct Entry {
    descriptor: Type,
    has_parameters: bool,
    /// Filled on demand, since a data type that is not regular has no end of instances.
    expansion: Option<Expansion>,
}

/// A table of descriptors. It only grows.
#[derive(Clone, Debug)]
pub struct Types {
    entries: Vec<Entry>,
    ids: FxHashMap<Type, TypeId>,
    /// The key is a template followed by its arguments.
    instances: FxHashMap<Box<[TypeId]>, TypeId>,
    key: Vec<TypeId>,
    pub data: Vec<DataType>,
    pub remainders: Vec<Remainder>,
    /// The labels of each record literal as written, in source order. Output lists fields so.
    pub literals: Vec<Vec<Arc<str>>>,
    /// The labels that the program adds to records, in source order.
    pub extensions: Vec<Arc<str>>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self {
            entries: Vec::new(),
            ids: FxHashMap::default(),
            instances: FxHashMap::default(),
            key: Vec::new(),
            data: Vec::new(),
            remainders: Vec::new(),
            literals: Vec::new(),
            extensions: Vec::new(),
        };
        for scalar in [Type::Int, Type::Float, Type::Bool, Type::String, Type::Json] {
            types.intern(scalar);
        }
        let [first, second] = [0, 1].map(|position| types.intern(Type::Parameter(position)));
        let case = |name: &str, arguments: &[TypeId]| Constructor { name: name.into(), arguments: arguments.into() };
        types.data = vec![
            DataType { name: "Option".into(), constructors: vec![case("None", &[]), case("Some", &[first])] },
            DataType { name: "Result".into(), constructors: vec![case("Ok", &[first]), case("Err", &[second])] },
        ];
        types
    }
}

impl Type {
    /// The descriptors that this one mentions.
    pub fn children(&self) -> Vec<TypeId> {
        let mut children = Vec::new();
        self.map(|child| {
            children.push(child);
            child
        });
        children
    }

    fn map(&self, mut change: impl FnMut(TypeId) -> TypeId) -> Self {
        let mut fields = |fields: &[(Arc<str>, TypeId)]| -> Arc<[_]> {
            fields.iter().map(|(label, field)| (label.clone(), change(*field))).collect()
        };
        match self {
            Self::Record(old) => Self::Record(fields(old)),
            Self::Edited { base, removed, added } => {
                Self::Edited { added: fields(added), removed: removed.clone(), base: change(*base) }
            }
            Self::Function(argument, result) => Self::Function(change(*argument), change(*result)),
            Self::Tuple(items) => Self::Tuple(items.iter().copied().map(change).collect()),
            Self::List(item) => Self::List(change(*item)),
            Self::Array(item) => Self::Array(change(*item)),
            Self::Map(key, value) => Self::Map(change(*key), change(*value)),
            Self::Data(data, arguments) => Self::Data(*data, arguments.iter().copied().map(change).collect()),
            leaf => leaf.clone(),
        }
    }
}

impl Types {
    pub fn intern(&mut self, descriptor: Type) -> TypeId {
        if let Some(&id) = self.ids.get(&descriptor) {
            return id;
        }
        let has_parameters = matches!(descriptor, Type::Parameter(_))
            || descriptor.children().into_iter().any(|child| self.has_parameters(child));
        let id = TypeId(self.entries.len() as u32);
        self.entries.push(Entry { descriptor: descriptor.clone(), has_parameters, expansion: None });
        self.ids.insert(descriptor, id);
        id
    }

    #[inline]
    pub fn get(&self, id: TypeId) -> &Type {
        &self.entries[id.0 as usize].descriptor
    }

    pub fn has_parameters(&self, id: TypeId) -> bool {
        self.entries[id.0 as usize].has_parameters
    }

    pub fn data_type(&self, id: DataId) -> &DataType {
        &self.data[id.0 as usize]
    }

    pub fn remainder(&self, id: RemainderId) -> &Remainder {
        &self.remainders[id.0 as usize]
    }

    /// The fields of a record that the program names, and its remainder if it has one.
    pub fn split_remainder<'a>(&self, fields: &'a Fields) -> (&'a Fields, Option<RemainderId>) {
        match fields.split_last().map(|(last, named)| (named, self.get(last.1))) {
            Some((named, Type::Remainder(id))) => (named, Some(*id)),
            _ => (fields, None),
        }
    }

    /// Whether a value of the type may hold a function, and so has no form in JSON.
    pub fn holds_function(&self, id: TypeId) -> bool {
        self.reachable(&[id]).into_iter().any(|part| matches!(self.get(part), Type::Function(..)))
    }

    /// The `a` of `Option a`.
    pub fn option_item(&self, id: TypeId) -> Option<TypeId> {
        match self.get(id) {
            Type::Data(DataId::OPTION, arguments) => arguments.first().copied(),
            _ => None,
        }
    }

    /// The representation of the values of a type without parameters.
    #[inline]
    pub fn rep(&self, id: TypeId) -> Rep {
        match self.get(id) {
            Type::Int | Type::Bool => Rep::Int,
            Type::Float => Rep::Float,
            Type::List(_) | Type::Map(..) => Rep::Mixed,
            Type::Data(data, _) => {
                let mut bare = self.data_type(*data).constructors.iter().map(|case| case.arguments.is_empty());
                let first = bare.next().unwrap_or(true);
                match (bare.all(|other| other == first), first) {
                    (true, true) => Rep::Int,
                    (true, false) => Rep::Pointer,
                    (false, _) => Rep::Mixed,
                }
            }
            _ => Rep::Pointer,
        }
    }

    /// The template with `arguments[i]` for each `Type::Parameter(i)`, and its edits carried out.
    pub fn instantiate(&mut self, template: TypeId, arguments: &[TypeId]) -> TypeId {
        self.instantiate_from(template, arguments.iter().copied())
    }

    pub(crate) fn instantiate_from(&mut self, template: TypeId, arguments: impl Iterator<Item = TypeId>) -> TypeId {
        self.key.clear();
        self.key.push(template);
        self.key.extend(arguments);
        if let Some(&instance) = self.instances.get(self.key.as_slice()) {
            return instance;
        }
        let key: Box<[TypeId]> = self.key.as_slice().into();
        let instance = self.substitute(template, &key[1..]);
        self.instances.insert(key, instance);
        instance
    }

    /// A template can be deep and can share its parts, so this neither recurses nor repeats itself.
    fn substitute(&mut self, template: TypeId, arguments: &[TypeId]) -> TypeId {
        let mut done: FxHashMap<TypeId, TypeId> = FxHashMap::default();
        let mut waiting = vec![template];
        while let Some(&id) = waiting.last() {
            if done.contains_key(&id) {
                waiting.pop();
            } else if !self.has_parameters(id) {
                done.insert(id, id);
            } else if let Type::Parameter(position) = self.get(id) {
                done.insert(id, arguments[*position as usize]);
            } else {
                let before = waiting.len();
                waiting.extend(self.get(id).children().into_iter().filter(|child| !done.contains_key(child)));
                if waiting.len() == before {
                    let instance = self.apply_edits(self.get(id).map(|child| done[&child]));
                    done.insert(id, self.intern(instance));
                }
            }
        }
        done[&template]
    }

    fn apply_edits(&self, descriptor: Type) -> Type {
        let Type::Edited { base, removed, added } = &descriptor else { return descriptor };
        let Type::Record(fields) = self.get(*base) else { return descriptor };
        let kept = fields.iter().filter(|(label, _)| !removed.contains(label));
        let mut fields: Vec<_> = kept.chain(added.iter()).cloned().collect();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        Type::Record(fields.into())
    }

    /// The argument types of one constructor of a data type.
    #[inline]
    pub fn arguments(&mut self, id: TypeId, tag: u32) -> &[TypeId] {
        &self.expand(id).arguments[tag as usize]
    }

    #[inline]
    pub(crate) fn expand(&mut self, id: TypeId) -> &Expansion {
        if self.entries[id.0 as usize].expansion.is_none() {
            self.entries[id.0 as usize].expansion = Some(self.new_expansion(id));
        }
        self.entries[id.0 as usize].expansion.as_ref().expect("it was just filled")
    }

    #[cold]
    fn new_expansion(&mut self, id: TypeId) -> Expansion {
        let Type::Data(data, parameters) = self.get(id).clone() else { panic!("only a data type is expanded") };
        let cases = self.data_type(data).constructors.clone().into_iter();
        let arguments = cases.map(|case| case.arguments.iter().map(|&it| self.substitute(it, &parameters)).collect());
        Expansion { arguments: arguments.collect(), rep: self.rep(id) }
    }

    /// The type of a slot of a record, a tuple or the constructor `tag`, or `None` past the last.
    #[inline]
    pub fn slot(&mut self, id: TypeId, tag: u32, index: usize) -> Option<TypeId> {
        match self.get(id) {
            Type::Record(fields) => fields.get(index).map(|field| field.1),
            Type::Tuple(items) => items.get(index).copied(),
            Type::List(item) => [*item, id].get(index).copied(),
            Type::Data(..) => self.arguments(id, tag).get(index).copied(),
            _ => None,
        }
    }

    /// Every descriptor that `roots` mention, themselves and the declarations of their data types included.
    pub fn reachable(&self, roots: &[TypeId]) -> Vec<TypeId> {
        let mut seen = vec![false; self.entries.len()];
        let (mut found, mut waiting) = (Vec::new(), roots.to_vec());
        while let Some(id) = waiting.pop() {
            if !std::mem::replace(&mut seen[id.0 as usize], true) {
                found.push(id);
                waiting.extend(self.get(id).children());
                if let Type::Data(data, _) = self.get(id) {
                    waiting.extend(self.data_type(*data).constructors.iter().flat_map(|case| &case.arguments));
                }
            }
        }
        found
    }

    /// The type as a message names it, with deep and wide parts left out.
    pub fn describe(&self, id: TypeId) -> String {
        self.describe_within(id, 3, false)
    }

    fn describe_within(&self, id: TypeId, depth: u32, is_argument: bool) -> String {
        let applied = |name: &str, arguments: &[TypeId]| {
            let arguments = arguments.iter().map(|&it| format!(" {}", self.describe_within(it, depth - 1, true)));
            let text = format!("{name}{}", arguments.collect::<String>());
            if is_argument && text.len() > name.len() { format!("({text})") } else { text }
        };
        let listed = |parts: &mut dyn Iterator<Item = String>| {
            let mut shown: Vec<String> = parts.take(6).collect();
            shown.extend(parts.next().map(|_| "...".into()));
            shown.join(", ")
        };
        match self.get(id) {
            Type::Int => "Int".into(),
            Type::Float => "Float".into(),
            Type::Bool => "Bool".into(),
            Type::String => "String".into(),
            Type::Json => "Json".into(),
            _ if depth == 0 => "...".into(),
            Type::List(item) => applied("List", &[*item]),
            Type::Array(item) => applied("Array", &[*item]),
            Type::Map(key, value) => applied("Map", &[*key, *value]),
            Type::Data(data, arguments) => applied(&self.data_type(*data).name, arguments),
            Type::Function(from, to) => {
                let [from, to] = [from, to].map(|&side| self.describe_within(side, depth - 1, false));
                format!("({from} -> {to})")
            }
            Type::Tuple(items) => {
                format!("({})", listed(&mut items.iter().map(|&it| self.describe_within(it, depth - 1, false))))
            }
            Type::Record(fields) => {
                let mut fields = fields.iter().map(|(label, field)| match self.get(*field) {
                    Type::Remainder(_) => "...".into(),
                    _ => {
                        format!("{}: {}", rekind_spelling::label(label), self.describe_within(*field, depth - 1, false))
                    }
                });
                format!("{{{}}}", listed(&mut fields))
            }
            Type::Remainder(_) | Type::Parameter(_) | Type::Edited { .. } => "...".into(),
        }
    }
}
