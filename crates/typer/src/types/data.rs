//! Named types, built in or declared, and what their values can contain.
//!
//! A named type is in the class `Data` if none of its values can contain a function. That depends on its constructors,
//! and on those of its arguments that a value can contain.
//!
//! ```text
//! type Box a = Box a              `Box τ` is Data if τ is
//! type Tag a = Tag Int            `Tag τ` is always Data, since no value contains an a
//! type Lazy a = Lazy ({} -> a)    `Lazy τ` is never Data
//! ```

use std::sync::Arc;

use rekind_frontend::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Node, Scheme, Store, Type, TypeList};

/// The tag of the constructor `[]` of [`DataId::LIST`].
pub const NIL_TAG: u32 = 0;

/// The tag of the constructor `::` of [`DataId::LIST`].
pub const CONS_TAG: u32 = 1;

/// The id of a [`DataType`] in a [`Store`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataId(pub u32);

impl DataId {
    pub const INT: DataId = DataId(0);
    pub const FLOAT: DataId = DataId(1);
    pub const BOOL: DataId = DataId(2);
    pub const STRING: DataId = DataId(3);
    pub const JSON: DataId = DataId(4);
    pub const LIST: DataId = DataId(5);
    pub const ARRAY: DataId = DataId(6);

    /// The types that every store starts with.
    pub const BUILT_IN: [DataId; 7] =
        [Self::INT, Self::FLOAT, Self::BOOL, Self::STRING, Self::JSON, Self::LIST, Self::ARRAY];

    /// Returns the one [`Type`] that stands for a built-in type without parameters.
    pub(super) fn scalar_type(self) -> Option<Type> {
        match self {
            DataId::INT => Some(Type::INT),
            DataId::FLOAT => Some(Type::FLOAT),
            DataId::BOOL => Some(Type::BOOL),
            DataId::STRING => Some(Type::STRING),
            DataId::JSON => Some(Type::JSON),
            _ => None,
        }
    }
}

/// The declaration of a named type.
#[derive(Clone, Debug)]
pub struct DataType {
    pub name: Arc<str>,
    /// The name under which the type's module was last imported. It is printed before the type's own name.
    pub qualifier: Option<Arc<str>>,
    /// The place of the name in the declaration, if the type has one in the source.
    pub span: Option<Span>,
    /// The quantified variables that the constructors share.
    pub parameters: TypeList,
    /// The constructors, by tag. An opaque type has none.
    pub constructors: Vec<Constructor>,
    pub(crate) contents: Contents,
}

/// One constructor of a [`DataType`].
#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Arc<str>,
    /// The types of the arguments, over the parameters of the data type.
    pub arguments: Vec<Type>,
    /// The type of the constructor as a curried function.
    pub scheme: Scheme,
}

/// What the values of a named type can contain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Contents {
    /// Whether a value can contain a function, whatever the type's arguments are.
    pub has_function: bool,
    /// For each parameter, whether a value can contain one of that type.
    pub has_parameter: Vec<bool>,
}

impl DataType {
    /// Returns a type without constructors, whose values are taken to contain each of its parameters and no function.
    pub fn opaque(name: &str, arity: usize) -> DataType {
        DataType {
            name: name.into(),
            qualifier: None,
            span: None,
            parameters: TypeList::default(),
            constructors: Vec::new(),
            contents: Contents { has_function: false, has_parameter: vec![true; arity] },
        }
    }

    /// Returns whether a value can contain a function whatever the type's arguments are, so that it is never `Data`.
    pub fn contains_function(&self) -> bool {
        self.contents.has_function
    }

    /// Returns the number of type parameters.
    pub fn arity(&self) -> usize {
        self.contents.has_parameter.len()
    }
}

/// Returns the built-in types, in the order of the constants of [`DataId`].
pub(super) fn built_in_types() -> Vec<DataType> {
    vec![
        DataType::opaque("Int", 0),
        DataType::opaque("Float", 0),
        DataType::opaque("Bool", 0),
        DataType::opaque("String", 0),
        DataType::opaque("Json", 0),
        DataType::opaque("List", 1),
        DataType::opaque("Array", 1),
    ]
}

impl Store {
    pub fn data_type(&self, id: DataId) -> &DataType {
        &self.data_types[id.0 as usize]
    }

    pub fn data_type_mut(&mut self, id: DataId) -> &mut DataType {
        &mut self.data_types[id.0 as usize]
    }

    /// Adds a named type. Its constructors may follow later, so that they can mention the type itself.
    pub fn declare_data_type(&mut self, data: DataType) -> DataId {
        let id = DataId(self.data_types.len() as u32);
        self.data_types.push(data);
        id
    }

    /// Returns the constructor of a named type that has this tag.
    pub fn constructor(&self, id: DataId, tag: u32) -> &Constructor {
        &self.data_type(id).constructors[tag as usize]
    }

    /// Gives a declared type its constructors, each as a name and the types of its arguments. Those range over
    /// `parameters`, which must be the newest variables, because they are generalised here.
    pub fn define_constructors(&mut self, id: DataId, parameters: &[Type], constructors: Vec<(Arc<str>, Vec<Type>)>) {
        let result = self.named(id, parameters);
        let start = parameters.iter().map(|&parameter| self.rank(parameter)).min().unwrap_or(self.next_rank);
        self.data_type_mut(id).parameters = self.add_list(parameters);
        for (name, arguments) in constructors {
            let ty = self.curried_function(arguments.iter().copied(), result);
            let scheme = self.generalize(start, ty);
            self.data_type_mut(id).constructors.push(Constructor { name, arguments, scheme });
        }
    }

    /// Gives `List` its two constructors, in the order of [`NIL_TAG`] and [`CONS_TAG`].
    pub(super) fn define_list(&mut self) {
        let item = self.fresh();
        let list = self.named(DataId::LIST, &[item]);
        let constructors = vec![("[]".into(), Vec::new()), ("::".into(), vec![item, list])];
        self.define_constructors(DataId::LIST, &[item], constructors);
    }

    /// Finds what the values of a group of mutually recursive types can contain, as a least fixpoint.
    pub fn compute_contents(&mut self, group: &[DataId]) {
        for &id in group {
            self.data_type_mut(id).contents.has_parameter.fill(false);
        }
        // When the contents of a type grow, the types that mention it are looked at again.
        let mut dependents: FxHashMap<DataId, FxHashSet<DataId>> = FxHashMap::default();
        let mut worklist = group.to_vec();
        while let Some(id) = worklist.pop() {
            let (contents, mentioned) = self.scan_constructors(id);
            for other in mentioned {
                dependents.entry(other).or_default().insert(id);
            }
            if self.data_type(id).contents != contents {
                self.data_type_mut(id).contents = contents;
                if let Some(dependents) = dependents.get(&id) {
                    worklist.extend(dependents);
                }
            }
        }
    }

    /// Returns the contents of a type, and the named types that its constructors mention. It goes by what is known so
    /// far of the contents of those.
    fn scan_constructors(&self, id: DataId) -> (Contents, Vec<DataId>) {
        let data = self.data_type(id);
        let mut worklist: Vec<Type> = Vec::new();
        for constructor in &data.constructors {
            worklist.extend(&constructor.arguments);
        }
        let mut has_function = false;
        let mut contained = FxHashSet::default();
        let mut mentioned = Vec::new();
        while let Some(ty) = worklist.pop() {
            if !contained.insert(self.resolve(ty)) {
                continue;
            }
            match self.node(ty) {
                Node::Function(..) => has_function = true,
                Node::Named(other, arguments) => {
                    mentioned.push(other);
                    if self.data_type(other).contents.has_function {
                        has_function = true;
                    }
                    worklist.extend(self.contained_arguments(other, arguments));
                }
                _ => worklist.extend(self.children(ty)),
            }
        }
        let parameters = self.type_list(data.parameters);
        let has_parameter = parameters.iter().map(|&parameter| contained.contains(&self.resolve(parameter))).collect();
        (Contents { has_function, has_parameter }, mentioned)
    }

    /// Returns those arguments of a named type that its values can contain.
    pub fn contained_arguments(&self, id: DataId, arguments: TypeList) -> Vec<Type> {
        let has_parameter = &self.data_type(id).contents.has_parameter;
        let mut contained = Vec::new();
        for (&argument, &is_contained) in self.type_list(arguments).iter().zip(has_parameter) {
            if is_contained {
                contained.push(argument);
            }
        }
        contained
    }
}
